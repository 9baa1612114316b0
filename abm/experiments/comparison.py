"""A scenario's strategies, side by side on the same luck."""

import math
import warnings
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from ..common.errors import InputError
from ..results.costs_and_dalys import period_notes
from ..results.lanes import all_places
from ..results.summary import as_table
from ..scenario.loading import Config, resolve
from ..scenario.schema import Scenario
from .cost_effectiveness import cost_effectiveness
from .intervals import BAND, ratio_with_interval, share_with_interval, with_interval
from .single_run import Job, Progress, replicates_from, run_job, workers_for
from .workers.addresses import Scheduler
from .workers.runner import Workers, run_with_progress, workers_from

MEASURES = ("infections", "deaths", "doses", "dalys", "total_cost")
_OF_AN_OUTBREAK = (
    "detection_day",
    "peak_day",
    "peak_infectious",
    "duration_days",
    "diffusion_fraction",
)
DEFAULT_REPLICATES = 10
# Starts the name of a count over the years whose costs and DALYs count, if those are not all.
IN_PERIOD = "period_"
_UNFAIR = "These strategies cannot be compared fairly, since their totals differ in time"


class Comparison(NamedTuple):
    """All that `epilanes compare` writes."""

    scenario: Scenario
    engine: str
    table: pd.DataFrame  # a row for each strategy
    summary: pd.DataFrame  # a row for each run
    infections: pd.DataFrame  # by strategy: the mean in each year, or else by each day so far
    bands: tuple[pd.DataFrame, pd.DataFrame]  # around those, holding 90% of the replicates
    notes: list[str]
    period: str = ""  # a sentence that says what time the totals are for


def compare(
    config: Config,
    replicates: int | None = None,
    *,
    engine: str = "agents",
    workers: int | None = 1,
    scheduler: "Scheduler | None" = None,
    **overrides: Any,
) -> pd.DataFrame:
    """Run each strategy on the same seeds, and return the table of `compare.csv`.

    Args:
        config: A preset's name, the path of a scenario file, or a `Scenario`.
        replicates: For each strategy: by default, 10 of the agents.
        engine: "agents" or "cohort".
        workers: How many processes to use; None for as many as help.
        scheduler: A Dask cluster, client or scheduler's address, to use in their place.
        **overrides: Scenario values by dotted key. The strategies are applied after them.

    Example:
        >>> compare("lanes-bihar", engine="cohort")[["strategy", "deaths", "icer", "verdict"]]
    """
    scenario = resolve(config, None, overrides)
    team = workers_from(workers, scheduler)
    found = compare_strategies(scenario, replicates, engine, team, lambda _: None)
    if found.period.startswith(_UNFAIR):
        warnings.warn(found.period, stacklevel=2)
    return found.table


def compare_strategies(
    scenario: Scenario, replicates: int | None, engine: str, workers: Workers, progress: Progress
) -> Comparison:
    """`compare`, with all that it found."""
    replicates = replicates_from(replicates, engine, DEFAULT_REPLICATES, len(scenario.strategies))
    if len(scenario.strategies) < 2:
        raise InputError(
            f'"{scenario.title}" needs two or more strategies to compare. Add [strategies.NAME] '
            "tables, with an empty one first for the scenario as it stands."
        )
    variants = {name: resolve(scenario, name, {}) for name in scenario.strategies}
    runs = [(name, replicate) for name in variants for replicate in range(replicates)]
    jobs = [Job(variants[name], engine, replicate) for name, replicate in runs]
    rows, infections, notes = [], {}, {}
    starts_late = any(period_notes(each) for each in variants.values())
    outcomes = run_with_progress(
        partial(_run_briefly, starts_late), jobs, workers_for(jobs[0], workers, len(jobs)), progress
    )
    for (name, _), (summary, over_time, own_notes) in zip(runs, outcomes, strict=True):
        rows.append({"strategy": name, **summary})
        infections.setdefault(name, []).append(over_time)
        for note in own_notes:
            notes.setdefault(note, {})[name] = None
    said = [
        note if len(names) == len(variants) else f"In {', '.join(names)}: {note}"
        for note, names in notes.items()
    ]
    summary = as_table(rows)
    curves: dict[str, Any] = {name: pd.concat(each, axis=1) for name, each in infections.items()}
    means = pd.DataFrame({name: each.mean(axis=1) for name, each in curves.items()})
    low, high = (
        pd.DataFrame({name: each.quantile(share, axis=1) for name, each in curves.items()})
        for share in BAND
    )
    table, period = tabulate(summary), _period(variants)
    return Comparison(scenario, engine, table, summary, means, (low, high), said, period)


def _run_briefly(with_period: bool, job: Job) -> tuple[dict[str, Any], pd.Series, list[str]]:
    summary, _, lanes, notes = run_job(job)
    if with_period:
        counted = lanes.sel(time=slice(job.scenario.economics.from_year, None))
        names = ["infections", "deaths", "doses", *(n for n in summary if n.endswith("_cases"))]
        summary |= {IN_PERIOD + name: counted[name].sum().item() for name in names}
    infections = all_places(lanes["infections"]).sum("age").to_series()
    return summary, infections if job.scenario.years else infections.cumsum(), notes


def _period(variants: dict[str, Scenario]) -> str:
    def of(scenario: Scenario) -> str:
        economics, years = scenario.economics, scenario.years
        first = economics.from_year or scenario.start_year
        span = f"the years {first} to {years[-1]}" if years else f"days 0 to {scenario.last_day:g}"
        if not economics.discount_rate:
            return span
        return (
            f"{span}, with costs and DALYs discounted at {100 * economics.discount_rate:g}% a year"
        )

    periods = {name: of(each) for name, each in variants.items()}
    if len(set(periods.values())) == 1:
        return f"All totals in this table are for {periods.popitem()[1]}."
    each = "; ".join(f"{name} is for {period}" for name, period in periods.items())
    return f"{_UNFAIR}: {each}."


def tabulate(summary: pd.DataFrame) -> pd.DataFrame:
    """Means, and paired differences from the first strategy, each with its interval."""
    runs: dict[Any, Any] = {
        name: rows.set_index("replicate") for name, rows in summary.groupby("strategy", sort=False)
    }
    first, rows = next(iter(runs.values())), []
    for name, own in runs.items():
        row = {"strategy": name, "replicates": len(own)}
        for measure in MEASURES:
            row |= with_interval(measure, own[measure])
        row |= cost_effectiveness(own, runs)
        for measure in MEASURES:
            row |= with_interval(f"{measure}_difference", own[measure] - first[measure])
        rows.append(row | _further(own, first) | _in_period(own, first))
    return pd.DataFrame(rows)


def _averted_per_dose(own: Any, first: Any, columns: list[str], doses: str) -> dict[str, Any]:
    row, extra = {}, own[doses] - first[doses]
    for column in columns:
        name, found = f"{column}_averted_per_dose", (math.nan,) * 3
        if extra.mean() > 0:
            found = ratio_with_interval(first[column] - own[column], extra)
        row |= dict(zip((name, f"{name}_low", f"{name}_high"), found, strict=True))
    return row


def _in_period(own: Any, first: Any) -> dict[str, Any]:
    """The counts again, over the years whose costs and DALYs count."""
    row, columns = {}, [column for column in own if column.startswith(IN_PERIOD)]
    if IN_PERIOD + "doses" not in columns:
        return row
    for column in columns:
        row |= with_interval(column, own[column])
        row |= with_interval(f"{column}_difference", own[column] - first[column])
    averted = [column for column in columns if column.endswith(("_infections", "_cases"))]
    return row | _averted_per_dose(own, first, averted, IN_PERIOD + "doses")


def _further(own: Any, first: Any) -> dict[str, Any]:
    """Cases averted for each extra dose, an outbreak's measures, and the kinds of cost."""
    cases = case_columns(own)
    row = _averted_per_dose(own, first, ["infections", *cases], "doses")
    if "died_out" in own:
        row |= share_with_interval("died_out", int(own["died_out"].sum()), len(own))
        for column in _OF_AN_OUTBREAK:  # as the papers give them: of the runs that had one
            row |= with_interval(column, own[column][~own["died_out"]])
    totals = [c for c in own if c.endswith(("_cost", "_turned_away")) and c not in MEASURES]
    for column in (*cases, *totals):
        row |= with_interval(column, own[column])
    return row


def case_columns(summary: Any) -> list[str]:
    """Those of a summary that count the disease's own outcomes over the whole run."""
    columns = [column for column in summary if column.endswith("_cases")]
    return [each for each in columns if each not in [IN_PERIOD + other for other in columns]]
