"""Frees finished models in time.

A Mesa model refers to itself, so only Python's cycle collector can free it. That collector counts
objects and not bytes, and would let gigabytes of arrays pile up over a batch of runs.
"""

import gc

_MOST_BYTES = 50_000_000
_bytes_since_collection = 0


def free_old_models() -> None:
    """Call this before making a model. It collects only if there could be much to gain."""
    global _bytes_since_collection
    if _bytes_since_collection > _MOST_BYTES:
        _bytes_since_collection = 0
        gc.collect()


def count_model(size_bytes: int) -> None:
    """Note roughly how much a new model will hold."""
    global _bytes_since_collection
    _bytes_since_collection += size_bytes
