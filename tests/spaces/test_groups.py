"""Households, classes, workplaces and markets, by the hour."""

import numpy as np
import pandas as pd
import pytest

from epilanes import abm
from support import assert_mean, assert_share, make

# Cases stay infectious for a whole number of weeks, and every contact is seen and refused.
WEEKS = 4
WATCHED = {
    "days": 7 * WEEKS,
    "population.size": 1_400,
    "disease.latent_days": 0,
    "disease.infectious_days": {"distribution": "fixed", "mean": 7 * WEEKS},
    "disease.r0": 7 * WEEKS * 5,
    "seeding.infections": 0,
    "space.kind": "households",
}


def contacts(settings, cases=range(60), prepare=None):
    seen = []

    def refuse(contact):
        seen.append(
            (contact.source.unique_id, contact.target.unique_id, contact.setting, contact.day)
        )
        return 0

    model = make(WATCHED | settings, transmission_rule=refuse)
    model.infect(cases(model) if callable(cases) else cases)
    if prepare:
        prepare(model)
    model.run()
    table = pd.DataFrame(seen, columns=["source", "target", "setting", "day"])
    return model, table.assign(hour=table.day % 1 * 24, weekday=table.day % 7 // 1)


def one_pupil(model):
    return [int(np.argmin(abs(model.ages - 10)))]


def test_each_setting_keeps_its_hours_and_its_people():
    model, met = contacts({})
    ages = -model._people.rows["birth_day"] / 365.25
    school, work, community = (met[met.setting == s] for s in ("school", "work", "community"))
    assert school.hour.between(8, 15).all()
    assert set(school.weekday) == set(range(5))
    assert (ages[school.source] >= 5).all()
    assert (ages[school.target] < 20).all()
    assert work.hour.between(8, 16).all()
    assert set(work.weekday) == set(range(6))
    assert (ages[work.target] >= 20).all()
    assert community.hour.between(16, 18).all()
    assert not met[met.setting == "home"].hour.between(16, 18).any()
    known = met[met.setting != "community"]
    assert all(
        model.space.G.has_edge(*pair) for pair in zip(known.source, known.target, strict=True)
    )
    # Pupils are not met at home while they are at school.
    by_day = met[(met.setting == "home") & met.hour.between(8, 15) & (met.weekday < 5)]
    assert len(by_day) > 0
    assert not ((ages[by_day.target] >= 5) & (ages[by_day.target] < 20)).any()


@pytest.mark.parametrize("home", [1, 3])
def test_contacts_follow_the_hours_and_fall_evenly_on_those_present(home):
    settings = {"disease.r0": 5_000, "space.home_intensity": home, "space.kind": "mixing-sites"}
    model, met = contacts(settings, one_pupil)
    at_school = met[met.setting == "school"]
    assert_share(len(at_school), len(met), 8 / (8 + 16 * home))
    at_home = met[met.setting == "home"].target.value_counts()
    assert len(at_home) == 6
    for count in at_home:
        assert_share(count, at_home.sum(), 1 / 6)
    classmates = len(model.everyone[met.source[0]].neighbours) - 6
    assert at_school.target.nunique() >= classmates > 40


@pytest.mark.parametrize("home", [1, 3])
def test_r0_is_the_mean_over_everyone_whatever_the_homes_intensity(home):
    settings = {"space.kind": "villages", "space.village_size": 700, "space.home_intensity": home}
    _, met = contacts(settings | {"space.market_hours": 24, "space.markets": 2}, range(100))
    # Contacts with the other cases are not seen.
    assert_mean(met.groupby("source").size(), WATCHED["disease.r0"] * 1_300 / 1_399)


def test_villages_meet_only_at_the_weekly_market():
    model, met = contacts({"space.kind": "villages", "space.village_size": 100})
    near = np.array(
        [model.space.G.has_edge(*pair) for pair in zip(met.source, met.target, strict=True)]
    )
    assert set(met.setting[~near]) == {"market"}
    assert met[met.setting == "market"].eval("weekday == 0 and 6 <= hour < 18").all()
    assert model.space.statistics()["components"] == 14


def test_holidays_and_closures_send_pupils_home():
    def close(model):
        model.schedule_action(lambda m: m.close_schools(days=7), 14)
        model.schedule_action(lambda m: m.close_schools(), 22)
        model.schedule_action(lambda m: m.open_schools(), 24)

    _, met = contacts({"space.holidays": [[2, 9]], "disease.r0": 3_000}, one_pupil, close)
    assert set(met[met.setting == "school"].day // 1) == {0, 1, 9, 10, 11, 21, 24, 25}
    assert "home" in set(met[met.day.between(15 + 9 / 24, 15 + 15 / 24)].setting)
    with pytest.raises(abm.InputError, match="There are no schools"):
        make().close_schools()


@pytest.mark.parametrize(
    ("degree", "pupils", "workers"), [(10, 51, 17), (50, 345, 115), (100, 711, 237)]
)
def test_mixing_sites_have_the_papers_sizes(degree, pupils, workers):
    keys = {"space.kind": "mixing-sites", "space.mean_degree": degree}
    model = abm.EpidemicModel("polio-outbreak", rng=1, **keys)
    others = model.space.degrees() - 6
    at_school = (model.ages >= 4) & (model.ages < 16)
    assert np.median(others[at_school]) + 1 == pytest.approx(pupils, rel=0.02)
    assert np.median(others[(model.ages >= 16) & (others > 1)]) + 1 == pytest.approx(
        workers, rel=0.02
    )
    assert np.mean(others <= 1) == pytest.approx(0.07 + 0.22, abs=0.005)


def test_mkoles_households_average_seven_and_each_has_an_adult():
    model = abm.EpidemicModel("village-households", rng=1)
    people = pd.DataFrame(model.space.layers.groups.group_of[:, :2], columns=["home", "class"])
    people["age"] = model.ages
    assert people.groupby("home").size().mean() == pytest.approx(7, abs=0.01)
    assert people.groupby("home").age.max().min() >= 20
    assert people[people["class"] >= 0].groupby("class").age.agg(np.ptp).max() < 1
    assert_share(model.counts["susceptible"], 3_400, 0.11)
