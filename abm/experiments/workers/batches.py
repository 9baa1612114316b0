"""Packs jobs into batches, which a worker can run without a shared disk."""

import io
import pickle
import time
import traceback
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ...common.in_memory_files import Files, with_files


class Failure(NamedTuple):
    """Stands in for a job's outcome if the job raised an error or its worker died."""

    error: BaseException


class _Packer(pickle.Pickler):
    def __init__(self, target: io.BytesIO) -> None:
        super().__init__(target)
        self.paths: set[Path] = set()

    def reducer_override(self, obj: Any) -> Any:
        if not isinstance(obj, Path):
            return NotImplemented
        self.paths.add(obj)
        return Path, (str(obj),)  # a WindowsPath cannot be made on Linux


def pack(function: Callable[[Any], Any], jobs: Sequence[Any]) -> tuple[bytes, set[Path]]:
    """Return the pickled batch, and the paths of the input files that its jobs need."""
    packer = _Packer(target := io.BytesIO())
    packer.dump((function, jobs))
    return target.getvalue(), packer.paths


def run_batch(batch: bytes, files: Files) -> tuple[list[Any], float]:
    """Run a batch. Return each job's outcome or `Failure`, and the seconds that all took."""
    function, jobs = pickle.loads(batch)
    start = time.perf_counter()
    # Windows changes the separators in a path from another system, so change the names too.
    with with_files({str(Path(name)): each for name, each in files.items()}, disk=False):
        outcomes = [attempt(function, job) for job in jobs]
    for outcome in outcomes:
        if isinstance(outcome, Failure):  # a traceback cannot be pickled
            frames = traceback.format_tb(outcome.error.__traceback__)
            outcome.error.add_note("In a worker:\n" + "".join(frames))
    return outcomes, time.perf_counter() - start


def attempt(function: Callable[[Any], Any], job: Any) -> Any:
    """Run a job, and return its outcome, or a `Failure` if it raises an error."""
    try:
        return function(job)
    except Exception as error:
        return Failure(error)
