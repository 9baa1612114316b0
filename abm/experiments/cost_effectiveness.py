"""Compares a strategy's cost with its effect: the ICER, and which strategies are dominated.

The ICER, or incremental cost-effectiveness ratio, is the extra cost for each DALY that is averted.
"""

import math
from typing import Any

import numpy as np
import pandas as pd

from .intervals import ratio_with_interval


def cost_effectiveness(own: pd.DataFrame, runs: dict[str, Any]) -> dict[str, Any]:
    """Return a strategy's `icer`, `verdict` and `dominated_by` columns.

    `runs` has each strategy's runs, by replicate, and `own` is one of those tables. The first
    strategy is the reference.
    """
    reference = next(iter(runs.values()))
    extra_cost, averted = (
        own["total_cost"] - reference["total_cost"],
        reference["dalys"] - own["dalys"],
    )
    verdict = "reference" if own is reference else verdict_on(extra_cost.mean(), averted.mean())
    has_ratio = verdict in ("trade-off", "cheaper but worse")
    icer = ratio_with_interval(extra_cost, averted) if has_ratio else (math.nan,) * 3
    row: dict[str, Any] = dict(zip(("icer", "icer_low", "icer_high"), icer, strict=True))
    return row | {"verdict": verdict, "dominated_by": _dominated_by(own, runs)}


def verdict_on(extra_cost: float, dalys_averted: float) -> str:
    """Say how a strategy compares with another, in the words of the `verdict` column."""
    if extra_cost == 0 and dalys_averted == 0:
        return "no difference"
    if extra_cost <= 0 and dalys_averted >= 0:
        return "cost-saving" if extra_cost < 0 else "better at no cost"
    if extra_cost >= 0 and dalys_averted <= 0:
        return "dominated"
    return "trade-off" if extra_cost > 0 else "cheaper but worse"


def _dominated_by(own: pd.DataFrame, runs: dict[str, Any]) -> str:
    """Return the strategy with the fewest DALYs among those that dominate this one, or "".

    A strategy dominates another if it is no worse in cost or in DALYs, and is better in one.
    """

    def outcomes(rows: Any) -> tuple[float, float]:
        return rows["dalys"].mean(), rows["total_cost"].mean()

    better = [
        name
        for name, other in runs.items()
        if outcomes(other) != outcomes(own)
        and np.all(np.less_equal(outcomes(other), outcomes(own)))
    ]
    return min(better, key=lambda name: outcomes(runs[name]), default="")
