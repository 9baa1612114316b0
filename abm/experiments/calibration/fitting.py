"""Fits scenario keys to counts of cases."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...common.errors import InputError
from ...inputs.readers.cases import CaseFile
from ...scenario.loading import Config
from ...scenario.schema import Scenario
from ..intervals import LEVEL
from ..single_run import Job, Progress, workers_for
from ..workers.addresses import Scheduler
from ..workers.batches import Failure
from ..workers.runner import Runner, Workers, workers_from
from .likelihood import Weighing
from .problem import LEAD, CalibrationProblem
from .sampling import ENOUGH_DRAWS, Explored, check_optuna, explore
from .trials import run_trial

_QUANTILES = (0.5, (1 - LEVEL) / 2, (1 + LEVEL) / 2)
_DRAWS = 4_000
_FEW_DRAWS = ENOUGH_DRAWS // 4
_NEAR_AN_END = 0.02  # of the range, on the scale of the search
_TIED = 0.9  # a correlation


@dataclass(frozen=True, eq=False)
class Fit:
    """What `fit` found.

    Attributes:
        scenario: With each fitted key at its estimate.
        table: A row for each fitted key, and for `reporting` and `dispersion`: the `estimate`,
            and the 95% interval from `low` to `high`.
        band: A row for each count, with its fitted mean and the band that should hold 95% of them.
        trials: The values that were tried, with a `weight` for each. Draw from them by weight.
        measure: What the counts were taken for.
        engine: "agents" or "cohort".
        notes: What was read and assumed, and any doubts about the fit.
    """

    scenario: Scenario
    table: pd.DataFrame
    band: pd.DataFrame
    trials: pd.DataFrame
    measure: str
    engine: str
    notes: list[str]
    _question: CalibrationProblem

    def __repr__(self) -> str:
        return f"<Fit: {', '.join(f'{k} = {v:.4g}' for k, v in self.estimates.items())}>"

    @property
    def estimates(self) -> dict[str, float]:
        """The table's estimates, by key."""
        return dict(zip(self.table["key"], self.table["estimate"].tolist(), strict=True))


def fit(
    config: Config,
    cases: str | PathLike[str],
    vary: Mapping[str, Any],
    *,
    measure: str | None = None,
    column: str | None = None,
    time_column: str | None = None,
    date_order: str | None = None,
    reporting: Any = (0, 1),
    lead_days: Any = None,
    trials: int | None = None,
    replicates: int | None = None,
    strategy: str | None = None,
    engine: str | None = None,
    workers: int | None = 1,
    scheduler: "Scheduler | None" = None,
    progress: Progress | None = None,
    **overrides: Any,
) -> Fit:
    """Find the values of some keys under which a series of counts is likely. It needs Optuna.

    Args:
        config: A preset's name, the path of a scenario file, or a `Scenario`.
        cases: The path of a table with a date, day, week or year, and a count.
        vary: For each key to fit, its range: `(low, high)` or "LOW:HIGH".
        measure: "incidence", "prevalence", "onsets", or any curve, such as "deaths". By default it
            is incidence, unless the column's name says otherwise.
        column: The one that holds the counts, if that is not plain.
        time_column: The same for the times.
        date_order: "day-first" or "month-first", if the dates do not show it.
        reporting: The share of cases that are counted: a number, or a range to fit it in.
        lead_days: How long before the counts the index cases came: a number, or a range. By
            default, the cohort engine fits it within two generations either way.
        trials: The most sets of values to try: by default, 1,000 for each range.
        replicates: For each trial: by default, 10 of the agents.
        strategy: One of the scenario's strategies, to apply first.
        engine: "agents" or "cohort". By default, the cohort engine if it can run the scenario.
        workers: How many processes to use; None for as many as help. The results are the same.
        scheduler: A Dask cluster, client or scheduler's address, to use in their place.
        progress: Called now and then with the share of the trials that is done.
        **overrides: Scenario values by dotted key.

    Example:
        >>> fit("school.toml", "in_bed.csv", {"disease.r0": (1, 20)}, lead_days=(0, 5)).table
    """
    if not isinstance(cases, str | PathLike):
        raise InputError("cases must be the path of a file. Save a table with .to_csv(path) first.")
    problem = CalibrationProblem(
        config,
        CaseFile(Path(cases), column, time_column, date_order),
        vary,
        measure=measure,
        reporting=reporting,
        lead_days=lead_days,
        trials=trials,
        replicates=replicates,
        strategy=strategy,
        engine=engine,
        overrides=overrides,
    )
    return answer(problem, workers_from(workers, scheduler), progress or (lambda _: None))


class _Trials:
    """Runs trials, and remembers them."""

    def __init__(self, problem: CalibrationProblem, runner: Runner, progress: Progress) -> None:
        self._question, self._runner, self._progress = problem, runner, progress
        self.weighings: list[Weighing | None] = []
        self.errors: list[BaseException] = []

    def density(self, points: Any) -> Any:
        problem, first, jobs = self._question, len(self.weighings), []
        self.weighings += [None] * len(points)
        for number, point in enumerate(points, first):
            try:
                jobs.append(problem.trial(number, problem.values_at(point)))
            except InputError as error:
                self.errors.append(error)
        self._runner.expect(len(jobs), later=(problem.most_trials - first) // 2)
        for place, outcome in self._runner.as_finished(run_trial, jobs):
            if not isinstance(outcome, Failure):
                self.weighings[jobs[place].number] = outcome
            elif isinstance(outcome.error, InputError):
                self.errors.append(outcome.error)
            else:
                raise outcome.error
        self._progress(len(self.weighings) / problem.most_trials)
        logs = [each.log_likelihood if each else -math.inf for each in self.weighings[first:]]
        return np.add(logs, list(map(problem.log_prior, points)))


def answer(problem: CalibrationProblem, workers: Workers, progress: Progress) -> Fit:
    """`fit`, for a question that is checked already."""
    check_optuna()
    seed = problem.middle.seed
    workers = workers_for(Job(problem.middle, problem.engine), workers, problem.most_trials)
    with Runner(workers, problem.most_trials) as runner:
        tried = _Trials(problem, runner, progress)
        explored = explore(tried.density, len(problem.ranges), problem.most_trials, seed)
    if np.isnan(explored.weights).any():
        raise tried.errors[0]
    progress(1.0)
    weighings = tried.weighings[-len(explored.points) :]
    rows = [
        problem.values_at(point) | {name: getattr(each, name) for name in Weighing._fields}
        for point, each in zip(explored.points, weighings, strict=True)
        if each
    ]
    trials = pd.DataFrame(rows).assign(weight=explored.weights[[bool(e) for e in weighings]])
    band = _band(problem, trials, np.random.default_rng(seed))
    table = _table(problem, trials := trials.drop(columns="curve"))
    estimates = dict(zip(table["key"], table["estimate"].tolist(), strict=True))
    scenario = problem.scenario_at(
        {key: _rounded(estimates[key], each.whole) for key, each in problem.ranges.items()}
    )
    measure = problem.evidence.measure
    notes = [*problem.cases.notes, f"The counts are taken as {measure}."]
    notes += _doubts(problem, explored, band, tried)
    return Fit(scenario, table, band, trials, measure, problem.engine, notes, problem)


def _rounded(value: float, whole: bool) -> float:
    return round(value) if whole else float(f"{value:.5g}")


def _table(problem: CalibrationProblem, trials: Any) -> pd.DataFrame:
    ranges = problem.ranges | {"reporting": problem.reporting, "dispersion": (math.nan,) * 2}
    rows = []
    for key, (low, high, *_) in ranges.items():
        marks = np.quantile(
            trials[key], _QUANTILES, weights=trials["weight"], method="inverted_cdf"
        )
        rows.append((key, *marks, low, high))
    columns = ["key", "estimate", "low", "high", "searched_from", "searched_to"]
    return pd.DataFrame(rows, columns=columns)


def _band(problem: CalibrationProblem, trials: Any, rng: np.random.Generator) -> pd.DataFrame:
    drawn = trials.iloc[rng.choice(len(trials), _DRAWS, p=trials["weight"])]
    means, size = np.stack(drawn["curve"].tolist()), drawn[["dispersion"]].to_numpy()
    counts = rng.negative_binomial(size, size / (size + means))
    cases = problem.cases
    columns = {"time": cases.labels, "end_day": cases.ends, "observed": cases.counts.astype(int)}
    columns |= zip(
        ("fitted", "fitted_low", "fitted_high"), np.quantile(means, _QUANTILES, 0), strict=True
    )
    columns |= zip(("low", "high"), np.quantile(counts, _QUANTILES[1:], 0), strict=True)
    return pd.DataFrame(columns)


def _doubts(
    problem: CalibrationProblem, explored: Explored, band: Any, tried: _Trials
) -> list[str]:
    doubts, keys = [], list(problem.ranges)
    if (draws := explored.effective_draws) < _FEW_DRAWS:
        more = "trials or replicates" if problem.engine == "agents" else "trials"
        doubts.append(
            f"The intervals are rough: they rest on {draws:.0f} effective draws, and need "
            f"{_FEW_DRAWS} or more. Use more {more}, narrower ranges or fewer keys."
        )
    if tried.errors:
        doubts.append(
            f"{len(tried.errors):,} of {len(tried.weighings):,} trials could not run, and count as "
            f"impossible. The first: {tried.errors[0]}"
        )
    points, weights = explored
    for key, shares in zip(keys, points.T, strict=True):
        near = np.minimum(shares, 1 - shares) < _NEAR_AN_END
        if weights @ near > 5 * _NEAR_AN_END:
            doubts.append(f"{key} presses on an end of its range. Widen that, if it makes sense.")
        elif weights @ (shares < 0.1) > 0.02 and weights @ (shares > 0.9) > 0.02:
            doubts.append(f"The counts say little about {key}: its interval is mostly your range.")
    gaps = points - weights @ points
    together = (weights * gaps.T) @ gaps
    sds = np.sqrt(together.diagonal()) + 1e-300
    for one, other in zip(
        *np.nonzero(np.triu(abs(together) > _TIED * np.outer(sds, sds), 1)), strict=True
    ):
        if LEAD in (keys[one], keys[other]):  # which is seldom of interest in itself
            continue
        doubts.append(
            f"{keys[one]} and {keys[other]} trade off, so the counts tell less of each than of the "
            "pair. Fix one, if it is known."
        )
    misses = ((band["observed"] < band["low"]) | (band["observed"] > band["high"])).sum()
    errors = band["observed"] - band["fitted"]
    if misses > 0.2 * len(band) or errors @ errors > 0.5 * band["observed"].var() * len(band):
        doubts.append("The fitted curve follows the counts poorly. Look at the figure.")
    return doubts
