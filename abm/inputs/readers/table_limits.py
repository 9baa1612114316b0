"""The limits on the size of a table that is read. `docs/files.md` states them."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any, NamedTuple

from ...common.errors import InputError
from ...common.memory import check_memory
from ...common.text_files import MOST_BYTES

_SMALL_TABLE_CELLS = 2_000_000  # a table of this size may have any number of empty cells
_MOST_CELLS_PER_CELL_IN_FILE = 20
_BYTES_PER_CELL = 100


class TableLimits(NamedTuple):
    """The most that may be read from one file."""

    rows: int = sys.maxsize
    cells: int = sys.maxsize
    characters: int = sys.maxsize
    characters_in_cell: int = sys.maxsize
    unpacked_bytes: int = MOST_BYTES
    xml_elements: int = sys.maxsize


# A text file is bounded by its size. A workbook is compressed, so its size says little.
TEXT_LIMITS = TableLimits()
WORKBOOK_LIMITS = TableLimits(cells=20_000_000, characters=500_000_000, characters_in_cell=32_767)


class SizeCheck:
    """Counts what is read from one file, and stops the reader at a limit."""

    def __init__(self, path: Path, limits: TableLimits) -> None:
        self.path, self.limits = path, limits
        self._rows = self._cells = self._characters = self._unpacked_bytes = self._elements = 0

    def too_many(self, limit: int, things: str, advice: str = "") -> InputError:
        """The error for a file that is past a limit."""
        advice = advice or "Remove the rows and columns that you do not need."
        return InputError(f'"{self.path}" has more than {limit:,} {things}. {advice}')

    def add_unpacked(self, size_bytes: int) -> None:
        """Count a part of a workbook, before it is unpacked."""
        self._unpacked_bytes += size_bytes
        if self._unpacked_bytes > self.limits.unpacked_bytes:
            raise InputError(
                f'"{self.path}" unpacks to over {self.limits.unpacked_bytes / 1e6:,.0f} MB. Copy '
                "the cells that you need into a new workbook."
            )

    def add_elements(self, number: int) -> None:
        """Count a workbook's XML elements. Each takes time, even if it holds nothing."""
        self._elements += number
        if self._elements > self.limits.xml_elements:
            things = "XML elements, such as cells that are empty but have a format"
            advice = "Copy the cells that you need into a new workbook."
            raise self.too_many(self.limits.xml_elements, things, advice)

    def add_cells(self, number: int) -> None:
        """Count cells, before memory is taken for them."""
        self._cells += number
        if self._cells > self.limits.cells:
            raise self.too_many(self.limits.cells, "cells")

    def add_row(self) -> None:
        """Count a row that is not empty."""
        self._rows += 1
        if self._rows > self.limits.rows:
            raise self.too_many(self.limits.rows, "rows")

    def check_length(self, characters: int) -> None:
        """Refuse a cell whose text is too long."""
        if characters > self.limits.characters_in_cell:
            limit = self.limits.characters_in_cell
            raise self.too_many(limit, "characters in one cell", "Shorten that cell's text.")

    def add_characters(self, number: int) -> None:
        """Count text."""
        self._characters += number
        if self._characters > self.limits.characters:
            raise self.too_many(self.limits.characters, "characters in its cells")

    def check_shape(self, rows: int, columns: int, cells_in_file: int) -> None:
        """Refuse a few scattered cells that would become a huge table when its gaps are filled."""
        cells, advice = rows * columns, "Remove the cells that are not part of the table"
        if cells > max(_SMALL_TABLE_CELLS, _MOST_CELLS_PER_CELL_IN_FILE * cells_in_file):
            raise InputError(
                f'"{self.path}" has {rows:,} rows and {columns:,} columns, and nearly all of those '
                f"cells are empty. {advice}."
            )
        check_memory(f'Reading "{self.path}"', _BYTES_PER_CELL * cells_in_file + 8 * cells, advice)


class Upload(NamedTuple):
    """A visitor's file. Its sheets share one set of limits, so each sheet is read only once."""

    size: SizeCheck
    tables: dict[str | None, Any]  # by sheet


_uploads: ContextVar[dict[str, Upload] | None] = ContextVar("uploads", default=None)


@contextmanager
def limiting(names: Iterable[str], limits: TableLimits) -> Iterator[None]:
    """Make readers treat the files with these names as uploads, and apply these limits to them."""
    added = {name: Upload(SizeCheck(Path(name), limits), {}) for name in names}
    token = _uploads.set((_uploads.get() or {}) | added)
    try:
        yield
    finally:
        _uploads.reset(token)


def upload_at(path: Path) -> Upload | None:
    """The upload that has this path, if there is one."""
    return (_uploads.get() or {}).get(str(path))
