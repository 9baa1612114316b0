"""Results on disk. `docs/results.md` describes the format."""

import tomllib
from functools import partial
from os import PathLike
from pathlib import Path

import pandas as pd
import xarray as xr

from ... import __version__
from ..errors import InputError
from ..experiments.results import Results
from ..scenario.schema import Scenario
from ..scenario.writing import RESULTS_FORMAT_VERSION, to_toml
from .output import Writer, text_writer

FILES = ("summary.csv", "timeseries.csv", "lanes.nc", "lanes.csv", "scenario.toml")


def result_writers(results: Results) -> dict[str, Writer]:
    """A writer for each of `FILES`."""
    strategy = f", with the strategy {results.strategy!r} applied" if results.strategy else ""
    compressed = {name: {"zlib": True, "complevel": 1} for name in results.lanes}
    writers = (
        partial(results.summary.to_csv, index=False),
        partial(results.timeseries.to_csv, index=False),
        partial(results.lanes.to_netcdf, engine="h5netcdf", encoding=compressed),
        results.mean_lanes.to_dataframe(["time", "age"]).to_csv,
        text_writer(to_toml(results.scenario, f"As run by epilanes {__version__}{strategy}.")),
    )
    return dict(zip(FILES, writers, strict=True))


def load_results(folder: str | PathLike[str]) -> Results:
    """Open a folder that `epilanes run` wrote.

    Example:
        >>> load_results("results/village-mkole").lanes.infections.sum("time")
    """
    path = Path(folder, "lanes.nc")
    try:
        lanes = xr.load_dataset(path, engine="h5netcdf")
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
