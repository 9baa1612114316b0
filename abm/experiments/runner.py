"""The one way that independent jobs are run: in this process, or in several."""

import os
import signal
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from itertools import chain
from multiprocessing import get_context
from typing import TypeVar

from ..arguments import whole_number
from ..errors import InputError

Job = TypeVar("Job")
Outcome = TypeVar("Outcome")

# A worker takes some seconds to import its libraries, so less work than this is faster without.
_WORTH_WORKERS_SECONDS = 15


def run_jobs(
    function: Callable[[Job], Outcome], jobs: Sequence[Job], workers: int | None = 1
) -> Iterator[Outcome]:
    """Yield each job's outcome, in the jobs' order.

    Args:
        function: A function that can be pickled, and whose outcome depends on its job alone.
        jobs: Its arguments.
        workers: How many processes to use. With None, one for each core if the work is long enough.
    """
    start = time.perf_counter()
    for done, job in enumerate(jobs):
        left = len(jobs) - done
        if workers is not None:
            wanted = workers
        else:
            seconds_left = (time.perf_counter() - start) / max(done, 1) * left
            wanted = _cores() if seconds_left > _WORTH_WORKERS_SECONDS else 1
        if min(wanted, left) > 1:
            yield from _in_processes(function, jobs[done:], min(wanted, left))
            return
        yield function(job)


def run_with_progress(
    function: Callable[[Job], Outcome],
    jobs: Sequence[Job],
    workers: int | None,
    progress: Callable[[float], object],
) -> Iterator[Outcome]:
    """As `run_jobs`. The first runs here, so it finds bad input and compiles for the workers."""
    if workers is not None:
        whole_number(workers, "workers", least=1)
    for done, outcome in enumerate(
        chain(map(function, jobs[:1]), run_jobs(function, jobs[1:], workers)), 1
    ):
        progress(done / len(jobs))
        yield outcome


def _in_processes(
    function: Callable[[Job], Outcome], jobs: Sequence[Job], workers: int
) -> Iterator[Outcome]:
    # Spawned, as on Windows and macOS. Ctrl-C ends a worker at once, and without a traceback.
    pool = ProcessPoolExecutor(
        workers, get_context("spawn"), signal.signal, (signal.SIGINT, signal.SIG_DFL)
    )
    try:
        yield from pool.map(function, jobs)
    except BrokenProcessPool:
        raise InputError(
            "A worker process was ended from outside, most likely for lack of memory. Use fewer "
            "workers, or fewer people. A script that starts workers also needs "
            '`if __name__ == "__main__":`.'
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):  # on a cluster, fewer than the machine has
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
