"""The people and their space, which are built together: a file or a graph says who there is."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from ...agents.population import Population, new_population
from ...agents.streams import Purpose, generator
from ...spaces.edges import Edges, from_pairs
from ...spaces.generators import random_network, scale_free_network
from ...spaces.lattice import Lattice, spread
from ...spaces.layers import Layers
from ...spaces.mixing import by_age
from ..errors import InputError
from ..files.edge_list import read_edge_list
from ..scenario import space as kinds
from ..scenario.schema import Scenario
from ..scenario.values import OLDEST_YEARS
from .ages import age_shares, draw_years
from .calendar import Calendar
from .contacts import age_contacts
from .services import set_contacts

_MOST_SEATS = 1_000_000_000


class Given(NamedTuple):
    """A network from the user."""

    edges: Edges
    labels: Sequence[Any]
    ages_years: NDArray[np.float64] | None = None
    directed: bool = False
    notes: Sequence[str] = ()


class Place(NamedTuple):
    """Who is there, and who meets whom."""

    people: Population
    layers: Layers
    labels: Sequence[Any] | None
    directed: bool
    notes: list[str]


def build_place(scenario: Scenario, key: np.uint64, graph: Any, calendar: Calendar | None) -> Place:
    """Make a run's people and the layers that connect them."""
    given = _given(scenario, graph)
    size = len(given.labels) if given else scenario.population.size or 0
    if given and given.ages_years is not None:
        people = new_population(given.ages_years)
    else:
        people = new_population(_ages(scenario, size, calendar, generator(key, Purpose.AGE)))
    if given:
        return Place(
            people, Layers(edges=given.edges), given.labels, given.directed, list(given.notes)
        )
    layers = _layers(scenario, people, generator(key, Purpose.SPACE))
    if calendar:
        set_contacts(layers, calendar.contacts[1][scenario.run_in_years])
    return Place(people, layers, None, False, [])


def _ages(
    scenario: Scenario, size: int, calendar: Calendar | None, rng: np.random.Generator
) -> NDArray[np.float64]:
    """In random order; or in a calendar run in order of birth, with all who are yet to be born."""
    if calendar is None:
        ages_years = draw_years(age_shares(scenario.population), size, rng)
        rng.shuffle(ages_years)
        return ages_years
    calendar.check_agents_fit()
    alive, unborn = (
        draw_years(each, round(each.sum()), rng) for each in (calendar.at_start, calendar.births)
    )
    return np.concatenate([alive[::-1], -unborn])


def _layers(scenario: Scenario, people: Population, rng: np.random.Generator) -> Layers:
    size = len(people.health)
    match scenario.space:
        case kinds.Random(mean_degree=degree):
            return Layers(edges=random_network(size, degree, rng))
        case kinds.ScaleFree(mean_degree=degree):
            return Layers(edges=scale_free_network(size, degree, rng))
        case kinds.Grid() as grid:
            return Layers(lattice=_lattice(grid, size, rng))
        case _:
            return Layers(mixing=by_age(people, *age_contacts(scenario)))


def _lattice(grid: kinds.Grid, size: int, rng: np.random.Generator) -> Lattice:
    width = grid.width or max(3, math.ceil(size / grid.height if grid.height else math.sqrt(size)))
    height = grid.height or max(3, math.ceil(size / width))
    cells = width * height
    # Enough that people who wander at random seldom find a cell full.
    capacity = grid.cell_capacity or max(8, 3 * math.ceil(size / cells))
    shape = f"A {width} × {height} grid with space.cell_capacity = {capacity}"
    if cells * capacity < size:
        raise InputError(f"{shape} cannot hold {size:,} people. Enlarge the grid, or its cells.")
    if cells * capacity > _MOST_SEATS:
        raise InputError(f"{shape} has over {_MOST_SEATS:,} seats. Shrink the grid, or its cells.")
    lattice = spread(size, width, height, capacity, rng)
    return lattice._replace(torus=grid.torus, moves_per_day=float(grid.moves_per_day))


def _given(scenario: Scenario, graph: Any) -> Given | None:
    if isinstance(scenario.space, kinds.EdgeFile):
        labels, first, second, weights, notes = read_edge_list(scenario.space)
        given = Given(from_pairs(len(labels), first, second, weights), labels, notes=notes)
        origin = str(scenario.space.file)
    elif isinstance(scenario.space, kinds.Graph):
        given, origin = _from_graph(graph), "The graph"
    else:
        return None
    size, stated = len(given.labels), scenario.population.size
    if size < 2:
        raise InputError(f"{origin} has fewer than two people. An epidemic needs two or more.")
    if stated not in (None, size):
        raise InputError(
            f"{origin} has {size:,} people, and population.size = {stated}. "
            "Remove population.size: the network sets it."
        )
    return given


def _from_graph(graph: Any) -> Given:
    if not isinstance(graph, nx.Graph):
        raise InputError(
            'space.kind = "graph" needs a NetworkX graph, as in EpidemicModel(config, graph=G), '
            'or {"graph": [G]} in mesa.batch_run. For a file, use space.kind = "edges".'
        )
    position = {node: index for index, node in enumerate(graph)}
    links: list[Any] = list(graph.edges(data="weight", default=1.0))
    first, second = (np.array([position[link[end]] for link in links], np.int64) for end in (0, 1))
    weights = _numbers({(one, other, i): w for i, (one, other, w) in enumerate(links)}, "weight")
    ages = dict(graph.nodes(data="age"))
    has_ages = any(age is not None for age in ages.values())
    edges = from_pairs(len(position), first, second, weights, graph.is_directed())
    ages_years = _numbers(ages, "age", OLDEST_YEARS) if has_ages else None
    return Given(edges, list(position), ages_years, graph.is_directed())


def _numbers(values: dict[Any, Any], name: str, most: float = 1e100) -> NDArray[np.float64]:
    for owner, value in values.items():
        if not (isinstance(value, int | float | np.number) and 0 <= value <= most):
            what = f"edge {owner[:2]!r}" if name == "weight" else f"node {owner!r}"
            raise InputError(
                f"The graph's {what} has {name} = {value!r}. "
                f"Give each a number from 0{'' if name == 'weight' else f' to {most}'}."
            )
    return np.array(list(values.values()), np.float64)
