import networkx as nx
import numpy as np
import pytest
from mesa.discrete_space import Network

from epilanes import abm
from support import make


@pytest.mark.parametrize("kind", ["random", "scale-free", "complete"])
def test_cells_neighbours_and_the_graph_agree(kind):
    model = make({"space.kind": kind, "population.size": 60}).run()
    graph = model.space.G
    assert isinstance(model.space, Network)
    assert len(model.space.all_cells) == len(graph) == 60
    for person in model.agents:
        assert person.cell.agents == [person]
        around = sorted(graph[person.unique_id])
        assert [other.unique_id for other in person.neighbours] == around
        assert list(person.cell.neighborhood.agents) == person.neighbours
    assert all(
        graph.has_edge(row.source, row.person) for row in model.transmissions[5:].itertuples()
    )


def test_a_wider_neighbourhood():
    model = make({"space.kind": "random", "space.mean_degree": 3})
    reach = nx.single_source_shortest_path_length(model.space.G, 0, cutoff=3)
    cells = model.space[0].get_neighborhood(radius=3, include_center=True)
    assert {cell.coordinate for cell in cells} == set(reach) != {0}


def test_any_networkx_graph():
    graph = nx.MultiGraph([("ann", "bo"), ("ann", "bo"), ("bo", (1, 2), {"weight": 0.5}), (7, 7)])
    nx.set_node_attributes(graph, {"ann": 3, "bo": 0.5, (1, 2): 40, 7: 100}, "age")
    model = make({"seeding.infections": 1}, graph=graph)
    assert model.agents.get(["label", "age"]) == [["ann", 3], ["bo", 0.5], [(1, 2), 40], [7, 100]]
    assert list(model.space.G.edges(data="weight")) == [(0, 1, 2), (1, 2, 0.5)]
    assert model.config.space.kind == "graph"
    assert model.lanes.population.sel(time=0, age=[0.5, 3, 40, 92]).values.tolist() == [1] * 4


def test_a_directed_graph_transmits_one_way():
    settings = {"seeding.infections": 0, "disease.transmission_rate": 1000}
    model = make(settings, graph=nx.path_graph(6, nx.DiGraph))
    model.infect(2)
    assert model.run().transmissions.person.tolist() == [2, 3, 4, 5]
    assert model.space.G.is_directed()


def test_ages_are_unrelated_to_degree():
    model = make({"space.kind": "scale-free", "population.size": 10_000})
    assert abs(np.corrcoef(model.ages, np.arange(10_000))[0, 1]) < 4 / 100


def with_ages(*ages):
    graph = nx.path_graph(6)
    nx.set_node_attributes(graph, dict(enumerate(ages)), "age")
    return graph


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        ([(0, 1)], "needs a NetworkX graph"),
        (nx.Graph(), "fewer than two people"),
        (nx.empty_graph(9), "no one in this space meets"),
        (nx.Graph([("a", "b", {"weight": -1})]), r"edge \('a', 'b'\) has weight = -1"),
        (nx.Graph([("a", "b", {"weight": "x"})]), "has weight = 'x'"),
        (with_ages(1, 2), "node 2 has age = None"),
    ],
)
def test_a_bad_graph_is_refused(graph, message):
    with pytest.raises(abm.InputError, match=message):
        make(graph=graph)


def test_what_would_have_no_effect_on_the_engine_is_refused():
    model = make({"space.kind": "random"})
    with pytest.raises(NotImplementedError, match="space is fixed"):
        model.space.add_connection(model.space[0], model.space[1])
    with pytest.raises(NotImplementedError, match="space is fixed"):
        model.space[0].connect(model.space[1])
    with pytest.raises(nx.NetworkXError):
        model.space.G.add_edge(0, 1)
    with pytest.raises(ValueError, match="cannot move on a network"):
        model.everyone[0].cell = model.space[1]
    with pytest.raises(KeyError):
        model.space[500]
    with pytest.raises(ValueError, match="too large"):
        _ = make({"population.size": 5_000}).space.G
