"""Weighs a strategy's cost against its effect: the ICER, and which strategies are dominated.

The ICER, or incremental cost-effectiveness ratio, is the extra cost for each DALY that is averted.
"""

import math
from typing import Any

import numpy as np
import pandas as pd

from .intervals import ratio_with_interval


def cost_effectiveness(own: pd.DataFrame, runs: dict[str, Any]) -> dict[str, Any]:
    """One strategy's ICER and verdict against the first, from each one's runs by replicate."""
    first = next(iter(runs.values()))
    extra_cost, averted = own["total_cost"] - first["total_cost"], first["dalys"] - own["dalys"]
    verdict = "reference" if own is first else verdict_on(extra_cost.mean(), averted.mean())
    has_ratio = verdict in ("trade-off", "cheaper but worse")
    icer = ratio_with_interval(extra_cost, averted) if has_ratio else (math.nan,) * 3
    row: dict[str, Any] = dict(zip(("icer", "icer_low", "icer_high"), icer, strict=True))
    return row | {"verdict": verdict, "dominated_by": _dominated_by(own, runs)}


def verdict_on(extra_cost: float, dalys_averted: float) -> str:
    """A strategy against another, in a word or three."""
    if extra_cost == 0 and dalys_averted == 0:
        return "no difference"
    if extra_cost <= 0 and dalys_averted >= 0:
        return "cost-saving" if extra_cost < 0 else "better at no cost"
    if extra_cost >= 0 and dalys_averted <= 0:
        return "dominated"
    return "trade-off" if extra_cost > 0 else "cheaper but worse"


def _dominated_by(own: pd.DataFrame, runs: dict[str, Any]) -> str:
    """The healthiest strategy that is no worse on either count, and better on one."""

    def place(rows: Any) -> tuple[float, float]:
        return rows["dalys"].mean(), rows["total_cost"].mean()

    better = [
        name
        for name, other in runs.items()
        if place(other) != place(own) and np.all(np.less_equal(place(other), place(own)))
    ]
    return min(better, key=lambda name: place(runs[name]), default="")
