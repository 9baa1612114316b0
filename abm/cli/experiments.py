"""The commands that set many runs side by side: `compare`, `search` and `study`."""

from importlib import import_module
from operator import methodcaller
from pathlib import Path
from typing import Annotated

import typer

from ..common.errors import InputError, suggest
from ..common.output_folders import text_writer, write_folder
from ..studies import STUDIES
from .options import (
    Engine,
    Force,
    Out,
    ScenarioName,
    Scheduler,
    Seed,
    Settings,
    Strategy,
    Workers,
    limits_from,
    overrides_from,
    team,
)
from .output import print_rows, print_table, results_folder, sign_off
from .progress import showing_progress


def compare(
    scenario: ScenarioName,
    replicates: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="For each strategy: by default, 10.")
    ] = None,
    engine: Engine = "agents",
    workers: Workers = None,
    scheduler: Scheduler = None,
    settings: Settings = None,
    seed: Seed = None,
    out: Out = None,
    force: Force = False,
) -> None:
    """Run a scenario's strategies on the same luck, and weigh their costs and effects."""
    from ..scenario.loading import resolve

    resolved = resolve(scenario, None, overrides_from(settings, seed))

    from ...visualization.report.numbers import comparison_rows
    from ...visualization.report.page import render_comparison
    from ..experiments.comparison import compare_strategies
    from ..experiments.result_files import COMPARISON_FILES, comparison_writers

    files = [*COMPARISON_FILES, "report.html"]
    folder = results_folder(out, force, files, Path(scenario).stem, "compare")
    with showing_progress("Comparing") as progress:
        comparison = compare_strategies(
            resolved, replicates, engine, team(workers, scheduler), progress
        )
    report = {"report.html": text_writer(render_comparison(comparison))}
    write_folder(folder, comparison_writers(comparison) | report, force)

    print(resolved.title)
    print_rows(comparison_rows(comparison))
    print(comparison.period)
    sign_off(folder, comparison.notes)


def search(
    scenario: ScenarioName,
    vary: Annotated[
        list[str], typer.Option(metavar="KEY=A,B,C", help="The candidates; or KEY=LOW:HIGH:STEP.")
    ],
    minimise: Annotated[
        str | None,
        typer.Option(
            metavar="COLUMN",
            help='Of summary.csv, or "value": by default total_cost, or with a limit, the value.',
        ),
    ] = None,
    maximise: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="The same, for the highest.")
    ] = None,
    limits: Annotated[
        list[str] | None,
        typer.Option("--limit", metavar="COLUMN=MOST", help="As in infections=500. Repeatable."),
    ] = None,
    assurance: Annotated[
        float | None,
        typer.Option(metavar="SHARE", help="Keep this share of runs within limits, not the mean."),
    ] = None,
    precision: Annotated[
        float | None,
        typer.Option(metavar="X", help="Say how many replicates give intervals of ±X."),
    ] = None,
    replicates: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="For each candidate: by default, 30.")
    ] = None,
    strategy: Strategy = None,
    engine: Engine = "agents",
    workers: Workers = None,
    scheduler: Scheduler = None,
    settings: Settings = None,
    seed: Seed = None,
    out: Out = None,
    force: Force = False,
) -> None:
    """Find a key's best value: the cheapest, or the lowest that keeps outbreaks under a limit."""
    from ..scenario.overrides import parse_values

    if len(vary) > 1:
        raise InputError(
            "A search varies one key. Give --vary once, and fix the others with --set."
        )
    (key, values), most = parse_values(vary[0]), limits_from(limits)

    from ...visualization.report.numbers import search_rows, search_verdict
    from ...visualization.report.page import render_search
    from ..experiments.result_files import SEARCH_FILES, search_writers
    from ..experiments.searching import goal_from, search_variants, variants_of

    goal = goal_from(minimise, maximise, most, assurance, precision)
    variants = variants_of(scenario, strategy, overrides_from(settings, seed), key, values)
    files = [*SEARCH_FILES, "report.html"]
    folder = results_folder(out, force, files, Path(scenario).stem, "search")
    with showing_progress("Searching") as progress:
        found = search_variants(
            key, variants, replicates, goal, engine, team(workers, scheduler), progress
        )
    report = {"report.html": text_writer(render_search(found))}
    write_folder(folder, search_writers(found) | report, force)

    print(found.scenario.title)
    print_rows(search_rows(found), with_notes=True)
    print(*search_verdict(found), sep="\n")
    sign_off(folder, found.notes)


def study(
    name: Annotated[str, typer.Argument(help=f"One of: {', '.join(STUDIES)}.")],
    quick: Annotated[bool, typer.Option("--quick", help="Fewer and smaller runs.")] = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    settings: Settings = None,
    seed: Seed = None,
    out: Out = None,
    force: Force = False,
) -> None:
    """Reproduce a published study, and test its claims."""
    if name not in STUDIES:
        raise InputError(f'There is no study "{name}". {suggest(name, STUDIES)}')
    overrides = overrides_from(settings, seed)

    from ...visualization.report.page import render_study
    from ..studies.result_files import study_files, study_writers

    module = import_module(f"..studies.{name.replace('-', '_')}", __package__)
    folder = results_folder(out, force, [*study_files(module.TABLES), "report.html"], name)
    with showing_progress("Running the study") as progress:
        found = module.run_study(quick, overrides, team(workers, scheduler), progress)
    pages = render_study(name, found)
    writers = {file: methodcaller("write_bytes", content) for file, content in pages.items()}
    write_folder(folder, study_writers(found, module.TABLES, overrides) | writers, force)

    print_table(
        [["holds" if holds else "FAILS", claim] for claim, *_, holds in found.claims.values]
    )
    sign_off(folder)
