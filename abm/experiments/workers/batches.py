"""Jobs packed for a worker, with their input files, so that it needs no shared disk."""

import io
import pickle
import time
import traceback
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ...common.in_memory_files import Files, with_files


class Failure(NamedTuple):
    """What stands in place of an outcome when a job raised an error, or ended its worker."""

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
    """The parcel, and the files that its jobs name."""
    packer = _Packer(target := io.BytesIO())
    packer.dump((function, jobs))
    return target.getvalue(), packer.paths


def run_batch(batch: bytes, files: Files) -> tuple[list[Any], float]:
    """Each job's outcome or `Failure`, and the seconds that they took together."""
    function, jobs = pickle.loads(batch)
    start = time.perf_counter()
    # Windows writes the paths of another system in its own way.
    with with_files({str(Path(name)): each for name, each in files.items()}, disk=False):
        outcomes = [attempt(function, job) for job in jobs]
    for outcome in outcomes:
        if isinstance(outcome, Failure):  # a traceback does not travel
            frames = traceback.format_tb(outcome.error.__traceback__)
            outcome.error.add_note("In a worker:\n" + "".join(frames))
    return outcomes, time.perf_counter() - start


def attempt(function: Callable[[Any], Any], job: Any) -> Any:
    """A job's outcome, or its `Failure`."""
    try:
        return function(job)
    except Exception as error:
        return Failure(error)
