"""Tables that are safe to open in a spreadsheet."""

from pathlib import Path

import pandas as pd

from .output import Writer


def csv_writer(table: pd.DataFrame) -> Writer:
    """A writer of CSV in which text that a spreadsheet would take for a formula stays text."""

    def as_text(cell: object) -> object:
        return f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) else cell

    def write(path: Path) -> None:
        words = table.select_dtypes(exclude=["number", "bool"])
        table.assign(**{str(name): words[name].map(as_text) for name in words}).to_csv(
            path, index=False
        )

    return write
