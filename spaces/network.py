"""The Mesa `Network` that users see over edges or age mixing."""

from collections.abc import Iterator, Sequence
from numbers import Integral
from typing import Any

import networkx as nx
import numpy as np
from mesa.discrete_space import Cell, CellCollection, DiscreteSpace, Network
from numpy.typing import NDArray

from ..agents.states import DEAD
from .cells import LazySpace, LiveCell
from .edges import as_matrix
from .layers import Layers

MOST_IN_A_CLIQUE = 2_000


class ContactNetwork(LazySpace, Network):
    """A Mesa network with a node for each person, whose coordinate is their `unique_id`.

    Under complete or age mixing, everyone is everyone's neighbour.

    Example:
        >>> graph = model.space.G  # a NetworkX graph, made on request
        >>> model.space[0].neighborhood.agents
    """

    def __init__(
        self,
        model: Any,
        layers: Layers,
        labels: Sequence[Any] | None = None,
        directed: bool = False,
    ) -> None:
        # Network's own constructor would build every cell, and lay the graph out.
        DiscreteSpace.__init__(self, capacity=None, cell_klass=LiveCell, random=model.random)
        self._defer_cells()
        self.model = model
        self.layers = layers
        self.directed = directed
        self._labels = labels
        self._graph: Any = None

    @property
    def cell_count(self) -> int:  # pyright: ignore[reportIncompatibleVariableOverride]
        return self.model._engine.born

    @property
    def all_cells(self) -> Any:  # pyright: ignore[reportIncompatibleVariableOverride]
        # Mesa keeps this for good, but here births add cells.
        if len(vars(self).get("all_cells", ())) != self.cell_count:
            vars(self)["all_cells"] = CellCollection(list(self._cells.values()), random=self.random)
        return vars(self)["all_cells"]

    @property
    def has_edges(self) -> bool:
        """False under complete or age mixing, where anyone can meet anyone."""
        return len(self.layers.edges.starts) > 0

    @property
    def G(self) -> Any:  # pyright: ignore[reportIncompatibleVariableOverride]
        """A read-only NetworkX graph, with a `label` on each node and a `weight` on each edge."""
        if self._graph is None or len(self._graph) != self.cell_count:
            self._graph = self._new_graph()
        return self._graph

    def _new_graph(self) -> Any:
        if self.has_edges:
            kind = nx.DiGraph if self.directed else nx.Graph
            graph = nx.from_scipy_sparse_array(as_matrix(self.layers.edges), create_using=kind)
        elif self.cell_count <= MOST_IN_A_CLIQUE:
            graph = nx.complete_graph(self.cell_count)
        else:
            raise ValueError(
                f"Anyone can meet anyone here, and a graph of all pairs of {self.cell_count:,} "
                f"people is too large. One is made for up to {MOST_IN_A_CLIQUE:,}."
            )
        nx.set_node_attributes(graph, {node: self.label_of(node) for node in graph}, "label")
        return nx.freeze(graph)

    def coordinates(self) -> Iterator[int]:
        return iter(range(self.cell_count))

    def checked(self, coordinate: Any) -> int:
        if not (isinstance(coordinate, Integral) and 0 <= int(coordinate) < self.cell_count):
            raise KeyError(coordinate)
        return int(coordinate)

    def adjacent(self, coordinate: int) -> dict[int, int]:
        return {node: node for node in self.neighbours_of(coordinate).tolist()}

    def occupants(self, coordinate: int) -> list[int]:
        return [] if self.model._people.health[coordinate] == DEAD else [coordinate]

    def neighbours_of(self, person: int) -> NDArray[np.integer]:
        if not self.has_edges:
            return np.delete(np.arange(self.cell_count), person)
        edges = self.layers.edges
        return edges.targets[edges.starts[person] : edges.starts[person + 1]]

    def label_of(self, person: int) -> Any:
        return person if self._labels is None else self._labels[person]

    def cell_of(self, person: int) -> Cell:
        """The person's own node."""
        return self[person]

    def move(self, person: int, cell: Cell | None) -> None:
        """Refuse: on a network each person is a node."""
        if cell is not self[person]:
            raise ValueError('People cannot move on a network. They can with space.kind = "grid".')
