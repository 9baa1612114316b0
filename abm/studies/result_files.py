"""Writes a study's tables."""

from collections.abc import Iterable, Mapping
from typing import Any

from ... import __version__
from ..common.csv_files import table_writers
from ..common.excel_files import WORKBOOK
from ..common.output_folders import Writer, json_writer
from ..scenario.writing import RESULTS_FORMAT_VERSION
from .findings import Findings


def study_files(tables: Iterable[str]) -> list[str]:
    """Return the names of the files of a study that has these tables besides its claims."""
    return [*(f"{name}.csv" for name in ("claims", *tables)), "about.json", WORKBOOK]


def study_writers(
    study: Findings, tables: Iterable[str], overrides: Mapping[str, Any]
) -> dict[str, Writer]:
    """Return a writer for each file that `study_files` names."""
    about = {
        "format_version": RESULTS_FORMAT_VERSION,
        "epilanes_version": __version__,
        "seed": next(iter(study.scenarios.values())).seed,
        "quick": study.quick,
        "overrides": dict(overrides),
        "scenarios": {name: scenario.as_table() for name, scenario in study.scenarios.items()},
    }
    by_file = {f"{name}.csv": getattr(study, name) for name in ("claims", *tables)}
    return table_writers(by_file) | {"about.json": json_writer(about)}
