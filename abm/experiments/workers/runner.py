"""The one way that independent jobs are run."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from itertools import islice
from pathlib import Path
from typing import Any, Self, TypeVar

from ...common.arguments import whole_number
from ...common.errors import InputError
from ...common.text_files import read_bytes
from .addresses import address_of
from .batches import Failure, attempt, pack
from .cluster import Cluster
from .processes import Processes, WorkerLost, cores

Job = TypeVar("Job")
Outcome = TypeVar("Outcome")

# A number of processes; None for as many as help; a scheduler's address; or a pool to share.
Workers = int | str | Processes | None

MOST_WORKERS = 1024
MOST_RUNS = 1_000_000
# A worker takes some seconds to import its libraries, so less work than this is faster without.
_WORTH_WORKERS_SECONDS = 15
_LULL_SECONDS = 0.5
_BATCH_SECONDS = 0.25  # long beside the cost of sending one, and little to lose in a crash


def workers_from(workers: Any, scheduler: Any) -> Workers:
    """Check what the user asks for."""
    if workers is not None and whole_number(workers, "workers", least=1) > MOST_WORKERS:
        raise InputError(f"workers can be {MOST_WORKERS:,} at most, not {workers:,}.")
    if scheduler is None:
        return None if workers is None else int(workers)
    address = address_of(scheduler)
    if workers not in (None, 1):
        raise InputError("A scheduler brings its own workers. Give it or workers, and not both.")
    return address


class Runner:
    """Runs one or more lots of jobs, and ends its workers on leaving a `with`.

    A job's function must be importable, and its outcome must depend on the job alone.

    Args:
        workers: Where to run them.
        expected: About how many jobs there will be in all.
    """

    def __init__(self, workers: Workers, expected: int) -> None:
        self._workers, self._left, self._later = workers, expected, 0
        self._pool: Processes | Cluster | None = None
        self._files: dict[Path, bytes] = {}
        self._done, self._seconds, self._batch_size = 0, 0.0, 1
        if isinstance(workers, Processes):
            self._pool = workers
        elif isinstance(workers, str):
            self._pool = Cluster(workers)
        elif min(workers or 1, expected - 1) > 1:
            self._pool = Processes(min(workers or 1, expected - 1))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool is not None and self._pool is not self._workers:
            self._pool.close()

    def expect(self, jobs: int, later: int = 0) -> None:
        """Say how many jobs the next lot has, and about how many will come after it."""
        self._left, self._later = jobs, later

    def in_order(
        self, function: Callable[[Job], Outcome], jobs: Iterable[Job]
    ) -> Iterator[Outcome]:
        """Each job's outcome, in the jobs' order. The first error is raised."""
        early, wanted = {}, 0
        for place, outcome in self.as_finished(function, jobs):
            if isinstance(outcome, Failure):
                raise outcome.error
            early[place] = outcome
            while wanted in early:
                yield early.pop(wanted)
                wanted += 1

    def as_finished(
        self,
        function: Callable[[Job], Outcome],
        jobs: Iterable[Job],
        lull: Callable[[], object] = bool,
    ) -> Iterator[tuple[int, Outcome | Failure]]:
        """Each job's place and its outcome or `Failure`. Jobs are taken only as they are needed.

        `lull` is called whenever the workers have been silent for a moment.
        """
        numbered = enumerate(jobs)
        while self._runs_here():
            if (taken := next(numbered, None)) is None:
                return
            start = time.perf_counter()
            outcome = attempt(function, taken[1])
            self._seconds += (time.perf_counter() - start) * bool(
                self._done
            )  # the first loads code
            self._done, self._left = self._done + 1, self._left - 1
            yield taken[0], outcome
        yield from self._in_pool(function, numbered, lull)

    def _runs_here(self) -> bool:
        if isinstance(self._workers, str | Processes):
            return False
        if self._done == 0:  # it finds bad input at once, and compiles for the workers
            return True
        if self._workers is None and self._pool is None and min(cores(), self._left) > 1:
            seconds_left = self._seconds / max(self._done - 1, 1) * (self._left + self._later)
            if seconds_left > _WORTH_WORKERS_SECONDS:
                self._pool = Processes(min(cores(), self._left))
        return self._pool is None

    def _in_pool(
        self,
        function: Callable[[Job], Any],
        numbered: Iterator[tuple[int, Job]],
        lull: Callable[[], object],
    ) -> Iterator[tuple[int, Any]]:
        assert self._pool is not None
        sent: dict[Future[Any], tuple[list[tuple[int, Job]], bool]] = {}
        again: deque[tuple[int, Job]] = deque()  # their worker was lost, so each now goes alone
        try:
            while True:
                while len(sent) < (room := 2 * self._pool.slots):
                    size, retried = max(1, min(self._batch_size, self._left // room)), bool(again)
                    batch = [again.popleft()] if retried else list(islice(numbered, size))
                    if not batch:
                        break
                    self._left -= len(batch)
                    sent[self._send(function, [job for _, job in batch])] = batch, retried
                if not sent:
                    return
                if not (finished := wait(sent, _LULL_SECONDS, FIRST_COMPLETED).done):
                    lull()
                for future in finished:
                    batch, retried = sent.pop(future)
                    try:
                        outcomes, seconds = future.result()
                    except WorkerLost as error:
                        if retried:
                            yield batch[0][0], Failure(error)
                        else:
                            again += batch
                        continue
                    fitting = int(_BATCH_SECONDS * len(batch) / max(seconds, 1e-6))
                    self._batch_size = max(1, min(fitting, 4 * len(batch)))
                    yield from zip((place for place, _ in batch), outcomes, strict=True)
        finally:
            for future in sent:
                future.cancel()

    def _send(self, function: Callable[[Job], Any], jobs: list[Job]) -> Future[Any]:
        assert self._pool is not None
        batch, paths = pack(function, jobs)
        for path in paths - self._files.keys():
            self._files[path] = read_bytes(path, "the input file")
        return self._pool.submit(batch, {str(path): self._files[path] for path in paths})


def run_one(
    function: Callable[[Job], Outcome], job: Job, workers: Workers, lull: Callable[[], object]
) -> Outcome:
    """One job's outcome. `lull` may raise, to give it up."""
    with Runner(workers, 1) as runner:
        ((_, outcome),) = runner.as_finished(function, [job], lull)
    if isinstance(outcome, Failure):
        raise outcome.error
    return outcome


def run_with_progress(
    function: Callable[[Job], Outcome],
    jobs: Sequence[Job],
    workers: Workers,
    progress: Callable[[float], object],
) -> Iterator[Outcome]:
    """Each job's outcome in order, after calling `progress` with the share that is done."""
    with Runner(workers, len(jobs)) as runner:
        for done, outcome in enumerate(runner.in_order(function, jobs), 1):
            progress(done / len(jobs))
            yield outcome
