"""Sensitivity analysis: how much of an outcome's variation each input explains."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from ..intervals import LEVEL

_HIGHEST_DEGREE = 10
_POINTS_PER_TERM = 10
_MOST_LEVELS = 30  # a list of more numbers than this is fitted as a curve


def rank_inputs(inputs: Mapping[str, Any], listed: list[str], outcome: Any) -> pd.DataFrame:
    """Return a row for each input, with the most influential first.

    Args:
        inputs: Each varied key's value at each point.
        listed: The keys whose values were listed, and not sampled.
        outcome: The outcome's mean at each point.
    """
    outcome, columns = np.asarray(outcome, float), {k: pd.Series(v) for k, v in inputs.items()}
    numeric = [key for key, values in columns.items() if values.dtype.kind in "iuf"]
    points = min(
        (columns[key].nunique() for key in inputs if key not in listed), default=len(outcome)
    )
    degree = int(np.clip(points // (_POINTS_PER_TERM * len(columns)), 1, _HIGHEST_DEGREE))
    curves, ranks = {}, {}
    for key, values in columns.items():
        by_level = key not in numeric or (key in listed and values.nunique() <= _MOST_LEVELS)
        curves[key] = _levels(values) if by_level else _polynomials(values, degree)
        ranks[key] = _polynomials(values, 1) if key in numeric else _levels(values)
    shares = _variance_shares(curves, outcome, exact=len(listed) == len(columns))
    rows = []
    for key in columns:
        others = [terms for other, terms in ranks.items() if other != key]
        prcc = _partial_correlation(ranks[key], others, outcome) if key in numeric else None
        correlation = zip(("prcc", "prcc_low", "prcc_high"), prcc or (math.nan,) * 3, strict=True)
        rows.append({"key": key, "variance_share": shares[key], **dict(correlation)})
    table = pd.DataFrame(rows).assign(strength=lambda table: table["prcc"].abs())
    table = table.sort_values(["variance_share", "strength"], ascending=False, kind="stable")
    return table.drop(columns="strength").reset_index(drop=True)


def _levels(values: pd.Series) -> NDArray[np.float64]:
    return pd.get_dummies(values.astype(str), drop_first=True).to_numpy(float)


def _polynomials(values: pd.Series, degree: int) -> NDArray[Any]:
    """Return Legendre polynomials of the ranks, which are orthogonal for any distribution."""
    ranks = 2 * (values.rank().to_numpy() - 0.5) / len(values) - 1
    return np.polynomial.legendre.legvander(ranks, min(degree, max(1, values.nunique() - 1)))[:, 1:]


def _least_squares(terms: list[NDArray[np.float64]], outcome: Any) -> tuple[Any, Any, int]:
    """Return the coefficients without the intercept, the residuals and degrees of freedom."""
    matrix = np.column_stack([np.ones(len(outcome)), *terms])
    coefficients, _, rank, _ = np.linalg.lstsq(matrix, outcome)
    return coefficients[1:], outcome - matrix @ coefficients, len(outcome) - int(rank)


def _variance_shares(terms: dict[str, Any], outcome: Any, exact: bool) -> dict[str, float]:
    """Estimate first-order Sobol indices from one additive fit of all the inputs."""
    if len(outcome) < 2 or np.ptp(outcome) <= 1e-12 * np.abs(outcome).max():
        return dict.fromkeys(terms, math.nan)
    coefficients, residuals, freedom = _least_squares(list(terms.values()), outcome)
    # With sampled inputs, each term also fits some of their interactions by chance.
    bias_per_term = 0 if exact or freedom <= 0 else residuals @ residuals / freedom / len(outcome)
    shares, start = {}, 0
    for key, own in terms.items():
        effect = own @ coefficients[start : start + own.shape[1]]
        start += own.shape[1]
        shares[key] = float(
            np.clip((effect.var() - bias_per_term * own.shape[1]) / outcome.var(), 0, 1)
        )
    return shares


def _partial_correlation(own: Any, others: list[Any], outcome: Any) -> tuple[float, ...] | None:
    """Return the partial rank correlation coefficient, and its interval by Fisher's z."""
    _, left, freedom = _least_squares(others, own[:, 0])
    _, right, _ = _least_squares(
        others, pd.Series(outcome).rank().to_numpy() / max(1, len(outcome))
    )
    if min(left @ left, right @ right) < 1e-18:
        return None
    value = float(np.clip(left @ right / math.sqrt((left @ left) * (right @ right)), -1, 1))
    if freedom <= 2 or abs(value) > 1 - 1e-12:
        return value, math.nan, math.nan
    half = float(special.ndtri((1 + LEVEL) / 2)) / math.sqrt(freedom - 2)
    return value, math.tanh(math.atanh(value) - half), math.tanh(math.atanh(value) + half)
