"""Runs a sweep, or what is left of one."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .... import __version__
from ...common.errors import InputError
from ...common.output_folders import write_folder
from ...scenario.loading import Config
from ...scenario.writing import provenance
from ..single_run import Job, Progress, run_job, summarise_job, workers_for
from ..workers.addresses import Scheduler
from ..workers.batches import Failure
from ..workers.runner import Runner, Workers, workers_from
from .design import Design, Grid
from .folders import open_store, sweep_writers
from .lanes import check_stackable, packed
from .results import Sweep, grid_of, read_sweep
from .store import Run, Store


def sweep(
    config: Config,
    vary: Mapping[str, Any],
    replicates: int | None = None,
    *,
    samples: int | None = None,
    method: str | None = None,
    lanes: bool = False,
    out: str | PathLike[str] | None = None,
    force: bool = False,
    strategy: str | None = None,
    engine: str = "agents",
    workers: int | None = 1,
    scheduler: "Scheduler | None" = None,
    progress: Progress | None = None,
    **overrides: Any,
) -> Sweep:
    """Run every combination of some keys' values, each on the same replicates.

    Args:
        config: A preset's name, the path of a scenario file, or a `Scenario`.
        vary: For any scenario key, or "strategy": a list of values. Or, for a key to be sampled:
            "LOW:HIGH", a distribution such as "gamma(MEAN, SD)", or one of SciPy's.
        replicates: For each combination: by default, 10 of the agents.
        samples: How many sets of the sampled keys' values to draw: by default, 64.
        method: "latin" for a Latin hypercube, which is the default, or "sobol".
        lanes: Whether to keep each run's lanes.
        out: A folder in which to store runs as they arrive. The same call then resumes.
        force: Whether to replace what that folder holds, and start afresh.
        strategy: One of the scenario's strategies, to apply first.
        engine: "agents" or "cohort".
        workers: How many processes to use; None for as many as help. The results are the same.
        scheduler: A Dask cluster, client or scheduler's address, to use in their place.
        progress: Called now and then with the share of the work that is done.
        **overrides: Scenario values by dotted key.

    Example:
        >>> found = sweep("village-mkole", {"vaccination.initial_coverage": [0, 0.5, 1]}, 20)
        >>> found.summary.groupby("vaccination.initial_coverage")["attack_rate"].mean()
    """
    design = Design(
        config,
        vary,
        replicates,
        samples=samples,
        method=method,
        lanes=lanes,
        strategy=strategy,
        engine=engine,
        overrides=overrides,
    )
    folder, team = None if out is None else Path(out), workers_from(workers, scheduler)
    found, _ = run_sweep(design, folder, force, team, progress or (lambda _: None))
    if folder is not None:
        write_folder(folder, sweep_writers(found), force=True)
    return found


def run_sweep(
    design: Design, folder: Path | None, force: bool, workers: Workers, progress: Progress
) -> tuple[Sweep, int]:
    """Make the runs that have no result yet. Also returns how many had one already."""
    if design.lanes:
        check_stackable(design)
    workers = workers_for(Job(design.scenario, design.engine), workers, design.grid.runs)
    is_new = folder is not None and not folder.exists()
    with Runner(workers, design.grid.runs) as runner, open_store(folder, design, force) as store:
        store.begin(_about(design))
        grid = grid_of(store)
        done = store.succeeded(grid.runs)
        finished = before = int(done.sum())
        runner.expect(grid.runs - before)
        waiting = np.flatnonzero(~done)

        def lull() -> None:
            store.commit()
            progress(finished / grid.runs)  # which is also the caller's chance to stop

        function = _with_lanes if design.lanes else _summary_only
        for place, run in runner.as_finished(function, _jobs(design, grid, done), lull):
            store.add(int(waiting[place]), _failed(run.error) if isinstance(run, Failure) else run)
            finished += 1
            progress(finished / grid.runs)
        store.commit()
        found = _with_version_note(read_sweep(store), store, before)
    if len(found.failures) == grid.runs:
        _discard(store, is_new)
        raise InputError(found.failures["error"].iloc[0])
    return found, before


def _about(design: Design) -> dict[str, Any]:
    return provenance(design.scenario, design.strategy, design.engine, design.notes) | {
        "listed": design.grid.listed,
        "spreads": {key: spread.text for key, spread in design.spreads.items()},
        "method": design.method,
        "sampled": design.grid.sampled,
        "replicates": design.grid.replicates,
        "lanes": design.lanes,
        "identity": design.identity(),
    }


def _jobs(design: Design, grid: Grid, done: NDArray[np.bool_]) -> Iterator[Job | InputError]:
    for point, own in zip(grid.points(), done.reshape(-1, grid.replicates), strict=True):
        if replicates := np.flatnonzero(~own).tolist():
            try:
                scenario = design.scenario_at(point)
            except InputError as error:
                yield from [error] * len(replicates)
            else:
                yield from (Job(scenario, design.engine, replicate) for replicate in replicates)


def _summary_only(job: Job | InputError) -> Run:
    if isinstance(job, InputError):
        return _failed(job)
    summary, notes = summarise_job(job)
    return Run(summary, notes=tuple(notes))


def _with_lanes(job: Job | InputError) -> Run:
    if isinstance(job, InputError):
        return _failed(job)
    outcome = run_job(job)
    return Run(outcome.summary, lanes=packed(outcome.lanes), notes=tuple(outcome.notes))


def _failed(error: BaseException) -> Run:
    return Run(error=str(error) if isinstance(error, InputError) else repr(error))


def _with_version_note(found: Sweep, store: Store, before: int) -> Sweep:
    began = (store.about or {})["epilanes_version"]
    if began != __version__ and before < len(found.summary):
        found.notes.append(f"It was begun by epilanes {began}, and resumed by {__version__}.")
    return found


def _discard(store: Store, folder_too: bool) -> None:
    """A sweep in which nothing ran is bad input, and must not stand in the way of its mend."""
    if store.path is not None:
        store.path.unlink()
        if folder_too:
            with suppress(OSError):
                store.path.parent.rmdir()
