"""Chooses the best candidate of a search, and estimates how certain that choice is."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .intervals import replicates_for, share_with_interval, with_interval

VALUE = "value"  # the measure that stands for the searched key's own value
DEFAULT_PRECISION = 0.02  # as a share of the best candidate's mean, or of the limit
_RESAMPLES = 2_000


class Goal(NamedTuple):
    """What a search minimises or maximises, and the limits that a candidate must keep to."""

    measure: str = "total_cost"
    highest: bool = False
    limits: Mapping[str, float] = {}
    # The share of runs that must be within the limits. With None, the limits apply to the mean.
    assurance: float | None = None
    precision: float | None = None

    @property
    def judged(self) -> str:
        """The column of the summary whose sampling error affects the choice."""
        return next(iter(self.limits)) if self.measure == VALUE else self.measure

    def __str__(self) -> str:
        text = f"the {'highest' if self.highest else 'lowest'} {self.measure}"
        limits = " and ".join(f"{name} at most {most:,.10g}" for name, most in self.limits.items())
        if limits and self.assurance is None:
            return f"{text} with mean {limits}"
        return f"{text} with {limits} in {self.assurance:.4g} of runs" if limits else text


class Ranking(NamedTuple):
    """A row for each candidate, the best one's index (or None), and the precision used."""

    table: pd.DataFrame
    best: int | None
    precision: float


def rank_candidates(values: Sequence[Any], runs: Sequence[Any], goal: Goal, exact: bool) -> Ranking:
    """Compare candidates that were run with common random numbers.

    `runs` has a table for each candidate, with the same replicates in the same order. A
    candidate's chance of being the best is the share of bootstrap samples of the replicates in
    which it is best. Tied candidates share a sample equally. With a single replicate the chance
    is NaN, unless the run is `exact`, as the cohort engine's is.
    """
    count = len(runs[0])
    draws = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), _RESAMPLES)
    weights = np.vstack([np.ones(count), draws]) / count  # row 0 is the original sample

    def by_replicate(column: str) -> NDArray[np.float64]:
        if column == VALUE:
            return np.tile(np.array(values, float), (count, 1))
        return np.column_stack([each[column].to_numpy(float) for each in runs])

    within, allowed = np.ones((count, len(runs)), bool), np.ones((len(weights), len(runs)), bool)
    for column, most in goal.limits.items():
        within &= by_replicate(column) <= most
        allowed &= weights @ by_replicate(column) <= most + 1e-12 * abs(most)
    if goal.assurance is not None:
        allowed = weights @ within >= goal.assurance - 1e-12
    scores = np.where(
        allowed, weights @ by_replicate(goal.measure) * (-1 if goal.highest else 1), np.inf
    )
    wins = allowed & np.isclose(scores, scores.min(axis=1, keepdims=True), rtol=1e-12, atol=0)
    chances = (wins[1:] / wins[1:].sum(axis=1, keepdims=True).clip(1)).mean(axis=0)
    best = int(wins[0].argmax()) if wins[0].any() else None

    scale = goal.limits.get(goal.judged) if goal.measure == VALUE else None
    scale = runs[best or 0][goal.judged].mean() if scale is None else scale
    precision = goal.precision or DEFAULT_PRECISION * abs(scale)
    rows = []
    for index, (value, candidate_runs) in enumerate(zip(values, runs, strict=True)):
        row: dict[str, Any] = {VALUE: value, "replicates": count}
        for column in dict.fromkeys([goal.judged, *goal.limits]):
            row |= with_interval(column, candidate_runs[column].astype(float))
        if goal.measure != VALUE and best is not None:
            difference = pd.Series(
                by_replicate(goal.measure)[:, index] - by_replicate(goal.measure)[:, best]
            )
            row |= with_interval(f"{goal.measure}_difference", difference)
        if goal.limits:
            row |= share_with_interval("share_within_limits", int(within[:, index].sum()), count)
            row["allowed"] = bool(allowed[0, index])
        row["best"] = index == best
        row["chance_best"] = chances[index] if exact or count > 1 else math.nan
        row["replicates_needed"] = replicates_for(
            candidate_runs[goal.judged].astype(float).std(), precision
        )
        rows.append(row)
    return Ranking(pd.DataFrame(rows), best, float(precision))
