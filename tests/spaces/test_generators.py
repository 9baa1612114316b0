import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from epilanes.spaces.edges import as_matrix
from epilanes.spaces.generators import random_network, scale_free_network
from support import ALPHA, assert_same_mean, assert_share


def rng(seed=1):
    return np.random.default_rng(seed)


@given(
    generate=st.sampled_from([random_network, scale_free_network]),
    size=st.integers(3, 60),
    fullness=st.floats(0, 1),
    seed=st.integers(0, 1000),
)
def test_no_loops_no_repeats_and_every_edge_runs_both_ways(generate, size, fullness, seed):
    edges = generate(size, 2 + fullness * (size - 3), rng(seed))
    matrix = as_matrix(edges).toarray()
    assert (matrix == matrix.T).all()
    assert matrix.trace() == 0
    assert matrix.sum() == np.count_nonzero(matrix) == len(edges.targets)


def test_every_pair_is_equally_likely_in_a_random_network():
    counts = sum(as_matrix(random_network(6, 2, rng(seed))).toarray() for seed in range(2000))
    for count in counts[np.triu_indices(6, 1)]:
        assert_share(count, 2000, 2 / 5)
    assert len(random_network(6, 5, rng()).targets) == 30
    assert len(random_network(1000, 1e-300, rng()).targets) == 0


def test_a_random_networks_degrees_are_binomial():
    size = 300_000  # more edges than are drawn at a time
    degrees = np.diff(random_network(size, 10, rng()).starts)
    law = stats.binom(size - 1, 10 / (size - 1))
    expected = np.append(law.pmf(np.arange(22)), law.sf(21)) * size
    assert stats.chisquare(np.bincount(np.minimum(degrees, 22)), expected).pvalue > ALPHA


def test_a_scale_free_networks_degrees_follow_theory():
    degrees = np.diff(scale_free_network(100_000, 6, rng()).starts)
    assert degrees.min() == 3
    for k in (3, 4, 5, 10, 20, 40):  # Dorogovtsev, Mendes and Samukhin 2000
        assert_share((degrees == k).sum(), len(degrees), 2 * 3 * 4 / (k * (k + 1) * (k + 2)))


def test_a_scale_free_network_is_like_networkxs():
    def measures(graph):
        return max(degree for _, degree in graph.degree), nx.average_clustering(graph)

    ours = [
        measures(nx.from_scipy_sparse_array(as_matrix(scale_free_network(373, 6, rng(seed)))))
        for seed in range(100)
    ]
    theirs = [
        measures(nx.barabasi_albert_graph(373, 3, seed, nx.complete_graph(4)))
        for seed in range(100)
    ]
    assert_same_mean(ours, theirs)


@pytest.mark.parametrize("mean_degree", [2, 5, 7.3])
def test_a_scale_free_network_has_any_mean_degree(mean_degree):
    degrees = np.diff(scale_free_network(10_000, mean_degree, rng()).starts)
    assert degrees.mean() == pytest.approx(mean_degree, abs=0.005)  # the first few have fewer
