"""Reads a user's table from a CSV, TSV or xlsx file. All the other readers use it."""

import csv
import io
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress, dropwhile
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ...common.errors import InputError, suggest
from ...common.text_files import read_text
from .table_limits import TEXT_LIMITS, WORKBOOK_LIMITS, SizeCheck, upload_at

_DELIMITERS = "\t;|, "  # on a tie, the earlier wins: commas and spaces also occur inside cells
_SAMPLE_LINES = 200
_WORKBOOKS = (".xlsx", ".xlsm")
_SPREADSHEET_ERRORS = {"#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!"}

# A number is read in one of two conventions: (decimal mark, pattern).
_CONVENTIONS = (
    (".", re.compile(r"[+-]?([1-9]\d{0,2}(,\d{3})+|\d*)(\.\d*)?(e[+-]?\d+)?", re.I)),
    (",", re.compile(r"[+-]?([1-9]\d{0,2}(\.\d{3})+|\d*)(,\d*)?(e[+-]?\d+)?", re.I)),
)

Row = tuple[int, list[str]]  # with its line number


def simplify(name: str) -> str:
    """A column's name without its letter case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", name.casefold())


@dataclass(frozen=True)
class Table:
    """A table of trimmed text. Until `with_header` is called, its columns are named 1, 2, 3."""

    path: Path
    names: list[str]
    rows: list[list[str]]
    lines: list[int]
    delimiter: str  # empty for a workbook
    sheet: str | None = None

    def with_header(self) -> Self:
        """The table, with its first row as the columns' names. Repeats of that row are dropped."""
        names = self.rows[0]
        kept = [index for index, row in enumerate(self.rows) if row != names]
        return replace(self.only(kept), names=names)

    def only(self, rows: list[int]) -> Self:
        """The table with some of its rows."""
        return replace(self, rows=[self.rows[i] for i in rows], lines=[self.lines[i] for i in rows])

    def without_total(self, column: int) -> Self:
        """The table without any row that is labelled as a total in this column."""
        sums = ("total", "grandtotal", "all", "allages")
        return self.only(
            [i for i, row in enumerate(self.rows) if simplify(row[column]) not in sums]
        )

    def place(self, row: int) -> str:
        """Where a row is, for a message: the file, any sheet, and the line."""
        sheet = f", sheet {self.sheet}" if self.sheet else ""
        return f"{self.path}{sheet}, line {self.lines[row]}"

    def error(self, row: int, text: str) -> InputError:
        """An error that names the file and the line of a row."""
        return InputError(f"{self.place(row)}: {text}")

    def check_distinct(self, column: int, meanings: Iterable[Hashable], advice: str) -> None:
        """Refuse a cell in this column that means what an earlier one does."""
        seen = set()
        for row, meaning in enumerate(meanings):
            if meaning in seen:
                raise self.error(row, f'"{self.rows[row][column]}" comes twice. {advice}')
            seen.add(meaning)

    @cached_property
    def _simple_names(self) -> list[str]:
        return [simplify(name) for name in self.names]

    def find(self, *names: str) -> int | None:
        """The position of the column with the first of these names that the table has."""
        simple = self._simple_names
        for name in filter(simple.__contains__, map(simplify, names)):
            if simple.count(name) > 1:
                twice = self.names[simple.index(name)]
                raise InputError(f'{self.path} has two columns called "{twice}". Rename one.')
            return simple.index(name)
        return None

    def require(self, meaning: str, *names: str) -> int:
        """Like `find`, for a column that must be there."""
        if (found := self.find(*names)) is None:
            raise InputError(
                f"{self.path} has no column for {meaning}. Its columns are: "
                f"{', '.join(self.names[:25])}."
            )
        return found

    def column(self, name: str, key: str) -> int:
        """The position of the column that scenario key `key` calls `name`."""
        if (found := self.find(name)) is None:
            advice = suggest(name, self.names)
            raise InputError(f'{self.path} has no column "{name}", which {key} names. {advice}')
        return found

    def texts(self, column: int) -> list[str]:
        """A column in which every cell must be filled."""
        cells = [row[column] for row in self.rows]
        if "" in cells:
            raise self.error(
                cells.index(""),
                f'column "{self.names[column]}" is empty. Fill it in, or remove the line.',
            )
        if broken := sorted(_SPREADSHEET_ERRORS.intersection(cells), key=cells.index):
            raise self.error(
                cells.index(broken[0]),
                f'column "{self.names[column]}" holds the spreadsheet error {broken[0]}. Fix it.',
            )
        return cells

    def numbers(self, column: int) -> NDArray[np.float64]:
        """A column in which every cell must be a number."""
        return np.array(
            self.numbers_at([(row, column) for row, _ in enumerate(self.texts(column))])
        )

    def numbers_at(self, places: list[tuple[int, int]]) -> list[float]:
        """The numbers in some cells, all with a decimal point or all with a decimal comma."""
        cells = [self.rows[row][column] for row, column in places]

        def refusal(cell: str, text: str) -> InputError:
            row, column = places[cells.index(cell)]
            return self.error(row, f'"{cell}" in column "{self.names[column]}" {text}')

        distinct = dict.fromkeys(cells)
        point, comma = ({c: _number(c, *each) for c in distinct} for each in _CONVENTIONS)
        whole = [reading for reading in (point, comma) if None not in reading.values()]
        if not whole:
            best = min(point, comma, key=lambda reading: list(reading.values()).count(None))
            bad = next(cell for cell, value in best.items() if value is None)
            raise refusal(bad, "is not a number like the others. Write it as in 1250.5.")
        # Only in a file with semicolons between cells is 1.250 as likely to mean 1250 as 1.25.
        if len(whole) == 2 and point != comma:
            unsure = next(cell for cell in distinct if point[cell] != comma[cell])
            if self.delimiter == ";" or ("," in unsure and self.delimiter != ","):
                raise refusal(
                    unsure,
                    f"could be {point[unsure]:g} or {comma[unsure]:g}. Save the file without marks "
                    "between thousands, and with more or fewer than three decimals.",
                )
        return [whole[0][cell] or 0.0 for cell in cells]


def is_number(cell: str) -> bool:
    """Whether a cell reads as a number in either convention."""
    return any(_number(cell, *convention) is not None for convention in _CONVENTIONS)


def _number(cell: str, decimal: str, pattern: re.Pattern[str]) -> float | None:
    cell = re.sub(r"(?<=\d)[\s'\u2019](?=\d{3}(\D|$))", "", cell).replace("\u2212", "-")
    cell = cell.removesuffix("%").rstrip()
    if not pattern.fullmatch(cell):
        return None
    try:
        value = float(cell.replace("," if decimal == "." else ".", "").replace(",", "."))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def read_table(path: Path, role: str, sheet: str | None = None) -> Table:
    """Read a table, without empty rows and columns, or the title and comments around it."""
    upload = upload_at(path)
    tables = upload.tables if upload else {}
    if sheet not in tables:
        tables[sheet] = _read_table(path, role, sheet)
    return tables[sheet]


def _is_workbook(path: Path) -> bool:
    return path.suffix.lower() in _WORKBOOKS


def _size_check(path: Path) -> SizeCheck:
    if upload := upload_at(path):
        return upload.size
    return SizeCheck(path, WORKBOOK_LIMITS if _is_workbook(path) else TEXT_LIMITS)


def _read_table(path: Path, role: str, sheet: str | None) -> Table:
    size = _size_check(path)
    if _is_workbook(path):
        delimiter, found = "", _workbook_rows(path, role, sheet, size)
    else:
        text = read_text(path, role)
        delimiter = _delimiter(text)
        found = _text_rows(text, delimiter, path)
        if upload_at(path):  # any other text file is bounded well enough by its size
            found = _counted(found, size)
        found = ((line, [_trim(cell) for cell in cells]) for line, cells in found)
    rows = [
        (line, cells) for line, cells in found if any(cells) and not _is_comment(cells, delimiter)
    ]
    rows = list(dropwhile(_is_opening_remark, rows))
    start = _first_row(rows)
    if start is None:
        raise InputError(
            f'{role} "{path}" holds no table. It needs two or more columns, '
            "separated by commas, semicolons or tabs."
        )
    return replace(_rectangle(path, rows[start:], delimiter, size), sheet=sheet)


def _first_row(rows: list[Row]) -> int | None:
    """Where the table starts, below any title."""
    filled = [sum(map(bool, cells)) for _, cells in rows[:_SAMPLE_LINES]]
    wide = [count for count in filled if count > 1]
    if not wide:
        return None
    usual = Counter(reversed(wide)).most_common(1)[0][0]
    full = next(index for index, count in enumerate(filled) if count >= usual)
    # A title with a comma fills two cells. So does a short row, but no header comes after that.
    header_follows = not any(map(is_number, rows[full][1])) and any(map(is_number, rows[-1][1]))
    start = full if header_follows else filled.index(wide[0])
    # A number, or a word from the table, on its own is a row with a gap and not a title.
    words = {cell for _, cells in rows[start : start + _SAMPLE_LINES] for cell in cells}
    for index, (_, cells) in enumerate(rows[:start]):
        if all(is_number(cell) or cell in words for cell in cells if cell):
            return index
    return start


def _is_comment(cells: list[str], delimiter: str) -> bool:
    if delimiter == " ":
        return cells[0] in ("#", "%")
    # "#12" may be someone's id, and "% coverage" the first of a header's names.
    return cells[0].startswith(("# ", "% ", "sep=")) and sum(map(bool, cells)) < 3


def _is_opening_remark(row: Row) -> bool:
    first = row[1][0]
    return bool(re.match(r"#+[^\W\d]", first)) and first not in _SPREADSHEET_ERRORS


def _rectangle(path: Path, rows: list[Row], delimiter: str, size: SizeCheck) -> Table:
    """The rows, with a cell for each column that is not empty. They are changed in place."""
    width, filled = len(rows[0][1]), set[int]()
    columns = list(range(width))
    for line, cells in rows:
        if not delimiter and any(cells[width:]):
            raise InputError(
                f"{path}, line {line}: there is a value to the right of the last column of line "
                f"{rows[0][0]}. Give its column a name or remove it, and remove any notes above "
                "the table."
            )
        if any(cells[width:]):
            raise InputError(
                f"{path}, line {line}: there are {len(cells)} cells, and line {rows[0][0]} has "
                f'{width}. Put "quotes" around a cell that holds "{delimiter}", and remove any '
                "notes above the table."
            )
        filled.update(compress(columns, cells))
    used, in_file = sorted(filled), sum(len(cells) for _, cells in rows)
    size.check_shape(len(rows), len(used), in_file)
    if delimiter:  # a workbook's reader has counted its gaps
        size.add_cells(len(rows) * len(used) - sum(len(c) - c.count("") for _, c in rows))
    for _, cells in rows:
        if not len(cells) == len(used) == width:
            cells[:] = [cells[column] if column < len(cells) else "" for column in used]
    return Table(
        path,
        names=[str(number + 1) for number in range(len(used))],
        rows=[cells for _, cells in rows],
        lines=[line for line, _ in rows],
        delimiter=delimiter,
    )


def _delimiter(text: str) -> str:
    """The mark that splits the most lines into the same number of cells."""
    sample = [line.strip(" ") for line in text.split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]]

    def agreement(delimiter: str) -> float:
        try:
            widths = Counter(
                map(len, csv.reader(sample, delimiter=delimiter, skipinitialspace=True))
            )
        except csv.Error:
            return 0
        lines = max((count for width, count in widths.items() if width > 1), default=0)
        return lines / 2 if delimiter == " " else lines  # titles and comments hold spaces too

    words = (word[0] for line in sample for word in re.finditer(r"\S+", line))
    if all(re.match(r"\d+ +\d+ ", line) for line in sample if line) and all(map(is_number, words)):
        return " "  # so any commas are decimal ones
    return max(_DELIMITERS, key=agreement)


def _text_rows(text: str, delimiter: str, path: Path) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if cells and reader.line_num > line and cells[-1].endswith("\n"):
                raise csv.Error("a quote is never closed")
            if any(cells):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {line}: {error}. Check the quotes on it.") from None


def _counted(rows: Iterable[Row], size: SizeCheck) -> Iterator[Row]:
    for line, cells in rows:
        size.add_row()
        size.add_cells(len(cells) - cells.count(""))
        size.check_length(max(map(len, cells)))
        yield line, cells


def sheet_names(path: Path, role: str) -> list[str]:
    """A workbook's sheets. Any other file has none."""
    if not _is_workbook(path):
        return []
    from .workbooks import open_workbook  # openpyxl is slow to import

    with open_workbook(path, role, _size_check(path)) as book:
        return list(book.sheets)


def _workbook_rows(path: Path, role: str, sheet: str | None, size: SizeCheck) -> list[Row]:
    from .workbooks import open_workbook

    with open_workbook(path, role, size) as book:
        rows = book.rows(sheet)
    for _, cells in rows:
        cells[:] = map(_trim, cells)
    return rows


def _trim(cell: str) -> str:
    if cell.isascii():
        return cell.strip()
    return unicodedata.normalize("NFC", cell).replace("\u200b", "").replace("\ufeff", "").strip()
