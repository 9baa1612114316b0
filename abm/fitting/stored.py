"""A fit on disk."""

from ... import __version__
from ..files.output import Writer, json_writer, text_writer
from ..files.spreadsheets import csv_writer
from ..scenario.writing import provenance, to_toml
from .fitting import Fit

FILES = ("scenario.toml", "fit.csv", "band.csv", "trials.csv", "about.json")


def fit_writers(found: Fit) -> dict[str, Writer]:
    """A writer for each of `FILES`."""
    question = found._question
    about = provenance(found.scenario, question.strategy, found.engine, found.notes)
    about |= {"measure": found.measure, "column": question.cases.column}
    about |= {"lead_days": question.lead[:2], "replicates": question.replicates}
    comment = f"Fitted by epilanes {__version__}: {', '.join(question.ranges)}. See fit.csv."
    writers = (
        text_writer(to_toml(found.scenario, comment)),
        csv_writer(found.table),
        csv_writer(found.band),
        csv_writer(found.trials),
        json_writer(about),
    )
    return dict(zip(FILES, writers, strict=True))
