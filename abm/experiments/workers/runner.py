"""Runs independent jobs for every experiment: in this process, in local workers or on Dask."""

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

# A number of processes, a scheduler's address, a shared pool, or None to let the runner choose.
Workers = int | str | Processes | None

MOST_WORKERS = 1024
MOST_RUNS = 1_000_000
# A worker takes some seconds to import its libraries, so shorter work is faster in this process.
_WORTH_WORKERS_SECONDS = 15
_IDLE_SECONDS = 0.5
_BATCH_SECONDS = 0.25  # much longer than sending a batch takes, but little to lose in a crash


def workers_from(workers: Any, scheduler: Any) -> Workers:
    """Check the arguments `workers` and `scheduler`, and return where jobs should run."""
    if workers is not None and whole_number(workers, "workers", least=1) > MOST_WORKERS:
        raise InputError(f"workers can be {MOST_WORKERS:,} at most, not {workers:,}.")
    if scheduler is None:
        return None if workers is None else int(workers)
    address = address_of(scheduler)
    if workers not in (None, 1):
        raise InputError("A scheduler brings its own workers. Give it or workers, and not both.")
    return address


class Runner:
    """Runs one or more series of jobs. Its workers end when its `with` block ends.

    A job's function must be importable, and its outcome must depend only on the job.

    Args:
        workers: Where to run the jobs.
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
        """Say how many jobs the next series has, and about how many will come after it."""
        self._left, self._later = jobs, later

    def in_order(
        self, function: Callable[[Job], Outcome], jobs: Iterable[Job]
    ) -> Iterator[Outcome]:
        """Yield each job's outcome, in the order of the jobs. The first error is raised."""
        early, wanted = {}, 0
        for index, outcome in self.as_finished(function, jobs):
            if isinstance(outcome, Failure):
                raise outcome.error
            early[index] = outcome
            while wanted in early:
                yield early.pop(wanted)
                wanted += 1

    def as_finished(
        self,
        function: Callable[[Job], Outcome],
        jobs: Iterable[Job],
        on_idle: Callable[[], object] = bool,
    ) -> Iterator[tuple[int, Outcome | Failure]]:
        """Yield each job's index with its outcome or `Failure`, as the jobs finish.

        Jobs are taken from `jobs` only as they are needed. `on_idle` is called whenever no worker
        has replied for half a second.
        """
        numbered = enumerate(jobs)
        while self._runs_here():
            if (taken := next(numbered, None)) is None:
                return
            start = time.perf_counter()
            outcome = attempt(function, taken[1])
            if self._done:  # the first job loads code, so its time is not typical
                self._seconds += time.perf_counter() - start
            self._done, self._left = self._done + 1, self._left - 1
            yield taken[0], outcome
        yield from self._in_pool(function, numbered, on_idle)

    def _runs_here(self) -> bool:
        if isinstance(self._workers, str | Processes):
            return False
        if self._done == 0:  # the first job finds bad input early, and compiles for the workers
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
        on_idle: Callable[[], object],
    ) -> Iterator[tuple[int, Any]]:
        assert self._pool is not None
        sent: dict[Future[Any], tuple[list[tuple[int, Job]], bool]] = {}
        # Jobs whose worker died are sent singly, so that only the job at fault fails.
        to_retry: deque[tuple[int, Job]] = deque()
        try:
            while True:
                while len(sent) < (capacity := 2 * self._pool.slots):
                    size, retried = (
                        max(1, min(self._batch_size, self._left // capacity)),
                        bool(to_retry),
                    )
                    batch = [to_retry.popleft()] if retried else list(islice(numbered, size))
                    if not batch:
                        break
                    self._left -= len(batch)
                    sent[self._send(function, [job for _, job in batch])] = batch, retried
                if not sent:
                    return
                if not (finished := wait(sent, _IDLE_SECONDS, FIRST_COMPLETED).done):
                    on_idle()
                for future in finished:
                    batch, retried = sent.pop(future)
                    try:
                        outcomes, seconds = future.result()
                    except WorkerLost as error:
                        if retried:
                            yield batch[0][0], Failure(error)
                        else:
                            to_retry += batch
                        continue
                    ideal_size = int(_BATCH_SECONDS * len(batch) / max(seconds, 1e-6))
                    self._batch_size = max(1, min(ideal_size, 4 * len(batch)))
                    yield from zip((index for index, _ in batch), outcomes, strict=True)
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
    function: Callable[[Job], Outcome], job: Job, workers: Workers, on_idle: Callable[[], object]
) -> Outcome:
    """Run one job, and return its outcome. `on_idle` can raise an error to stop the wait."""
    with Runner(workers, 1) as runner:
        ((_, outcome),) = runner.as_finished(function, [job], on_idle)
    if isinstance(outcome, Failure):
        raise outcome.error
    return outcome


def run_with_progress(
    function: Callable[[Job], Outcome],
    jobs: Sequence[Job],
    workers: Workers,
    progress: Callable[[float], object],
) -> Iterator[Outcome]:
    """Yield each job's outcome in order, and call `progress` with the share that is done."""
    with Runner(workers, len(jobs)) as runner:
        for done, outcome in enumerate(runner.in_order(function, jobs), 1):
            progress(done / len(jobs))
            yield outcome
