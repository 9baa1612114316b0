"""The steps that commands share: choose a folder, run, save the results and print a summary."""

import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from ..common.output_folders import Writer, check_folder, text_writer, unused, write_folder
from .options import OutputFlags, WorkerFlags
from .progress import showing_progress

Result = TypeVar("Result")

REPORT = "report.html"


def default_folder(*words: str | None) -> Path:
    """Return the folder for results when there is no `--out`. Its name is made of the words."""
    return Path("results", re.sub(r"[^\w.-]+", "-", "-".join(filter(None, words))))


def results_folder(flags: OutputFlags, files: Iterable[str], *words: str | None) -> Path:
    """Choose the folder, and check before any run that the files and the report can go there."""
    default = default_folder(*words)
    folder = flags.out or (default if flags.force else unused(default))
    check_folder(folder, [*files, REPORT], flags.force)
    return folder


def run_on_workers(
    flags: WorkerFlags, label: str, experiment: Callable[..., Result], *arguments: Any
) -> Result:
    """Call `experiment(*arguments, workers, progress)`, and show its progress under the label."""
    from ..experiments.workers.runner import workers_from

    with showing_progress(label) as progress:
        return experiment(*arguments, workers_from(flags.workers, flags.scheduler), progress)


def report_writer(html: str) -> dict[str, Writer]:
    """Return the writer of the report, by its file name."""
    return {REPORT: text_writer(html)}


def save_and_print(
    folder: Path,
    force: bool,
    writers: Mapping[str, Writer],
    lines: Iterable[str],
    notes: Iterable[str] = (),
) -> None:
    """Write the files. Then print the summary's lines, the notes, and where the results are."""
    write_folder(folder, writers, force)
    print(*lines, *(f"Note: {note}" for note in notes), sep="\n")
    print(f"Results are in {folder}. Open {folder / REPORT} in a browser.")


def format_table(rows: list[list[str]]) -> str:
    """Align the cells in columns."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def format_rows(rows: list[dict[str, tuple[str, str]]], with_notes: bool = False) -> str:
    """Align a table of the report, in which each cell has a value and a note."""
    cells = [
        [f"{value} ({note})" if note and with_notes else value for value, note in row.values()]
        for row in rows
    ]
    return format_table([list(rows[0]), *cells])
