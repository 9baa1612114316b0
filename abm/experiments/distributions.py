"""An uncertain input: a range or a distribution, in place of a key's one value."""

import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..common.errors import InputError, suggest
from ..scenario.keys import takes_whole_numbers

_ARGUMENTS = {
    "uniform": "LOW, HIGH",
    "loguniform": "LOW, HIGH",
    "triangular": "LOW, LIKELIEST, HIGH",
    "normal": "MEAN, SD",
    "lognormal": "MEAN, SD",
    "gamma": "MEAN, SD",
    "beta": "MEAN, SD",
}


class Distribution(NamedTuple):
    """A distribution, by its quantiles."""

    text: str
    quantiles: Callable[[Any], Any]
    ends: tuple[float, float] | None = None  # of a plain range
    whole: bool = False

    def at(self, shares: Any) -> NDArray[Any]:
        """The values below which these shares of it lie."""
        if not self.whole:
            return np.asarray(self.quantiles(shares), float)
        if self.ends is None:
            return np.rint(self.quantiles(shares)).astype(np.int64)
        low, high = math.ceil(self.ends[0]), math.floor(self.ends[1])  # each end gets a full share
        return np.minimum(low + np.asarray(shares) * (high - low + 1), high).astype(np.int64)


def is_distribution(value: Any) -> bool:
    """Whether a varied key's value is meant as one, and not as a list."""
    return hasattr(value, "ppf") or isinstance(value, str)


def distribution_from(key: str, value: Any) -> Distribution:
    """Read "LOW:HIGH", or "gamma(MEAN, SD)" and the like; or take a SciPy distribution."""
    if hasattr(value, "ppf"):
        marks = np.asarray(value.ppf([0.025, 0.5, 0.975]), float)
        if not np.isfinite(marks).all():
            raise InputError(f"The distribution of {key} has no quantiles. Check its arguments.")
        name = getattr(getattr(value, "dist", None), "name", "a distribution")
        text = f"{name} with median {marks[1]:.6g}, and 95% from {marks[0]:.6g} to {marks[2]:.6g}"
        return _for_key(key, Distribution(text, value.ppf))
    text = str(value).strip()
    call = re.fullmatch(r"([\w-]+) *\((.*)\)", text)
    name, parts = (call[1].lower(), call[2].split(",")) if call else ("uniform", text.split(":"))
    if name not in _ARGUMENTS:
        raise InputError(f'{key} has the distribution "{name}". {suggest(name, _ARGUMENTS)}')
    try:
        numbers = [float(part) for part in parts]
    except ValueError:
        numbers = []
    if len(numbers) != _ARGUMENTS[name].count(",") + 1 or not all(map(math.isfinite, numbers)):
        form = f"{name}({_ARGUMENTS[name]})" if call else "LOW:HIGH, as in 2:6, or a list of values"
        raise InputError(f'{key} is to vary over "{text}". Write {form}.')
    if need := _unmet(name, numbers):
        raise InputError(f'{key} is to vary over "{text}", which needs {need}.')
    ends = (numbers[0], numbers[1]) if name == "uniform" else None
    return _for_key(key, Distribution(text, _distribution(name, numbers).ppf, ends))


def _unmet(name: str, numbers: list[float]) -> str | None:
    first, last = numbers[0], numbers[-1]
    if name in ("loguniform", "lognormal", "gamma", "beta") and first <= 0:
        return "a first number above 0"
    if _ARGUMENTS[name].startswith("LOW"):
        return None if first < last and numbers == sorted(numbers) else "numbers that rise"
    if last <= 0:
        return "an SD above 0"
    if name == "beta" and last**2 >= first * (1 - first):
        return "a mean below 1, and a smaller SD"
    return None


def _distribution(name: str, numbers: list[float]) -> Any:
    from scipy import stats  # slow to import

    first, last = numbers[0], numbers[-1]
    match name:
        case "uniform":
            return stats.uniform(first, last - first)
        case "loguniform":
            return stats.loguniform(first, last)
        case "triangular":
            return stats.triang((numbers[1] - first) / (last - first), first, last - first)
        case "normal":
            return stats.norm(first, last)
        case "lognormal":
            spread = 1 + (last / first) ** 2
            return stats.lognorm(math.sqrt(math.log(spread)), scale=first / math.sqrt(spread))
        case "gamma":
            return stats.gamma((first / last) ** 2, scale=last**2 / first)
        case _:
            size = first * (1 - first) / last**2 - 1
            return stats.beta(first * size, (1 - first) * size)


def _for_key(key: str, spread: Distribution) -> Distribution:
    if not takes_whole_numbers(key):
        return spread
    if spread.ends and math.ceil(spread.ends[0]) >= math.floor(spread.ends[1]):
        raise InputError(f'{key} is a whole number, and "{spread.text}" holds fewer than two.')
    return spread._replace(whole=True)
