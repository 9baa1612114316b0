"""Reads past measles campaigns from either of WHO's lists."""

import re
from collections import Counter
from typing import NamedTuple

from ...common.errors import InputError
from ...scenario.schema import Scenario
from ...scenario.values import FIRST_YEAR, LAST_YEAR
from .age_ranges import parse_ages
from .country_rows import rows_of_country
from .coverage import unit_of
from .dates import MONTHS, has_day_first, read_date
from .tables import Table, is_number, read_table, simplify

_COLUMNS = {
    "year": ("year",),
    "month": ("month",),
    "date": ("startdate", "date", "start"),
    "ages": ("agegroup", "ages", "agerange", "age"),
    "status": ("status",),
    "vaccine": ("vaccine", "intervention"),
    "extent": ("extent",),
    "doses": ("doses", "reachedpopulation", "reached"),
    "target": ("target", "targetpopulation"),
    "coverage": ("coveragepct", "coverage"),
}
_MEASLES = re.compile(r"measles|mcv|(?<![a-z])m{1,2}r?v?(?![a-z])", re.I)
_MID_YEAR = 6
_MOST_PERCENT = 200  # real campaigns do report over 100, where the target was set too low


class Listed(NamedTuple):
    """A campaign that happened. Where its doses are not known, its national coverage is."""

    year: int
    month: int
    from_months: int
    below_months: int
    doses: float | None
    national_coverage: float


class _Unreadable(Exception):
    """Why a row cannot be used."""


def read_campaigns(scenario: Scenario, notes: list[str]) -> list[Listed]:
    """The country's campaigns. Each row that cannot be used gets a note."""
    vaccination, country = scenario.vaccination, scenario.population.country or ""
    assert vaccination.campaign_file is not None
    table = read_table(vaccination.campaign_file, "vaccination.campaign_file").with_header()
    rows = rows_of_country(table, country, notes)
    table.require("the ages, such as age_group", *_COLUMNS["ages"])
    table.require("the time, such as year", *_COLUMNS["year"], *_COLUMNS["date"])
    table.require("the doses or the coverage", *_COLUMNS["doses"], *_COLUMNS["coverage"])
    if not rows:
        raise InputError(
            f'{table.path} has no row for "{country}". If it has held no campaigns, remove '
            "vaccination.campaign_file."
        )
    columns = {field: table.find(*names) for field, names in _COLUMNS.items()}
    columns = {field: column for field, column in columns.items() if column is not None}
    numbers = {
        field: _numbers(table, columns[field])
        for field in ("doses", "target", "coverage")
        if field in columns
    }
    day_first = "date" in columns and has_day_first(
        table, columns["date"], vaccination.date_order, "vaccination.date_order"
    )
    if given := numbers.get("coverage"):
        unit = vaccination.coverage_unit
        numbers["coverage"] = _in_percent(table, columns["coverage"], given, unit)

    found, not_done, unread = [], Counter[str](), []
    for row in rows:
        cells = {field: table.rows[row][column] for field, column in columns.items()}
        if simplify(cells.get("status", "done")) != "done":
            not_done[cells["status"] or "blank"] += 1
            continue
        try:
            listed = _campaign(cells, {f: n.get(row) for f, n in numbers.items()}, day_first)
            if listed.doses and listed in found:
                raise _Unreadable("it repeats an earlier row's date, ages and doses")
            found.append(listed)
        except _Unreadable as reason:
            unread.append(f"Not read: {table.place(row)}: {reason}.")
    until = vaccination.files_until_year or LAST_YEAR
    used = [each for each in found if each.year <= until]
    left_out = [f"{count} with the status {status}" for status, count in not_done.items()]
    left_out += [f"{len(found) - len(used)} after {until}"] * (len(used) < len(found))
    left_out += [f"{len(unread)} that could not be read"] * bool(unread)
    notes.append(
        f"Campaigns: {len(used)} of the file's {len(rows)} rows for this country are used"
        f"{', leaving out ' + ', '.join(left_out) if left_out else ''}. Coverage is doses over the "
        "nation's people of those ages, and a campaign without a month is held in June."
    )
    notes += unread
    return used


def _numbers(table: Table, column: int) -> dict[int, float]:
    rows = [index for index, row in enumerate(table.rows) if is_number(row[column])]
    return dict(zip(rows, table.numbers_at([(row, column) for row in rows]), strict=True))


def _in_percent(
    table: Table, column: int, numbers: dict[int, float], unit: str | None
) -> dict[int, float]:
    row = max(numbers, key=numbers.__getitem__)
    if numbers[row] > 0 and unit_of(table, row, column, numbers[row], unit) == "share":
        return {each: 100 * share for each, share in numbers.items()}
    return numbers


def _campaign(cells: dict[str, str], numbers: dict[str, float | None], day_first: bool) -> Listed:
    if cells.get("vaccine") and not _MEASLES.search(cells["vaccine"]):
        raise _Unreadable(f'"{cells["vaccine"]}" is not a measles vaccine')
    ages = parse_ages(cells["ages"])
    if ages is None:
        raise _Unreadable(f'the ages "{cells["ages"]}" are not a range such as 9-59 M or 9 M-14 Y')
    # The target and the coverage matter only where the doses are not given.
    for field in ["doses"] if cells.get("doses") else numbers:
        if cells[field] and (numbers[field] is None or (numbers[field] or 0) < 0):
            raise _Unreadable(f'the {field} "{cells[field]}" is not a number from 0')
    doses, target, percent = (numbers.get(field) for field in ("doses", "target", "coverage"))
    if doses is None and target is not None and percent is not None:
        doses = target * percent / 100
    if doses is None and (
        percent is None or simplify(cells.get("extent", "national")) != "national"
    ):
        raise _Unreadable("it gives neither its doses nor a national coverage")
    if doses is None and (percent or 0) > _MOST_PERCENT:
        raise _Unreadable(f"a coverage of {percent:g}% cannot be right")
    return Listed(*_when(cells, day_first), *ages, doses, (percent or 0) / 100)


def _when(cells: dict[str, str], day_first: bool) -> tuple[int, int]:
    date, year, month = cells.get("date", ""), cells.get("year", ""), cells.get("month", "")
    if day := read_date(date, day_first):
        year, month = str(day.year), str(day.month)
    elif found := re.match(r"(\d{4})(?:[/.-](\d\d?))?\b", date):
        year, month = found[1], found[2] or month
    elif date:  # "Nov-23", or "April 2009"
        year, month = next(iter(re.findall(r"\d{4}", date)), year), date
    named = [number for number, name in enumerate(MONTHS, 1) if name in month.casefold()]
    year, month = year.removesuffix(".0"), str(named[0] if named else month or _MID_YEAR)
    if not (year.isdecimal() and FIRST_YEAR <= int(year) <= LAST_YEAR):
        raise _Unreadable(f'the year "{year}" is not from {FIRST_YEAR} to {LAST_YEAR}')
    if month.removesuffix(".0").lstrip("0") not in map(str, range(1, 13)):
        raise _Unreadable(f'"{date or month}" names no month')
    return int(year), int(float(month))
