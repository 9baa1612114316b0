"""Independent runs of one scenario."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
import xarray as xr

from ..arguments import whole_number
from ..errors import InputError
from ..lanes.dataset import bytes_per_run
from ..scenario.loading import Config, resolve
from ..scenario.schema import Scenario
from ..scenario.writing import provenance
from ..summary import as_table
from .results import Results
from .runner import run_with_progress
from .single import Job, Outcome, Progress, check_engine, run_job

MOST_LANE_BYTES = 4 * 10**9


def run(
    config: Config,
    replicates: int = 1,
    *,
    strategy: str | None = None,
    engine: str = "agents",
    workers: int | None = 1,
    progress: Progress | None = None,
    **overrides: Any,
) -> Results:
    """Run a scenario's replicates, numbered from 0, as `epilanes run` does.

    Args:
        config: A preset's name, the path of a scenario file, or a `Scenario`.
        replicates: How many.
        strategy: One of the scenario's strategies.
        engine: "agents" or "cohort".
        workers: How many processes to use; None for as many as help. The results are the same.
            With more than one, a script needs the usual `if __name__ == "__main__":`.
        progress: Called now and then with the share of the work that is done.
        **overrides: Scenario values by dotted key, such as `seed`.

    Example:
        >>> run("village-mkole", 20, strategy="mass").summary["attack_rate"].mean()
    """
    scenario = resolve(config, strategy, overrides)
    return run_scenario(
        scenario, strategy, engine, replicates, workers, progress or (lambda _: None)
    )


def run_scenario(
    scenario: Scenario,
    strategy: str | None,
    engine: str,
    replicates: int,
    workers: int | None,
    progress: Progress,
) -> Results:
    """`run`, for a scenario whose strategy is applied already."""
    replicates = whole_number(replicates, "replicates", least=1)
    check_engine(engine, replicates)
    if (size := replicates * bytes_per_run(scenario)) > MOST_LANE_BYTES:
        raise InputError(
            f"The lanes of {replicates:,} replicates would take {size / 1e9:,.1f} GB, and the "
            f"limit is {MOST_LANE_BYTES / 1e9:g}. Run fewer, lengthen step_days, or set fewer "
            "ages, as in lanes.ages_years = [0, 5, 15]."
        )

    jobs = [Job(scenario, engine, replicate) for replicate in range(replicates)]
    summaries, curves, lanes, notes = [], [], xr.Dataset(), []
    for index, each in enumerate(_runs(jobs, workers, progress)):
        notes += [note for note in each.notes if note not in notes]
        summaries.append(each.summary)
        curves.append(each.curves)
        if replicates == 1:
            lanes = each.lanes
            continue
        if index == 0:  # filled in place, since joining at the end would need the memory twice
            lanes = each.lanes.expand_dims(replicate=range(replicates)).copy(deep=True)
        for name, lane in each.lanes.items():
            lanes[name].data[index] = lane.data
    lanes.attrs = provenance(scenario, strategy, engine, notes)
    summary = as_table(summaries)
    return Results(scenario, strategy, summary, pd.concat(curves, ignore_index=True), lanes)


def _runs(jobs: list[Job], workers: int | None, progress: Progress) -> Iterator[Outcome]:
    if len(jobs) == 1:  # then progress is by its steps
        return iter([run_job(jobs[0], progress)])
    return run_with_progress(run_job, jobs, workers, progress)
