"""A study's tables on disk."""

from collections.abc import Mapping
from typing import Any

from ... import __version__
from ..files.output import Writer, json_writer
from ..files.spreadsheets import csv_writer
from ..scenario.writing import RESULTS_FORMAT_VERSION
from .memory_lanes import AS_SET, MemoryLanes

STUDY_FILES = ("claims.csv", "strategies.csv", "agreement.csv", "sensitivity.csv", "about.json")


def study_writers(study: MemoryLanes, overrides: Mapping[str, Any]) -> dict[str, Writer]:
    """A writer for each of `STUDY_FILES`."""
    tables = (study.claims, study.strategies, study.agreement, study.sensitivity)
    runs = {
        f"{case.place} {case.strategy}": scenario
        for case, scenario in study.scenarios.items()
        if (case.variation, case.engine) == (AS_SET, "cohort")
    }
    about = {
        "format_version": RESULTS_FORMAT_VERSION,
        "epilanes_version": __version__,
        "seed": next(iter(runs.values())).seed,
        "quick": study.quick,
        "overrides": dict(overrides),
        "scenarios": {name: scenario.as_table() for name, scenario in runs.items()},
    }
    return dict(zip(STUDY_FILES, (*map(csv_writer, tables), json_writer(about)), strict=True))
