import numpy as np
from scipy import stats

from epilanes.agents.random_streams import Purpose, branch, run_key, uniform_draws
from support import ALPHA


def test_the_generator_is_splitmix64():
    # The first outputs of the reference implementation, from the state 0.
    with np.errstate(over="ignore"):
        outputs = branch(np.uint64(0), np.arange(3)).tolist()
    assert outputs == [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4, 0x06C45D188009454F]


def test_lots_are_uniform_and_independent_across_people_purposes_and_runs():
    people = np.arange(200_000)
    base = uniform_draws(run_key(1, 0), people, Purpose.SEEDING)
    assert stats.kstest(base, "uniform").pvalue > ALPHA
    for other in (
        uniform_draws(run_key(1, 0), people + 1, Purpose.SEEDING),
        uniform_draws(run_key(1, 0), people, Purpose.COVERAGE),
        uniform_draws(run_key(1, 1), people, Purpose.SEEDING),
        uniform_draws(run_key(2, 0), people, Purpose.SEEDING),
    ):
        cells, _, _ = np.histogram2d(base, other, bins=20, range=[[0, 1], [0, 1]])
        assert stats.chisquare(cells.ravel()).pvalue > ALPHA
