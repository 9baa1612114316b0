"""Finds one country's rows in a table of many countries."""

from ...common.errors import InputError
from ..countries import find_country, known_country
from .table_limits import upload_at
from .tables import Table

_CODES = ("iso3", "isocode", "iso", "code", "countrycode", "iso3code", "alpha3", "iso2")
_NAMES = ("country", "countryname", "name", "location", "entity")
_MOST_UPLOADED_NAMES = 1_000  # an unknown name is slow to look up


def of_one_country(table: Table, country: str | None, notes: list[str]) -> Table:
    """A table as it is, unless it has rows of two or more countries."""
    names = ({row[column] for row in table.rows} for column in _columns(table))
    if not any(len(set(map(known_country, each)) - {None}) > 1 for each in names):
        return table
    if country is None:
        raise InputError(f"{table.path} has several countries. Set population.country to one.")
    if not (rows := rows_of_country(table, country, notes)):
        raise InputError(f'{table.path} has no row for "{country}", the scenario\'s country.')
    return table.only(rows)


def _columns(table: Table) -> list[int]:
    return [found for names in (_CODES, _NAMES) if (found := table.find(*names)) is not None]


def rows_of_country(table: Table, country: str, notes: list[str]) -> list[int]:
    """The rows whose code, or failing that whose name, is the country's."""
    table.require("the country, such as iso3", *_CODES, *_NAMES)
    columns, wanted, rows, nameless = _columns(table), find_country(country), [], []
    if upload := upload_at(table.path):
        names = {row[column] for row in table.rows for column in columns}
        if len(names) > _MOST_UPLOADED_NAMES:
            raise upload.size.too_many(_MOST_UPLOADED_NAMES, "names and codes of countries")
    for index, row in enumerate(table.rows):
        given = [row[column] for column in columns if row[column]]
        if not given:
            nameless.append(index)
        elif next(filter(None, map(known_country, given)), None) == wanted:
            rows.append(index)
    if nameless:
        rest = f", nor do {len(nameless) - 1} later rows" if len(nameless) > 1 else ""
        note = f"Not read: {table.place(nameless[0])}: it names no country{rest}."
        notes += [note] * (note not in notes)
    return rows
