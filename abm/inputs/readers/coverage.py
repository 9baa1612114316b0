"""Reads routine coverage from the WHO and UNICEF workbook, or from a table by year."""

from collections.abc import Iterator
from typing import NamedTuple

from ...common.errors import InputError, nearest, suggest
from ...scenario.schema import Scenario
from ...scenario.values import FIRST_YEAR, LAST_YEAR
from .country_rows import rows_of_country
from .tables import Table, is_number, read_table, sheet_names, simplify

_ROLE = "vaccination.coverage_file"
_SERIES = ("vaccine", "antigen", "series", "vaccinecode")
_VALUES = ("coveragepct", "coveragepercent", "coverage", "wuenic", "value", "estimate", "percent")


class _Cell(NamedTuple):
    table: Table
    row: int
    column: int
    year: str


def read_coverage(scenario: Scenario, notes: list[str]) -> dict[str, dict[int, float]]:
    """For each series that a routine dose names, the country's estimates as shares by year."""
    vaccination, country = scenario.vaccination, scenario.population.country or ""
    path = vaccination.coverage_file
    assert path is not None
    wanted = [dose.series for _, dose in vaccination.schedule if dose.series]
    sheets = {simplify(name): name for name in sheet_names(path, _ROLE)}
    tables: dict[str | None, Table] = {}
    estimates = {}
    for series in wanted:
        sheet = sheets.get(simplify(series))
        if sheet not in tables:
            tables[sheet] = read_table(path, _ROLE, sheet).with_header()
        rows = rows_of_country(tables[sheet], country, notes)
        if sheet is None:
            rows = _of_series(tables[sheet], rows, series, wanted, list(sheets.values()))
        cells = _cells(tables[sheet], rows)
        estimates[series] = _shares(list(cells), vaccination.coverage_unit, notes)
    if not estimates[wanted[0]]:
        raise InputError(
            f'{path} has no {wanted[0]} estimate for "{country}". Add its rows, or remove '
            f"{_ROLE} and state the coverage in the scenario."
        )
    return estimates


def _of_series(
    table: Table, rows: list[int], series: str, wanted: list[str], sheets: list[str]
) -> list[int]:
    column = table.require("the vaccine, such as vaccine", *_SERIES)
    known = dict.fromkeys([*(row[column] for row in table.rows), *sheets[1:]])
    if simplify(series) not in map(simplify, known):
        # A file may well lack a later dose, unless it has one whose name is nearly the same.
        unused = [name for name in known if simplify(name) not in map(simplify, wanted)]
        if series == wanted[0] or nearest(series, unused, cutoff=0.75):
            raise InputError(f'{table.path} has no series "{series}". {suggest(series, unused)}')
    return [row for row in rows if simplify(table.rows[row][column]) == simplify(series)]


def _cells(table: Table, rows: list[int]) -> Iterator[_Cell]:
    years = [column for column, name in enumerate(table.names) if _year(name)]
    for row in rows:
        if years:
            yield from (_Cell(table, row, column, table.names[column]) for column in years)
        else:
            year = table.rows[row][table.require("the year", "year")]
            yield _Cell(
                table, row, table.require("the coverage, such as coverage_pct", *_VALUES), year
            )


def _year(text: str) -> int | None:
    text = text.removesuffix(".0")
    return int(text) if text.isdecimal() and FIRST_YEAR <= int(text) <= LAST_YEAR else None


def _shares(cells: list[_Cell], unit: str | None, notes: list[str]) -> dict[int, float]:
    readable = []
    for cell in cells:
        text = cell.table.rows[cell.row][cell.column]
        if _year(cell.year) and is_number(text):
            readable.append(cell)
        elif text:  # a blank is the file's way to say that there is no estimate
            notes.append(
                f'Not read: {cell.table.place(cell.row)}: "{text}" for the year "{cell.year}".'
            )
    if not readable:
        return {}
    table = readable[0].table
    numbers = table.numbers_at([(cell.row, cell.column) for cell in readable])
    unit = unit or unit_of(table, readable[0].row, readable[0].column, max(numbers), None)
    whole = 1 if unit == "share" else 100
    shares: dict[int, float] = {}
    for cell, number in zip(readable, numbers, strict=True):
        year = _year(cell.year) or 0
        if not 0 <= number <= whole:
            raise table.error(
                cell.row, f"coverage in {year} is {number:g}. It must be from 0 to {whole}."
            )
        if shares.setdefault(year, number / whole) != number / whole:
            raise table.error(cell.row, f"there is a second, different value for {year}. Keep one.")
    return dict(sorted(shares.items()))


def unit_of(table: Table, row: int, column: int, highest: float, stated: str | None) -> str:
    """Decide whether coverage is a "share" or in "percent". `stated` is used only if in doubt."""
    clues = table.names[column].casefold() + table.rows[row][column]
    if highest > 1.5 or (stated is None and any(w in clues for w in ("pct", "percent", "%"))):
        return "percent"
    if stated is None:
        raise table.error(
            row,
            f"coverage is {highest:g} at most, which could be a share or a percentage. "
            'Set vaccination.coverage_unit to "share" or "percent".',
        )
    return stated
