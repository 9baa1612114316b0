"""The lanes and the curves against a plain recount over the Person objects."""

import bisect
from collections import defaultdict
from itertools import pairwise

import mesa
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epilanes.agents import Person
from support import BUSY, SPACES, make

FLOWS = {"infected": "infections", "dose": "doses", "died": "deaths"}
FLOWS |= {"died of other causes": "other_deaths", "born": "births"}


def recount(model, place=None):
    """Every lane, from each person's history alone."""
    days, ages = model.lanes.time.values.tolist(), model.lanes.age.values.tolist()
    lanes = defaultdict(lambda: np.zeros((len(days), len(ages)), int))
    for person in model.everyone:
        history = person.history if place in (None, person.place) else []
        for event in history:
            if event.what in FLOWS and event.day >= 0:
                cell = bisect.bisect_left(days, event.day), bisect.bisect(ages, event.age) - 1
                lanes[FLOWS[event.what]][cell] += 1
        for row, day in enumerate(days):
            health = ["dead", *(event.health for event in history if event.day <= day)][-1]
            if health != "dead":
                cell = row, bisect.bisect(ages, (day - history[0].day) / 365.25) - 1
                lanes[health][cell] += 1
                lanes["population"][cell] += 1
                lanes["immune"][cell] += health in ("recovered", "protected", "maternal")
    return lanes


def assert_lanes_equal_recount(model):
    lanes = model.lanes
    for place in lanes.place.values if "place" in lanes.dims else [None]:
        expected = recount(model, place)
        for name, lane in (lanes.sel(place=place) if place else lanes).items():
            np.testing.assert_array_equal(lane, expected[name], err_msg=name)
    expected = recount(model) if "place" in lanes.dims else expected
    curves = model.datacollector.get_model_vars_dataframe()
    for name in set(curves) & set(model.lanes):
        totals = expected[name].sum(axis=1)
        np.testing.assert_array_equal(
            curves[name], totals.cumsum() if name in FLOWS.values() else totals, err_msg=name
        )


class Restless(Person):
    def step(self):
        draw = self.random.random()
        if draw < 0.01:
            self.vaccinate()
        elif draw < 0.02:
            self.infect()
        elif draw < 0.03:
            self.isolate(days=5)
        elif draw < 0.032:
            self.remove()


@pytest.mark.parametrize("space", SPACES.values(), ids=SPACES)
def test_every_cell_equals_the_recount(space):
    model = make(BUSY | space | {"days": 800, "step_days": 17}, person_class=Restless)
    model.vaccinate(range(20))  # after day 0 was first recorded
    model.schedule_action(
        lambda m: m.infect(range(m.counts["doses"] % 7, 500, 50)), 0, every_days=34
    )
    model.step()
    model.infect(range(100, 140))  # between steps
    model.run()
    model.vaccinate(range(50))  # after the end
    assert all(lane.sum() > 0 for lane in model.lanes.values())
    assert_lanes_equal_recount(model)


def test_stocks_equal_a_count_of_the_live_agents_at_every_step():
    model = make(BUSY | {"step_days": 10})
    while not model.finished:
        model.step()
        now = model.lanes.isel(time=-1)
        for health, people in model.agents.groupby("health"):
            counted, _ = np.histogram(people.get("age"), [*now.age.values, np.inf])
            np.testing.assert_array_equal(now[health], counted)


def test_the_lanes_are_what_the_datacollector_recorded():
    model = make({"step_days": 40}).run()
    assert isinstance(model.datacollector, mesa.DataCollector)
    assert dict(model.lanes.sizes) == {"time": 11, "age": 104}
    assert model.lanes.age.values.tolist() == [*(np.arange(12) / 12), *range(1, 93)]
    table = model.datacollector.get_table_dataframe("lanes")
    np.testing.assert_array_equal(np.stack(table.infections), model.lanes.infections)
    model.datacollector.tables["lanes"]["doses"][3][5] = 77
    assert model.lanes.doses[3, 5] == 77


def test_people_age_along_the_diagonal():
    population = make({"days": 1461, "step_days": 365.25}).run().lanes.population
    first, last = population.isel(time=0), population.isel(time=-1)
    np.testing.assert_array_equal(first.sel(age=slice(1, 80)), last.sel(age=slice(5, 84)))
    assert last.sel(age=slice(0, 3)).sum() == 0


def test_the_peak_and_the_duration_come_from_the_history():
    model = make().run()
    history = model.history
    change = history.what.map({"became infectious": 1, "recovered": -1}).astype(float).fillna(0)
    assert model.summary["peak_infectious"] == change.cumsum().max() > 50
    assert model.summary["peak_day"] == history.day[change.cumsum().idxmax()]
    assert model.summary["duration_days"] == history.day.max() < 400
    assert make({"days": 10}).run().summary["duration_days"] == 10


DURATIONS = st.one_of(
    st.floats(0.2, 30),
    st.fixed_dictionaries({"distribution": st.just("fixed"), "mean": st.sampled_from([1, 2.5, 7])}),
    st.fixed_dictionaries(
        {
            "distribution": st.sampled_from(["gamma", "lognormal"]),
            "mean": st.floats(1, 10),
            "sd": st.floats(0.1, 9),
        }
    ),
)
SHARES = st.floats(0, 1)
NEXT = {
    "susceptible": {"exposed", "protected", "maternal", "recovered"},
    "exposed": {"infectious"},
    "infectious": {"recovered", "dead"},
    "recovered": {"susceptible", "protected"},
    "protected": {"susceptible"},
    "maternal": {"susceptible"},
}


@settings(max_examples=120)
@given(
    space=st.sampled_from(list(SPACES.values())),
    keys=st.fixed_dictionaries(
        {
            "rng": st.integers(0, 2**32),
            "population.size": st.integers(20, 80),
            "seeding.infections": st.integers(0, 3),
            "days": st.floats(1, 90),
            "step_days": st.sampled_from([1, 2.5, 7, 100]),
            "disease.r0": st.floats(0, 20),
            "disease.latent_days": st.just(0) | DURATIONS,
            "disease.infectious_days": DURATIONS,
        },
        optional={
            "population.immunity": st.floats(0, 0.3),
            "disease.immunity_days": st.just(0) | DURATIONS,
            "disease.maternal_days": st.just(300),
            "disease.case_fatality": SHARES,
            "vaccine.action": st.just("leaky"),
            "vaccine.efficacy": SHARES,
            "vaccine.protection_days": DURATIONS,
            "vaccination.initial_coverage": SHARES,
            "lanes.ages_years": st.sampled_from([[0], [0, 0.5, 5, 65]]),
        },
    ),
)
def test_any_scenario_has_lanes_that_balance(space, keys):
    model = make(space | keys).run()
    assert_lanes_equal_recount(model)
    assert model.history.day.is_monotonic_increasing
    size, counts = keys["population.size"] + model.counts.get("births", 0), model.counts
    assert len(model.agents) == size - counts["deaths"]
    assert counts["vaccinated"] <= min(size, counts["doses"])
    for person in model.everyone:
        history = person.history
        assert history[-1].health == person.health
        for earlier, event in pairwise(history):
            assert event.health == earlier.health or event.health in NEXT[earlier.health]
            if event.source is not None:
                source = [e for e in model.everyone[event.source].history if e.day <= event.day]
                assert source[-1].health == "infectious"
                assert event.source != person.unique_id
