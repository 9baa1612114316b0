"""A scenario's strategies, side by side on the same luck."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from ..arguments import whole_number
from ..errors import InputError
from ..scenario.loading import Config, resolve
from ..scenario.schema import Scenario
from .runner import run_with_progress
from .single import Job, Progress, check_engine, run_job

MEASURES = ("infections", "deaths", "doses", "dalys", "total_cost")
LEVEL = 0.95
DEFAULT_REPLICATES = 10


class Comparison(NamedTuple):
    """All that `epilanes compare` writes."""

    scenario: Scenario
    engine: str
    table: pd.DataFrame  # a row for each strategy
    summary: pd.DataFrame  # a row for each run
    infections: pd.DataFrame  # the mean in each period, with a column for each strategy
    notes: list[str]


def compare(
    config: Config,
    replicates: int | None = None,
    *,
    engine: str = "agents",
    workers: int | None = 1,
    **overrides: Any,
) -> pd.DataFrame:
    """Run each strategy on the same seeds, and return the table of `compare.csv`.

    Args:
        config: A preset's name, the path of a scenario file, or a `Scenario`.
        replicates: For each strategy: by default, 10 of the agents.
        engine: "agents" or "cohort".
        workers: How many processes to use; None for as many as help.
        **overrides: Scenario values by dotted key. The strategies are applied after them.

    Example:
        >>> compare("lanes-bihar", engine="cohort")[["strategy", "deaths", "icer", "verdict"]]
    """
    scenario = resolve(config, None, overrides)
    return compare_strategies(scenario, replicates, engine, workers, lambda _: None).table


def compare_strategies(
    scenario: Scenario, replicates: int | None, engine: str, workers: int | None, progress: Progress
) -> Comparison:
    """`compare`, with all that it found."""
    if replicates is None:
        replicates = DEFAULT_REPLICATES if engine == "agents" else 1
    check_engine(engine, whole_number(replicates, "replicates", least=1))
    if len(scenario.strategies) < 2:
        raise InputError(
            f'"{scenario.title}" needs two or more strategies to compare. Add [strategies.NAME] '
            "tables, with an empty one first for the scenario as it stands."
        )
    variants = {name: resolve(scenario, name, {}) for name in scenario.strategies}
    runs = [(name, replicate) for name in variants for replicate in range(replicates)]
    jobs = [Job(variants[name], engine, replicate) for name, replicate in runs]
    rows, infections, notes = [], {}, {}
    outcomes = run_with_progress(_run_briefly, jobs, workers, progress)
    for (name, _), (summary, over_time, own_notes) in zip(runs, outcomes, strict=True):
        rows.append({"strategy": name, **summary})
        infections[name] = infections.get(name, 0) + over_time / replicates
        for note in own_notes:
            notes.setdefault(note, {})[name] = None
    said = [
        note if len(names) == len(variants) else f"In {', '.join(names)}: {note}"
        for note, names in notes.items()
    ]
    summary = pd.DataFrame(rows)
    return Comparison(scenario, engine, tabulate(summary), summary, pd.DataFrame(infections), said)


def _run_briefly(job: Job) -> tuple[dict[str, Any], pd.Series, list[str]]:
    outcome = run_job(job)
    return outcome.summary, outcome.lanes["infections"].sum("age").to_series(), outcome.notes


def tabulate(summary: pd.DataFrame) -> pd.DataFrame:
    """Means, and paired differences from the first strategy, each with its interval."""
    runs: dict[Any, Any] = {
        name: rows.set_index("replicate") for name, rows in summary.groupby("strategy", sort=False)
    }
    first, rows = next(iter(runs.values())), []
    for name, own in runs.items():
        row = {"strategy": name, "replicates": len(own)}
        for measure in MEASURES:
            row |= _with_interval(measure, own[measure])
        extra_cost, averted = own["total_cost"] - first["total_cost"], first["dalys"] - own["dalys"]
        verdict = "reference" if own is first else _verdict(extra_cost.mean(), averted.mean())
        ratio = verdict in ("trade-off", "cheaper but worse")
        icer = _ratio_with_interval(extra_cost, averted) if ratio else (math.nan,) * 3
        row |= dict(zip(("icer", "icer_low", "icer_high"), icer, strict=True))
        row |= {"verdict": verdict, "dominated_by": _dominated_by(own, runs)}
        for measure in MEASURES:
            row |= _with_interval(f"{measure}_difference", own[measure] - first[measure])
        rows.append(row)
    return pd.DataFrame(rows)


def _verdict(extra_cost: float, dalys_averted: float) -> str:
    if extra_cost == 0 and dalys_averted == 0:
        return "no difference"
    if extra_cost <= 0 and dalys_averted >= 0:
        return "cost-saving" if extra_cost < 0 else "better at no cost"
    if extra_cost >= 0 and dalys_averted <= 0:
        return "dominated"
    return "trade-off" if extra_cost > 0 else "cheaper but worse"


def _dominated_by(own: pd.DataFrame, runs: dict[str, Any]) -> str:
    """The healthiest strategy that is no worse on either count, and better on one."""

    def place(rows: Any) -> tuple[float, float]:
        return rows["dalys"].mean(), rows["total_cost"].mean()

    better = [
        name
        for name, other in runs.items()
        if place(other) != place(own) and np.all(np.less_equal(place(other), place(own)))
    ]
    return min(better, key=lambda name: place(runs[name]), default="")


def _with_interval(name: str, values: Any) -> dict[str, float]:
    half = _quantile(len(values)) * values.sem()
    mean = values.mean()
    return {name: mean, f"{name}_low": mean - half, f"{name}_high": mean + half}


def _quantile(count: int) -> float:
    return float(special.stdtrit(count - 1, (1 + LEVEL) / 2)) if count > 1 else math.nan


def _ratio_with_interval(top: Any, bottom: Any) -> tuple[float, float, float]:
    """The ratio of two means, and Fieller's interval: none where `bottom` may be zero."""
    ratio, count = top.mean() / bottom.mean(), len(top)
    if count < 2:
        return ratio, math.nan, math.nan
    spread = np.cov(top, bottom) * _quantile(count) ** 2 / count
    square = bottom.mean() ** 2 - spread[1, 1]
    if square <= 0:
        return ratio, math.nan, math.nan
    middle = (top.mean() * bottom.mean() - spread[0, 1]) / square
    half = math.sqrt(max(0, middle**2 - (top.mean() ** 2 - spread[0, 0]) / square))
    return ratio, middle - half, middle + half
