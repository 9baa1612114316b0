"""Checks on what a user's code passes to a model."""

import math
import secrets
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..agents import Person
from .errors import InputError

# A Person or an id; any iterable of them, such as an AgentSet; or an array of ids or of booleans.
People = Person | int | Iterable[Person | int] | NDArray[Any]


def whole_number(value: Any, name: str, least: int = 0) -> int:
    """A count or an index."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number from {least}, not {value!r}.")
    return int(value)


def days_above_zero(value: Any, name: str) -> float:
    """A length of time."""
    if not (isinstance(value, Real) and float(value) > 0):
        raise InputError(f"{name} must be a number of days above 0, not {value!r}.")
    return float(value)


def day_from(value: Any, today: float) -> float:
    """A day that has not passed."""
    if not (isinstance(value, Real) and today <= float(value) < math.inf):
        raise InputError(f"day must be a number from {today:g}, which is today, not {value!r}.")
    return float(value)


def function_of(value: Any, name: str, argument: str) -> None:
    """Something to call."""
    if not callable(value):
        raise InputError(f"{name} must be a function of {argument}, not {value!r}.")


def seed_from(rng: Any) -> int:
    """A seed that can be written down, from whatever Mesa accepts as `rng`."""
    if rng is None:
        return secrets.randbelow(2**32)
    if isinstance(rng, np.random.Generator | np.random.BitGenerator | np.random.SeedSequence):
        return int(np.random.default_rng(rng).integers(2**63))
    return whole_number(rng, "rng")


def rows_of(people: People, model: Any, size: int) -> NDArray[np.int64]:
    """The rows of some people, each once and in order, however they were listed."""
    if isinstance(people, np.ndarray):
        rows = people
    else:
        listed = people if isinstance(people, Iterable) else [people]
        rows = np.array([_row(each, model) for each in listed])
    if rows.dtype == bool and rows.shape == (size,):
        return np.flatnonzero(rows)
    if rows.shape == (size,) and size > 2 and rows.dtype.kind in "iu" and rows.max() <= 1:
        raise InputError("An array of 0s and 1s would be read as ids. Add .astype(bool) to it.")
    if rows.size and not (rows.dtype.kind in "iu" and rows.min() >= 0 and rows.max() < size):
        raise InputError(
            f"People are given as Person agents, as ids from 0 to {size - 1}, or as {size} "
            f"booleans, not as {people!r:.80}."
        )
    return np.unique(rows).astype(np.int64)


def _row(person: Any, model: Any) -> Any:
    if not isinstance(person, Person):
        return person if np.isscalar(person) else None
    if person.model is not model:
        raise InputError(f"{person!r} belongs to another model. Pass their unique_id instead.")
    return person.unique_id
