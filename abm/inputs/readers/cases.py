"""Reads a series of case counts, by day, week, month or year."""

import datetime
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...common.errors import InputError, suggest
from ...scenario.schema import YEAR_DAYS, Scenario
from .country_rows import of_one_country
from .dates import ORDERS, has_day_first, read_date
from .tables import Table, is_number, read_table, simplify

_TIMES = {
    "date": ("date", "onsetdate", "dateofonset", "reportdate", "weekstart", "startdate"),
    "day": ("day", "days"),
    "week": ("absweek", "week", "weeks", "epiweek", "isoweek"),
    "year": ("year",),
}
_NEW = ("cases", "incidence", "newcases", "totcases", "totalcases", "reportedcases", "count")
_NEW += ("infections", "reported")
_AT_ONCE = ("prevalence", "inbed", "infectious", "ill", "sick", "active", "activecases")
_NO_COUNT = ("", "na", "nan", "nd", "null", "none", "nodata", "missing")
_FEWEST_ROWS = 3
_ONE_ROW = "Give one row for each time."


class Cases(NamedTuple):
    """Each count is of the period from `starts` to `ends`, in the model's days."""

    labels: list[Any]  # the times, as the file has them
    starts: NDArray[np.float64]
    ends: NDArray[np.float64]
    counts: NDArray[np.float64]
    unit: str  # "date", "day", "week" or "year"
    column: str
    seems_prevalence: bool
    notes: list[str]


class CaseFile(NamedTuple):
    """A file, and what the user has said about it."""

    path: Path
    column: str | None = None
    time_column: str | None = None
    date_order: str | None = None


def read_cases(file: CaseFile, scenario: Scenario) -> Cases:
    """Read the counts. A row that is missing or blank is unknown, and not zero."""
    if file.date_order not in (None, *ORDERS):
        advice = suggest(str(file.date_order), ORDERS)
        raise InputError(f'There is no date order "{file.date_order}". {advice}')
    table, notes = read_table(file.path, "the case file").with_header(), []
    table = of_one_country(table, scenario.population.country, notes)
    unit, when = _time_column(table, file.time_column, bool(scenario.years))
    column = _count_column(table, file.column, when)
    known = [i for i, row in enumerate(table.rows) if not _is_unknown(row[column])]
    if blank := len(table.rows) - len(known):
        notes.append(f"{blank} of the rows have no count, and are left out.")
    _check_enough(table, len(known))
    labels, starts, ends = _periods(table, unit, when, file.date_order, scenario)
    table = table.only(known)
    counts = table.numbers(column)
    for row in np.flatnonzero((counts < 0) | (counts % 1 != 0))[:1]:
        raise table.error(
            row, f"{counts[row]:g} is not a count of people. Use whole numbers from 0."
        )
    starts, ends, labels = starts[known], ends[known], [labels[row] for row in known]

    kept = np.argsort(ends)
    if scenario.years:
        kept = kept[(starts[kept] >= 0) & (ends[kept] <= scenario.last_day + 1e-6)]
        if outside := len(counts) - len(kept):
            notes.append(f"{outside} of the rows are outside the run's years, and are left out.")
        _check_enough(table, len(kept))
    if not counts[kept].any():
        raise InputError(f'{table.path} has only zeros in "{table.names[column]}".')
    name, labels = table.names[column], [labels[row] for row in kept]
    notes.insert(
        0,
        f'{file.path.name}: {len(kept)} counts in "{name}", by "{table.names[when]}" from '
        f"{labels[0]} to {labels[-1]}.",
    )
    at_once = simplify(name) in _AT_ONCE
    return Cases(labels, starts[kept], ends[kept], counts[kept], unit, name, at_once, notes)


def _is_unknown(cell: str) -> bool:
    return simplify(cell) in _NO_COUNT and not cell.startswith("#")


def _check_enough(table: Table, rows: int) -> None:
    if rows < _FEWEST_ROWS:
        raise InputError(
            f"{table.path} has {rows} counts that can be used, and a fit needs {_FEWEST_ROWS} or "
            "more."
        )


def _time_column(table: Table, name: str | None, yearly: bool) -> tuple[str, int]:
    if name is not None:
        column = table.column(name, "--time-column")
        units = [unit for unit in _TIMES if unit in simplify(name)]
        numeric = all(is_number(row[column]) for row in table.rows)
        if numeric and not units:
            raise InputError(
                f'{table.path}: the unit of "{name}" is not known. Put day, week or year in its '
                "name."
            )
        return units[0] if numeric else "date", column
    for unit, names in _TIMES.items():
        if (column := table.find(*names)) is not None and (unit == "year" or not yearly):
            numeric = all(is_number(row[column]) for row in table.rows if row[column])
            return unit if numeric or unit == "year" else _unit_of_words(
                table, column, unit
            ), column
    wanted = "year, which a calendar run needs" if yearly else "date, day, week or year"
    raise InputError(
        f"{table.path} has no column called {wanted}. Its columns are: "
        f"{', '.join(table.names[:25])}. Name one with --time-column."
    )


def _unit_of_words(table: Table, column: int, unit: str) -> str:
    """A column called "day" or "week" may hold dates."""
    return unit if is_number(table.rows[0][column]) else "date"


def _count_column(table: Table, name: str | None, when: int) -> int:
    if name is not None:
        return table.column(name, "--column")
    times = {each for names in _TIMES.values() for each in names}
    numeric = [
        column
        for column, heading in enumerate(table.names)
        if column != when and simplify(heading) not in times
        if any(is_number(row[column]) for row in table.rows)
    ]
    likely = [column for column in numeric if simplify(table.names[column]) in (*_NEW, *_AT_ONCE)]
    if len(candidates := likely or numeric) != 1:
        names = ", ".join(
            table.names[column] for column in candidates[:25] or range(len(table.names))
        )
        raise InputError(
            f"{table.path}: say with --column which holds the counts. It has: {names}."
        )
    return candidates[0]


def _periods(
    table: Table, unit: str, column: int, date_order: str | None, scenario: Scenario
) -> tuple[list[Any], NDArray[np.float64], NDArray[np.float64]]:
    """Each row's label, start and end. Unless days are numbered, the first period starts on day 0.

    In a calendar run, day 0 is the start of `start_year` instead.
    """
    if scenario.years and unit != "year":
        raise InputError(
            f"{table.path} is by {unit}, and a calendar run is fitted to yearly counts."
        )
    if unit == "week" and table.find("year") is not None and table.find("absweek") != column:
        dates = _mondays(table, column)
    elif unit == "date":
        dates = _dates(table, column, date_order)
    else:
        return _numbered(table, unit, column, scenario.start_year)
    starts = np.array([(date - min(dates)).days for date in dates], float)
    table.check_distinct(column, starts, _ONE_ROW)
    days = np.gcd.reduce(np.diff(np.sort(starts)).astype(int))
    if len({date.day for date in dates}) == 1:  # one for each month, or for each year
        months = np.array([np.datetime64(date, "M") for date in dates])
        later = months + np.diff(np.sort(months)).min()
        days = (later.astype("M8[D]") - months.astype("M8[D]")).astype(float)
    return dates, starts, starts + days


def _numbered(
    table: Table, unit: str, column: int, start_year: int | None
) -> tuple[list[Any], NDArray[np.float64], NDArray[np.float64]]:
    times = table.numbers(column)
    for row in np.flatnonzero((times < 0) | (times % 1 != 0))[:1]:
        raise table.error(row, f"the {unit} {times[row]:g} is not a whole number from 0.")
    table.check_distinct(column, times, _ONE_ROW)
    if unit == "week" and (np.diff(times) < -26).any() and (np.diff(times) > 0).any():
        raise table.error(
            int(np.argmax(np.diff(times) < -26)) + 1,
            "the weeks start again, as in a new year. Add a column for the year.",
        )
    days = {"day": 1.0, "week": 7.0, "year": YEAR_DAYS}[unit]
    first = 1 if unit == "day" else start_year or times.min()
    # If the days are several apart, each count covers the days since the row before.
    length = float(np.gcd.reduce(np.diff(np.sort(times)).astype(int))) if unit == "day" else days
    ends = (times - first + 1) * days
    return times.astype(int).tolist(), ends - length, ends


def _dates(table: Table, column: int, order: str | None) -> list[datetime.date]:
    day_first, dates = has_day_first(table, column, order, "--date-order"), []
    for row, cell in enumerate(table.texts(column)):
        week = re.fullmatch(r"(\d{4})-?W(\d\d?)", cell, re.I)
        date = _monday(*map(int, week.groups())) if week else read_date(cell, day_first)
        if date is None:
            raise table.error(row, f'"{cell}" is not a date. Write it as in 2009-04-23.')
        dates.append(date)
    return dates


def _monday(year: int, week: int) -> datetime.date | None:
    try:
        return datetime.date.fromisocalendar(year, week, 1)
    except (ValueError, OverflowError):
        return None


def _mondays(table: Table, column: int) -> list[datetime.date]:
    years, dates = table.numbers(table.require("the year", "year")), []
    for row, (year, week) in enumerate(zip(years, table.numbers(column), strict=True)):
        if (date := _monday(int(year), int(week))) is None:
            raise table.error(row, f"{year:g} has no ISO week {week:g}. Give dates in their place.")
        dates.append(date)
    return dates
