import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from epilanes import abm
from epilanes.abm.experiments.best_candidate import Goal, rank_candidates
from epilanes.abm.experiments.intervals import replicates_for, share_with_interval
from epilanes.abm.scenario.overrides import parse_values
from support import BASE, Z, assert_share

COVERAGE = "vaccination.initial_coverage"


def test_the_countys_cheapest_coverage_is_80_percent_on_either_engine():
    for engine, replicates in (("agents", 10), ("cohort", None)):
        found = abm.search(
            "county-flu", COVERAGE, np.array([0.4, 0.6, 0.8, 0.9]), replicates, engine=engine
        )
        best = found.table.set_index("value").loc[0.8]
        assert (found.best, best.chance_best, best.total_cost_difference) == (0.8, 1, 0)
        assert best.total_cost == pytest.approx(8_000 * 60 + 47 * 151.2, rel=0.01)


def test_its_runs_are_the_replicates_of_each_value():
    found = abm.search(BASE, "disease.r0", [1, 2], 4, maximise="infections", workers=2)
    alone = abm.run(BASE, 4, **{"disease.r0": 2}).summary
    pd.testing.assert_frame_equal(found.summary.iloc[4:, 1:].reset_index(drop=True), alone)
    low, high = stats.t.interval(0.95, 3, alone.infections.mean(), alone.infections.sem())
    assert found.table.loc[1, ["infections_low", "infections_high"]].tolist() == pytest.approx(
        [low, high]
    )
    assert found.best == 2


def test_the_lowest_coverage_under_a_limit_is_the_herd_immunity_threshold():
    keys = {"population.size": 1_000_000, "days": 3_000, "disease.r0": 4}
    values = np.arange(60, 90, 2) / 100
    found = abm.search(
        BASE, COVERAGE, values, engine="cohort", limits={"attack_rate": 0.005}, **keys
    )
    assert found.best == 0.76
    assert found.table.allowed.tolist() == (values > 0.75).tolist()
    none = abm.search(BASE, COVERAGE, [0, 0.1], engine="cohort", limits={"infections": 1})
    assert none.best is None
    assert none.table.chance_best.sum() == 0


def test_other_settings_hold_for_every_candidate():
    found = abm.search(
        "county-flu", COVERAGE, [0.5, 0.9], engine="cohort", **{"economics.dose_cost_usd": 2}
    )
    assert found.summary.vaccine_cost.tolist() == pytest.approx([10_000, 18_000])
    keys = {"response": {"stock_doses": 50, "start_day": 0}, "space.kind": "scale-free"}
    found = abm.search(
        BASE, "response.vaccinate", ["random", "best-connected"], 5, minimise="infections", **keys
    )
    assert found.best == "best-connected"


def samples(*columns):
    return [pd.DataFrame({"cost": column}) for column in columns]


def test_the_chance_of_being_best_is_that_of_a_paired_normal_difference():
    rng = np.random.default_rng(1)
    stream, gap = 100 * rng.normal(size=400), rng.normal(size=400)
    gap += 0.04 - gap.mean()
    table = rank_candidates(
        [1, 2, 3], samples(stream, stream + gap, stream + 5), Goal("cost"), False
    ).table
    expected = stats.norm.cdf(0.04 / stats.sem(gap))
    assert_share(table.chance_best[0] * 2_000, 2_000, expected)
    assert table.chance_best.tolist()[1:] == pytest.approx([1 - table.chance_best[0], 0])
    assert rank_candidates(
        [1, 2], samples(stream, stream), Goal("cost"), False
    ).table.chance_best.tolist() == [
        0.5,
        0.5,
    ]


def test_assurance_asks_for_a_share_of_runs_and_not_the_mean():
    runs = samples([0] * 8 + [20] * 2, [9] * 10)
    on_average = Goal("value", limits={"cost": 10})
    assert rank_candidates([1, 2], runs, on_average, False).best == 0
    assert rank_candidates([1, 2], runs, on_average._replace(assurance=0.9), False).best == 1
    assert rank_candidates([1, 2], runs, on_average._replace(assurance=0.8), False).best == 0


def test_that_many_replicates_give_the_wanted_precision():
    def half_width(count):
        return stats.t.ppf(0.975, count - 1) * 10 / count**0.5

    for wanted in (0.3, 2, 20):
        needed = replicates_for(10, wanted)
        assert half_width(needed) <= wanted < half_width(needed - 1)
    assert replicates_for(10, 1e-300) == 10**18
    ours = list(share_with_interval("x", 3, 20).values())[1:]
    assert ours == pytest.approx(stats.binomtest(3, 20).proportion_ci(method="wilson"))

    keys = {"minimise": "infections", "precision": 3, "seeding.infections": 30}
    needed = abm.search(BASE, COVERAGE, [0, 0.2], 40, **keys).replicates_needed
    table = abm.search(BASE, COVERAGE, [0, 0.2], needed, **keys).table
    # An sd from 40 runs is itself uncertain, by a ninth.
    assert (table.infections_high - table.infections).max() == pytest.approx(3, rel=Z / 9)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("k=0:0.3:0.1", [0, 0.1, 0.2, 0.3]),
        ("k=10:35:10", [10, 20, 30]),
        ("k=1,2.5", [1, 2.5]),
        ("k=mass, ring,none", ["mass", "ring", None]),
        ("k=[0.5,5],[0.5,16]", [[0.5, 5], [0.5, 16]]),
    ],
)
def test_candidates_are_a_list_or_a_range(text, values):
    assert parse_values(text) == ("k", values)


def test_the_command_writes_its_table_and_says_how_many_replicates(epilanes):
    vary = ("--vary", f"{COVERAGE}=0.6:0.9:0.1", "--replicates", 5)
    printed = epilanes("search", "county-flu", *vary, "--limit", "attack_rate=0.02", "--out", "o")
    about, table = json.loads(Path("o/about.json").read_bytes()), pd.read_csv("o/search.csv")
    assert about["best"] == table.value[table.best].item() == 0.8
    assert f"{COVERAGE} = 0.8 gives the lowest value with mean attack_rate at most 0.02" in printed
    assert f"needs {about['replicates_needed']:,} replicates" in printed
    assert len(pd.read_csv("o/summary.csv")) == 20
    assert "Chance of being the best" in Path("o/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--vary", "disease.r0=0:1"], "Write LOW:HIGH:STEP"),
        (["--vary", "disease.r0=2,3", "--vary", "days=5,6"], "varies one key"),
        (["--vary", "population.size=1,000,2,000"], "write 1,000 as 1000"),
        (["--vary", "disease.r0=2"], "two or more different values"),
        (["--vary", "disease.ro=1,2"], 'Did you mean "disease.r0"'),
        (["--vary", f"{COVERAGE}=50,80"], "for 50%, write 0.5"),
        (["--vary", "disease.r0=1,2", "--minimise", "costs"], 'no column "costs"'),
        (["--vary", "disease.r0=1,2", "--limit", "infections<5"], "--limit needs COLUMN=MOST"),
        (["--vary", "disease.r0=1,2", "--assurance", "0.9"], "needs a limit"),
        (["--vary", "space.kind=grid,random", "--limit", "deaths=1"], "are not numbers"),
        (
            ["--vary", "disease.r0=0,2", "--minimise", "detection_day"],
            "is empty in some of these runs",
        ),
    ],
)
def test_a_search_that_cannot_work_gets_a_clear_error(epilanes, arguments, message):
    assert message in epilanes("search", "county-flu", *arguments, code=2)
    assert not Path("results").exists()
