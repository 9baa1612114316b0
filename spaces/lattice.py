"""The lattice layer, in which people meet those in their own cell and the eight around it.

Each cell has a fixed number of seats, and a seat holds one agent. A case contacts every seat within
reach at the same rate, whether or not it is taken. So each pair of neighbours transmits at exactly
that rate, however people move.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special

from ..agents.compiling import inlined
from ..agents.population import NOBODY, wide
from .edges import Edges, from_pairs

OFF_GRID = -1
VISITOR = -2  # in a seat: an agent that is not a person, and takes no part in the epidemic
AROUND = 9  # cells within reach, numbered row by row
OWN_CELL = 4


class Lattice(NamedTuple):
    """Cell (x, y) has the number `x * height + y`."""

    seats: NDArray[np.int32]  # [cell, seat]: who is there
    cells: NDArray[np.int32]  # each person's cell
    width: int
    height: int
    torus: bool
    moves_per_day: float


NO_LATTICE = Lattice(np.zeros((0, 0), np.int32), np.zeros(0, np.int32), 0, 0, False, 0.0)


def spread(size: int, width: int, height: int, capacity: int, rng: np.random.Generator) -> Lattice:
    """Seat people as evenly as the grid allows, in random order."""
    seat, turn = np.divmod(rng.permutation(size), width * height)
    cells = rng.permutation(width * height)[turn].astype(np.int32)
    seats = np.full((width * height, capacity), NOBODY, np.int32)
    seats[cells, seat] = np.arange(size)
    return NO_LATTICE._replace(seats=seats, cells=cells, width=width, height=height)


def mean_neighbours(lattice: Lattice) -> float:
    """The mean number of people within reach. If people move, it is the long-run mean."""
    counts = (lattice.seats > NOBODY).sum(axis=1).reshape(lattice.width, lattice.height)
    size = len(lattice.cells)

    def within_reach(values: NDArray) -> NDArray:
        padded = np.pad(values, 1, mode="wrap" if lattice.torus else "constant")
        return np.lib.stride_tricks.sliding_window_view(padded, (3, 3)).sum(axis=(2, 3))

    if lattice.moves_per_day > 0:
        density, around = size / counts.size, within_reach(np.ones_like(counts)).mean() - 1
        sharing = _cell_mates(density, lattice.seats.shape[1])
        return float((around * density + sharing) * (size - 1) / size)
    return float((counts * (within_reach(counts) - 1)).sum() / size)


def within_reach_now(lattice: Lattice) -> Edges:
    """The pairs of people who are within reach of each other at this moment."""
    seated = lattice.seats[lattice.seats > NOBODY]
    x, y = np.divmod(lattice.cells[seated], lattice.height)
    pairs = []
    for direction in range(OWN_CELL + 1):  # the other four give the same pairs
        to_x, to_y = x + direction // 3 - 1, y + direction % 3 - 1
        wrapped_x, wrapped_y = to_x % lattice.width, to_y % lattice.height
        reaches = (to_x == wrapped_x) & (to_y == wrapped_y) | lattice.torus
        others = lattice.seats[wrapped_x * lattice.height + wrapped_y]
        row, seat = np.nonzero((others > NOBODY) & reaches[:, None])
        pairs.append((seated[row], others[row, seat]))
    first, second = map(np.concatenate, zip(*pairs, strict=True))
    return from_pairs(len(lattice.cells), first, second)


def _cell_mates(density: float, capacity: int) -> float:
    """The mean number of others in a moving person's cell. Cells hold a truncated Poisson count."""
    counts = np.arange(capacity + 1)

    def chances(log_rate: float) -> NDArray:
        return special.softmax(counts * log_rate - special.gammaln(counts + 1))

    if density >= capacity:
        return capacity - 1
    log_rate: Any = optimize.brentq(lambda guess: chances(guess) @ counts - density, -50, 50)
    return float(chances(log_rate) @ (counts * (counts - 1)) / density)


@inlined
def cell_towards(lattice: Lattice, cell: int, direction: int) -> int:
    """One of the nine cells within reach of `cell`, or OFF_GRID."""
    x = cell // lattice.height + direction // 3 - 1
    y = cell % lattice.height + direction % 3 - 1
    if lattice.torus:
        return x % lattice.width * lattice.height + y % lattice.height
    if 0 <= x < lattice.width and 0 <= y < lattice.height:
        return x * lattice.height + y
    return OFF_GRID


@inlined
def lattice_strength(lattice: Lattice) -> float:
    """The number of seats within anyone's reach."""
    return float(AROUND * lattice.seats.shape[1])


@inlined
def lattice_target(lattice: Lattice, person: int, chance: float) -> int:
    """Who is in a random seat within reach, if anyone. `chance` lies between 0 and 1."""
    seat = int(chance * lattice_strength(lattice))
    cell = cell_towards(lattice, wide(lattice.cells[person]), seat % AROUND)
    return NOBODY if cell == OFF_GRID else max(NOBODY, wide(lattice.seats[cell, seat // AROUND]))


@inlined
def vacate(lattice: Lattice, person: int) -> None:
    """Free a person's seat."""
    for seat in range(lattice.seats.shape[1]):
        if lattice.seats[lattice.cells[person], seat] == person:
            lattice.seats[lattice.cells[person], seat] = NOBODY


@inlined
def relocate(lattice: Lattice, person: int, cell: int) -> bool:
    """Move a person to a cell, unless it is full."""
    for seat in range(lattice.seats.shape[1]):
        if lattice.seats[cell, seat] == NOBODY:
            vacate(lattice, person)
            lattice.seats[cell, seat] = person
            lattice.cells[person] = cell
            return True
    return False
