"""Reads tables by age group: a population's ages, and a matrix of daily contacts."""

import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...common.errors import InputError
from ...scenario.population import Population
from ...scenario.space import MOST_AGE_GROUPS
from ...scenario.values import OLDEST_YEARS, months
from .country_rows import of_one_country
from .tables import Table, read_table

_AGES = ("age", "agegroup", "agegrp", "ages", "ageyears", "ageband", "agegrpstart", "fromage")
_PEOPLE = ("population", "people", "poptotal", "total", "bothsexes", "count", "share", "percent")
_SEXES = (("male", "males", "m", "popmale"), ("female", "females", "f", "popfemale"))
_NUMBER = r"(\d{1,3}(?:[.,]\d+)?)"
_GROUP = re.compile(rf"{_NUMBER}(?:(?:[-–−]|to){_NUMBER}|\+|plus|andover|orover|andolder)?")


def read_ages(population: Population) -> dict[float, float]:
    """The share of the people from each age to the next, as `population.age_shares` has it."""
    assert population.ages_file is not None
    table = read_table(population.ages_file, "population.ages_file").with_header()
    table = _of_one_year(of_one_country(table, population.country, []), population.year)
    table = _upright(table)
    column = table.require("the age, such as age", *_AGES)
    table = table.without_total(column)
    people = sum(map(table.numbers, _columns_of_people(table)), np.zeros(len(table.rows)))
    for row in np.flatnonzero(people < 0)[:1]:
        raise table.error(row, f"there cannot be {people[row]:g} people. Use numbers from 0.")
    if not people.any():
        raise InputError(f"{table.path} has no one in it. Add a row for each age group.")
    lows, end = _groups(table, column)
    shares = dict(sorted(zip(lows, (people / people.sum()).tolist(), strict=True)))
    return shares if end is None else shares | {end: 0.0}


def _of_one_year(table: Table, year: int | None) -> Table:
    if (column := table.find("year", "time")) is None:
        return table
    years = table.numbers(column)
    if year is None and len(set(years)) > 1:
        raise InputError(f"{table.path} has several years. Set population.year to one.")
    if year is not None and year not in years:
        raise InputError(f"{table.path} has no row for {year}. Change population.year.")
    return table if year is None else table.only(np.flatnonzero(years == year).tolist())


def _upright(table: Table) -> Table:
    """Turn one row with a column for each age, as in the UN's workbooks, into a row for each."""
    if table.find(*_AGES) is not None or len(table.rows) != 1:
        return table
    rows = [list(pair) for pair in zip(table.names, table.rows[0], strict=True) if _group(pair[0])]
    return replace(table, names=["age", "people"], rows=rows, lines=table.lines * len(rows))


def _columns_of_people(table: Table) -> list[int]:
    sexes = [column for names in _SEXES if (column := table.find(*names)) is not None]
    if len(sexes) == 2 and table.find(*_PEOPLE) is None:
        return sexes
    return [table.require("the people, such as population", *_PEOPLE)]


def read_contacts(path: Path) -> tuple[list[float], NDArray[np.float64]]:
    """Each group's lowest age, and the daily contacts of a person in a row with a column's."""
    table = read_table(path, "space.contacts_file").with_header()
    if len(table.rows) > MOST_AGE_GROUPS:
        raise InputError(f"{path} has over {MOST_AGE_GROUPS} rows. Merge some age groups.")
    across = [group and group[0] for group in map(_group, table.names[1:])]
    down = [group and group[0] for group in (_group(row[0]) for row in table.rows)]
    if not down or len(across) != len(down) or set(across) != set(down):
        raise InputError(
            f"{path} needs the same age groups in its first row and in its first column, written "
            "as in 0-4, 5-14 and 15+."
        )
    lows = _groups(table, 0)[0]
    for column in range(1, len(table.names)):
        table.texts(column)  # which refuses an empty cell
    ages = sorted(lows)
    cells = [(lows.index(one), across.index(other) + 1) for one in ages for other in ages]
    contacts = np.array(table.numbers_at(cells))
    for index in np.flatnonzero(contacts < 0)[:1]:
        raise table.error(cells[index][0], f"there cannot be {contacts[index]:g} contacts.")
    return ages, contacts.reshape(len(ages), len(ages))


def _group(label: str) -> tuple[float, float | None] | None:
    """The two ages in "5-9", or the lowest of "5", "80+" or "<1"."""
    text = re.sub(r"[\s_]|years?|yrs?|^age[sd]?", "", label.casefold())
    if re.fullmatch(f"(<|under){_NUMBER}", text):
        return 0.0, None
    if not (found := _GROUP.fullmatch(text)):
        return None
    low, high = (each and float(each.replace(",", ".")) for each in found.groups())
    return float(low), None if high is None else float(high)


def _groups(table: Table, column: int) -> tuple[list[float], float | None]:
    """Each row's lowest age, and the age at which the oldest group ends, if it says."""
    labels, groups = table.texts(column), []
    for row, label in enumerate(labels):
        if (group := _group(label)) is None or not group[0] <= (
            group[1] or group[0]
        ) < OLDEST_YEARS:
            raise table.error(
                row,
                f'"{label}" is not an age group in years, such as 5-9, 5 or 80+. If a spreadsheet '
                "has made it a date, write only each group's lowest age.",
            )
        groups.append(group)
    rows = sorted(range(len(groups)), key=lambda row: groups[row][0])
    if groups[rows[0]][0] > 0:
        raise table.error(rows[0], f'the youngest group is "{labels[rows[0]]}". Add one from 0.')
    last_year = 1  # "5-9" lasts until 10, unless the file goes on "0-5", "5-10"
    for before, row in pairwise(rows):
        (start, end), low = groups[before], groups[row][0]
        if months(low) == months(start):
            raise table.error(row, f'"{labels[row]}" comes twice. Give one row for each age group.')
        if end is not None and low not in (end, end + 1):
            raise table.error(row, f'"{labels[row]}" does not follow on from "{labels[before]}".')
        last_year = int(low != end)
    end = groups[rows[-1]][1]
    return [low for low, _ in groups], None if end is None else end + last_year
