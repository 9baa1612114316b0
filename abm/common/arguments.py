"""Checks on what a user's code passes to a model."""

import math
import secrets
from numbers import Integral, Real
from typing import Any

import numpy as np

from .errors import InputError


def whole_number(value: Any, name: str, least: int = 0) -> int:
    """Check that a value is a whole number of at least `least`, and return it."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number from {least}, not {value!r}.")
    return int(value)


def days_above_zero(value: Any, name: str) -> float:
    """Check that a value is a number of days above 0, and return it."""
    if not (isinstance(value, Real) and float(value) > 0):
        raise InputError(f"{name} must be a number of days above 0, not {value!r}.")
    return float(value)


def day_from(value: Any, today: float) -> float:
    """Check that a value is a day that has not passed, and return it."""
    if not (isinstance(value, Real) and today <= float(value) < math.inf):
        raise InputError(f"day must be a number from {today:g}, which is today, not {value!r}.")
    return float(value)


def function_of(value: Any, name: str, argument: str) -> None:
    """Check that a value can be called. `argument` describes what it will be called with."""
    if not callable(value):
        raise InputError(f"{name} must be a function of {argument}, not {value!r}.")


def seed_from(rng: Any) -> int:
    """Turn Mesa's `rng` argument into a whole-number seed, which can be recorded."""
    if rng is None:
        return secrets.randbelow(2**32)
    if isinstance(rng, np.random.Generator | np.random.BitGenerator | np.random.SeedSequence):
        return int(np.random.default_rng(rng).integers(2**63))
    return whole_number(rng, "rng")
