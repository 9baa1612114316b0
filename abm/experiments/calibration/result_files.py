"""A fit on disk."""

from .... import __version__
from ...common.csv_files import table_writers
from ...common.excel_files import WORKBOOK
from ...common.output_folders import Writer, json_writer, text_writer
from ...scenario.writing import provenance, to_toml
from .fitting import Fit

FILES = ("scenario.toml", "fit.csv", "band.csv", "trials.csv", "about.json", WORKBOOK)


def fit_writers(found: Fit) -> dict[str, Writer]:
    """A writer for each of `FILES`."""
    problem = found._question
    about = provenance(found.scenario, problem.strategy, found.engine, found.notes)
    about |= {"measure": found.measure, "column": problem.cases.column}
    about |= {"lead_days": problem.lead[:2], "replicates": problem.replicates}
    comment = f"Fitted by epilanes {__version__}: {', '.join(problem.ranges)}. See fit.csv."
    tables = {"fit.csv": found.table, "band.csv": found.band, "trials.csv": found.trials}
    return table_writers(tables) | {
        "scenario.toml": text_writer(to_toml(found.scenario, comment)),
        "about.json": json_writer(about),
    }
