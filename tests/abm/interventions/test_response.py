"""Detection, and what is done about an outbreak."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from epilanes import abm
from support import BASE, BUSY, SPACES, assert_share, make, runs

NETWORK = {"space.kind": "scale-free"}
WAYS = ("mass", "age-targeted", "random", "best-connected", "ring")


def events(model, what):
    return model.history.query("what == @what")


@settings(max_examples=40)
@given(
    way=st.sampled_from(WAYS),
    space=st.sampled_from(
        [SPACES[name] for name in ("scale-free", "households", "small-world", "moving")]
    ),
    stock=st.integers(0, 400),
    daily=st.integers(0, 60),
    start=st.sampled_from([None, 0, 3.7]),
    delay=st.sampled_from([0, 2.5]),
)
def test_no_more_doses_are_given_than_the_stock_or_the_daily_number(
    way, space, stock, daily, start, delay
):
    plan = {"vaccinate": way, "stock_doses": stock, "doses_per_day": daily, "ages_years": [1, 60]}
    plan |= {"start_day": start, "delay_days": delay}
    model = make(
        BUSY | space | {"response": plan, "vaccination.initial_coverage": 0, "step_days": 100}
    ).run()
    doses = events(model, "dose")
    assert len(doses) == model.counts["vaccinated"] <= stock
    assert (doses.groupby(doses.day // 1).size() <= daily).all()
    assert doses.age.between(1, 60.3).all()
    assert (
        doses.day >= (model.summary["detection_day"] or 0 if start is None else start) + delay
    ).all()
    if way != "ring" and start is not None:
        assert len(doses) >= min(stock, 90 * daily, 250)


@pytest.mark.parametrize("way", WAYS)
def test_the_steps_length_changes_nothing(way):
    plan = {"vaccinate": way, "ages_years": [0, 50], "doses_per_day": 7, "delay_days": 0.3}
    plan |= {"isolation_days": 4, "isolation_share": 0.3, "school_closure_days": 9}
    daily, once = (
        make(BUSY | SPACES["households"] | {"response": plan, "step_days": days}).run()
        for days in (1, 100)
    )
    assert (events(daily, "dose").setting == "response").sum() > 20
    assert_frame_equal(daily.history, once.history, check_exact=True)


def test_it_starts_a_delay_after_the_case_that_makes_an_outbreak():
    plain = make(NETWORK | {"detection.cases": 25}).run()
    detected = events(plain, "became infectious").day.iloc[24]
    assert plain.summary["detection_day"] == detected
    model = make(
        NETWORK | {"detection.cases": 25, "response": {"vaccinate": "mass", "delay_days": 3}}
    ).run()
    assert set(events(model, "dose").day) == {detected + 3}
    assert model.counts["doses"] == 500
    before = [
        each.transmissions.query("day < @detected + 3", local_dict={"detected": detected})
        for each in (plain, model)
    ]
    assert_frame_equal(*before)
    assert len(before[0]) == model.counts["infections"] < plain.counts["infections"]


def test_an_outbreak_that_is_never_detected_has_died_out_and_gets_no_response():
    summary = make({"disease.r0": 0, "response.vaccinate": "mass"}).run().summary
    assert (summary["died_out"], summary["detection_day"], summary["doses"]) == (True, None, 0)


def test_a_share_of_cases_is_reported_and_a_share_accepts():
    keys = {"population.size": 5_000, "detection.reported_share": 0.3}
    model = make(
        keys | {"response": {"vaccinate": "random", "start_day": 300, "coverage": 0.6}}
    ).run()
    assert_share(len(events(model, "reported")), model.counts["infections"], 0.3)
    assert_share(model.counts["doses"], 5_000, 0.6)
    assert model.summary["detection_day"] == events(model, "reported").day.iloc[14]


def first_doses(way, keys=NETWORK, **plan):
    model = make(
        keys | {"response": {"vaccinate": way, "start_day": 0, "stock_doses": 50} | plan}
    ).run()
    return model, np.isin(np.arange(500), events(model, "dose").person)


def test_each_way_has_its_order():
    model, dosed = first_doses("best-connected")
    assert model.space.degrees()[dosed].min() >= model.space.degrees()[~dosed].max()
    model, dosed = first_doses("age-targeted", ages_years=[10, 40])
    at_start = model.ages - model.day / 365.25
    assert set(np.flatnonzero(dosed)) == set(
        np.argsort(np.where(at_start >= 10, at_start, 99))[:50]
    )
    model, dosed = first_doses("mass", {"space.kind": "villages", "space.village_size": 50})
    assert dosed[model.space.neighbours_of(int(dosed.argmax()))].all()
    model, dosed = first_doses("random")
    assert_share(dosed[:250].sum(), 50, 0.5)  # the hubs are among the first


@pytest.mark.parametrize("steps", [1, 2])
def test_a_ring_is_those_around_a_reported_case(steps):
    keys = {
        "space.kind": "random",
        "space.mean_degree": 4,
        "disease.r0": 0,
        "disease.latent_days": 0,
    }
    model, dosed = first_doses("ring", keys, ring_steps=steps, stock_doses=None)
    cases = around = set(model.transmissions.person)
    for _ in range(steps):
        around = around | {other for person in around for other in model.space.G[person]}
    assert set(np.flatnonzero(dosed)) == around - cases


def test_with_few_doses_the_best_connected_are_the_best_choice():
    def infections(way):
        plan = {"vaccinate": way, "start_day": 0, "stock_doses": 50}
        return np.array([m.counts["infections"] for m in runs(20, NETWORK | {"response": plan})])

    gain = infections("random") - infections("best-connected")
    assert gain.mean() > 4 * gain.std(ddof=1) / 20**0.5


def test_reported_cases_are_isolated_after_the_delay_and_infect_no_one_meanwhile():
    plan = {"isolation_days": 6, "isolation_delay_days": 2, "start_day": 10}
    model = make({"response": plan, "disease.r0": 6, "population.size": 2_000}).run()
    days = model.history.pivot_table("day", "person", "what", observed=True)
    late, early = days[days.reported >= 8], days[days.reported < 8]
    np.testing.assert_allclose(
        late.isolated, (late.reported + 2).where(lambda day: day < late.recovered)
    )
    np.testing.assert_allclose(late.released, late.isolated + 6)
    assert ((early.isolated == 10) == (early.recovered > 10)).all()
    assert early.isolated.count() > 0
    tree = model.transmissions.dropna().join(days[["isolated", "released"]], on="source")
    assert not tree.day.between(tree.isolated, tree.released).any()


def test_a_response_isolates_those_reported_in_their_present_infection():
    keys = {
        "disease.outcomes.rash.probability": 0.3,
        "detection.outcome": "rash",
        "disease.immunity_days": 5,
    }
    history = make(keys | {"response": {"isolation_days": 9, "start_day": 100}}).run().history
    steps = history[(history.day < 100) & history.what.isin(["infected", "reported", "recovered"])]
    last = steps.groupby("person").what.last()
    isolated = history.query("what == 'isolated' and day == 100")
    assert set(isolated.person) == set(last.index[last == "reported"])
    assert set(isolated.health) == {"exposed", "infectious"}


def test_a_response_does_not_shorten_a_closure():
    keys = {"space.kind": "mixing-sites", "seeding.infections": 50}
    model = make(keys | {"response": {"school_closure_days": 1, "start_day": 1}})
    model.close_schools()
    model.close_schools(days=2)
    assert set(model.run().transmissions.setting) == {"outside", "home", "work"}


def test_ages_that_few_have_are_not_refused_in_the_replicates_that_lack_them():
    keys = {"vaccination.initial_ages_years": [85, 120], "step_days": 300}
    assert abm.run("village-mkole", 10, strategy="mass", **keys).summary.doses.min() == 0


def test_schools_close_for_the_stated_days():
    keys = {"space.kind": "mixing-sites", "population.size": 5_000, "seeding.infections": 200}
    tree = (
        make(keys | {"response": {"school_closure_days": 7, "start_day": 10}}).run().transmissions
    )
    days = set(tree[tree.setting == "school"].day // 1)
    assert days & set(range(9, 18)) == {9, 17}


def test_code_can_act_on_detection():
    model, days = make(), []
    model.on_detection(lambda m: days.append(m.day))
    model.run().on_detection(lambda m: days.append(m.day))
    assert days == [make().run().summary["detection_day"], 400]


def test_a_comparison_gives_the_cases_averted_for_each_dose():
    strategies = {"none": {}, "few": {"response": {"vaccinate": "mass", "stock_doses": 200}}}
    table = abm.compare(BASE, 8, strategies=strategies).set_index("strategy")
    averted = table.infections["none"] - table.infections["few"]
    assert table.infections_averted_per_dose["few"] == pytest.approx(averted / table.doses["few"])
    assert table.infections_averted_per_dose_low["few"] > 0
    assert np.isnan(table.infections_averted_per_dose["none"])
    runs_alone = abm.run(BASE, 8).summary
    assert table.died_out["none"] == runs_alone.died_out.mean()
    assert table.peak_day["none"] == pytest.approx(runs_alone.peak_day[~runs_alone.died_out].mean())


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"response": {"vaccinate": "age-targeted", "ages_years": [5, 5]}},
            r"response.ages_years = \[5, 5\] must list ages in rising order",
        ),
        ({"response.vaccinate": "age-targeted"}, "response.ages_years is missing"),
        ({"response.vaccinate": "rings"}, 'Did you mean "ring"'),
        ({"response.vaccinate": "ring"}, "needs known contacts"),
        ({"response.stock_doses": 5}, "no effect without response.vaccinate"),
        ({"response.start_day": 5}, "nothing to start"),
        ({"response": {"vaccinate": "mass", "start_day": 401}}, "after the last day"),
        ({"response.school_closure_days": 5}, "no schools to close"),
        ({"detection.outcome": "paralytic"}, "not among disease.outcomes"),
        *(
            ({"space.kind": kind, "space.mean_degree": 500}, "can be 499 at most for 500 people")
            for kind in ("all-in-range", "small-world", "mixing-sites")
        ),
        ({"space.kind": "households", "space.school_ages_years": [9, 7]}, "rising order"),
        ({"space.kind": "households", "space.work_hours": 23}, "a day of 25 hours"),
        (
            {"space.kind": "grid", "population.yearly_births_per_1000": 5},
            "no rule to place newborns",
        ),
    ],
)
def test_what_cannot_work_gets_a_clear_error(keys, message):
    with pytest.raises(abm.InputError, match=message):
        abm.load_scenario(BASE, **keys)


def test_ages_that_no_one_has_are_said_to_be_empty():
    keys = {"response": {"vaccinate": "age-targeted", "ages_years": [30, 40]}}
    with pytest.raises(abm.InputError, match=r"response.ages_years = \[30, 40\] holds no one"):
        abm.EpidemicModel("county-flu", **keys)
    for engine in (abm.EpidemicModel, abm.CohortModel):
        with pytest.raises(abm.InputError, match=r"holds no one: people here are from 0.0 to 18.0"):
            engine(
                "county-flu", strategy="coverage-40", **{"vaccination.initial_ages_years": [30, 50]}
            )


def test_the_cohort_engine_says_why_it_cannot_respond():
    with pytest.raises(abm.InputError, match="picks out people one by one"):
        abm.CohortModel(BASE, **{"response.vaccinate": "mass"})
