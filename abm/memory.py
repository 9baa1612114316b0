"""Keeps within the machine's memory: refuses what cannot fit, and frees finished models.

A Mesa model is full of cycles, so only Python's collector can free it. That counts objects and not
bytes, so large arrays in a loop of models would pile up. A collection takes a tenth of a second.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import psutil

from .errors import InputError

Model = TypeVar("Model")

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_WORTH_COLLECTING_BYTES = 50_000_000
_since_collection: WeakKeyDictionary[Any, int] = WeakKeyDictionary()


@cache
def machine_bytes() -> int:
    """The machine's memory, or a container's share of it."""
    sizes = [psutil.virtual_memory().total]
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            sizes.append(int(Path(path).read_text()))
    return min(sizes)


def check_memory(job: str, needed_bytes: float, mend: str) -> None:
    """Refuse a job with its estimate."""
    if needed_bytes > machine_bytes():
        raise InputError(
            f"{job} would take about {needed_bytes / 1e9:,.1f} GB of memory, and this machine has "
            f"{machine_bytes() / 1e9:,.1f}. {mend}."
        )


def free_old_models() -> None:
    """Collect, if the models made since the last time may hold enough."""
    if sum(list(_since_collection.values())) > _WORTH_COLLECTING_BYTES:
        _since_collection.clear()
        gc.collect()


def count_model(engine: object, size_bytes: int) -> None:
    """Note the rough size of a new model, for as long as its engine lives."""
    _since_collection[engine] = size_bytes


@contextmanager
def used_once(model: Model) -> Iterator[Model]:
    """Take a model apart after use, which frees it with no need for a collection."""
    try:
        yield model
    finally:
        vars(model).clear()
