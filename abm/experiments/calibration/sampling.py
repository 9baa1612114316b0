"""Samples the posterior distribution: Optuna finds its peak, and importance sampling follows.

The second part is adaptive multiple importance sampling (Cornuet et al. 2012). Each round draws
from a Student's t distribution that is fitted to the weighted trials so far, and the final sample
includes the trials of every round. All points are in the unit cube.
"""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ...common.errors import missing_extra

Floats = NDArray[np.float64]
# A function that gives, for each point, the log of the prior density times the likelihood.
Density = Callable[[Floats], Floats]

# At this effective sample size, the standard error of an interval's ends is a seventh of an SD.
ENOUGH_DRAWS = 400
_TRIALS_AT_A_TIME = 8  # fixed, so that Optuna's search does not depend on the workers
_DEGREES_OF_FREEDOM = 4
_WIDENING = 1.3  # multiplies a proposal's variance, so that it reaches beyond the sample


class WeightedSample(NamedTuple):
    """Points and their weights, which add up to 1. The weights are NaN if no trial could run."""

    points: Floats
    weights: Floats

    @property
    def effective_draws(self) -> float:
        """The effective sample size."""
        return float(1 / (self.weights @ self.weights))


def check_optuna() -> Any:
    """Import and return Optuna, or say how to install it."""
    try:
        import optuna
    except ImportError:
        raise missing_extra("A fit", "Optuna", "fit") from None
    return optuna


def sample_posterior(
    density: Density, dimensions: int, most_trials: int, seed: int
) -> WeightedSample:
    """Sample until the effective sample size is enough, or `most_trials` are used."""
    searched, searched_logs = _search(
        density, dimensions, min(most_trials // 3, 96 * dimensions), seed
    )
    rng, left, least = np.random.default_rng(seed), most_trials - len(searched), 4 * dimensions + 4
    proposals, tries, logs = [], [], np.zeros(0)
    sample = WeightedSample(np.zeros((0, dimensions)), np.full(1, np.nan))
    while len(logs) < left and np.isfinite(searched_logs).any():
        basis = sample
        if not sample.effective_draws >= least:  # too few, so use every trial so far
            tempered = _tempered(np.append(searched_logs, logs), least)
            basis = WeightedSample(np.concatenate([searched, sample.points]), tempered)
        proposals.append(_proposal(basis, rng))
        drawn, tried = _draw_inside(
            proposals[-1], min(32 * dimensions + 32, left - len(logs)), dimensions
        )
        tries.append(tried)
        points, logs = np.concatenate([sample.points, drawn]), np.append(logs, density(drawn))
        # Each point is weighted as if it came from the mixture of all the rounds' proposals.
        each = [q.logpdf(points) + np.log(n) for q, n in zip(proposals, tries, strict=True)]
        with np.errstate(invalid="ignore"):
            sample = WeightedSample(points, special.softmax(logs - np.logaddexp.reduce(each)))
        if sample.effective_draws >= ENOUGH_DRAWS:
            break
    return sample


def _search(density: Density, dimensions: int, trials: int, seed: int) -> tuple[Floats, Floats]:
    from scipy.stats import qmc  # slow to import

    optuna = check_optuna()
    verbosity, points, logs = optuna.logging.get_verbosity(), [], []
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore"):
            sampler = optuna.samplers.TPESampler(
                n_startup_trials=0,
                multivariate=True,
                constant_liar=True,
                seed=seed % 2**32,
            )
            study = optuna.create_study(direction="maximize", sampler=sampler)
        box = {str(key): optuna.distributions.FloatDistribution(0, 1) for key in range(dimensions)}
        # Start with evenly spaced points, so that a narrow peak is less likely to be missed.
        for start in qmc.Halton(dimensions, rng=seed).random(trials // 2).tolist():
            study.enqueue_trial(dict(zip(box, start, strict=True)))
        while len(points) < trials:
            asked = [study.ask(box) for _ in range(min(_TRIALS_AT_A_TIME, trials - len(points)))]
            points += [[trial.params[key] for key in box] for trial in asked]
            logs += density(np.array(points[-len(asked) :])).tolist()
            for trial, log in zip(asked, logs[-len(asked) :], strict=True):
                study.tell(trial, max(log, -1e300))
    finally:
        optuna.logging.set_verbosity(verbosity)
    return np.array(points), np.array(logs)


def _tempered(logs: Floats, least: int) -> Floats:
    """Return weights that are flattened until their effective sample size reaches `least`."""
    power = 1.0
    while (weights := special.softmax(power * logs)) @ weights > 1 / least and power > 1e-12:
        power *= 0.8
    return weights


def _proposal(basis: WeightedSample, rng: np.random.Generator) -> Any:
    from scipy import stats  # slow to import

    centre = basis.weights @ basis.points
    deviations = basis.points - centre
    covariance = _WIDENING * (basis.weights * deviations.T) @ deviations
    covariance += np.eye(len(centre)) * (1e-7 * covariance.trace() + 1e-16)
    return stats.multivariate_t(centre, covariance, df=_DEGREES_OF_FREEDOM, seed=rng)  # pyright: ignore[reportArgumentType]


def _draw_inside(proposal: Any, count: int, dimensions: int) -> tuple[Floats, int]:
    """Draw points inside the unit cube. Also return how many draws that took."""
    drawn = np.zeros((0, dimensions))
    while len(inside := np.flatnonzero(((drawn > 0) & (drawn < 1)).all(axis=1))) < count:
        drawn = np.concatenate([drawn, proposal.rvs(4 * count).reshape(-1, dimensions)])
    return drawn[inside[:count]], int(inside[count - 1]) + 1
