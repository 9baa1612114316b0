"""A sweep's folder: whether it may be used, and the files that are written at the end."""

from contextlib import suppress
from itertools import chain, count
from pathlib import Path

import pandas as pd

from .... import __version__
from ...common.csv_files import table_writers
from ...common.errors import InputError
from ...common.excel_files import WORKBOOK
from ...common.output_folders import Writer, check_folder, json_writer, text_writer
from ...results.netcdf import lanes_writer
from ...scenario.writing import to_toml
from .design import Design
from .results import Sweep
from .store import FILE, InUse, Store

_TABLES = ("sweep.csv", "summary.csv", "sensitivity.csv", "acceptability.csv")
FILES = (*_TABLES, WORKBOOK, "scenario.toml", "about.json", "lanes.nc", "report.html")
RANKED = ("infections", "peak_infectious", "deaths", "dalys", "total_cost")


def _differences(store: Store, design: Design) -> list[str]:
    """In what a stored sweep differs from this one."""
    theirs = store.about["identity"] if store.about else {}
    return [name for name, value in design.identity().items() if theirs.get(name, value) != value]


def own_folder(first: Path, design: Design) -> Path:
    """Among a name and its numbered successors, the one that holds this sweep, or a new one."""
    numbered = (first.with_name(f"{first.name}-{number}") for number in count(2))
    folders = chain([first], numbered)
    return next(each for each in folders if not each.exists() or _stored_sweep_is(design, each))


def _stored_sweep_is(design: Design, folder: Path) -> bool:
    try:
        if (folder / FILE).is_file():
            with Store(folder) as store:
                return not _differences(store, design)
    except InUse:
        raise
    except InputError:
        pass
    return False


def open_store(folder: Path | None, design: Design, force: bool) -> Store:
    """A new store, or this same sweep's. `force` clears any other out of the way."""
    if folder is None:
        return Store(None)
    if (folder / FILE).is_file():
        if not force:
            return _own_store(folder, design)
        _stored_sweep_is(design, folder)  # which refuses a folder that is in use
    check_folder(folder, [FILE, *FILES], force)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name in (*FILES, f"{FILE}-journal", FILE):
            (folder / name).unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f'"{folder}" cannot be written to: {error.strerror}.') from None
    return Store(folder)


def _own_store(folder: Path, design: Design) -> Store:
    store = Store(folder)
    if differing := _differences(store, design):
        store.close()
        raise InputError(
            f'"{folder}" holds another sweep, which differs in its {" and ".join(differing)}. '
            "Choose another folder with --out, or replace it with --force."
        )
    return store


def rankings(found: Sweep) -> pd.DataFrame:
    """The inputs' ranking, for each of the main measures that varies."""
    varying = [name for name in RANKED if len(set(found.summary[name].dropna())) > 1] or RANKED[:1]
    tables = {name: found.sensitivity(name) for name in varying}
    return pd.concat(tables, names=["measure"]).reset_index(level=0).reset_index(drop=True)


def curve_if_any(found: Sweep) -> pd.DataFrame | None:
    """The acceptability curve, if this sweep has one."""
    with suppress(InputError):
        return found.acceptability()
    return None


def sweep_writers(found: Sweep) -> dict[str, Writer]:
    """A writer for each of the files, but for the report."""
    about = {
        key: value for key, value in found._about.items() if key not in ("identity", "sampled")
    }
    comment = f"The first values of a sweep by epilanes {__version__}."
    tables = {
        "sweep.csv": found.table,
        "summary.csv": found.summary,
        "sensitivity.csv": rankings(found),
    }
    if (curve := curve_if_any(found)) is not None:
        tables["acceptability.csv"] = curve
    writers = table_writers(tables) | {
        "scenario.toml": text_writer(to_toml(found.scenario, comment)),
        "about.json": json_writer(about),
    }
    if found.lanes is not None:
        writers["lanes.nc"] = lanes_writer(found.lanes, found.scenario)
    return writers
