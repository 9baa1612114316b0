"""Reads an edge list, which has a row for each pair of people who meet."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...common.errors import InputError
from ...scenario.space import EdgeFile
from .tables import Table, is_number, read_table, sheet_names, simplify

_END_NAMES = (
    ("source", "target"),
    ("from", "to"),
    ("src", "dst"),
    ("ego", "alter"),
    *((f"{word}1", f"{word}2") for word in ("id", "node", "person", "p")),
    *((f"{word}a", f"{word}b") for word in ("id", "node", "person")),
)
_SHEET_NAMES = ("edges", "edgelist", "links", "contacts")
_WEIGHT_NAMES = ("weight", "weights")


class EdgeList(NamedTuple):
    """People in order of first mention, and pairs of their positions."""

    labels: list[str]
    first: NDArray[np.int64]
    second: NDArray[np.int64]
    weights: NDArray[np.float64]
    notes: list[str]


def read_edge_list(space: EdgeFile) -> EdgeList:
    """Read the file of `space.kind = "edges"`. Ids are text, so 7 and 007 are two people."""
    sheets = sheet_names(space.file, "space.file")
    named = [name for name in sheets if simplify(name) in _SHEET_NAMES]
    table = _below_title(read_table(space.file, "space.file", next(iter(named or sheets), None)))
    header = _has_header(table, space)
    if header:
        table = table.with_header()
    if not table.rows:
        raise InputError(f"{table.path} has a header and no rows. Add a row for each pair.")
    from_columns, to_columns, weight_column = _columns(table, space, header)

    def ids(columns: list[int]) -> list[tuple[str, ...]]:
        return list(zip(*map(table.texts, columns), strict=True))

    people: dict[tuple[str, ...], int] = {}
    pairs = zip(ids(from_columns), ids(to_columns), strict=True)
    ends = np.array([[people.setdefault(each, len(people)) for each in pair] for pair in pairs])
    weights = np.ones(len(ends)) if weight_column is None else table.numbers(weight_column)
    if weights.min() < 0:
        row = int(np.argmax(weights < 0))
        raise table.error(row, f"the weight {weights[row]:g} is negative. Use 0 or more.")
    labels = ["/".join(each) for each in people]

    def names(columns: list[int]) -> str:
        return " + ".join(f'"{table.names[column]}"' for column in columns)

    weighed = "no weights" if weight_column is None else f"weights in {names([weight_column])}"
    sheet = f', sheet "{table.sheet}"' if table.sheet else ""
    notes = [
        f"{table.path.name}{sheet}: {len(labels):,} people in {len(ends):,} rows, with ids in the "
        f"columns {names(from_columns)} and {names(to_columns)}, and {weighed}.",
        *_doubts(labels),
    ]
    return EdgeList(labels, ends[:, 0], ends[:, 1], weights, notes)


def _doubts(labels: list[str]) -> Iterator[str]:
    known = set(labels)
    for label in sorted(known & {"NA", "NaN", "nan", "NULL", "None"}):
        yield f'"{label}" is taken as a person\'s id. If it marks a gap, remove those rows.'
    if twins := [label for label in labels if f"{label}.0" in known]:
        yield f'Ids are text, so "{twins[0]}" and "{twins[0]}.0" are taken as two people.'


def _below_title(table: Table) -> Table:
    """Skip a title above a known header. A title with a comma in it would look like a pair."""
    start = next((index for index, row in enumerate(table.rows[:5]) if _known_ends(row)), 0)
    if start and table.rows[start] != table.rows[0] and not _known_ends(table.rows[0]):
        return replace(table, rows=table.rows[start:], lines=table.lines[start:])
    return table


def _starts_with_times(table: Table) -> bool:
    """Whether three unnamed columns look like a time and two people, as sensors record them."""
    times, ones, others = (set(column) for column in zip(*table.rows, strict=True))
    return not times & (ones | others) and bool(ones & others) and all(map(is_number, times))


def _known_ends(names: list[str]) -> tuple[int, int] | None:
    names = [simplify(name) for name in names]
    pairs = (pair for pair in _END_NAMES if set(pair) <= set(names))
    return next(((names.index(one), names.index(other)) for one, other in pairs), None)


def _has_header(table: Table, space: EdgeFile) -> bool:
    if space.header is not None:
        return space.header
    first, rest = table.rows[0], table.rows[1:]
    named = [*(space.from_columns or ()), *filter(None, [space.weight_column])]
    if any(not name.isdigit() for name in named):
        return True
    # A header's words do not appear again as people's ids, unless the whole row is repeated.
    others = [row for row in rest if row != first]
    if any(cell in row[:2] for row in others for cell in first[:2] if cell):
        return False
    if _known_ends(first):
        return True
    if any(map(is_number, first)):
        return False
    if others and any(all(is_number(row[i]) for row in others) for i in range(len(first))):
        return True
    raise table.error(
        0,
        f'"{first[0]}" and "{first[1]}" could be the names of columns or of people. '
        "Set space.header to true or false.",
    )


def _columns(
    table: Table, space: EdgeFile, header: bool
) -> tuple[list[int], list[int], int | None]:
    """The columns of each end's id, and of the weight."""
    names = [simplify(name) for name in table.names]
    weight = next((index for index, name in enumerate(names) if name in _WEIGHT_NAMES), None)
    if space.weight_column is not None:
        weight = table.column(space.weight_column, "space.weight_column")
    if space.from_columns and space.to_columns:
        return (
            [table.column(name, "space.from_columns") for name in space.from_columns],
            [table.column(name, "space.to_columns") for name in space.to_columns],
            weight,
        )
    if not header and weight is None and len(names) == 3 and not _starts_with_times(table):
        weight = 2
    ends = _known_ends(table.names) or [index for index in range(len(names)) if index != weight]
    if len(ends) != 2:
        raise InputError(
            f"{table.path} has the columns {', '.join(table.names)}. Say which name the two "
            "people with space.from_columns and space.to_columns (each may list several), and "
            "which is the weight, if any, with space.weight_column."
        )
    return [ends[0]], [ends[1]], weight
