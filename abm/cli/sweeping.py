"""The `sweep` command."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from ..common.output_folders import text_writer, write_folder
from .options import (
    Engine,
    Out,
    ScenarioName,
    Scheduler,
    Seed,
    Settings,
    Strategy,
    Workers,
    overrides_from,
    team,
    varied_from,
)
from .output import print_rows, sign_off, usual_folder
from .progress import showing_progress


def sweep(
    scenario: ScenarioName,
    vary: Annotated[
        list[str],
        typer.Option(
            metavar="KEY=A,B,C",
            help="Or KEY=LOW:HIGH:STEP. To sample it: KEY=LOW:HIGH, or 'KEY=gamma(MEAN,SD)'. "
            "The key may be strategy. Repeatable.",
        ),
    ],
    replicates: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="For each set of values: by default, 10.")
    ] = None,
    samples: Annotated[
        int | None, typer.Option(metavar="N", help="Of the sampled keys: by default, 64.")
    ] = None,
    method: Annotated[
        str | None, typer.Option(metavar="latin|sobol", help="By default, a Latin hypercube.")
    ] = None,
    lanes: Annotated[bool, typer.Option("--lanes", help="Keep every run's lanes.")] = False,
    strategy: Strategy = None,
    engine: Engine = "agents",
    workers: Workers = None,
    scheduler: Scheduler = None,
    settings: Settings = None,
    seed: Seed = None,
    out: Out = None,
    force: Annotated[
        bool, typer.Option("--force", help="Replace what the folder holds, and start afresh.")
    ] = False,
) -> None:
    """Run a grid or a sample of any keys' values. The same command resumes after a crash."""
    varied, overrides = varied_from(vary), overrides_from(settings, seed)

    from ..experiments.sweeps.design import Design
    from ..experiments.sweeps.folders import own_folder, sweep_writers
    from ..experiments.sweeps.store import FILE
    from ..experiments.sweeps.sweeping import run_sweep

    design = Design(
        scenario,
        varied,
        replicates,
        samples=samples,
        method=method,
        lanes=lanes,
        strategy=strategy,
        engine=engine,
        overrides=overrides,
    )
    folder = out or own_folder(usual_folder(Path(scenario).stem, "sweep"), design)
    try:
        with showing_progress("Sweeping") as progress:
            found, before = run_sweep(design, folder, force, team(workers, scheduler), progress)
    except KeyboardInterrupt:
        if (folder / FILE).exists():
            again = ", less --force," if force else ""
            print(f"Stopped. The same command{again} resumes from {folder}.", file=sys.stderr)
        raise

    from ...visualization.report.numbers import ranking_rows, sweep_rows
    from ...visualization.report.page import render_sweep

    report = {"report.html": text_writer(render_sweep(found))}
    write_folder(folder, sweep_writers(found) | report, force=True)

    print(found.scenario.title)
    print(
        f"{len(found.summary):,} runs" + f", of which {before:,} were stored before" * bool(before)
    )
    if rows := sweep_rows(found, ["infections", "attack_rate"]):
        print_rows(rows, with_notes=True)
    if len(found.keys) > 1 or not rows:
        print("What infections depend on:")
        print_rows(ranking_rows(found.sensitivity()))
    sign_off(folder, found.notes)
