"""The engine against EoN, an independent exact simulator, on the same graphs."""

import EoN
import networkx as nx
import numpy as np
import pytest

from support import assert_same_mean, make, runs

pytestmark = pytest.mark.verify

REPLICATES = 200
DAYS = np.arange(5, 61, 5)
TIMING = {"days": 60, "step_days": 5, "seeding.infections": 10}


def our_curves(models):
    tables = (model.datacollector.get_model_vars_dataframe()[1:] for model in models)
    return [np.array([t.susceptible, t.exposed + t.infectious, t.recovered]) for t in tables]


def eon_curves(simulate, graph, rng):
    def one():
        first = [list(graph)[index] for index in rng.choice(len(graph), 10, replace=False)]
        times, *curves = simulate(initial_infecteds=first, tmax=61)
        return np.array(curves)[:, np.searchsorted(times, DAYS, "right") - 1]

    return [one() for _ in range(REPLICATES)]


def sir_curves(graph, rate, **options):
    rng = np.random.default_rng(1)
    return eon_curves(
        lambda **start: EoN.fast_SIR(graph, rate, 1 / 5, rng=rng, **options, **start), graph, rng
    )


@pytest.mark.parametrize(
    "graph",
    [nx.gnp_random_graph(600, 0.01, seed=1), nx.barabasi_albert_graph(600, 3, seed=1)],
    ids=["random", "scale-free"],
)
def test_seir_with_gamma_latency(graph):
    rng = np.random.default_rng(1)

    def delays(node, neighbours):
        latent = rng.gamma(4, 0.75)
        waits = latent + rng.exponential(1 / 0.12, len(neighbours))
        return dict(zip(neighbours, waits, strict=True)), latent + rng.exponential(5)

    theirs = eon_curves(
        lambda **start: EoN.fast_nonMarkov_SIR(graph, trans_and_rec_time_fxn=delays, **start),
        graph,
        rng,
    )
    latent = {"distribution": "gamma", "mean": 3, "shape": 4}
    settings = TIMING | {"disease.transmission_rate": 0.12, "disease.latent_days": latent}
    assert_same_mean(our_curves(runs(REPLICATES, settings, graph=graph)), theirs)


SIR = TIMING | {"disease.transmission_rate": 0.08, "disease.latent_days": 0}


@pytest.mark.parametrize("directed", [False, True])
def test_sir_with_weights(directed):
    graph = nx.gnp_random_graph(400, 0.02, seed=2, directed=directed)
    for (_, _, edge), weight in zip(
        graph.edges(data=True), np.tile([0.1, 0.4, 2.5], 9999), strict=False
    ):
        edge["weight"] = weight
    theirs = sir_curves(graph, 0.08, transmission_weight="weight")
    assert_same_mean(our_curves(runs(REPLICATES, SIR, graph=graph)), theirs)


@pytest.mark.parametrize("torus", [True, False])
def test_a_full_grid_is_the_kings_graph(torus):
    side = nx.cycle_graph if torus else nx.path_graph
    graph = nx.strong_product(side(25), side(12))
    space = {"kind": "grid", "width": 25, "height": 12, "torus": torus}
    settings = SIR | {"space": space, "population.size": 300}
    assert_same_mean(our_curves(runs(REPLICATES, settings)), sir_curves(graph, 0.08))
    mean_degree = 2 * graph.number_of_edges() / 300
    assert make(settings).summary["r0"] == pytest.approx(0.08 * 5 * mean_degree)
