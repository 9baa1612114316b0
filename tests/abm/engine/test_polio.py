"""Outcomes, changes of class and births, as the polio preset uses them."""

import numpy as np
import pytest
from scipy import stats

from epilanes import abm
from epilanes.abm.experiments.single_run import in_one_step
from support import ALPHA, assert_mean, assert_share, make

pytestmark = pytest.mark.verify

POLIO = in_one_step(abm.load_scenario("polio-outbreak", **{"seeding.infections": 20}))
QUIET = {"seeding.infections": 0, "population.size": 20_000}


def polio(**keys):
    return abm.EpidemicModel(POLIO, rng=1, **keys)


def classes(model):
    return np.array(model.agents.get("immunity_class"))


def test_every_child_under_five_and_16_percent_of_all_are_fully_susceptible():
    model = polio(**QUIET)
    naive = classes(model) == "naive"
    assert naive[model.ages < 5].all()
    assert_share(naive.sum(), 20_000, 0.16)
    assert np.mean(model.ages < 4) == pytest.approx(0.07, abs=1e-4)


def test_one_in_200_of_the_fully_susceptible_is_paralysed_and_the_first_is_the_detection():
    keys = {
        "population.size": 400_000,
        "days": 200,
        "disease.outcomes.counted": {"probability": 1, "classes": "naive"},
    }
    model = polio(**keys).run()
    history, summary = model.history, model.summary
    paralysed, naive = (
        history[history.outcome == name].set_index("person").day
        for name in ("paralytic", "counted")
    )
    assert_share(len(paralysed), (naive <= 190).sum(), 1 / 200)
    np.testing.assert_allclose(paralysed - naive[paralysed.index], 10)
    assert len(naive) < 0.2 * summary["infections"]
    assert summary["detection_day"] == paralysed.min()
    assert summary["paralytic_cases"] == len(paralysed) == model.lanes.paralytic_cases.sum()


def test_patient_zero_is_of_the_stated_class():
    model = polio(**{"population.size": 2_000})
    assert set(classes(model)[model.health == "exposed"]) == {"naive"}
    with pytest.raises(
        abm.InputError,
        match='more than the 0 people who are susceptible and in the class "ipv-only"',
    ):
        polio(**{"seeding.immunity_class": "ipv-only"})


@pytest.mark.parametrize(
    ("strategy", "moves"),
    [
        ("opv", {"naive": "recent-live", "historic-live": "recent-live"}),
        ("ipv", {"naive": "ipv-only", "historic-live": None}),
    ],
)
def test_a_dose_moves_people_between_classes(strategy, moves):
    model = polio(strategy=strategy, **QUIET)
    before = classes(model)
    model.vaccinate(model.ages >= 0)
    after = classes(model)
    for was, becomes in moves.items():
        assert set(after[before == was]) == {was, becomes or was}
        assert_share(
            (after[before == was] != was).sum(), (before == was).sum(), 0.6 if becomes else 0
        )
    assert model.counts["susceptible"] == 20_000
    moved = model.everyone[int(np.argmax(before != after))]
    assert str(moved.history[-1]) == f"day 0.0: changed class to {moved.immunity_class}"


def test_recent_immunity_wanes_to_historic_from_the_latest_dose():
    keys = {
        "disease.classes.recent-live": {
            "wanes_to": "historic-live",
            "lasts_days": {"distribution": "gamma", "mean": 100, "shape": 25},
        }
    }
    model = polio(
        **QUIET, **keys, **{"vaccine.efficacy": 1, "population.yearly_births_per_1000": 0}
    )
    for day in (0, 20):
        model.schedule_action(lambda m: m.vaccinate(m.ages >= 0), day)
    waned = model.run().history.query("immunity_class == 'historic-live'")
    assert len(waned) == 20_000
    assert stats.kstest(waned.day - 20, stats.gamma(25, scale=4).cdf).pvalue > ALPHA


def test_the_cohort_engine_gives_the_agents_mean():
    keys = {
        "population.size": 20_000,
        "seeding.infections": 400,
        "days": 365.25,
        "step_days": 365.25,
    }
    keys |= {
        "disease.immunity_days": 60,
        "disease.outcomes.paralytic.probability": {0: 0.1, 5: 0.4},
    }
    keys |= {"disease.classes.recent-live": {"wanes_to": "historic-live", "lasts_days": 90}}
    keys |= {"vaccination.initial_coverage": 0.5, "disease.outcomes.paralytic.delay_days": 0}
    keys |= {"population.yearly_births_per_1000": 0}
    names = ["infections", "paralytic_cases"]
    expected = abm.CohortModel(POLIO, **keys).summary
    agents = abm.run(POLIO, 30, **keys).summary
    assert_mean(agents[names], [expected[name] for name in names])


def test_the_equations_give_the_papers_days():
    summary = abm.CohortModel("polio-outbreak").summary
    assert summary["detection_day"] == pytest.approx(78, rel=0.05)
    assert summary["peak_day"] == pytest.approx(128, rel=0.05)
    assert summary["population"] == pytest.approx(100_000 + 2_200 * 2000 / 365.25, abs=2_200 / 24)


@pytest.mark.parametrize("kind", ["complete", "age-matrix", "random", "mixing-sites"])
def test_newborns_arrive_steadily_and_can_be_infected_only_once_born(kind):
    keys = {
        "space.kind": kind,
        "population.country": "Kenya",
        "population.yearly_births_per_1000": 365.25,
    }
    model = make(keys | {"step_days": 100, "disease.immunity_days": 20, "disease.r0": 6})
    assert len(model.agents) == len(model.space.all_cells) == 500
    assert model.summary["r0"] == pytest.approx(6)
    lanes = model.run().lanes
    assert lanes.births.sum("age").values.tolist() == [0, 50, 50, 50, 50]
    assert lanes.population.sum("age").values.tolist() == [500, 550, 600, 650, 700]
    assert len(model.agents) == model.summary["population"] == 700
    tree = model.transmissions
    assert (tree.person >= 500).sum() > 50
    assert tree.age.min() > 0
    assert model.summary["diffusion_fraction"] == tree.person[tree.person < 500].nunique() / 500


def test_contacts_per_person_give_hubs_no_more_than_anyone():
    def infected_by(person, contacts):
        keys = {
            "space.kind": "scale-free",
            "space.contacts": contacts,
            "space.seed": 1,
            "population.size": 2_000,
        }
        keys |= {
            "seeding.infections": 0,
            "disease.latent_days": {"distribution": "fixed", "mean": 300},
            "days": 599,
            "step_days": 599,
        }
        models = [make(keys, replicate=replicate) for replicate in range(150)]
        for model in models:
            model.infect(person)
        return [model.run().counts["infections"] - 1 for model in models], models[
            0
        ].space.degrees()[person]

    for person in (0, 1_999):
        for contacts in ("per-edge", "per-person"):
            counts, degree = infected_by(person, contacts)
            each = 3 / (10 if contacts == "per-edge" else degree)
            assert_mean(counts, degree * each / (1 + each), bias=0.01)
