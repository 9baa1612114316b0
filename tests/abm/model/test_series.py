"""A pandas Series is read by its index, wherever one is given."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from epilanes import abm
from support import BASE, SPACES, make

REGIONS = SPACES["regions"] | {"days": 2, "step_days": 1}


def people(model):
    return pd.DataFrame({"age": model.ages})


@pytest.mark.parametrize(
    "choose",
    [
        lambda m: people(m).sort_values("age").age < 5,
        lambda m: people(m).sample(frac=1, random_state=1).age.lt(5).astype("boolean"),
        lambda m: people(m).query("age < 20").age < 5,
        lambda m: people(m).age.lt(5).astype("boolean").where(m.ages < 50)[::-1],
        lambda m: people(m).age.lt(5).astype(object)[::-1],
        lambda m: pd.Series(m.ages < 5, m.everyone)[::-1],
        lambda m: people(m).query("age < 5").reset_index()["index"],
        lambda m: people(m).query("age < 5").index,
        lambda m: people(m).age.lt(5).to_dict(),
        lambda m: people(m).age.lt(5).astype(int).to_dict(),
        lambda m: people(m).sort_values("age").age.lt(5).astype("category"),
    ],
)
@pytest.mark.parametrize("action", ["vaccinate", "infect", "isolate"])
def test_an_action_reaches_the_people_whom_the_index_names(choose, action):
    model = make({"seeding.infections": 0})
    getattr(model, action)(choose(model))
    assert sorted(set(model.history.person)) == np.flatnonzero(model.ages < 5).tolist()


@pytest.mark.parametrize(
    ("choose", "message"),
    [
        (lambda m: m.transmissions.age < 5, "counts events"),
        (lambda m: m.history.query("what == 'infected'").age < 5, "counts events"),
        (lambda m: people(m).query("age < 20").reset_index().age < 5, "where there are 500"),
        (lambda m: pd.concat([people(m).age < 5] * 2), "repeats"),
        (lambda m: people(m).set_index("age", drop=False).age < 5, "does not"),
        (lambda m: people(m).rename(str).age < 5, "does not"),
        (lambda m: pd.concat({0: people(m).age < 5}), "does not"),
        (lambda m: pd.Series(True, [3, 500]), "ids from 0 to 499"),
        (lambda m: people(m).age.lt(5).astype(int)[::-1], "astype"),
        (lambda m: people(m)[:9].rename_axis("unique_id").age.lt(40).astype(int), "astype"),
        (lambda m: people(m), "DataFrame"),
        (lambda m: people(m).query("age < 40").age.lt(5).astype(int), "astype"),
        (
            lambda m: people(m).groupby(people(m).age.astype(int).rename("y")).age.min() < 5,
            "does not",
        ),
    ],
)
def test_an_index_that_is_not_peoples_ids_is_refused(choose, message):
    model = make({"seeding.infections": 500})
    with pytest.raises(abm.InputError, match=message):
        model.vaccinate(choose(model))
    assert model.counts["doses"] == 0


def test_a_networks_own_labels_are_not_taken_for_ids():
    graph = nx.path_graph([3, 1, 0, 2])
    with pytest.raises(abm.InputError, match="labels"):
        make({"seeding.infections": 0}, graph=graph).vaccinate(pd.Series(True, list(graph)))


def test_a_table_of_events_that_is_grouped_by_person_can_choose():
    model = make().run()
    cases = model.transmissions.groupby("person").age.min() < 5
    model.vaccinate(cases)
    assert set(model.history.query("what == 'dose'").person) == set(cases.index[cases]) != set()


def test_a_users_own_lane():
    def in_place(table):
        table.sort_values("age", inplace=True)
        return table.age < 5

    lanes = {
        "a": in_place,
        "b": lambda t: t.sort_values("age").age < 5,
        "c": lambda t: t.age.values < 5,
    }
    found = make(own_lanes=lanes).lanes.isel(time=0)
    for name in lanes:
        assert (
            found[name].values.tolist() == found.population.where(found.age < 5, 0).values.tolist()
        )
    with pytest.raises(abm.InputError, match="by its index"):
        make(own_lanes={"a": lambda table: pd.Series(1, table.index + 1)})


@pytest.mark.parametrize(
    "places",
    [
        pd.Series({"c": False, "b": True, "a": False}),
        xr.DataArray([False, True, False], {"place": ["c", "b", "a"]}),
        {"a": False, "b": True},
        pd.Series(["b"], [7]),
    ],
)
def test_a_rules_places(places):
    model = make(REGIONS, rules=lambda now: now.campaign((0, 99), 1, places)).run()
    assert set(model.history.query("what == 'dose'").place) == {"b"}


def test_a_scenarios_tables():
    changes = {
        "vaccine.efficacy": {5: 0.9, 0: 0.2},
        "vaccination.initial_coverage_by_place": {"b": 1},
    }
    series = {key: pd.Series(table) for key, table in changes.items()}
    assert abm.load_scenario(BASE, **REGIONS, **series) == abm.load_scenario(
        BASE, **REGIONS, **changes
    )
    ages = pd.Series([0, 5], [7, 3])
    assert abm.load_scenario(BASE, **{"lanes.ages_years": ages}).lanes.ages_years == (0, 5)
    rows = [pd.Series([1, 2], ["old", "young"]), pd.Series([3, 4], ["young", "old"])]
    with pytest.raises(abm.InputError, match="to_numpy"):
        abm.load_scenario(
            BASE, space={"kind": "age-matrix", "ages_years": [0, 5], "daily_contacts": rows}
        )


def test_a_cohort_flows_rate():
    def smokers(rate):
        flow = abm.Flow("starts", "never", "smoker", rate)
        return abm.cohort_lanes({"never": 1, "smoker": 0}, [flow], "Ghana", 2020, 2020).smoker

    def by_age(lanes):
        return 0.05 * ((lanes.age >= 15) & (lanes.age < 25))

    expected = smokers({0: 0, 15: 0.05, 25: 0})
    for rate in (
        pd.Series({25: 0, 0: 0, 15: 0.05}),
        lambda lanes: by_age(lanes).to_series().sort_values(),
        lambda lanes: by_age(lanes).sortby("age", ascending=False),
    ):
        assert smokers(rate).equals(expected)
    with pytest.raises(abm.InputError, match="to_numpy"):
        smokers(pd.Series(np.zeros(104)))
