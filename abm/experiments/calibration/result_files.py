"""Writes the files of a calibration."""

from .... import __version__
from ...common.csv_files import table_writers
from ...common.excel_files import WORKBOOK
from ...common.output_folders import Writer, json_writer, text_writer
from ...scenario.writing import provenance, to_toml
from .fitting import Fit

FILES = ("scenario.toml", "fit.csv", "band.csv", "trials.csv", "about.json", WORKBOOK)


def fit_writers(fit: Fit) -> dict[str, Writer]:
    """Return a writer for each file in `FILES`."""
    problem = fit._problem
    about = provenance(fit.scenario, problem.strategy, fit.engine, fit.notes)
    about |= {"measure": fit.measure, "column": problem.cases.column}
    about |= {"lead_days": problem.lead[:2], "replicates": problem.replicates}
    comment = f"Fitted by epilanes {__version__}: {', '.join(problem.ranges)}. See fit.csv."
    tables = {"fit.csv": fit.table, "band.csv": fit.band, "trials.csv": fit.trials}
    return table_writers(tables) | {
        "scenario.toml": text_writer(to_toml(fit.scenario, comment)),
        "about.json": json_writer(about),
    }
