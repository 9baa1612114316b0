"""What the commands that run something do before and after: pick a folder, and tell the user."""

import re
from collections.abc import Iterable
from pathlib import Path

from ..common.output_folders import check_folder, unused


def usual_folder(*words: str | None) -> Path:
    """Where results go without `--out`."""
    return Path("results", re.sub(r"[^\w.-]+", "-", "-".join(filter(None, words))))


def results_folder(out: Path | None, force: bool, files: Iterable[str], *words: str | None) -> Path:
    """`--out`, or a new folder named by these words. It is checked now, before any work."""
    folder = out or (usual_folder(*words) if force else unused(usual_folder(*words)))
    check_folder(folder, files, force)
    return folder


def print_table(rows: list[list[str]]) -> None:
    """Print cells in columns."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  " + "  ".join(map(str.ljust, row, widths)).rstrip())


def print_rows(rows: list[dict[str, tuple[str, str]]], with_notes: bool = False) -> None:
    """Print a report's table, whose cells are each a value and a note."""
    cells = [
        [f"{value} ({note})" if note and with_notes else value for value, note in row.values()]
        for row in rows
    ]
    print_table([list(rows[0]), *cells])


def sign_off(folder: Path, notes: Iterable[str] = ()) -> None:
    """Say what was assumed, and where the results are."""
    for note in notes:
        print(f"Note: {note}")
    print(f"Results are in {folder}. Open {folder / 'report.html'} in a browser.")
