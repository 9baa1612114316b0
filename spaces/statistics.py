"""Computes a network's degrees, clustering and components without a NetworkX graph."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from ..agents.compiling import compiled
from .edges import Edges, as_matrix
from .groups import HOME, NO_GROUP, Groups


class Structure(NamedTuple):
    """Each person's number of neighbours, number of links among those, and component."""

    degrees: NDArray[np.integer]
    triangles: NDArray[np.integer]
    components: NDArray[np.integer]


def describe(structure: Structure) -> dict[str, Any]:
    """A network in a few numbers, as NetworkX defines them."""
    degrees, triangles, components = structure
    wedges = degrees * (degrees - 1.0) / 2
    sizes = np.bincount(components)
    return {
        "people": len(degrees),
        "edges": int(degrees.sum()) // 2,
        "mean_degree": float(degrees.mean()),
        "degree_sd": float(degrees.std()),
        "max_degree": int(degrees.max()),
        "clustering": float(np.mean(triangles / np.maximum(wedges, 1))),
        "transitivity": float(triangles.sum(dtype=float) / max(wedges.sum(), 1)),
        "components": int(np.count_nonzero(sizes)),
        "largest_component": int(sizes.max()),
    }


def of_clique(size: int) -> Structure:
    """The structure of a population in which anyone can meet anyone."""
    return Structure(*(np.full(size, each) for each in (size - 1, _pairs(size - 1), 0)))


def of_edges(edges: Edges, directed: bool = False) -> Structure:
    """The structure of a network of edges, ignoring their weights and directions."""
    matrix: Any = as_matrix(edges).astype(bool)
    matrix = matrix + matrix.T if directed else matrix
    size, degrees = matrix.shape[0], np.diff(matrix.indptr).astype(np.int64)
    # Each triangle is found once, from its least connected corner, so hubs cost little.
    rank = np.argsort(np.argsort(degrees, kind="stable")).astype(np.int32)
    upward = np.repeat(rank, degrees) < rank[matrix.indices]
    starts = np.append(0, np.cumsum(upward))[matrix.indptr]
    triangles = np.zeros(size, np.int64)
    _count_triangles(starts, matrix.indices[upward].astype(np.int32), np.full(size, -1), triangles)
    return Structure(degrees, triangles, csgraph.connected_components(matrix, directed=False)[1])


@compiled
def _count_triangles(
    starts: NDArray[np.int64],
    targets: NDArray[np.int32],
    next_to: NDArray[np.int64],
    triangles: NDArray[np.int64],
) -> None:
    for first in range(len(triangles)):
        for index in range(starts[first], starts[first + 1]):
            next_to[targets[index]] = first
        for index in range(starts[first], starts[first + 1]):
            second = targets[index]
            for further in range(starts[second], starts[second + 1]):
                if next_to[targets[further]] == first:
                    triangles[first] += 1
                    triangles[second] += 1
                    triangles[targets[further]] += 1


def of_groups(groups: Groups, size: int) -> Structure:
    """The structure of the first `size` people, who have a home and at most one other group."""
    lasting = groups.group_of[:size, groups.sites["lasting"]].astype(np.int64)
    home, count = lasting[:, HOME], len(groups.starts)
    away = lasting[:, 1:].max(axis=1, initial=NO_GROUP)
    goes = away != NO_GROUP

    def mates(group: NDArray[np.int64]) -> NDArray[np.int64]:
        _, place, sizes = np.unique(group, return_inverse=True, return_counts=True)
        return sizes[place] - 1

    at_home, elsewhere, in_both = mates(home), goes * mates(away), goes * mates(home * count + away)
    joins = sparse.coo_array((goes[goes], (home[goes], away[goes])), shape=(count, count))
    return Structure(
        at_home + elsewhere - in_both,
        _pairs(at_home) + _pairs(elsewhere) - _pairs(in_both),
        csgraph.connected_components(joins, directed=False)[1][home],
    )


def _pairs(people: Any) -> Any:
    return people * (people - 1) // 2
