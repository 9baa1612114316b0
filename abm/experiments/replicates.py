"""Independent runs of one scenario."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
import xarray as xr

from ..results.lanes import check_lanes_fit
from ..results.summary import as_table
from ..scenario.loading import Config, resolve
from ..scenario.schema import Scenario
from ..scenario.writing import provenance
from .results import Results
from .single_run import Job, Outcome, Progress, replicates_from, run_job, workers_for
from .workers.addresses import Scheduler
from .workers.runner import Workers, run_with_progress, workers_from


def run(
    config: Config,
    replicates: int = 1,
    *,
    strategy: str | None = None,
    engine: str = "agents",
    workers: int | None = 1,
    scheduler: "Scheduler | None" = None,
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
        scheduler: A Dask cluster, client or scheduler's address, to use in their place.
        progress: Called now and then with the share of the work that is done.
        **overrides: Scenario values by dotted key, such as `seed`.

    Example:
        >>> run("village-mkole", 20, strategy="mass").summary["attack_rate"].mean()
    """
    scenario = resolve(config, strategy, overrides)
    team = workers_from(workers, scheduler)
    return run_scenario(scenario, strategy, engine, replicates, team, progress or (lambda _: None))


def run_scenario(
    scenario: Scenario,
    strategy: str | None,
    engine: str,
    replicates: int,
    workers: Workers,
    progress: Progress,
) -> Results:
    """`run`, for a scenario whose strategy is applied already."""
    replicates = replicates_from(replicates, engine)
    check_lanes_fit(scenario, replicates, "replicates")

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


def _runs(jobs: list[Job], workers: Workers, progress: Progress) -> Iterator[Outcome]:
    if len(jobs) == 1 and not isinstance(workers, str):  # then progress is by its steps
        return iter([run_job(jobs[0], progress)])
    return run_with_progress(run_job, jobs, workers_for(jobs[0], workers, len(jobs)), progress)
