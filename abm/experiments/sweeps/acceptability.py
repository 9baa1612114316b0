"""The cost-effectiveness acceptability curve."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

_THRESHOLDS = 101


def acceptability_curve(
    options: Sequence[str], costs: NDArray[Any], dalys: NDArray[Any], thresholds_usd: Any
) -> pd.DataFrame:
    """From `[option, sample]`: at each worth of a DALY, how often each option does best."""
    if thresholds_usd is None:
        thresholds_usd = np.linspace(0, _highest_of_interest(costs, dalys), _THRESHOLDS)
    rows = []
    for usd in thresholds_usd:
        loss = costs + usd * dalys
        wins = np.isclose(loss, loss.min(axis=0), rtol=1e-12, atol=0)
        chances, best = (wins / wins.sum(axis=0)).mean(axis=1), loss.mean(axis=1).argmin()
        rows += [
            (float(usd), option, chance, place == best)
            for place, (option, chance) in enumerate(zip(options, chances, strict=True))
        ]
    return pd.DataFrame(rows, columns=["usd_per_daly", "option", "chance_best", "best_on_average"])


def _highest_of_interest(costs: NDArray[Any], dalys: NDArray[Any]) -> float:
    """A little past where the healthiest option has overtaken the rest in nine samples of ten."""
    healthiest = dalys.mean(axis=1).argmin()
    averted, extra = dalys - dalys[healthiest], costs[healthiest] - costs
    ratios = np.divide(extra, averted, out=np.zeros(extra.shape), where=averted > 0)
    return float(f"{1.25 * np.quantile(ratios.max(axis=0), 0.9):.2g}") or 1_000.0
