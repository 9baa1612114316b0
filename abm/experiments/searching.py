"""Searches a list of candidates for the best value of one scenario key."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..common.errors import InputError, suggest
from ..results.summary import as_table
from ..scenario.loading import Config, resolve
from ..scenario.overrides import distinct_values
from ..scenario.schema import Scenario
from .best_candidate import VALUE, Goal, rank_candidates
from .single_run import Job, Progress, replicates_from, summarise_job, workers_for
from .workers.addresses import Scheduler
from .workers.runner import Workers, run_with_progress, workers_from

DEFAULT_REPLICATES = 30


@dataclass(frozen=True, eq=False)
class Search:
    """The results of `search`.

    Attributes:
        key: The scenario key that was varied.
        best: The best value of that key, or None if no candidate keeps within the limits.
        table: A row for each candidate, as in `search.csv`. Its column `chance_best` is the
            bootstrap probability that the candidate is the best.
        summary: A row for each run. The column `value` gives the run's candidate.
        precision: The half-width of the 95% interval that `replicates_needed` aims for.
        scenario: The scenario, with the key set to the first candidate.
        engine: The engine that made the runs: "agents" or "cohort".
        goal: What was minimised or maximised, and the limits. Print it to read it in words.
        notes: Sentences that say what the runs assumed, and any warning about the result.

    Example:
        >>> key = "vaccination.initial_coverage"
        >>> result = abm.search("county-flu", key, [0.4, 0.6, 0.8], engine="cohort")
        >>> print(result.goal)
        the lowest total_cost
        >>> result.table[["value", "total_cost", "best"]].round({"total_cost": -3})
           value  total_cost   best
        0    0.4    894000.0  False
        1    0.6    679000.0  False
        2    0.8    487000.0   True
    """

    key: str
    best: Any
    table: pd.DataFrame
    summary: pd.DataFrame
    precision: float
    scenario: Scenario
    engine: str
    goal: Goal
    notes: list[str]

    def __repr__(self) -> str:
        return f"<Search for {self.goal}: {self.key} = {self.best}>"

    @property
    def replicates_needed(self) -> int | None:
        """The number of replicates that would give every candidate the wanted `precision`.

        It is None if it cannot be estimated, for example from a single replicate.
        """
        most = np.max(self.table["replicates_needed"].to_numpy(float))
        return None if math.isnan(most) else int(most)


def search(
    config: Config,
    key: str,
    values: Iterable[Any],
    replicates: int | None = None,
    *,
    minimise: str | None = None,
    maximise: str | None = None,
    limits: Mapping[str, float] | None = None,
    assurance: float | None = None,
    precision: float | None = None,
    strategy: str | None = None,
    engine: str = "agents",
    workers: int | None = 1,
    scheduler: "Scheduler | None" = None,
    progress: Progress | None = None,
    **overrides: Any,
) -> Search:
    """Find the best of several values of one scenario key.

    All candidates are run with common random numbers, which takes much of the chance out of
    their differences.

    Args:
        config: A preset's name, the path of a scenario file, or a `Scenario`.
        key: The scenario key to vary, such as "vaccination.initial_coverage".
        values: The candidates, of which at least two must differ.
        replicates: The number of runs of each candidate. The default is 30 for the agent engine.
            The cohort engine takes only 1.
        minimise: The column of the summary whose mean should be lowest, or "value" for the key's
            own value. The default is "value" if there are limits, and "total_cost" if not.
        maximise: The column whose mean should be highest, or "value". Give it in place of
            `minimise`.
        limits: The highest mean that is allowed for some columns of the summary, such as
            `{"infections": 500}`.
        assurance: The share of runs that must be within the limits, such as 0.95. The limits then
            apply to single runs, and not to the mean.
        precision: The wanted half-width of each 95% interval, from which `replicates_needed` is
            estimated. It is in the units of the column that is minimised or maximised, or of the
            first limit if that column is "value". The default is 2% of the best candidate's mean,
            or of that limit.
        strategy: The name of one of the scenario's strategies. It is applied before the overrides.
        engine: "agents" simulates each person. "cohort" computes expected values.
        workers: The number of processes to use. With None, a process is started for each core if
            the work is long. The results do not depend on this number.
        scheduler: A Dask cluster, a Dask client or a scheduler's address. The runs are then made
            on that cluster, and `workers` must be 1 or None.
        progress: A function that is called with the share of the work that is done, from 0 to 1.
        **overrides: New values for scenario keys, such as `seed=3` or `**{"disease.r0": 4}`.

    Returns:
        The best value, and a table that compares all the candidates.

    Raises:
        InputError: If the scenario, a candidate or an argument is not valid, or a named column is
            missing from the summary or is empty in some runs.

    Example:
        Find the lowest coverage that keeps an outbreak under 500 infections.

        >>> result = abm.search(
        ...     "county-flu",
        ...     "vaccination.initial_coverage",
        ...     [0.4, 0.6, 0.8, 0.9],
        ...     limits={"infections": 500},
        ...     engine="cohort",
        ... )
        >>> result.best
        0.8
    """
    goal = goal_from(minimise, maximise, limits, assurance, precision)
    variants = variants_of(config, strategy, overrides, key, values)
    where = workers_from(workers, scheduler)
    return search_variants(
        key, variants, replicates, goal, engine, where, progress or (lambda _: None)
    )


def goal_from(minimise: Any, maximise: Any, limits: Any, assurance: Any, precision: Any) -> Goal:
    """Check the arguments of `search` that define its goal, and return the goal."""
    if minimise and maximise:
        raise InputError("minimise and maximise are both given. Choose one.")
    limits = {} if limits is None else limits
    if not (isinstance(limits, Mapping) and all(map(_is_number, limits.values()))):
        raise InputError(f'limits need a number each, as in {{"infections": 500}}, not {limits!r}.')
    if assurance is not None and not (_is_number(assurance) and 0 < assurance <= 1):
        raise InputError(
            f"assurance is a share above 0 and up to 1, as in 0.95, not {assurance!r}."
        )
    if precision is not None and not (_is_number(precision) and precision > 0):
        raise InputError(f"precision must be a number above 0, not {precision!r}.")
    measure = str(minimise or maximise or (VALUE if limits else "total_cost"))
    if not limits and (assurance is not None or measure == VALUE):
        subject = "assurance" if assurance else "A search for the lowest or highest value"
        raise InputError(f"{subject} needs a limit to keep within, such as infections=500.")
    return Goal(measure, bool(maximise), dict(limits), assurance, precision)


def search_variants(
    key: str,
    variants: list[tuple[Any, Scenario]],
    replicates: int | None,
    goal: Goal,
    engine: str,
    workers: Workers,
    progress: Progress,
) -> Search:
    """Do the work of `search`, for candidates and a goal that are already checked."""
    replicates = replicates_from(replicates, engine, DEFAULT_REPLICATES, len(variants))
    # None removes the key. Show it as "none", so that it does not look like missing data.
    values = ["none" if value is None else value for value, _ in variants]
    scenario = variants[0][1]
    _check_candidates(key, values, goal)
    jobs = [Job(each, engine, replicate) for _, each in variants for replicate in range(replicates)]
    rows, notes, workers = [], {}, workers_for(jobs[0], workers, len(jobs))
    for summary, own_notes in run_with_progress(summarise_job, jobs, workers, progress):
        _check_columns(goal, summary)
        rows.append({VALUE: values[len(rows) // replicates], **summary})
        notes |= dict.fromkeys(own_notes)
    summary = as_table(rows)
    runs = [summary.iloc[start : start + replicates] for start in range(0, len(rows), replicates)]
    table, best_index, precision = rank_candidates(values, runs, goal, engine == "cohort")
    best = None if best_index is None else values[best_index]
    notes = [*notes, *_warnings(table, goal, values, best)]
    return Search(key, best, table, summary, precision, scenario, engine, goal, notes)


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def variants_of(
    config: Config, strategy: str | None, overrides: Mapping[str, Any], key: Any, values: Any
) -> list[tuple[Any, Scenario]]:
    """Return each distinct value with its scenario, which may be valid only with the key set."""
    if not isinstance(key, str) or isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(
            'A search needs a key and a list of values, as in "disease.r0", [2, 4], not '
            f"{key!r}, {values!r:.60}."
        )
    distinct = distinct_values(values)
    if len(distinct) < 2:
        raise InputError(f"A search needs two or more different values of {key} to choose from.")
    return [(value, resolve(config, strategy, {**overrides, key: value})) for value in distinct]


def _check_candidates(key: str, values: list[Any], goal: Goal) -> None:
    if goal.measure == VALUE and not all(map(_is_number, values)):
        raise InputError(
            f"The values of {key} are not numbers, so none is the lowest or highest. Name a column "
            "to minimise, such as total_cost."
        )


def _check_columns(goal: Goal, summary: Mapping[str, Any]) -> None:
    for column in (goal.judged, *goal.limits):
        if column not in summary:
            raise InputError(
                f'The summary has no column "{column}". {suggest(str(column), summary)}'
            )
        if summary[column] is None:
            raise InputError(
                f"{column} is empty in some of these runs, so they cannot be compared by it. "
                "Choose another column."
            )


def _warnings(table: Any, goal: Goal, values: list[Any], best: Any) -> list[str]:
    if table[goal.judged].nunique() == 1:
        return [f"Every candidate gives the same {goal.judged}, so none is better."]
    if best is not None and all(map(_is_number, values)) and best in (min(values), max(values)):
        return [f"The best value, {best:g}, is the lowest or highest candidate."]
    return []
