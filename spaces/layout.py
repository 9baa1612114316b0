"""Works out where to draw each person, in the unit square."""

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from ..agents.population import Population
from .edges import Edges, as_matrix
from .lattice import Lattice

_MOST_FOR_SPRINGS = 499  # above this, NetworkX's spring layout takes seconds
_REGIONS_RADIUS = 0.3  # the radius that one disc of all the regions' people would have
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


def network_positions(edges: Edges) -> NDArray[np.float64]:
    """Lay out a small network with springs, and a large one with its hubs in the middle."""
    degrees = np.diff(edges.starts)
    if len(degrees) > _MOST_FOR_SPRINGS:
        return _sunflower(np.argsort(-degrees, kind="stable"))
    graph = nx.from_scipy_sparse_array(as_matrix(edges))
    springs = nx.spring_layout(graph, weight=None, iterations=100, seed=1)
    points = np.array([complex(*springs[node]) for node in range(len(degrees))])
    # Springs crowd the middle and push unlinked people far out, so space the distances evenly.
    ranks = np.argsort(np.argsort(np.abs(points)))
    return _in_disc(ranks, np.angle(points))


def age_positions(people: Population) -> NDArray[np.float64]:
    """Draw the youngest people in the middle, and the oldest at the edge."""
    return _sunflower(people.oldest_first[::-1])


def home_positions(home_of: NDArray[np.integer]) -> NDArray[np.float64]:
    """Draw each household or village as a cluster of its own."""
    sizes, ranks = _ranks_within(home_of)
    turns = ranks * _GOLDEN_ANGLE
    radii = 0.36 * np.sqrt((ranks + 0.5) / np.maximum(sizes[home_of], sizes.mean()) / len(sizes))
    offsets = radii[:, None] * np.column_stack([np.cos(turns), np.sin(turns)])
    points = _sunflower(np.arange(len(sizes)))[home_of] + offsets - 0.5
    return 0.5 + points / (2 * np.abs(points).max())


def region_positions(
    place_of: NDArray[np.integer], centres: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Draw each place's people as a disc, whose area is in proportion to their number."""
    _, ranks = _ranks_within(place_of.astype(np.int64))
    offsets = (
        _REGIONS_RADIUS * np.sqrt((ranks + 0.5) / len(ranks)) * np.exp(1j * _GOLDEN_ANGLE * ranks)
    )
    points = centres[place_of] + np.column_stack([offsets.real, offsets.imag]) - 0.5
    return 0.5 + points / (2 * np.abs(points).max())


def _ranks_within(group_of: NDArray[np.integer]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Each group's size, and each person's number within their group."""
    sizes, order = np.bincount(group_of), np.argsort(group_of, kind="stable")
    ranks = np.empty_like(order)
    ranks[order] = np.arange(len(order)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    return sizes, ranks


def lattice_positions(lattice: Lattice) -> NDArray[np.float64]:
    """Draw each person in their cell, a little off centre if they share it."""
    nudges = 0.22 * np.exp(1j * _GOLDEN_ANGLE * np.arange(len(lattice.cells)))
    alone = np.bincount(lattice.cells)[lattice.cells] == 1
    nudges[alone] = 0
    x, y = np.divmod(lattice.cells, lattice.height)
    side = max(lattice.width, lattice.height)
    x, y = x + (side - lattice.width) / 2, y + (side - lattice.height) / 2
    return (np.column_stack([x + nudges.real, y + nudges.imag]) + 0.5) / side


def _sunflower(inside_out: NDArray[np.integer]) -> NDArray[np.float64]:
    ranks = np.argsort(inside_out)
    return _in_disc(ranks, ranks * _GOLDEN_ANGLE)


def _in_disc(ranks: NDArray[np.integer], angles: NDArray[np.floating]) -> NDArray[np.float64]:
    radii = np.sqrt((ranks + 0.5) / len(ranks)) / 2
    return 0.5 + radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
