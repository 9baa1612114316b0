"""Results on disk. `docs/results.md` describes the format."""

import tomllib
from os import PathLike
from pathlib import Path

import pandas as pd

from ... import __version__
from ..common.csv_files import table_writers
from ..common.errors import InputError
from ..common.excel_files import WORKBOOK
from ..common.output_folders import Writer, json_writer, text_writer
from ..results.lanes import as_rows
from ..results.netcdf import lanes_writer, read_lanes
from ..scenario.schema import Scenario
from ..scenario.writing import RESULTS_FORMAT_VERSION, provenance, to_toml
from .comparison import Comparison
from .results import Results
from .searching import Search

FILES = ("summary.csv", "timeseries.csv", "lanes.nc", "lanes.csv", "scenario.toml", WORKBOOK)
COMPARISON_FILES = ("compare.csv", "summary.csv", "scenario.toml", "about.json", WORKBOOK)
SEARCH_FILES = ("search.csv", *COMPARISON_FILES[1:])


def result_writers(results: Results) -> dict[str, Writer]:
    """A writer for each of `FILES`."""
    strategy = f", with the strategy {results.strategy!r} applied" if results.strategy else ""
    comment = f"As run by epilanes {__version__}{strategy}."
    tables = {
        "summary.csv": results.summary,
        "timeseries.csv": results.timeseries,
        "lanes.csv": as_rows(results.mean_lanes),
    }
    return table_writers(tables) | {
        "lanes.nc": lanes_writer(results.lanes, results.scenario),
        "scenario.toml": text_writer(to_toml(results.scenario, comment)),
    }


def comparison_writers(comparison: Comparison) -> dict[str, Writer]:
    """A writer for each of `COMPARISON_FILES`."""
    scenario = comparison.scenario
    return table_writers({"compare.csv": comparison.table, "summary.csv": comparison.summary}) | {
        "scenario.toml": text_writer(to_toml(scenario, f"As compared by epilanes {__version__}.")),
        "about.json": json_writer(provenance(scenario, None, comparison.engine, comparison.notes)),
    }


def search_writers(found: Search) -> dict[str, Writer]:
    """A writer for each of `SEARCH_FILES`."""
    about = provenance(found.scenario, None, found.engine, found.notes)
    about |= {"key": found.key, "best": found.best, **found.goal._asdict()}
    about |= {"precision": found.precision, "replicates_needed": found.replicates_needed}
    comment = f"The first candidate of a search by epilanes {__version__}."
    return table_writers({"search.csv": found.table, "summary.csv": found.summary}) | {
        "scenario.toml": text_writer(to_toml(found.scenario, comment)),
        "about.json": json_writer(about),
    }


def load_results(folder: str | PathLike[str]) -> Results:
    """Open a folder that `epilanes run` wrote.

    Example:
        >>> load_results("results/village-mkole").lanes.infections.sum("time")
    """
    path = Path(folder, "lanes.nc")
    try:
        lanes = read_lanes(path)
        version = lanes.attrs["format_version"]
        if version <= RESULTS_FORMAT_VERSION:
            scenario = Scenario.model_validate(tomllib.loads(lanes.attrs["scenario"]))
            tables = []
            for path in (Path(folder, name) for name in FILES[:2]):
                tables.append(pd.read_csv(path))
            summary, timeseries = tables
            return Results(scenario, lanes.attrs["strategy"] or None, summary, timeseries, lanes)
    except FileNotFoundError:
        raise InputError(
            f'"{path}" was not found. Name a folder that `epilanes run` wrote.'
        ) from None
    except (OSError, KeyError, ValueError):
        raise InputError(
            f'"{path}" is damaged, or is not from epilanes. Run the scenario.toml beside it again.'
        ) from None
    raise InputError(
        f'"{folder}" has results in format {version}, and this epilanes reads up to '
        f"{RESULTS_FORMAT_VERSION}. Upgrade epilanes."
    )
