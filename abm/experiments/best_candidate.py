"""Which of some candidates is best, judged from runs on the same luck, and how sure that is."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .intervals import replicates_for, share_with_interval, with_interval

VALUE = "value"  # as a measure: the searched key itself
DEFAULT_PRECISION = 0.02  # of the best candidate's mean, or of the limit
_RESAMPLES = 2_000


class Goal(NamedTuple):
    """What makes a candidate the best."""

    measure: str = "total_cost"
    highest: bool = False
    limits: Mapping[str, float] = {}
    assurance: float | None = None  # the share of runs to be within the limits; None for the mean
    precision: float | None = None

    @property
    def judged(self) -> str:
        """The column whose sampling error decides."""
        return next(iter(self.limits)) if self.measure == VALUE else self.measure

    def __str__(self) -> str:
        text = f"the {'highest' if self.highest else 'lowest'} {self.measure}"
        limits = " and ".join(f"{name} at most {most:,.10g}" for name, most in self.limits.items())
        if limits and self.assurance is None:
            return f"{text} with mean {limits}"
        return f"{text} with {limits} in {self.assurance:.4g} of runs" if limits else text


class Verdict(NamedTuple):
    """A row for each candidate, the best one's place or None, and the precision that was used."""

    table: pd.DataFrame
    best: int | None
    precision: float


def judge(values: Sequence[Any], runs: Sequence[Any], goal: Goal, exact: bool) -> Verdict:
    """Weigh candidates, each of which has a table of the same replicates in the same order.

    The chance of being the best is the share of bootstrap samples of the replicates in which a
    candidate is. Ties share it. It is NaN for one run that is not `exact`.
    """
    count = len(runs[0])
    draws = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), _RESAMPLES)
    weights = np.vstack([np.ones(count), draws]) / count  # the first is the sample itself

    def cells(column: str) -> NDArray[np.float64]:
        if column == VALUE:
            return np.tile(np.array(values, float), (count, 1))
        return np.column_stack([each[column].to_numpy(float) for each in runs])

    within, allowed = np.ones((count, len(runs)), bool), np.ones((len(weights), len(runs)), bool)
    for column, most in goal.limits.items():
        within &= cells(column) <= most
        allowed &= weights @ cells(column) <= most + 1e-12 * abs(most)
    if goal.assurance is not None:
        allowed = weights @ within >= goal.assurance - 1e-12
    scores = np.where(allowed, weights @ cells(goal.measure) * (-1 if goal.highest else 1), np.inf)
    wins = allowed & np.isclose(scores, scores.min(axis=1, keepdims=True), rtol=1e-12, atol=0)
    chances = (wins[1:] / wins[1:].sum(axis=1, keepdims=True).clip(1)).mean(axis=0)
    best = int(wins[0].argmax()) if wins[0].any() else None

    scale = goal.limits.get(goal.judged) if goal.measure == VALUE else None
    scale = runs[best or 0][goal.judged].mean() if scale is None else scale
    precision = goal.precision or DEFAULT_PRECISION * abs(scale)
    rows = []
    for place, (value, own) in enumerate(zip(values, runs, strict=True)):
        row: dict[str, Any] = {VALUE: value, "replicates": count}
        for column in dict.fromkeys([goal.judged, *goal.limits]):
            row |= with_interval(column, own[column].astype(float))
        if goal.measure != VALUE and best is not None:
            gap = pd.Series(cells(goal.measure)[:, place] - cells(goal.measure)[:, best])
            row |= with_interval(f"{goal.measure}_difference", gap)
        if goal.limits:
            row |= share_with_interval("share_within_limits", int(within[:, place].sum()), count)
            row["allowed"] = bool(allowed[0, place])
        row["best"] = place == best
        row["chance_best"] = chances[place] if exact or count > 1 else math.nan
        row["replicates_needed"] = replicates_for(own[goal.judged].astype(float).std(), precision)
        rows.append(row)
    return Verdict(pd.DataFrame(rows), best, float(precision))
