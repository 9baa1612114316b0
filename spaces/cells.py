"""Mesa cells that are made on first use, and that read their occupants from the engine's arrays."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
from mesa.discrete_space import Cell, CellCollection
from numpy.typing import NDArray

from ..agents import Person
from .statistics import Structure, describe


def _refuse_rewiring(*arguments: Any, **named: Any) -> NoReturn:
    raise NotImplementedError(
        "The space is fixed once the model is made. To block contacts, "
        "use isolate() or a transmission_rule."
    )


class Occupants(Sequence[Any]):
    """Who is in a cell at the moment of asking. Mesa's cell collections hold on to this."""

    def __init__(self, cell: "LiveCell") -> None:
        self._cell = cell

    def copy(self) -> list[Any]:
        space = self._cell.space
        everyone = space.model.everyone
        people = [everyone[row] for row in space.occupants(self._cell.coordinate)]
        return people + self._cell.visitors

    def __iter__(self) -> Iterator[Any]:
        return iter(self.copy())

    def __len__(self) -> int:
        return len(self.copy())

    def __getitem__(self, index: Any) -> Any:
        return self.copy()[index]


class LiveCell(Cell):
    """A cell of a `ContactNetwork` or a `ContactGrid`."""

    def __init__(self, space: "LazySpace", coordinate: Any) -> None:
        super().__init__(coordinate, capacity=space.capacity, random=space.random)
        self.space = space
        self.visitors: list[Any] = []  # the user's agents that are not people
        self._agents: Any = Occupants(self)
        del self.connections

    def __getattr__(self, name: str) -> Any:
        # Mesa keeps `connections` in a slot, and Python comes here while that is empty.
        if name != "connections":
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        adjacent = self.space.adjacent(self.coordinate)
        self.connections = {key: self.space[place] for key, place in adjacent.items()}
        return self.connections

    connect = disconnect = _refuse_rewiring

    def __reduce__(self) -> tuple[Any, ...]:
        return _cell_at, (self.space, self.coordinate)

    @property
    def empty(self) -> bool:  # pyright: ignore[reportIncompatibleVariableOverride]
        return self.is_empty

    def add_agent(self, agent: Any) -> None:
        if isinstance(agent, Person):
            agent.cell = self
        else:
            self.visitors.append(agent)

    def remove_agent(self, agent: Any) -> None:
        self.visitors.remove(agent)

    @cached_property
    def neighborhood(self) -> Any:  # pyright: ignore[reportIncompatibleMethodOverride]
        return self.get_neighborhood()

    def get_neighborhood(self, radius: int = 1, include_center: bool = False) -> Any:  # pyright: ignore[reportIncompatibleVariableOverride]
        """The cells within `radius` links. Mesa's own caches on the class, and so leaks models."""
        if radius < 1:
            raise ValueError(f"The radius must be at least 1, not {radius}.")
        found: dict[Cell, None] = {self: None}
        ring: list[Cell] = [self]
        for _ in range(radius):
            around = (other for cell in ring for other in cell.connections.values())
            ring = list(dict.fromkeys(other for other in around if other not in found))
            found.update(dict.fromkeys(ring))
        return CellCollection(list(found)[0 if include_center else 1 :], random=self.random)


def _cell_at(space: "LazySpace", coordinate: Any) -> LiveCell:
    return space[coordinate]


class _Cells(Mapping[Any, LiveCell]):
    def __init__(self, space: "LazySpace") -> None:
        self._space = space
        self._made: dict[Any, LiveCell] = {}

    def __getitem__(self, coordinate: Any) -> LiveCell:
        if coordinate not in self._made:
            coordinate = self._space.checked(coordinate)
            self._made[coordinate] = self._space.cell_klass(self._space, coordinate)
        return self._made[coordinate]

    def __iter__(self) -> Iterator[Any]:
        return self._space.coordinates()

    def __len__(self) -> int:
        return self._space.cell_count


class LazySpace:
    """What our network and grid share. It goes before the Mesa class among their bases."""

    model: Any
    capacity: Any
    random: Any
    cell_klass: Any
    cell_count: int
    has_places: bool = True  # whether `positions` are where people live, and not just a drawing
    _cells: Any

    def _defer_cells(self) -> None:
        self._cells = _Cells(self)

    def __getitem__(self, key: Any) -> Any:
        return self._cells[key]

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "all_cells"} | {
            "_cells": None
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._defer_cells()

    def coordinates(self) -> Iterator[Any]:
        """Every cell's coordinate."""
        raise NotImplementedError

    def checked(self, coordinate: Any) -> Any:
        """A coordinate in plain integers. Raises KeyError if it is not in the space."""
        raise NotImplementedError

    def adjacent(self, coordinate: Any) -> dict[Any, Any]:
        """The coordinates next to one, by the key of Mesa's `cell.connections`."""
        raise NotImplementedError

    def occupants(self, coordinate: Any) -> list[int]:
        """The ids of the living people in a cell."""
        raise NotImplementedError

    def neighbours_of(self, person: int) -> NDArray[np.integer]:
        """The ids of those whom a person can meet."""
        raise NotImplementedError

    def _structure(self) -> Structure:
        raise NotImplementedError

    def degrees(self) -> NDArray[np.integer]:
        """Each person's number of neighbours, by `unique_id`."""
        return self._structure().degrees

    def statistics(self) -> dict[str, Any]:
        """The numbers of people, edges and components, the degrees' spread, and the clustering."""
        return describe(self._structure())

    def positions(self) -> NDArray[np.float64]:
        """Where to draw each person, by `unique_id`: an x and a y from 0 to 1."""
        raise NotImplementedError

    def label_of(self, person: int) -> Any:
        """A person's name in the user's own data."""
        return person

    add_cell = remove_cell = add_connection = remove_connection = _refuse_rewiring
