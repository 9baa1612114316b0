import numpy as np
import pandas as pd
import pytest
from scipy import stats

from epilanes import abm
from epilanes.abm.experiments.comparison import MEASURES, tabulate
from epilanes.abm.inputs.life_tables import demography
from support import BASE, STANDARD, assert_share, make


def test_costs_by_delivery_are_discounted_from_their_first_year():
    model = abm.CohortModel("lanes-ghana")
    yearly = model.lanes.sum("age").sel(time=slice(2009, None))
    worth = (yearly / 1.03 ** (yearly.time - 2009)).sum()
    summary = model.summary
    assert summary["routine_cost"] == pytest.approx(1.04 * worth.routine_doses)
    assert summary["campaign_cost"] == pytest.approx(0.58 * worth.campaign_doses)
    assert summary["treatment_cost"] == pytest.approx(worth.infections.item())
    assert summary["total_cost"] == pytest.approx(
        sum(summary[f"{k}_cost"] for k in ("routine", "campaign", "treatment"))
    )


@pytest.mark.parametrize("rate", [0, 0.03])
def test_dalys_are_the_years_that_the_dead_had_left_and_a_little_for_each_survivor(rate):
    keys = {"population.country": "Kenya", "disease.case_fatality": 0.3, "population.size": 5_000}
    model = make(keys | {"economics": {"dalys_per_case": 0.01, "discount_rate": rate}}).run()
    ages = model.history.query("what == 'died'").age
    left = np.interp(ages, np.arange(105), demography("Kenya").life_expectancy(2020))
    years = np.arange(0.005, 100, 0.01)
    lost = sum(0.01 * ((1 + rate) ** -years[years < each]).sum() for each in left)
    survivors = model.counts["infections"] - len(ages)
    # The lanes know each age to the year: an error of 0.3 years in some 40, over 1,400 deaths.
    assert model.summary["dalys"] == pytest.approx(lost + 0.01 * survivors, rel=1e-3)
    coarse = make(model.config.as_table() | {"seed": None, "lanes.ages_years": [0]}).run()
    assert coarse.summary == model.summary


def runs_of(**strategies):
    rows = (
        {
            "strategy": name,
            "replicate": index,
            **dict.fromkeys(MEASURES, 0),
            "total_cost": cost,
            "dalys": dalys,
        }
        for name, pairs in strategies.items()
        for index, (cost, dalys) in enumerate(pairs)
    )
    return tabulate(pd.DataFrame(rows)).set_index("strategy")


def test_each_quarter_of_the_plane_is_named():
    table = runs_of(
        now=[(100, 50)],
        buys=[(160, 30)],
        saves=[(90, 40)],
        wastes=[(120, 60)],
        skimps=[(70, 56)],
        same=[(100, 50)],
    )
    assert table.verdict.tolist() == [
        "reference",
        "trade-off",
        "cost-saving",
        "dominated",
        "cheaper but worse",
        "no difference",
    ]
    assert table.icer.dropna().to_dict() == {"buys": 3, "skimps": 5}
    assert table.dominated_by.tolist() == ["saves", "", "", "saves", "", "saves"]


@pytest.mark.verify
def test_intervals_are_paired_and_hold_the_truth_as_often_as_they_claim():
    rng, held = np.random.default_rng(1), 0
    for _ in range(400):
        first = rng.normal([1000, 500], 100, (8, 2))
        second = first + rng.multivariate_normal([60, -20], [[100, -30], [-30, 25]], 8)
        row = runs_of(first=first, second=second).loc["second"]
        held += row.icer_low < 3 < row.icer_high
    assert_share(held, 400, 0.95)
    interval = stats.ttest_rel(second[:, 1], first[:, 1]).confidence_interval()
    assert (row.dalys_difference_low, row.dalys_difference_high) == pytest.approx(interval)


def test_compare_runs_each_strategy_on_the_same_seeds():
    keys = {"seeding.infections": 5, "step_days": 300}
    table = abm.compare("village-mkole", 6, **keys).set_index("strategy").loc[["none", "mass"]]
    none, mass = (
        abm.run("village-mkole", 6, strategy=name, **keys).summary for name in table.index
    )
    assert table.infections.tolist() == [none.infections.mean(), mass.infections.mean()]
    interval = stats.ttest_rel(mass.infections, none.infections).confidence_interval()
    assert table.loc[
        "mass", ["infections_difference_low", "infections_difference_high"]
    ].tolist() == pytest.approx(interval)


def test_strategies_share_their_past_exactly():
    def history(strategy):
        keys = {"population.size": 30_000, "end_year": 2012}
        return abm.EpidemicModel("lanes-bihar", rng=1, strategy=strategy, **keys).run().lanes

    status_quo, second_dose = history("status-quo"), history("s3")
    assert status_quo.sel(time=slice(2008)).equals(second_dose.sel(time=slice(2008)))
    assert second_dose.doses.sum() > status_quo.doses.sum()


def test_what_cannot_be_compared_is_named():
    with pytest.raises(abm.InputError, match="two or more strategies"):
        abm.compare(BASE)
    with pytest.raises(abm.InputError, match="would all be the same"):
        abm.compare("lanes-ghana", 5, engine="cohort")
    with pytest.raises(abm.InputError, match='Did you mean "cohort"'):
        abm.compare("lanes-ghana", engine="cohorts")


@pytest.mark.parametrize("step_days", [7305, 1000, 91])
def test_a_run_in_days_is_discounted_year_by_year_whatever_its_step(step_days):
    keys = {"days": 7305, "step_days": step_days, "disease.r0": 0, "disease.importation_rate": 1e-4}
    keys |= STANDARD | {"care.stages.hospital.next": {"dead": 1}, "population.size": 20_000}
    prices = {"dose_cost_usd": 2, "case_cost_usd": 3, "discount_rate": 0.05}
    model = make(keys | {"economics": prices})
    model.schedule_action(lambda m: m.vaccinate(range(100)), 3660)
    summary, history = model.run().summary, model.history
    worth = 1.05 ** -(history.day // 365.25)
    assert summary["vaccine_cost"] == pytest.approx(2 * worth[history.what == "dose"].sum())
    treated = 3 * worth[history.what == "infected"].sum() + (worth * history.cost_usd).sum()
    assert summary["treatment_cost"] == pytest.approx(treated)
    died = history.what == "died"
    left = (1 - 1.05 ** -np.maximum(80 - history.age[died] // 1 - 0.5, 1)) / np.log(1.05)
    assert summary["dalys"] == pytest.approx((worth[died] * left).sum(), rel=1e-3)


@pytest.mark.parametrize("step_days", [3652.5, 500])
def test_the_cohorts_discount_a_run_in_days_too(step_days):
    keys = {"days": 3652.5, "step_days": step_days, "disease.r0": 0, "seeding.infections": 0}
    keys |= {
        "disease.importation_rate": 1e-4,
        "economics": {"case_cost_usd": 1, "discount_rate": 0.05},
    }
    yearly = -np.diff(500 * np.exp(-1e-4 * 365.25 * np.arange(11)))
    cost = abm.CohortModel(BASE, **keys).summary["total_cost"]
    assert cost == pytest.approx(yearly @ 1.05 ** -np.arange(10.0))


def test_a_comparison_is_shown_over_the_years_that_are_priced(epilanes, tmp_path):
    printed = epilanes("compare", "lanes-bihar", "--engine", "cohort", "--out", "out")
    table = pd.read_csv(tmp_path / "out" / "compare.csv").set_index("strategy")
    report = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    for strategy in ("status-quo", "s4"):
        deaths = abm.CohortModel("lanes-bihar", strategy=strategy).lanes.deaths
        whole, priced = deaths.sum().item(), deaths.sel(time=slice(2009, None)).sum().item()
        assert table.loc[strategy, ["deaths", "period_deaths"]].tolist() == pytest.approx(
            [whole, priced]
        )
        for text in (printed, report):
            assert f"{priced:,.0f}" in text
            assert f"{whole:,.0f}" not in text
            assert "for the years 2009 to 2050" in text
    assert table.period_deaths["s4"] / table.period_deaths["status-quo"] == pytest.approx(
        0.04, abs=0.01
    )


def test_strategies_over_different_times_are_not_compared_in_silence(epilanes, tmp_path):
    (tmp_path / "own.toml").write_text(
        'based_on = "village-mkole"\n[strategies.long]\n[strategies.short]\ndays = 50\n'
    )
    assert "short is for days 0 to 50" in epilanes("compare", "own.toml", "--replicates", 1)
    with pytest.warns(UserWarning, match="cannot be compared fairly"):
        abm.compare(tmp_path / "own.toml", 1)
