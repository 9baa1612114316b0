"""The commands."""

from operator import methodcaller
from pathlib import Path
from typing import Annotated

import typer

from ... import __version__
from ..errors import InputError, suggest
from ..files.output import text_writer, write_folder
from ..files.text import read_text
from ..presets import preset_files
from .finishing import print_table, results_folder, sign_off
from .options import (
    Engine,
    Force,
    Out,
    ScenarioName,
    Seed,
    Settings,
    Strategy,
    Workers,
    overrides_from,
)
from .progress import showing_progress

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"epilanes {__version__}")
        raise typer.Exit


@app.callback()
def epilanes(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Agent-based models of epidemics and vaccination policy. Start with `epilanes serve`."""


@app.command()
def serve(
    scenario: ScenarioName = "village-mkole",
    host: Annotated[
        str, typer.Option(metavar="H", help="The address to listen on: by default, this machine.")
    ] = "127.0.0.1",
    port: Annotated[
        int, typer.Option(metavar="P", min=0, max=65535, help="0 picks a free one.")
    ] = 8765,
    open_browser: Annotated[bool, typer.Option("--open/--no-open", help="Open a browser.")] = True,
    strategy: Strategy = None,
    settings: Settings = None,
    seed: Seed = None,
) -> None:
    """Watch an outbreak in your browser. It needs no internet."""
    from ..scenario.loading import resolve

    resolved = resolve(scenario, strategy, overrides_from(settings, seed))

    from ...visualization.app.server import serve_app

    serve_app(resolved, host, port, open_browser)


@app.command()
def run(
    scenario: ScenarioName,
    strategy: Strategy = None,
    replicates: Annotated[int, typer.Option(metavar="N", min=1, help="Independent runs.")] = 1,
    engine: Engine = "agents",
    workers: Workers = None,
    settings: Settings = None,
    seed: Seed = None,
    out: Out = None,
    force: Force = False,
) -> None:
    """Run a scenario, and write its tables, lanes and report: by default under results/."""
    from ..scenario.loading import resolve

    resolved = resolve(scenario, strategy, overrides_from(settings, seed))

    from ...visualization.report.numbers import headlines
    from ...visualization.report.page import render_report
    from ..experiments.replicates import run_scenario
    from ..experiments.stored import FILES, result_writers

    folder = results_folder(out, force, [*FILES, "report.html"], Path(scenario).stem, strategy)
    with showing_progress("Running") as progress:
        results = run_scenario(resolved, strategy, engine, replicates, workers, progress)
    report = {"report.html": text_writer(render_report(results))}
    write_folder(folder, result_writers(results) | report, force)

    print(resolved.title)
    for figure in headlines(results):
        print(f"  {figure.label:<20}{figure.value:>16}  {figure.note}".rstrip())
    sign_off(folder, results.notes)


@app.command()
def compare(
    scenario: ScenarioName,
    replicates: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="For each strategy: by default, 10.")
    ] = None,
    engine: Engine = "agents",
    workers: Workers = None,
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
    from ..experiments.stored import COMPARISON_FILES, comparison_writers

    files = [*COMPARISON_FILES, "report.html"]
    folder = results_folder(out, force, files, Path(scenario).stem, "compare")
    with showing_progress("Comparing") as progress:
        comparison = compare_strategies(resolved, replicates, engine, workers, progress)
    report = {"report.html": text_writer(render_comparison(comparison))}
    write_folder(folder, comparison_writers(comparison) | report, force)

    print(resolved.title)
    rows = comparison_rows(comparison)
    print_table([list(rows[0]), *([value for value, _ in row.values()] for row in rows)])
    if year := resolved.economics.from_year:
        print(f"DALYs and costs count from {year}, and the rest from {resolved.start_year}.")
    sign_off(folder, comparison.notes)


@app.command()
def study(
    name: Annotated[str, typer.Argument(help="The study: memory-lanes.")],
    quick: Annotated[bool, typer.Option("--quick", help="Fewer and smaller runs.")] = False,
    workers: Workers = None,
    settings: Settings = None,
    seed: Seed = None,
    out: Out = None,
    force: Force = False,
) -> None:
    """Reproduce a published study, and test its claims."""
    if name != "memory-lanes":
        raise InputError(f'There is no study "{name}". {suggest(name, ["memory-lanes"])}')
    overrides = overrides_from(settings, seed)

    from ...visualization.report.page import memory_lanes_figures, render_memory_lanes
    from ..studies.memory_lanes import run_study
    from ..studies.stored import STUDY_FILES, study_writers

    folder = results_folder(out, force, [*STUDY_FILES, "report.html"], name)
    with showing_progress("Running the study") as progress:
        found = run_study(quick, overrides, workers, progress)
    figures = memory_lanes_figures(found)
    images = {file: methodcaller("write_bytes", image) for file, image in figures.items()}
    report = {"report.html": text_writer(render_memory_lanes(found, figures))}
    write_folder(folder, study_writers(found, overrides) | images | report, force)

    print_table(
        [["holds" if holds else "FAILS", claim] for claim, *_, holds in found.claims.values]
    )
    sign_off(folder)


@app.command()
def presets() -> None:
    """List the ready scenarios."""
    from ..scenario.loading import load_scenario

    for name in preset_files():
        scenario = load_scenario(name)
        print(f"{name:<26}{scenario.title}")
        if scenario.strategies:
            print(f"{'':<26}strategies: {', '.join(scenario.strategies)}")


@app.command()
def new(
    preset: Annotated[str, typer.Argument(help="The preset, or the scenario file, to start from.")],
    settings: Settings = None,
    seed: Seed = None,
    out: Out = None,
    force: Force = False,
) -> None:
    """Write a commented scenario for you to edit."""
    from ..scenario.loading import resolve, scenario_file
    from ..scenario.writing import edited

    source = scenario_file(preset)
    was, now = resolve(preset, None, {}), resolve(preset, None, overrides_from(settings, seed))
    text = edited(read_text(source, "the scenario file"), was, now)
    path = out if out and out.suffix == ".toml" else (out or Path()) / source.name
    write_folder(path.parent, {path.name: text_writer(text)}, force)
    shown = f'"{path}"' if " " in str(path) else path
    print(f"Wrote {path}. Edit it, then: epilanes run {shown}")
