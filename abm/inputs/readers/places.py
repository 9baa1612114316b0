"""Reads a table of places, and a matrix of the contacts between them."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...common.errors import InputError, suggest
from .tables import Table, read_table, simplify

_NAMES = ("name", "place", "region", "district", "province", "state", "county", "admin1")
_COLUMNS = {
    "population": (("population", "people", "pop", "size"), 0, 1e11),
    "latitude": (("latitude", "lat"), -90, 90),
    "longitude": (("longitude", "lon", "long", "lng"), -180, 360),
}


def read_places(path: Path) -> dict[str, dict[str, float]]:
    """Each place's `population`, `latitude` and `longitude`, by its name."""
    table = read_table(path, "space.file").with_header()
    table = table.without_total(column := table.require("the place, such as name", *_NAMES))
    names = _names(table, column)
    columns = {}
    for field, (headings, low, high) in _COLUMNS.items():
        columns[field] = values = table.numbers(table.require(f"the {field}", *headings))
        wrong = (values < low) | (values > high) | ((values == 0) & (field == "population"))
        for row in np.flatnonzero(wrong)[:1]:
            bounds = "above 0" if field == "population" else f"from {low} to {high}"
            raise table.error(row, f"the {field} is {values[row]:g}. It must be {bounds}.")
    return {
        name: {field: float(values[row]) for field, values in columns.items()}
        for row, name in enumerate(names)
    }


def _names(table: Table, column: int) -> list[str]:
    names = table.texts(column)
    table.check_distinct(column, map(simplify, names), "Give each place one row.")
    return names


def read_travel(path: Path, places: list[str]) -> NDArray[np.float64]:
    """A row for each place, and a column for each, in any order."""
    table = read_table(path, "space.travel_file").with_header()
    rows = _names(table, 0)

    def positions(found: list[str], kind: str) -> Any:
        simple = list(map(simplify, found))
        for name in (name for name in places if simplify(name) not in simple):
            raise InputError(f'{path} has no {kind} for "{name}". {suggest(name, found)}')
        if len(found) > len(places):
            raise InputError(
                f"{path} has {len(found)} {kind}s, for {len(places)} places. Remove the others."
            )
        return [simple.index(simplify(name)) for name in places]

    across = positions(table.names[1:], "column")
    cells = [(row, column + 1) for row in positions(rows, "row") for column in across]
    for column in across:
        table.texts(column + 1)  # which refuses an empty cell
    matrix = np.reshape(table.numbers_at(cells), (len(places), len(places)))
    return matrix / 100 if np.allclose(matrix.sum(axis=1), 100, rtol=0.01) else matrix
