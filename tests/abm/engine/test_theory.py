"""The engine against epidemic theory."""

import networkx as nx
import numpy as np
import pytest
from scipy import integrate, optimize, stats

from support import ALPHA, assert_mean, assert_share, make, runs

pytestmark = pytest.mark.verify

# Each has a mean of 5 days. SciPy's distributions are the reference.
PERIODS = {
    "exponential": (5, stats.expon(scale=5)),
    "gamma": ({"distribution": "gamma", "mean": 5, "shape": 4}, stats.gamma(4, scale=1.25)),
    "gamma-wide": ({"distribution": "gamma", "mean": 5, "sd": 50**0.5}, stats.gamma(0.5, scale=10)),
    "lognormal": (
        {"distribution": "lognormal", "mean": 5, "sd": 3},
        stats.lognorm(np.log(1.36) ** 0.5, scale=5 / 1.36**0.5),
    ),
    "fixed": ({"distribution": "fixed", "mean": 5}, None),
}
each_period = pytest.mark.parametrize(("period", "law"), PERIODS.values(), ids=PERIODS)
LONG = {"days": 3000, "step_days": 3000}


def expect(law, function):
    return function(5) if law is None else law.expect(function)


def fixed_point(function, start):
    for _ in range(2000):
        start = function(start)
    return start


def final_size(r0, seeded):
    """Kermack and McKendrick's equation, with a share of index cases."""
    return fixed_point(lambda size: 1 - (1 - seeded) * np.exp(-r0 * size), 1.0)


def attack_rates(count, settings):
    return [model.counts["attack_rate"] for model in runs(count, LONG | settings)]


BIG = {"population.size": 20_000, "seeding.infections": 100}
SEEDED = 100 / 20_000


def test_the_reference_distributions_have_the_stated_moments():
    assert [law.mean() for _, law in PERIODS.values() if law] == pytest.approx([5] * 4)
    assert PERIODS["lognormal"][1].std() == pytest.approx(3)


@each_period
def test_final_size_under_complete_mixing(period, law):
    rates = attack_rates(30, BIG | {"disease.r0": 2, "disease.infectious_days": period})
    assert_mean(rates, final_size(2, SEEDED))


@each_period
def test_final_size_on_a_random_network(period, law):
    settings = {"space.kind": "random", "disease.transmission_rate": 0.06}
    rates = attack_rates(30, BIG | settings | {"disease.infectious_days": period})
    # Bond percolation (Newman 2002), with the mean chance that an edge transmits.
    chance = expect(law, lambda days: 1 - np.exp(-0.06 * days))
    assert_mean(rates, final_size(10 * chance, SEEDED))


@pytest.mark.parametrize("name", ["exponential", "gamma", "fixed"])
@pytest.mark.parametrize("kind", ["complete", "random"])
def test_chance_of_dying_out(name, kind):
    period, law = PERIODS[name]
    settings = {"space.kind": kind, "population.size": 2_000, "seeding.infections": 1}
    settings |= {"disease.infectious_days": period, "disease.r0": 3, "lanes.ages_years": [0]}

    def offspring(days):
        return 0.6 * days if kind == "complete" else 10 * (1 - np.exp(-0.06 * days))

    # The extinction probability of a branching process with Poisson offspring.
    extinct = optimize.brentq(
        lambda q: expect(law, lambda days: np.exp(offspring(days) * (q - 1))) - q, 0, 0.99
    )
    rates = np.array(attack_rates(1500, settings))
    assert_share((rates < 0.1).sum(), len(rates), extinct)


def test_the_final_size_of_three_people_has_its_exact_distribution():
    # Each pair transmits at rate 1/2 and cases recover at rate 1: work through the Markov chain.
    settings = {"population.size": 3, "seeding.infections": 1, "disease.infectious_days": 1}
    settings |= {"disease.r0": 1, "lanes.ages_years": [0]}
    sizes = [model.counts["infections"] for model in runs(2000, settings)]
    one, two = 1 / 2, 1 / 2 * (2 / 3) ** 2
    for size, chance in ((1, one), (2, two), (3, 1 - one - two)):
        assert_share(sizes.count(size), len(sizes), chance)


def offspring_of_generation(generation, settings, **arguments):
    """Cases caused by each member of a generation, allowing for the few who were already taken."""
    # A long fixed latent period keeps the generations apart.
    days = 500 * (generation + 2) - 1
    timing = {"disease.latent_days": {"distribution": "fixed", "mean": 500}}
    model = make(settings | timing | {"days": days, "step_days": days}, **arguments).run()
    tree = model.transmissions
    parents = tree.person[tree.day // 500 == generation]
    children = tree[tree.day // 500 == generation + 1]
    untaken = 1 - (len(tree) - len(children) / 2) / model.summary["population"]
    return children.source.value_counts().reindex(parents, fill_value=0) / untaken, model


@each_period
def test_observed_r0_under_complete_mixing(period, law):
    settings = {"population.size": 500_000, "seeding.infections": 5_000}
    offspring, model = offspring_of_generation(0, settings | {"disease.infectious_days": period})
    assert_mean(offspring, 3)
    assert model.summary["r0"] == pytest.approx(3)
    assert model.summary["network_r0"] is None


@each_period
def test_observed_r0_on_a_random_network_is_the_lower_one_reported(period, law):
    settings = {"population.size": 500_000, "seeding.infections": 2_000, "space.kind": "random"}
    offspring, model = offspring_of_generation(1, settings | {"disease.infectious_days": period})
    theory = 10 * expect(law, lambda days: 1 - np.exp(-0.06 * days))
    assert_mean(offspring, theory)
    # The mean of 500,000 degrees strays by 0.06%.
    assert model.summary["network_r0"] == pytest.approx(theory, rel=4 * 0.0006)
    assert model.summary["r0"] == pytest.approx(3)


def test_observed_r0_on_a_weighted_graph_is_the_one_reported():
    graph = nx.fast_gnp_random_graph(100_000, 4e-5, seed=1)
    weights = np.random.default_rng(1).exponential(size=graph.number_of_edges())
    nx.set_edge_attributes(graph, dict(zip(graph.edges, weights, strict=True)), "weight")
    offspring, model = offspring_of_generation(1, {"seeding.infections": 1_500}, graph=graph)
    assert_mean(offspring, model.summary["network_r0"])


@each_period
def test_every_duration_follows_its_distribution(period, law):
    keys = ("disease.latent_days", "disease.infectious_days", "disease.immunity_days")
    everyone = {"population.size": 20_000, "seeding.infections": 20_000, "disease.r0": 0}
    history = make(LONG | everyone | dict.fromkeys(keys, period)).run().history
    days = history.pivot(index="person", columns="what", values="day")
    lengths = np.diff(days[["infected", "became infectious", "recovered", "waned"]].to_numpy())
    if law is None:
        assert (lengths == 5).all()
        return
    assert_mean(lengths, 5)
    for column in lengths.T:
        assert stats.kstest(column, law.cdf).pvalue > ALPHA
    assert stats.spearmanr(lengths[:, 0], lengths[:, 1]).pvalue > ALPHA


def test_seirs_curves_follow_their_differential_equations():
    def slopes(_, state):
        s, e, i, r = state
        return [r / 30 - 0.6 * s * i, 0.6 * s * i - e / 2, e / 2 - i / 5, i / 5 - r / 30]

    days = np.arange(10, 151, 10)
    theory = integrate.solve_ivp(slopes, (0, 150), [0.98, 0.02, 0, 0], t_eval=days, rtol=1e-9).y.T
    settings = {"population.size": 50_000, "seeding.infections": 1_000, "days": 150}
    curves = [
        model.datacollector.get_model_vars_dataframe()
        .loc[1:, ["susceptible", "exposed", "infectious", "recovered"]]
        .to_numpy()
        for model in runs(30, settings | {"step_days": 10, "disease.immunity_days": 30})
    ]
    assert_mean(np.array(curves) / 50_000, theory)


@pytest.mark.parametrize(
    ("vaccine", "groups"),
    [
        # Each group's share, susceptibility and infectiousness.
        ({"action": "all-or-nothing"}, [(0.5 + 0.5 * 0.3, 1, 1)]),
        ({"action": "leaky"}, [(0.5, 1, 1), (0.5, 0.3, 1)]),
        ({"action": "leaky", "infectiousness_reduction": 0.6}, [(0.5, 1, 1), (0.5, 0.3, 0.4)]),
    ],
)
def test_final_size_with_each_kind_of_vaccine(vaccine, groups):
    settings = {"vaccine": vaccine | {"efficacy": 0.7}, "vaccination.initial_coverage": 0.5}
    assert_mean(attack_rates(30, BIG | settings), size_in_groups(3, groups))


def size_in_groups(r0, groups, index_infectiousness=1):
    share, susceptibility, infectiousness = np.array(groups).T

    def infected(force):
        return (1 - SEEDED) * share * (1 - np.exp(-susceptibility * force))

    force = fixed_point(
        lambda f: r0 * (SEEDED * index_infectiousness + infected(f) @ infectiousness), 5
    )
    return SEEDED + infected(force).sum()


def test_final_size_with_immunity_classes():
    primed = {"susceptibility": 0.5, "infectiousness": 1.5, "infectious_days": 2}
    settings = {"disease.classes.primed": primed | {"initial_share": 0.6}}
    relative = 1.5 * 2 / 5
    theory = size_in_groups(3, [(0.4, 1, 1), (0.6, 0.5, relative)], 0.4 + 0.6 * relative)
    assert_mean(attack_rates(30, BIG | settings), theory)


def test_final_size_in_each_age_group():
    # Without a country, ages are even up to 80, so the groups hold 1/4 and 3/4. Reciprocal as given.
    contacts = np.array([[12, 3], [1, 4]])
    settings = {"space": {"kind": "age-matrix", "ages_years": [0, 20], "daily_contacts": contacts}}
    # Over in hours, before anyone changes group.
    settings |= {"disease.latent_days": 0.002, "disease.infectious_days": 0.005}
    scaled = contacts * 3 / np.linalg.eigvals(contacts).max()
    theory = fixed_point(lambda size: 1 - (1 - SEEDED) * np.exp(-scaled @ size), np.ones(2))
    sizes = [
        model.lanes.infections.sum("time") / [5_000, 15_000]
        for model in runs(30, BIG | settings | {"lanes.ages_years": [0, 20]})
    ]
    assert_mean(sizes, theory)


def test_r0_with_a_countrys_matrix_is_the_growth_from_one_generation_to_the_next():
    settings = {"space.kind": "age-matrix", "population.country": "Uganda", "disease.r0": 1.2}
    settings |= {"population.size": 2_000_000, "seeding.infections": 500, "days": 9, "step_days": 9}
    settings |= {"disease.latent_days": {"distribution": "fixed", "mean": 1}}
    settings |= {"disease.infectious_days": {"distribution": "fixed", "mean": 0.01}}
    tree = make(settings).run().transmissions
    # By the sixth generation, the cases' ages have settled into the matrix's own mix.
    parents = tree.person[tree.day.between(5, 8)]
    assert_mean(tree.source.value_counts().reindex(parents, fill_value=0), 1.2)


def test_deaths_follow_case_fatality_by_age():
    everyone = {"population.size": 20_000, "seeding.infections": 20_000}
    history = make(everyone | {"disease.case_fatality": {0: 0.3, 40: 0.05}}).run().history
    ends = history[history.what.isin(["recovered", "died"])]
    assert len(ends) == 20_000
    for group, fatality in ((ends[ends.age < 40], 0.3), (ends[ends.age >= 40], 0.05)):
        assert_share((group.what == "died").sum(), len(group), fatality)


def test_maternal_protection_runs_from_birth():
    fixed = {"distribution": "fixed", "mean": 182.625}
    model = make({"population.size": 20_000, "disease.maternal_days": fixed, "disease.r0": 0})
    assert ((model.health == "maternal") == (model.ages < 0.5)).all()
    waned = model.run().history.query("what == 'waned'")
    assert len(waned) == 125
    assert waned.age.to_numpy() == pytest.approx(0.5)


def test_people_who_move_fast_on_a_grid_mix_as_if_completely():
    settings = {"space": {"kind": "grid", "width": 8, "height": 8, "moves_per_day": 30}}
    settings |= {"population.size": 200, "seeding.infections": 20, "disease.r0": 1.5, "days": 150}
    moving = attack_rates(60, settings | {"step_days": 150})
    complete = attack_rates(600, settings | {"space": {"kind": "complete"}})
    assert stats.ttest_ind(moving, complete, equal_var=False).pvalue > ALPHA
