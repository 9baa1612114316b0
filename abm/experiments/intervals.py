"""How sure a mean over replicates is."""

import math
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

LEVEL = 0.95
BAND = (0.05, 0.95)  # of the replicates themselves, in figures and reports


def with_interval(name: str, values: Any) -> dict[str, float]:
    """A series' mean under a name, and Student's interval under that name with _low and _high."""
    half = _quantile(values.count()) * values.sem()
    mean = values.mean()
    return {name: mean, f"{name}_low": mean - half, f"{name}_high": mean + half}


def means_with_intervals(groups: Any) -> pd.DataFrame:
    """`with_interval` for each column of each of pandas' groups."""
    means, counts = groups.mean().astype(float), groups.count()
    halves = special.stdtrit(counts - 1, (1 + LEVEL) / 2) * groups.sem().astype(float)
    ends = {"": means, "_low": means - halves, "_high": means + halves}
    return pd.DataFrame({f"{name}{end}": ends[end][name] for name in means for end in ends})


def _quantile(count: int) -> float:
    return float(special.stdtrit(count - 1, (1 + LEVEL) / 2)) if count > 1 else math.nan


def ratio_with_interval(top: Any, bottom: Any) -> tuple[float, float, float]:
    """The ratio of two means, and Fieller's interval: none where `bottom` may be zero."""
    ratio, count = top.mean() / bottom.mean(), len(top)
    if count < 2:
        return ratio, math.nan, math.nan
    spread = np.cov(top, bottom) * _quantile(count) ** 2 / count
    square = bottom.mean() ** 2 - spread[1, 1]
    if square <= 0:
        return ratio, math.nan, math.nan
    middle = (top.mean() * bottom.mean() - spread[0, 1]) / square
    half = math.sqrt(max(0, middle**2 - (top.mean() ** 2 - spread[0, 0]) / square))
    return ratio, middle - half, middle + half


def share_with_interval(name: str, successes: int, trials: int) -> dict[str, float]:
    """As `with_interval` for a share, with Wilson's interval."""
    square = float(special.ndtri((1 + LEVEL) / 2)) ** 2
    middle = (successes + square / 2) / (trials + square)
    half = math.sqrt(square * (successes * (1 - successes / trials) + square / 4)) / (
        trials + square
    )
    low, high = max(0.0, middle - half), min(1.0, middle + half)
    return {name: successes / trials, f"{name}_low": low, f"{name}_high": high}


def replicates_for(sd: float, half_width: float) -> float:
    """How many bring the interval within so much of the mean. NaN where that cannot be told."""
    if not (sd >= 0 and half_width > 0):
        return math.nan
    count = max(2, math.floor(min(special.ndtri((1 + LEVEL) / 2) * sd / half_width, 1e9) ** 2))
    while count < 10**9 and _quantile(count) * sd > half_width * math.sqrt(count):
        count += 1
    return count
