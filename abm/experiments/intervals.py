"""Confidence intervals for means, ratios and proportions over replicates.

They use `scipy.special`, because `scipy.stats` is slow to import, and its t interval is NaN when
all replicates are equal.
"""

import math
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

LEVEL = 0.95
BAND = (0.05, 0.95)  # the quantiles of the replicates that figures and reports show


def with_interval(name: str, values: Any) -> dict[str, float]:
    """Return a series' mean as `name`, and its t interval as `name_low` and `name_high`."""
    half = _t_quantile(values.count()) * values.sem()
    mean = values.mean()
    return {name: mean, f"{name}_low": mean - half, f"{name}_high": mean + half}


def means_with_intervals(groups: Any) -> pd.DataFrame:
    """Return the same as `with_interval`, for each column and group of a pandas `groupby`."""
    means, counts = groups.mean().astype(float), groups.count()
    halves = special.stdtrit(counts - 1, (1 + LEVEL) / 2) * groups.sem().astype(float)
    ends = {"": means, "_low": means - halves, "_high": means + halves}
    return pd.DataFrame({f"{name}{end}": ends[end][name] for name in means for end in ends})


def _t_quantile(count: int) -> float:
    return float(special.stdtrit(count - 1, (1 + LEVEL) / 2)) if count > 1 else math.nan


def ratio_with_interval(numerator: Any, denominator: Any) -> tuple[float, float, float]:
    """Return the ratio of two means, and Fieller's interval.

    The interval is NaN if the denominator's own interval includes zero.
    """
    ratio, count = numerator.mean() / denominator.mean(), len(numerator)
    if count < 2:
        return ratio, math.nan, math.nan
    covariance = np.cov(numerator, denominator) * _t_quantile(count) ** 2 / count
    square = denominator.mean() ** 2 - covariance[1, 1]
    if square <= 0:
        return ratio, math.nan, math.nan
    middle = (numerator.mean() * denominator.mean() - covariance[0, 1]) / square
    half = math.sqrt(max(0, middle**2 - (numerator.mean() ** 2 - covariance[0, 0]) / square))
    return ratio, middle - half, middle + half


def share_with_interval(name: str, successes: int, trials: int) -> dict[str, float]:
    """Return a proportion as `name`, and Wilson's interval as `name_low` and `name_high`."""
    square = float(special.ndtri((1 + LEVEL) / 2)) ** 2
    middle = (successes + square / 2) / (trials + square)
    half = math.sqrt(square * (successes * (1 - successes / trials) + square / 4)) / (
        trials + square
    )
    low, high = max(0.0, middle - half), min(1.0, middle + half)
    return {name: successes / trials, f"{name}_low": low, f"{name}_high": high}


def replicates_for(sd: float, half_width: float) -> float:
    """Return how many replicates give an interval of this half-width, or NaN if unknown."""
    if not (sd >= 0 and half_width > 0):
        return math.nan
    count = max(2, math.floor(min(special.ndtri((1 + LEVEL) / 2) * sd / half_width, 1e9) ** 2))
    while count < 10**9 and _t_quantile(count) * sd > half_width * math.sqrt(count):
        count += 1
    return count
