"""Every space's statistics, against NetworkX on the same graph."""

import networkx as nx
import numpy as np
import pytest

from support import SPACES, make

BIRTHS = {"population.yearly_births_per_1000": 200}
KINDS = SPACES | {
    "sparse": {"space.kind": "random", "space.mean_degree": 1.5, **BIRTHS},
    "all-in-range": {"space.kind": "all-in-range", **BIRTHS},
    "mixing-sites": {"space.kind": "mixing-sites", **BIRTHS},
    "villages": {"space.kind": "villages", "space.village_size": 20, **BIRTHS},
    "walled": {"space.kind": "grid", "space.torus": False, "space.width": 8, "space.height": 5},
}
each_kind = pytest.mark.parametrize("settings", KINDS.values(), ids=KINDS)


def halfway(settings):
    model = make(settings | {"population.size": 120, "step_days": 200})
    model.step()
    return model


@each_kind
def test_statistics_are_networkxs(settings):
    model = halfway(settings)
    graph = nx.Graph({p.unique_id: [n.unique_id for n in p.neighbours] for p in model.agents})
    degrees = [graph.degree[node] for node in range(len(graph))]
    components = list(map(len, nx.connected_components(graph)))
    assert nx.number_of_selfloops(graph) == 0
    assert model.space.degrees().tolist() == degrees
    assert model.space.statistics() == pytest.approx(
        {
            "people": len(graph),
            "edges": graph.number_of_edges(),
            "mean_degree": np.mean(degrees),
            "degree_sd": np.std(degrees),
            "max_degree": max(degrees),
            "clustering": nx.average_clustering(graph),
            "transitivity": nx.transitivity(graph),
            "components": len(components),
            "largest_component": max(components),
        }
    )
    if settings["space.kind"] != "grid":
        assert nx.utils.edges_equal(model.space.G.edges, graph.edges)


@each_kind
def test_everyone_has_a_place_of_their_own_in_the_picture(settings):
    model = halfway(settings)
    points = model.space.positions()
    assert points.shape == (len(model.agents), 2) == np.unique(points, axis=0).shape
    assert 0 <= points.min() < points.max() <= 1


def test_a_directed_graph_is_counted_without_its_directions():
    graph = nx.gnp_random_graph(40, 0.1, seed=1, directed=True)
    found = make(graph=graph).space.statistics()
    assert found["clustering"] == pytest.approx(nx.average_clustering(graph.to_undirected()))
    assert found["edges"] == graph.to_undirected().number_of_edges()


def test_replicates_share_a_network_only_if_it_has_a_seed():
    def drawn(settings, replicate):
        model = make({"space.kind": "households"} | settings, replicate=replicate)
        model.close_schools() if replicate == 0 else None
        return model.run().space.degrees().tolist(), model.history.day.sum()

    (network, stream), (same, other_stream) = (drawn({"space.seed": 4}, each) for each in (0, 1))
    assert network == same
    assert stream != other_stream
    assert drawn({}, 0)[0] != drawn({}, 1)[0]
    # The first run closed its own schools, and not those of the runs that share its place.
    assert drawn({"space.seed": 5}, 1)[0] != network
    assert drawn({"space.seed": 4}, 1)[1] == other_stream
