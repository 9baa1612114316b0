"""A fit on disk."""

from ... import __version__
from ..files.output import Writer, json_writer, text_writer
from ..files.spreadsheets import table_writers
from ..files.workbook import WORKBOOK
from ..scenario.writing import provenance, to_toml
from .fitting import Fit

FILES = ("scenario.toml", "fit.csv", "band.csv", "trials.csv", "about.json", WORKBOOK)


def fit_writers(found: Fit) -> dict[str, Writer]:
    """A writer for each of `FILES`."""
    question = found._question
    about = provenance(found.scenario, question.strategy, found.engine, found.notes)
    about |= {"measure": found.measure, "column": question.cases.column}
    about |= {"lead_days": question.lead[:2], "replicates": question.replicates}
    comment = f"Fitted by epilanes {__version__}: {', '.join(question.ranges)}. See fit.csv."
    tables = {"fit.csv": found.table, "band.csv": found.band, "trials.csv": found.trials}
    return table_writers(tables) | {
        "scenario.toml": text_writer(to_toml(found.scenario, comment)),
        "about.json": json_writer(about),
    }
