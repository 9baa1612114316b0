"""Parses dates as people and spreadsheets write them."""

import datetime
import re

from .tables import Table

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NUMERIC_DATE = re.compile(r"(\d\d?)[/.-](\d\d?)[/.-](\d{4}|\d\d)\b")
ORDERS = ("day-first", "month-first")
_LAST_OF_THIS_CENTURY = 49  # a two-digit year up to this is in the 2000s


def _from_serial(cell: str) -> datetime.date | None:
    """The date that a spreadsheet's count of days stands for."""
    if not re.fullmatch(r"\d{5}", cell):
        return None
    return datetime.date(1899, 12, 30) + datetime.timedelta(int(cell))


def has_day_first(table: Table, column: int, order: str | None, setting: str) -> bool:
    """Whether 03/04/2009 is in April, going by the other dates in its column."""
    if order is not None:
        return order == "day-first"
    dates = {
        i: found for i, row in enumerate(table.rows) if (found := _NUMERIC_DATE.match(row[column]))
    }
    day_first, month_first = (
        any(int(date[part]) > 12 for date in dates.values()) for part in (1, 2)
    )
    unsure = [row for row, date in dates.items() if int(date[1]) != int(date[2])]
    if day_first == month_first and unsure:
        raise table.error(
            unsure[0],
            f'"{dates[unsure[0]][0]}" could have the day or the month first. '
            f'Set {setting} to "day-first" or "month-first".',
        )
    return day_first


def read_date(cell: str, day_first: bool) -> datetime.date | None:
    """A whole date, with any time of day left out; or None."""
    named = [number for number, name in enumerate(MONTHS, 1) if name in cell.casefold()]
    numbers = re.findall(r"\d+", cell)
    if found := _NUMERIC_DATE.match(cell):
        day, month, year = found.groups() if day_first else found.group(2, 1, 3)
    elif found := re.match(
        r"(\d{4})[/.-]?(\d\d?)[/.-]?(\d\d?)(?!\d)", cell if len(cell) > 7 else ""
    ):
        year, month, day = found.groups()
    elif len(named) == 1 and len(numbers) >= 2:  # "22 Jan 1978", "January 22, 1978" or "22-Jan-78"
        day, year = numbers[1::-1] if len(numbers[0]) == 4 else numbers[:2]
        month = named[0]
    else:
        return _from_serial(cell)
    century = 0 if len(year) > 2 else 2000 if int(year) <= _LAST_OF_THIS_CENTURY else 1900
    try:
        return datetime.date(century + int(year), int(month), int(day))
    except (ValueError, OverflowError):
        return None
