"""What a user's code can do to a model."""

import networkx as nx
import numpy as np
import pytest
from pandas.testing import assert_frame_equal

from epilanes import abm
from epilanes.agents import Person
from support import SPACES, assert_mean, assert_share, make, runs

QUIET = {"seeding.infections": 0, "disease.r0": 0, "step_days": 1, "days": 30}


def fixed(days):
    return {"distribution": "fixed", "mean": days}


def story(person):
    return [(event.day, event.what) for event in person.history[1:]]


def test_people_can_be_given_in_any_form():
    model = make(QUIET)
    forms = [
        model.everyone[1],
        2,
        np.int32(3),
        [4, 4, model.everyone[5]],
        model.agents.select(lambda person: person.unique_id == 6),
        np.arange(500) == 7,
        (row for row in (8,)),
        [],
    ]
    assert [model.infect(form) for form in forms] == [1, 1, 1, 2, 1, 1, 1, 0]
    assert np.flatnonzero(model.health == "exposed").tolist() == list(range(1, 9))
    assert model.infect(range(10)) == 2


@pytest.mark.parametrize("people", [-1, 500, [1.5], "ann", None, np.ones(3, bool), [[1], [1, 2]]])
def test_what_is_not_people_is_refused(people):
    with pytest.raises(abm.InputError, match="ids from 0 to 499"):
        make(QUIET).vaccinate(people)


def test_another_models_person_is_refused():
    with pytest.raises(abm.InputError, match="another model"):
        make(QUIET).infect(make(QUIET).everyone[0])


def test_an_infection_records_its_source():
    model = make(QUIET)
    ann, bob, *_ = model.agents
    assert ann.infect()
    assert bob.infect(source=ann)
    assert not bob.infect()
    assert (bob.history[-1].source, bob.history[-1].setting) == (ann.unique_id, "action")
    assert str(ann.history[-1]) == "day 0.0: infected from outside"


@pytest.mark.parametrize("space", SPACES.values(), ids=SPACES)
@pytest.mark.parametrize(
    "act",
    [
        lambda model: model.isolate(model.health != "susceptible"),
        lambda model: model.isolate(model.health == "susceptible"),
        lambda model: model.vaccinate(model.agents),
    ],
    ids=["isolate cases", "shield the rest", "vaccinate"],
)
def test_an_action_stops_transmission_at_that_instant(space, act):
    untouched, model = make(space).run(), make(space)
    model.schedule_action(act, day=10.25)
    tree = untouched.transmissions
    assert (tree.day > 10.25).sum() > 50
    among_those_there = model.run().transmissions.query("day <= 10.25 or person < 500")
    assert_frame_equal(among_those_there, tree[tree.day <= 10.25])


def test_transmission_resumes_after_isolation():
    settings = QUIET | {"disease.infectious_days": fixed(10), "disease.latent_days": 0}
    model = make(
        settings | {"disease.r0": None, "disease.transmission_rate": 0.1}, graph=nx.star_graph(5000)
    )
    model.infect(0)
    model.isolate(0, days=6)
    days = model.run().transmissions.day[1:]
    assert days.between(6, 10).all()
    assert_share(len(days), 5000, 1 - np.exp(-0.1 * 4))


def test_isolation_is_prolonged_but_never_cut_short():
    model = make(QUIET)
    person = model.everyone[0]
    person.isolate(days=5)
    for day, days in ((1, 1), (2, 8), (12, None), (13, 1)):
        model.schedule_action(lambda _, days=days: person.isolate(days), day)
    model.schedule_action(lambda _: person.release(), 20)
    assert person.care == "isolated"
    model.run()
    assert story(person) == [(0, "isolated"), (10, "released"), (12, "isolated"), (20, "released")]
    assert person.care == "none"
    assert model.datacollector.model_vars["isolated"] == [1] * 10 + [0] * 2 + [1] * 8 + [0] * 11


def test_doses_are_counted_apart_from_people_and_all_cost_money():
    settings = {"population.size": 20_000, "population.immunity": 0.5, "vaccine.efficacy": 0.6}
    model = make(QUIET | settings | {"economics.dose_cost_usd": 2})
    susceptible = model.counts["susceptible"]
    assert_share(model.vaccinate(range(20_000)), 20_000, 0.6)
    model.vaccinate(range(20_000))
    assert_share(model.counts["protected"], susceptible, 1 - 0.4**2)
    summary = model.summary
    assert (summary["doses"], summary["vaccinated"], summary["total_cost"]) == (4e4, 2e4, 8e4)


def test_coverage_is_of_everyone_in_the_age_range():
    settings = {"population.size": 8_000, "population.immunity": 0.9}
    settings |= {"vaccination": {"initial_coverage": 0.8, "initial_ages_years": [0.5, 5]}}
    doses = make(QUIET | settings).history.query("what == 'dose'")
    assert len(doses) == 0.8 * 450
    assert doses.age.between(0.5, 5).all()


def test_efficacy_by_age():
    model = make(QUIET | {"population.size": 20_000, "vaccine.efficacy": {0: 0.3, 40: 0.9}})
    assert_share(model.vaccinate(model.ages < 40), 10_000, 0.3)
    assert_share(model.vaccinate(model.ages >= 40), 10_000, 0.9)


def test_a_dose_does_not_take_during_infection_or_maternal_protection():
    model = make(QUIET | {"disease.maternal_days": fixed(1000)})
    infant, adult = (model.everyone[row] for row in (model.ages.argmin(), model.ages.argmax()))
    adult.infect()
    assert not infant.vaccinate()
    assert not adult.vaccinate()
    assert (infant.doses, infant.history[-1].took, infant.health) == (1, False, "maternal")


def test_a_booster_prolongs_protection_and_outlasts_natural_immunity():
    periods = ("disease.latent_days", "disease.infectious_days", "disease.immunity_days")
    model = make(QUIET | dict.fromkeys(periods, fixed(2)) | {"vaccine.protection_days": fixed(10)})
    person = model.everyone[0]
    person.infect()
    model.schedule_action(lambda _: person.vaccinate(), 5)
    model.schedule_action(lambda _: person.vaccinate(), 12)
    model.run()
    assert [(event.day, event.what, event.health) for event in person.history[4:]] == [
        (5, "dose", "recovered"),
        (6, "waned", "protected"),
        (12, "dose", "protected"),
        (22, "waned", "susceptible"),
    ]


def test_a_leaky_vaccine_protects_only_until_it_wanes():
    settings = QUIET | {"disease.infectious_days": fixed(10), "disease.latent_days": 0}
    settings |= {"vaccine": {"action": "leaky", "efficacy": 0.8, "protection_days": fixed(4)}}
    model = make(
        settings | {"disease.r0": None, "disease.transmission_rate": 0.1}, graph=nx.star_graph(5000)
    )
    model.infect(0)
    model.vaccinate(range(1, 5001))
    assert_share(model.run().counts["infections"] - 1, 5000, 1 - np.exp(-0.1 * (4 * 0.2 + 6)))


def test_actions_run_at_their_exact_times_and_in_order():
    model, calls = make(QUIET | {"step_days": 7}), []
    model.schedule_action(lambda m: calls.append(("repeat", m.day)), 0, every_days=10)
    model.schedule_action(lambda m: calls.append(("once", m.day)), 10)
    model.schedule_action(
        lambda m: m.schedule_action(lambda m: calls.append(("new", m.day)), 2.5), 1
    )
    model.schedule_action(lambda m: calls.append(("never", m.day)), 31)
    model.run()
    assert calls == [
        ("repeat", 0),
        ("new", 2.5),
        ("repeat", 10),
        ("once", 10),
        ("repeat", 20),
        ("repeat", 30),
    ]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: m.schedule_action(print, 0.5), "from 1, which is today"),
        (lambda m: m.schedule_action(print, 2, every_days=0), "every_days must be"),
        (lambda m: m.schedule_action(2, print), "action must be a function"),
        (lambda m: m.isolate(1, days=-1), "days must be"),
        (lambda m: m.isolate(1, days=float("nan")), "days must be"),
        (lambda _: make(replicate=-1), "replicate must be"),
        (lambda _: make(scenario="village-mkole"), "as config"),
        (lambda m: m.vaccinate((m.ages < 5).astype(int)), "astype"),
        (lambda _: make(seed=7), "Give only one"),
        (
            lambda _: make(person_class=type("P", (Person,), {"__init__": lambda *_: None})),
            "must call super",
        ),
        (lambda _: make(rng="x"), "rng must be"),
        (lambda _: make(person_class=int), "subclass of Person"),
        (lambda _: make(agent_reporters="age"), "put the dict in a list"),
        (lambda _: make(model_reporters={"day": "day"}), "reports already"),
        (lambda _: make(transmission_rule=0.5), "must be a function"),
        (lambda _: make(transmission_rule=lambda contact: 1.5).run(), "returned 1.5 on day"),
        (lambda _: make(transmission_rule=lambda contact: None).run(), "returned None on day"),
    ],
)
def test_bad_arguments_are_named(call, message):
    model = make(QUIET)
    model.step()
    with pytest.raises(abm.InputError, match=message):
        call(model)


@pytest.mark.parametrize("space", SPACES.values(), ids=SPACES)
def test_a_rule_that_allows_everything_changes_nothing(space):
    seen = []

    def rule(contact):
        seen.append((contact.day, contact.source.health, contact.target.health, contact.setting))
        return True

    ruled = make(space, transmission_rule=rule).run()
    assert_frame_equal(ruled.history, make(space).run().history, check_exact=True)
    tree = ruled.transmissions.dropna()
    assert seen == [
        (d, "infectious", "susceptible", s) for d, s in zip(tree.day, tree.setting, strict=True)
    ]


@pytest.mark.verify
def test_a_rules_probability_multiplies_the_scenarios():
    settings = {"population.size": 2_000, "seeding.infections": 100, "disease.r0": 8}
    settings |= {"disease.classes.half": {"susceptibility": 0.5, "initial_share": 1}}
    rates = [m.counts["attack_rate"] for m in runs(30, settings, transmission_rule=lambda _: 0.5)]
    size = 1.0
    for _ in range(200):
        size = 1 - 0.95 * np.exp(-2 * size)
    assert_mean(rates, size)


def test_a_subclass_can_define_the_rule_and_act_inside_it():
    class Traced(abm.EpidemicModel):
        def transmission_rule(self, contact):
            contact.source.isolate()
            return 1

    tree = Traced("village-mkole", rng=1, **{"seeding.infections": 20}).run().transmissions
    assert tree.source.value_counts().max() == 1


def test_transmission_can_be_replaced_altogether():
    model = make(QUIET | {"days": 6})
    model.infect(0)
    model.schedule_action(lambda m: m.infect(range(2 * m.counts["infections"])), 1, every_days=1)
    assert model.run().datacollector.model_vars["infections"] == [1, 2, 4, 8, 16, 32, 64]


def test_the_log_and_the_queue_grow_as_needed():
    model = make(QUIET | {"population.size": 70_000, "vaccine.protection_days": fixed(20)})
    model.schedule_action(lambda m: m.vaccinate(range(70_000)), 0, every_days=31)
    for day in range(1, 5):
        model.schedule_action(lambda m: m.vaccinate(range(70_000)), day)
    counts = model.run().history.groupby(["what", "day"], observed=True).size().to_dict()
    assert counts == {**{("dose", day): 70_000 for day in range(5)}, ("waned", 24): 70_000}
