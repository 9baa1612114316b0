"""The arguments and flags that commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ..common.errors import InputError

ScenarioName = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A preset's name, or the path of a TOML file.")
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Change a key, as in seeding.infections=5. Repeatable."
    ),
]
Seed = Annotated[int | None, typer.Option(metavar="N", help="Use this seed, not the scenario's.")]
Strategy = Annotated[
    str | None, typer.Option(metavar="NAME", help="Apply one of the scenario's strategies.")
]
Engine = Annotated[
    str, typer.Option(metavar="agents|cohort", help="People one by one, or expected values.")
]
Workers = Annotated[
    int | None, typer.Option(metavar="N", min=1, help="Processes: by default, as many as help.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="The folder to write to.")]
Force = Annotated[bool, typer.Option("--force", help="Replace files that are already there.")]


def overrides_from(settings: list[str] | None, seed: int | None) -> dict[str, Any]:
    """`--set` and `--seed` as scenario keys."""
    from ..scenario.overrides import parse_setting

    return dict(map(parse_setting, settings or ())) | ({} if seed is None else {"seed": seed})


def team(workers: int | None, scheduler: str | None) -> Any:
    """`--workers` and `--scheduler`, as the runner takes them."""
    from ..experiments.workers.runner import workers_from

    return workers_from(workers, scheduler)


def varied_from(vary: list[str]) -> dict[str, Any]:
    """Each `--vary`, by its key."""
    from ..scenario.overrides import parse_varied

    found = {}
    for key, values in map(parse_varied, vary):
        if key in found:
            raise InputError(f"--vary has {key} twice. Give all its values at once.")
        found[key] = values
    return found


def limits_from(limits: list[str] | None) -> dict[str, float]:
    """Each `--limit`, by its column."""
    found = {}
    for text in limits or ():
        column, _, most = text.partition("=")
        try:
            found[column.strip()] = min(float(most), found.get(column.strip(), float(most)))
        except ValueError:
            raise InputError(
                f'--limit needs COLUMN=MOST, as in --limit attack_rate=0.05, not "{text}".'
            ) from None
    return found
