"""`ContactNetwork`, the Mesa network that gives users access to edges, groups or mixing."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from numbers import Integral
from typing import Any

import networkx as nx
import numpy as np
from mesa.discrete_space import Cell, CellCollection, DiscreteSpace, Network
from numpy.typing import NDArray

from ..agents.read_only import explain_properties, set_once
from ..agents.states import DEAD
from . import statistics
from .cells import FIXED, LazySpace, LiveCell
from .edges import Edges, among_first, as_matrix
from .graphs import empty_graph, fixed
from .groups import HOME, companions
from .layers import Layers
from .layout import age_positions, home_positions, network_positions, region_positions

MOST_IN_A_CLIQUE = 2_000
_MOST_GROUP_EDGES = MOST_IN_A_CLIQUE**2 // 2


class ContactNetwork(LazySpace, Network):
    """A Mesa network with a node for each person. A node's coordinate is the `unique_id`.

    The model makes it, as `model.space`, for every kind of space except the grid. Under complete
    mixing, age mixing or regions, everyone is everyone's neighbour. In a space of groups,
    neighbours are the people who share a home, a school class or a workplace. The links cannot be
    changed.

    Args:
        model: The model that the network belongs to.
        layers: The engine's arrays that say who meets whom.
        labels: Each person's id in the user's edge file or graph, if there is one.
        directed: Whether each edge transmits in one direction only.
        points: An x and a y for each person, if the space gives people a location.

    Example:
        >>> model = abm.EpidemicModel("village-mkole", rng=1)
        >>> model.space.G.number_of_nodes(), model.space.G.number_of_edges()
        (373, 1113)
        >>> sorted(person.unique_id for person in model.space[372].neighborhood.agents)
        [2, 247, 322]
    """

    directed: bool = set_once(FIXED)

    def __init__(
        self,
        model: Any,
        layers: Layers,
        labels: Sequence[Any] | None = None,
        directed: bool = False,
        points: NDArray[np.float64] | None = None,
    ) -> None:
        # Network's own constructor would build every cell, and lay the graph out.
        DiscreteSpace.__init__(self, capacity=None, cell_klass=LiveCell, random=model.random)
        self._defer_cells()
        self.model = model
        self._layers = layers
        self.directed = directed
        self._labels = labels
        self._points, self.has_places = points, points is not None
        self._graph: Any = None
        self._graph_size = 0  # a birth outdates the graph

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_graph_size": 0}  # the copy's graph is not read-only

    @property
    def cell_count(self) -> int:  # pyright: ignore[reportIncompatibleVariableOverride]
        """The number of nodes, which is the number of people born so far, living or dead."""
        return self.model._engine.born

    @property
    def all_cells(self) -> Any:  # pyright: ignore[reportIncompatibleVariableOverride]
        # Mesa caches this once, but here births add cells.
        if len(vars(self).get("all_cells", ())) != self.cell_count:
            vars(self)["all_cells"] = CellCollection(list(self._cells.values()), random=self.random)
        return vars(self)["all_cells"]

    @property
    def has_edges(self) -> bool:
        """Whether people meet along edges, and not in groups or by random mixing."""
        return len(self._layers.edges.starts) > 0

    @property
    def _has_groups(self) -> bool:
        return len(self._layers.groups.sites) > 0

    @property
    def _edges_now(self) -> Edges:
        return among_first(self._layers.edges, self.cell_count)

    def _structure(self) -> statistics.Structure:
        if self.has_edges:
            return statistics.of_edges(self._edges_now, self.directed)
        if self._has_groups:
            return statistics.of_groups(self._layers.groups, self.cell_count)
        return statistics.of_clique(self.cell_count)

    def degrees(self) -> NDArray[np.integer]:
        """Count each person's neighbours, without making any agents or a graph.

        The dead are included. The directions of edges are ignored.

        Returns:
            An array of counts, indexed by `unique_id`.

        Example:
            >>> degrees = abm.EpidemicModel("village-mkole", rng=1).space.degrees()
            >>> int(degrees.min()), int(degrees.max())
            (3, 75)
        """
        if self.has_edges and not self.directed:  # with no need to count triangles
            return np.diff(self._edges_now.starts)
        return super().degrees()

    def positions(self) -> NDArray[np.float64]:
        """Find where to draw each person.

        People who have a location, a household or a region are drawn there. Any other network of
        edges has a spring layout for up to 499 people, and above that it has its hubs in the
        middle. Under complete or age mixing, the youngest are in the middle.

        Returns:
            A read-only array with a row for each `unique_id`, which holds an x and a y from 0 to 1.

        Example:
            >>> abm.EpidemicModel("village-households", rng=1).space.positions().shape
            (3400, 2)
        """
        return self._planned_positions()[: self.cell_count]

    def _planned_positions(self) -> NDArray[np.float64]:
        """The positions of everyone, including the unborn, so that a birth moves no one else."""
        if self._points is None:
            if self.has_edges:
                self._points = network_positions(self._layers.edges)
            elif self._has_groups:
                self._points = home_positions(self._layers.groups.group_of[:, HOME])
            elif len(centres := self._layers.mixing.centres):
                self._points = region_positions(self.model._people.rows["place"], centres)
            else:
                self._points = age_positions(self.model._people)
        self._points.flags.writeable = False
        return self._points

    @property
    def G(self) -> Any:  # pyright: ignore[reportIncompatibleVariableOverride]
        """The network as a NetworkX graph, which is made when you first ask for it.

        Its nodes are `unique_id`s, and the dead are included. Each node has a `label`, and each
        edge has a `weight`. You can add attributes of your own, but you cannot change the nodes,
        edges, labels or weights.

        Raises:
            ValueError: If the graph would be too large. The limits are 2,000 people where anyone
                can meet anyone, and 2 million pairs in a space of groups.
        """
        if self._graph_size != self.cell_count:
            self._graph, self._graph_size = fixed(self._new_graph(), self._graph), self.cell_count
        return self._graph

    def _new_graph(self) -> Any:
        graph = empty_graph(self.directed)
        if self.has_edges:
            nx.from_scipy_sparse_array(as_matrix(self._edges_now), create_using=graph)
        elif self._has_groups:
            if (pairs := self.degrees().sum() // 2) > _MOST_GROUP_EDGES:
                raise ValueError(
                    f"These groups hold {pairs:,} pairs, and a graph is made for up to "
                    f"{_MOST_GROUP_EDGES:,}. Use space.statistics() or a person's neighbours."
                )
            lists = {node: self.neighbours_of(node).tolist() for node in self.coordinates()}
            graph.add_nodes_from(lists)
            graph.add_edges_from(((one, b) for one in lists for b in lists[one]), weight=1.0)
        elif self.cell_count <= MOST_IN_A_CLIQUE:
            graph.add_nodes_from(self.coordinates())
            graph.add_edges_from(combinations(self.coordinates(), 2), weight=1.0)
        else:
            raise ValueError(
                f"Anyone can meet anyone here, and a graph of all pairs of {self.cell_count:,} "
                f"people is too large. One is made for up to {MOST_IN_A_CLIQUE:,}."
            )
        nx.set_node_attributes(graph, {node: self.label_of(node) for node in graph}, "label")
        return graph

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
        if self.has_edges:
            edges = self._layers.edges
            others = edges.targets[edges.starts[person] : edges.starts[person + 1]]
        elif self._has_groups:
            others = companions(self._layers.groups, person)
        else:
            return np.delete(np.arange(self.cell_count), person)
        return others[: others.searchsorted(self.cell_count)].copy()  # the rest are yet to be born

    def label_of(self, person: int) -> Any:
        return person if self._labels is None else self._labels[person]

    def cell_of(self, person: int) -> Cell:
        """Find a person's own node.

        Args:
            person: The person's `unique_id`.

        Returns:
            The node, as a Mesa cell.
        """
        return self[person]

    def move(self, person: int, cell: Cell | None) -> None:
        """Refuse to move a person, because each person on a network is a node.

        Args:
            person: The person's `unique_id`.
            cell: The cell that they were to move to.

        Raises:
            ValueError: Unless that cell is the person's own.
        """
        if cell is not self[person]:
            raise ValueError('People cannot move on a network. They can with space.kind = "grid".')


explain_properties(ContactNetwork, {"G": FIXED, "layers": FIXED})
