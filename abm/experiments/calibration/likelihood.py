"""How likely some counts are, given the numbers that a model expects.

Each count is negative binomial. Its mean is the reported share of the model's number, and its
variance is `mean + mean² / dispersion`. The share and the dispersion need no run of the model, so
they are summed out on a grid.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

# From far noisier than any surveillance, to as good as Poisson. Each is as likely beforehand.
DISPERSIONS = np.geomspace(0.3, 30_000, 24)
_CELLS = 40
_LEAST_MEAN = 0.01  # a stray case where the model has none is unlikely, and not impossible


class Weighing(NamedTuple):
    """The log likelihood, and one draw of what was summed out, by how well it fits."""

    log_likelihood: float
    curve: NDArray[np.float64]  # the mean of each count
    reporting: float
    dispersion: float


def log_probabilities(counts: NDArray[Any], means: NDArray[Any]) -> NDArray[np.float64]:
    """`[row of means, dispersion]`, each of all the counts together."""
    size = DISPERSIONS[:, None]
    ways = special.gammaln(counts + size) - special.gammaln(size) - special.gammaln(counts + 1)
    means = means[:, None, :]
    chances = counts * np.log(means) - (counts + size) * np.log(means + size)
    return chances.sum(axis=-1) + (ways + size * np.log(size)).sum(axis=-1)


def weigh(
    counts: NDArray[Any], runs: NDArray[Any], reporting: tuple[float, float], rng: Any
) -> Weighing:
    """Average the likelihood over `runs[replicate, count]`, and over a range of reporting."""
    cells = [_reporting_cells(counts, run, *reporting) for run in runs]
    logs = np.array(
        [
            log_probabilities(counts, middles[:, None] * run + _LEAST_MEAN) + log_widths[:, None]
            for run, (_, middles, log_widths) in zip(runs, cells, strict=True)
        ]
    )
    total = np.logaddexp.reduce(logs, axis=None)
    drawn = rng.choice(logs.size, p=special.softmax(logs.ravel()))
    run, cell, size = np.unravel_index(drawn, logs.shape)
    share = rng.uniform(*cells[run][0][cell : cell + 2])
    mean = total - np.log(len(runs) * len(DISPERSIONS))
    return Weighing(float(mean), share * runs[run] + _LEAST_MEAN, share, DISPERSIONS.item(size))


def _reporting_cells(counts: Any, run: Any, low: float, high: float) -> tuple[Any, Any, Any]:
    """Edges, middles and log shares of the range. They are finest where the totals agree."""
    if low == high:
        return np.array([low, high]), np.array([low]), np.zeros(1)
    centre = np.clip(counts.sum() / max(run.sum(), 1e-9), max(low, 1e-12), high)
    fine = 0.5 / np.sqrt(counts.sum())  # half of the standard error, at its very smallest
    reach = np.arcsinh(np.log(np.array([max(low, centre / 50), high]) / centre) / fine)
    edges = centre * np.exp(fine * np.sinh(np.linspace(reach[0], reach[1], _CELLS + 1)))
    return edges, (edges[1:] + edges[:-1]) / 2, np.log(np.diff(edges) / (high - low))
