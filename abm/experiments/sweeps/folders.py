"""Chooses and checks a sweep's folder, and writes its files when the runs are done."""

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
    """Return the names of the ways in which a stored sweep differs from this design."""
    theirs = store.about["identity"] if store.about else {}
    return [name for name, value in design.identity().items() if theirs.get(name, value) != value]


def folder_for(first: Path, design: Design) -> Path:
    """Try `first`, `first-2` and so on. Return the first that is new or holds this sweep."""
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
    """Open this sweep's store, or a new one. `force` first deletes any stored sweep."""
    if folder is None:
        return Store(None)
    if (folder / FILE).is_file():
        if not force:
            return _open_to_resume(folder, design)
        _stored_sweep_is(design, folder)  # raises an error if the folder is in use
    check_folder(folder, [FILE, *FILES], force)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name in (*FILES, f"{FILE}-journal", FILE):
            (folder / name).unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f'"{folder}" cannot be written to: {error.strerror}.') from None
    return Store(folder)


def _open_to_resume(folder: Path, design: Design) -> Store:
    store = Store(folder)
    if differing := _differences(store, design):
        store.close()
        raise InputError(
            f'"{folder}" holds another sweep, which differs in its {" and ".join(differing)}. '
            "Choose another folder with --out, or replace it with --force."
        )
    return store


def rankings(sweep: Sweep) -> pd.DataFrame:
    """Return the sensitivity analysis of each main measure that varies between runs."""
    varying = [name for name in RANKED if len(set(sweep.summary[name].dropna())) > 1] or RANKED[:1]
    tables = {name: sweep.sensitivity(name) for name in varying}
    return pd.concat(tables, names=["measure"]).reset_index(level=0).reset_index(drop=True)


def curve_if_any(sweep: Sweep) -> pd.DataFrame | None:
    """Return the acceptability curve, or None if this sweep cannot have one."""
    with suppress(InputError):
        return sweep.acceptability()
    return None


def sweep_writers(sweep: Sweep) -> dict[str, Writer]:
    """Return a writer for each file of the sweep, except the report."""
    about = {
        key: value for key, value in sweep._about.items() if key not in ("identity", "sampled")
    }
    comment = f"The first values of a sweep by epilanes {__version__}."
    tables = {
        "sweep.csv": sweep.table,
        "summary.csv": sweep.summary,
        "sensitivity.csv": rankings(sweep),
    }
    if (curve := curve_if_any(sweep)) is not None:
        tables["acceptability.csv"] = curve
    writers = table_writers(tables) | {
        "scenario.toml": text_writer(to_toml(sweep.scenario, comment)),
        "about.json": json_writer(about),
    }
    if sweep.lanes is not None:
        writers["lanes.nc"] = lanes_writer(sweep.lanes, sweep.scenario)
    return writers
