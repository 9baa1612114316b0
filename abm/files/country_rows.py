"""Finding one country's rows in a table of many."""

from ..demography.countries import find_country, known_country
from .tables import Table

_CODES = ("iso3", "isocode", "iso", "code", "countrycode", "iso3code", "alpha3", "iso2")
_NAMES = ("country", "countryname", "name", "location", "entity")


def names_countries(table: Table) -> bool:
    """Whether a table has rows of two or more countries."""
    columns = [found for names in (_CODES, _NAMES) if (found := table.find(*names)) is not None]
    names = ({row[column] for row in table.rows} for column in columns)
    return any(len(set(map(known_country, each)) - {None}) > 1 for each in names)


def rows_of_country(table: Table, country: str, notes: list[str]) -> list[int]:
    """The rows whose code, or failing that whose name, is the country's."""
    table.require("the country, such as iso3", *_CODES, *_NAMES)
    columns = [found for names in (_CODES, _NAMES) if (found := table.find(*names)) is not None]
    wanted, rows, nameless = find_country(country), [], []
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
