"""Where in a box a likelihood lies: found by Optuna, and then measured by importance sampling.

The second part is adaptive multiple importance sampling (Cornuet et al. 2012). Each round draws
from a Student's t that is fitted to the weighted trials so far, and every trial counts in the end.
Points are in the unit cube.
"""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special, stats

from ...common.errors import missing_extra

Floats = NDArray[np.float64]
# From points, the logs of the prior density times the likelihood.
Density = Callable[[Floats], Floats]

ENOUGH_DRAWS = 400  # effective ones: an interval's ends are then good to a seventh of an SD
_AT_A_TIME = 8  # of Optuna's trials; fixed, so that the number of workers changes nothing
_FREEDOM = 4
_WIDENING = 1.3  # of each round's variance, so that it reaches past what is known


class Explored(NamedTuple):
    """The weights are those of the last trials, and add up to 1. They are NaN if none could run."""

    points: Floats
    weights: Floats

    @property
    def effective_draws(self) -> float:
        return float(1 / (self.weights @ self.weights))


def check_optuna() -> Any:
    """The library, which is an extra."""
    try:
        import optuna
    except ImportError:
        raise missing_extra("A fit", "Optuna", "fit") from None
    return optuna


def explore(density: Density, keys: int, most_trials: int, seed: int) -> Explored:
    """Stop at enough effective draws, or at the most trials."""
    found, heights = _search(density, keys, min(most_trials // 3, 96 * keys), seed)
    rng, left, least = np.random.default_rng(seed), most_trials - len(found), 4 * keys + 4
    proposals, tries, logs = [], [], np.zeros(0)
    known = Explored(np.zeros((0, keys)), np.full(1, np.nan))
    while len(logs) < left and np.isfinite(heights).any():
        guide = known
        if not known.effective_draws >= least:  # then climb, by all that has been seen
            softened = _softened(np.append(heights, logs), least)
            guide = Explored(np.concatenate([found, known.points]), softened)
        proposals.append(_proposal(guide, rng))
        drawn, tried = _draw_inside(proposals[-1], min(32 * keys + 32, left - len(logs)), keys)
        tries.append(tried)
        points, logs = np.concatenate([known.points, drawn]), np.append(logs, density(drawn))
        # Each point is weighed as if it came from the mixture of all the rounds.
        each = [q.logpdf(points) + np.log(n) for q, n in zip(proposals, tries, strict=True)]
        with np.errstate(invalid="ignore"):
            known = Explored(points, special.softmax(logs - np.logaddexp.reduce(each)))
        if known.effective_draws >= ENOUGH_DRAWS:
            break
    return known


def _search(density: Density, keys: int, trials: int, seed: int) -> tuple[Floats, Floats]:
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
        box = {str(key): optuna.distributions.FloatDistribution(0, 1) for key in range(keys)}
        # An even start, so that no narrow peak is missed for a gap.
        for start in stats.qmc.Halton(keys, rng=seed).random(trials // 2).tolist():
            study.enqueue_trial(dict(zip(box, start, strict=True)))
        while len(points) < trials:
            asked = [study.ask(box) for _ in range(min(_AT_A_TIME, trials - len(points)))]
            points += [[trial.params[key] for key in box] for trial in asked]
            logs += density(np.array(points[-len(asked) :])).tolist()
            for trial, log in zip(asked, logs[-len(asked) :], strict=True):
                study.tell(trial, max(log, -1e300))
    finally:
        optuna.logging.set_verbosity(verbosity)
    return np.array(points), np.array(logs)


def _softened(logs: Floats, least: int) -> Floats:
    """Weights, flattened until enough points count for their spread to mean something."""
    power = 1.0
    while (weights := special.softmax(power * logs)) @ weights > 1 / least and power > 1e-12:
        power *= 0.8
    return weights


def _proposal(guide: Explored, rng: np.random.Generator) -> Any:
    centre = guide.weights @ guide.points
    gaps = guide.points - centre
    spread = _WIDENING * (guide.weights * gaps.T) @ gaps
    spread += np.eye(len(centre)) * (1e-7 * spread.trace() + 1e-16)
    return stats.multivariate_t(centre, spread, df=_FREEDOM, seed=rng)  # pyright: ignore[reportArgumentType]


def _draw_inside(proposal: Any, count: int, keys: int) -> tuple[Floats, int]:
    """Points in the cube, and how many draws it took to get them."""
    drawn = np.zeros((0, keys))
    while len(inside := np.flatnonzero(((drawn > 0) & (drawn < 1)).all(axis=1))) < count:
        drawn = np.concatenate([drawn, proposal.rvs(4 * count).reshape(-1, keys)])
    return drawn[inside[:count]], int(inside[count - 1]) + 1
