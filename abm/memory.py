"""Frees finished models in good time.

A Mesa model is full of cycles, so only Python's collector can free it. That counts objects and not
bytes, so large arrays in a loop of models would pile up. A collection takes a tenth of a second.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

Model = TypeVar("Model")

_WORTH_COLLECTING_BYTES = 50_000_000
_since_collection: WeakKeyDictionary[Any, int] = WeakKeyDictionary()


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
