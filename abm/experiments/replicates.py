"""Runs the replicates of one scenario, and collects their results."""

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
    """Run a scenario one or more times, as `epilanes run` does.

    Replicates are numbered from 0, and each has its own random stream. The same seed and
    replicate number always give the same run.

    Args:
        config: A preset's name, the path of a scenario file, or a `Scenario`.
        replicates: The number of independent runs. The cohort engine takes only 1.
        strategy: The name of one of the scenario's strategies. It is applied before the overrides.
        engine: "agents" simulates each person. "cohort" computes expected values.
        workers: The number of processes to use. With None, a process is started for each core if
            the work is long. The results do not depend on this number.
        scheduler: A Dask cluster, a Dask client or a scheduler's address. The runs are then made
            on that cluster, and `workers` must be 1 or None.
        progress: A function that is called with the share of the work that is done, from 0 to 1.
        **overrides: New values for scenario keys, such as `seed=3` or `**{"disease.r0": 4}`.

    Returns:
        The summary, the time series and the lanes of every replicate.

    Raises:
        InputError: If the scenario or an argument is not valid, or the runs would not fit in
            memory.

    Example:
        >>> results = abm.run("village-mkole", 3, **{"seeding.infections": 5})
        >>> results.summary[["replicate", "infections", "peak_infectious"]]
           replicate  infections  peak_infectious
        0          0         350               80
        1          1         361              111
        2          2         346               79
    """
    scenario = resolve(config, strategy, overrides)
    where = workers_from(workers, scheduler)
    return run_scenario(scenario, strategy, engine, replicates, where, progress or (lambda _: None))


def run_scenario(
    scenario: Scenario,
    strategy: str | None,
    engine: str,
    replicates: int,
    workers: Workers,
    progress: Progress,
) -> Results:
    """Do the work of `run`, for a scenario whose strategy is already applied."""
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
        if index == 0:  # fill one array, because joining at the end needs twice the memory
            lanes = each.lanes.expand_dims(replicate=range(replicates)).copy(deep=True)
        for name, lane in each.lanes.items():
            lanes[name].data[index] = lane.data
    lanes.attrs = provenance(scenario, strategy, engine, notes)
    summary = as_table(summaries)
    return Results(scenario, strategy, summary, pd.concat(curves, ignore_index=True), lanes)


def _runs(jobs: list[Job], workers: Workers, progress: Progress) -> Iterator[Outcome]:
    if len(jobs) == 1 and not isinstance(workers, str):  # report progress after each step
        return iter([run_job(jobs[0], progress)])
    return run_with_progress(run_job, jobs, workers_for(jobs[0], workers, len(jobs)), progress)
