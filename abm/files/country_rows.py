"""Finding one country's rows in a table of many."""

from ..demography.countries import find_country, known_country
from .tables import Table

_CODES = ("iso3", "isocode", "iso", "code", "countrycode", "iso3code", "alpha3", "iso2")
_NAMES = ("country", "countryname", "name", "location", "entity")


def rows_of_country(table: Table, country: str) -> list[int]:
    """The rows whose code, or failing that whose name, is the country's."""
    column = table.require("the country, such as iso3", *_CODES, *_NAMES)
    wanted = find_country(country)
    return [
        index
        for index, row in enumerate(table.rows)
        if row[column] and known_country(row[column]) == wanted
    ]
