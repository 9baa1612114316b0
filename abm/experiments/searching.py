"""A search for the best value of a scenario key."""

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
from .best_candidate import VALUE, Goal, judge
from .single_run import Job, Progress, replicates_from, summarise_job, workers_for
from .workers.addresses import Scheduler
from .workers.runner import Workers, run_with_progress, workers_from

DEFAULT_REPLICATES = 30


@dataclass(frozen=True, eq=False)
class Search:
    """What `search` found.

    Attributes:
        key: The scenario key that was varied.
        best: Its best value; None if no candidate keeps within the limits.
        table: A row for each candidate, as in `search.csv`.
        summary: A row for each run, with its candidate's `value`.
        precision: The half-width of interval that `replicates_needed` is for.
        scenario: What was searched, with the first candidate.
        engine: "agents" or "cohort".
        goal: What was sought, in words when printed.
        notes: What the runs assumed.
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
        """How many would give every candidate the wanted precision. None if it cannot be told."""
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
    """Try each value of a key on the same seeds, and find the best.

    Args:
        config: A preset's name, the path of a scenario file, or a `Scenario`.
        key: Any scenario key.
        values: The candidates.
        replicates: For each: by default, 30 of the agents.
        minimise: A column of the summary, or "value" for the key itself. By default it is
            "total_cost", or with limits, "value".
        maximise: The same, for the highest.
        limits: The most that some columns of the summary may be, on average.
        assurance: Makes the limits hold in this share of the runs, and not on average.
        precision: The wanted half-width of each 95% interval, in the units of what is judged. By
            default it is 2% of the best candidate's mean, or of the limit.
        strategy: One of the scenario's strategies, to apply first.
        engine: "agents" or "cohort".
        workers: How many processes to use; None for as many as help.
        scheduler: A Dask cluster, client or scheduler's address, to use in their place.
        progress: Called now and then with the share of the work that is done.
        **overrides: Scenario values by dotted key.

    Example:
        >>> search("county-flu", "vaccination.initial_coverage", [0.4, 0.6, 0.8]).best
        0.8
    """
    goal = goal_from(minimise, maximise, limits, assurance, precision)
    variants = variants_of(config, strategy, overrides, key, values)
    team = workers_from(workers, scheduler)
    return search_variants(
        key, variants, replicates, goal, engine, team, progress or (lambda _: None)
    )


def goal_from(minimise: Any, maximise: Any, limits: Any, assurance: Any, precision: Any) -> Goal:
    """Check what the user asks for."""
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
    """`search`, for candidates and a goal that are checked already."""
    replicates = replicates_from(replicates, engine, DEFAULT_REPLICATES, len(variants))
    # A key that is removed is shown by its word, and not as a missing value.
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
    table, place, precision = judge(values, runs, goal, engine == "cohort")
    best = None if place is None else values[place]
    notes = [*notes, *_doubts(table, goal, values, best)]
    return Search(key, best, table, summary, precision, scenario, engine, goal, notes)


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def variants_of(
    config: Config, strategy: str | None, overrides: Mapping[str, Any], key: Any, values: Any
) -> list[tuple[Any, Scenario]]:
    """Each different value and its scenario, which need not be whole without the key."""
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
                f"{column} is empty in some of these runs, so they cannot be judged by it. Choose "
                "another column."
            )


def _doubts(table: Any, goal: Goal, values: list[Any], best: Any) -> list[str]:
    if table[goal.judged].nunique() == 1:
        return [f"Every candidate gives the same {goal.judged}, so this search tells nothing."]
    if best is not None and all(map(_is_number, values)) and best in (min(values), max(values)):
        return [f"The best value, {best:g}, is at an end of those tried."]
    return []
