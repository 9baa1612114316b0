"""Computes the reproduction number that a contact network gives."""

import math

import numpy as np
from numpy.typing import NDArray

from ...spaces.edges import Edges, as_matrix
from ..scenario.values import Duration
from .durations import FIXED, LOGNORMAL
from .parameters import duration_parameters


def transmissibility(rates: NDArray[np.float64], period: Duration) -> NDArray[np.float64]:
    """The chance that an edge with each rate transmits before the case recovers."""
    scale, shape, distribution = duration_parameters(period)
    if distribution == FIXED:
        return -np.expm1(-rates * scale)
    if distribution == LOGNORMAL:
        normals, masses = np.polynomial.hermite_e.hermegauss(40)
        chances = (-np.expm1(-rates * scale * math.exp(shape * z)) for z in normals)
        return np.asarray(sum(m * c for m, c in zip(masses / masses.sum(), chances, strict=True)))
    return -np.expm1(-shape * np.log1p(rates * scale))


def network_r0(edges: Edges, directed: bool, rate: float, period: Duration) -> float:
    """The mean number infected by a case who was infected along an edge, early in an outbreak.

    Such a case has more edges than most, cannot infect their own source, and infects each neighbour
    once at most. Triangles are ignored, so on a clustered network the true value is lower.
    """
    if len(edges.weights) == 0 and not directed:
        degrees = np.diff(edges.starts).astype(np.float64)
        if edges.shared_strength:
            chances = transmissibility(rate * edges.shared_strength / degrees.clip(1), period)
            caught = as_matrix(edges) @ chances
            return float(caught @ (chances * (degrees - 1)) / (caught.sum() or 1))
        chance = transmissibility(np.array([rate]), period)[0]
        return float(chance * (degrees @ (degrees - 1)) / max(degrees.sum(), 1))
    chances = as_matrix(edges).copy()
    chances.data = transmissibility(rate * chances.data, period)
    if not chances.data.any():
        return 0.0
    paths = chances.sum(axis=0) @ chances.sum(axis=1) - chances.multiply(chances.T).sum()
    return float(paths / chances.sum())
