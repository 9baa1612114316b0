"""The commands."""

from pathlib import Path
from typing import Annotated

import typer

from ... import __version__
from ..common.output_folders import check_folder, text_writer, write_folder
from ..common.text_files import read_text
from ..scenario.presets import preset_files
from .experiments import compare, search, study
from .fitting import fit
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
    overrides_from,
    team,
)
from .output import print_table, results_folder, sign_off
from .progress import showing_progress
from .sweeping import sweep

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
        str, typer.Option(metavar="H", help="By default, this machine alone. For a class: 0.0.0.0.")
    ] = "127.0.0.1",
    port: Annotated[
        int, typer.Option(metavar="P", min=0, max=65535, help="0 picks a free one.")
    ] = 8765,
    open_browser: Annotated[bool, typer.Option("--open/--no-open", help="Open a browser.")] = True,
    strategy: Strategy = None,
    settings: Settings = None,
    seed: Seed = None,
    public_url: Annotated[
        str | None,
        typer.Option(
            metavar="URL",
            help="The address that visitors type, if it is a proxy's or another name for this "
            "machine. The limits for a class then hold.",
        ),
    ] = None,
) -> None:
    """Open the app: outbreaks, policy, experiments and lessons. It needs no internet."""
    from ..scenario.loading import resolve

    resolved = resolve(scenario, strategy, overrides_from(settings, seed))

    from ...visualization.app.server import serve_app

    serve_app(resolved, host, port, open_browser, public_url=public_url)


@app.command()
def run(
    scenario: ScenarioName,
    strategy: Strategy = None,
    replicates: Annotated[int, typer.Option(metavar="N", min=1, help="Independent runs.")] = 1,
    engine: Engine = "agents",
    workers: Workers = None,
    scheduler: Scheduler = None,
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
    from ..experiments.result_files import FILES, result_writers

    folder = results_folder(out, force, [*FILES, "report.html"], Path(scenario).stem, strategy)
    with showing_progress("Running") as progress:
        results = run_scenario(
            resolved, strategy, engine, replicates, team(workers, scheduler), progress
        )
    report = {"report.html": text_writer(render_report(results))}
    write_folder(folder, result_writers(results) | report, force)

    print(resolved.title)
    for figure in headlines(results):
        print(f"  {figure.label:<20}{figure.value:>16}  {figure.note}".rstrip())
    sign_off(folder, results.notes)


for command in (compare, search, sweep, fit, study):
    app.command()(command)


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
def lessons(
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the notebooks and the key here.")
    ] = None,
    force: Force = False,
) -> None:
    """List the lessons, and write the coding ones' notebooks with a teacher's key."""
    from ...visualization.app.lessons.handouts import file_names, handouts
    from ...visualization.app.lessons.lesson import lessons

    print_table([[str(n), each.title, each.aim] for n, each in enumerate(lessons().values(), 1)])
    if out is None:
        print("`epilanes serve` has them on its Lessons page.")
        print("`epilanes lessons --out lessons` writes the notebooks and the teacher's key.")
        return
    check_folder(out, file_names(), force)
    with showing_progress("Working out the key") as progress:
        files = handouts(progress)
    write_folder(out, {name: text_writer(text) for name, text in files.items()}, force)
    print(f"Wrote to {out}: {', '.join(files)}.")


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
