"""A sweep's design, and what it shows. `test_workers.py` has where it runs, and its crashes."""

import math
import shutil
import sqlite3

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from epilanes import abm
from epilanes.abm.experiments.distributions import distribution_from
from epilanes.abm.experiments.sweeps.acceptability import acceptability_curve
from epilanes.abm.experiments.sweeps.design import Design
from epilanes.abm.experiments.sweeps.sensitivity import rank_inputs
from epilanes.abm.experiments.sweeps.store import Store
from epilanes.visualization import plot_sweep
from support import BASE, ROOT, assert_share, make

FORMAT_1 = ROOT / "tests" / "fixtures" / "sweep-format-1"
GRID = {"disease.r0": [1.5, 3], "space.kind": ["complete", "random"]}
SMALL = ("sweep", "village-mkole", "--vary", "seeding.infections=1,5", "--replicates", 2)


def test_each_row_is_the_run_that_its_columns_name():
    found = abm.sweep(BASE, GRID, 2, lanes=True, step_days=100)
    assert list(found.summary[:1])[:3] == [*GRID, "replicate"]
    assert len(found.summary.drop_duplicates([*GRID, "replicate"])) == 8
    assert found.lanes.infections.dims == (*GRID, "replicate", "time", "age")
    for row in found.summary.to_dict("records"):
        point = {key: row[key] for key in GRID}
        model = make(point, replicate=row["replicate"], step_days=100).run()
        assert (row["infections"], row["peak_day"]) == (
            model.summary["infections"],
            model.summary["peak_day"],
        )
        own = found.lanes.sel(point | {"replicate": row["replicate"]}, drop=True)
        xr.testing.assert_equal(own, model.lanes)
    first = found.summary["infections"][:2]
    low, high = stats.t.interval(0.95, 1, first.mean(), first.sem())
    assert found.table.iloc[0][["infections_low", "infections_high"]].tolist() == pytest.approx(
        [low, high]
    )


def test_lanes_of_different_lengths_and_of_samples_stack():
    lanes = abm.sweep(
        BASE, {"days": [100, 200], "disease.r0": "2:3"}, 1, samples=3, lanes=True, step_days=100
    ).lanes
    assert lanes.infections.dims == ("days", "sample", "replicate", "time", "age")
    assert lanes["disease.r0"].dims == ("sample",)
    assert lanes.infections.sel(days=100, time=200).isnull().all()
    assert lanes.infections.sel(days=200).notnull().all()


@settings(max_examples=10)
@given(st.sampled_from(["latin", "sobol"]), st.integers(1, 5), st.integers(0, 99))
def test_samples_put_one_value_in_each_slice_of_each_range(method, power, seed):
    vary = {"disease.r0": "2:6", "vaccine.efficacy": stats.beta(8, 2), "seeding.infections": "1:32"}
    count = 2**power
    drawn = Design(
        BASE, vary, 1, samples=count, method=method, overrides={"seed": seed}
    ).grid.sampled
    shares = (
        (np.array(drawn["disease.r0"]) - 2) / 4,
        stats.beta(8, 2).cdf(drawn["vaccine.efficacy"]),
        (np.array(drawn["seeding.infections"]) - 0.5) / 32,
    )
    for each in shares:
        assert sorted((each * count).astype(int)) == list(range(count))
    assert {type(value) for value in drawn["seeding.infections"]} == {int}


@pytest.mark.parametrize(
    ("text", "mean", "sd"),
    [
        *((f"{name}(0.3, 0.1)", 0.3, 0.1) for name in ("normal", "lognormal", "gamma", "beta")),
        ("2:5", 3.5, 3 / 12**0.5),
        ("triangular(0, 3, 6)", 3, 1.5**0.5),
        (
            "loguniform(1, 2.718281828459045)",
            math.e - 1,
            ((math.e**2 - 1) / 2 - (math.e - 1) ** 2) ** 0.5,
        ),
    ],
)
def test_a_distribution_has_the_mean_and_sd_that_it_says(text, mean, sd):
    values = distribution_from("disease.r0", text).at((np.arange(100_000) + 0.5) / 100_000)
    assert (values.mean(), values.std()) == pytest.approx((mean, sd), rel=1e-3)


def test_variance_shares_are_the_ishigami_functions_sobol_indices():
    """Sobol and Levitan 1999 give 0.3139, 0.4424 and 0. The standard error is under 1/sqrt(n)."""
    x = np.pi * (2 * stats.qmc.LatinHypercube(3, rng=1).random(40_000) - 1).T
    outcome = np.sin(x[0]) * (1 + 0.1 * x[2] ** 4) + 7 * np.sin(x[1]) ** 2
    ranking = rank_inputs(dict(zip("abc", x, strict=True)), [], outcome)
    assert ranking["key"].tolist() == ["b", "a", "c"]
    assert ranking["variance_share"].tolist() == pytest.approx([0.4424, 0.3139, 0], abs=4 / 200)


def test_the_partial_rank_correlation_is_that_of_the_inverted_matrix():
    x = np.random.default_rng(1).random((4, 50))
    outcome = np.exp(2 * x[0] - x[1]) + x[3]
    inverse = np.linalg.inv(stats.spearmanr(np.vstack([x[:3], outcome]).T).statistic)
    expected = -inverse[3, :3] / np.sqrt(inverse.diagonal()[:3] * inverse[3, 3])
    ranking = (
        rank_inputs(dict(zip("abc", x, strict=False)), [], outcome).set_index("key").sort_index()
    )
    assert ranking["prcc"].tolist() == pytest.approx(expected)
    assert ranking["prcc_high"].tolist() == pytest.approx(
        np.tanh(np.arctanh(expected) + 1.96 / 45**0.5), abs=1e-4
    )


def test_a_grids_shares_are_those_of_an_analysis_of_variance():
    found = abm.sweep(BASE, GRID | {"economics.dose_cost_usd": [1, 2]}, 3)
    means = found.summary.groupby(found.keys)["infections"].mean()
    expected = {
        key: means.groupby(key).mean().var(ddof=0) / means.var(ddof=0) for key in found.keys
    }
    assert found.sensitivity().set_index("key")["variance_share"].to_dict() == pytest.approx(
        expected, abs=1e-12
    )


def test_acceptability_is_the_chance_that_the_net_benefit_is_positive():
    rng, count = np.random.default_rng(1), 5_000
    costs = np.array([np.zeros(count), rng.normal(100, 30, count)])
    dalys = np.array([np.full(count, 9.0), 9 - rng.normal(2, 0.5, count)])
    curve = acceptability_curve(["old", "new"], costs, dalys, [20, 45, 80])
    for usd, _, chance, best in curve[curve["option"] == "new"].to_numpy():
        assert_share(
            chance * count, count, stats.norm.cdf((2 * usd - 100) / math.hypot(30, 0.5 * usd))
        )
        assert best == (usd > 50)


def test_an_uncertain_price_gives_the_curve_that_follows_from_it(epilanes, tmp_path):
    changes = [
        "care.pathway=off",
        "economics.dalys_per_case=0.01",
        "vaccination.uptake_by_payment_usd=none",
        "days=100",
    ]
    epilanes(
        *("sweep", "county-flu", "--engine", "cohort", "--samples", 20, "--out", "out"),
        *("--vary", "strategy=coverage-0,coverage-80", "--vary", "economics.dose_cost_usd=0:10"),
        *(f"--set={each}" for each in changes),
    )
    runs, curve = (
        pd.read_csv(tmp_path / "out" / f"{name}.csv") for name in ("summary", "acceptability")
    )
    averted = -runs.groupby("strategy")["dalys"].mean().diff().iloc[1]
    own = curve[curve["option"] == "coverage-80"]
    dearest_worth_it = own["usd_per_daly"] * averted / 8_000
    np.testing.assert_allclose(own["chance_best"], (dearest_worth_it / 10).clip(0, 1), atol=1 / 20)
    assert "acceptability curve" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_a_failed_run_is_recorded_and_the_others_go_on():
    vary = {
        "seeding.infections": [600, 5],
        "space.kind": ["complete", "random"],
        "space.mean_degree": [None, 4],
    }
    found = abm.sweep(BASE, vary, 2)
    assert (
        found.summary["infections"].notna().tolist()
        == [False] * 8 + [True] * 2 + [False] * 2 + [True] * 4
    )
    assert "more than the 500 people" in found.failures["error"].iloc[0]
    assert "has no effect" in found.failures["error"].iloc[-1]
    assert "10 of 16 runs failed" in found.notes[-1]
    assert len(found.table) == 3


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--vary", "disease.rO=1,2"], 'Did you mean "disease.r0"'),
        (["--vary", "disease.r0=2,-1"], "disease.r0 = -1 must be 0 or more"),
        (["--vary", "vaccine.efficacy=normal(0.9,0.2)"], "must be 1 or less"),
        (["--vary", "disease.r0=4:2"], "numbers that rise"),
        (["--vary", "disease.r0=gama(4,2)"], 'Did you mean "gamma"'),
        (["--vary", "vaccine.efficacy=beta(0.9,0.5)"], "smaller SD"),
        (["--vary", "disease.r0=1,2", "--vary", "disease.r0=3"], "twice"),
        (["--vary", "disease.r0=1,2", "--samples", "8"], "nothing to sample"),
        (["--vary", "disease.r0=1:2", "--method", "sobel"], 'Did you mean "sobol"'),
        (["--vary", "strategy=mass,mas"], 'no strategy "mas"'),
        (["--vary", "disease.r0=1:2", "--samples", "1000000"], "limit is 1,000,000"),
        (["--vary", "disease.r0=1:2", "--samples", "1000", "--lanes"], "GB"),
        (["--vary", "step_days=1,2", "--lanes"], "cannot be stacked"),
        (["--vary", "seeding.infections=400,500"], "more than the 373"),
        (["--vary", "disease.r0=1,2", "--workers", "2", "--scheduler", "x"], "not both"),
    ],
)
def test_bad_input_gets_one_error_and_leaves_nothing(epilanes, tmp_path, flags, message):
    assert message in epilanes("sweep", "village-mkole", *flags, "--out", "out", code=2)
    assert list(tmp_path.iterdir()) == []


def test_a_folder_belongs_to_one_sweep(epilanes, tmp_path):
    epilanes(*SMALL)
    folder = tmp_path / "results" / "village-mkole-sweep"
    before = (folder / "summary.csv").read_bytes()
    assert "4 were stored before" in epilanes(*SMALL)
    for flags, part in (
        (["--seed", 2], "settings"),
        (["--replicates", 3], "replicates"),
        (["--vary", "days=9,10"], "varied keys"),
    ):
        assert f"differs in its {part}" in epilanes(*SMALL, *flags, "--out", folder, code=2)
    with Store(folder) as store:
        store.begin({})
        assert "in use" in epilanes(*SMALL, "--force", code=2)
    assert (folder / "summary.csv").read_bytes() == before
    assert "village-mkole-sweep-2" in epilanes(*SMALL, "--seed", 2)
    assert "stored before" not in epilanes(*SMALL, "--seed", 2, "--out", folder, "--force")
    (folder / "runs.sqlite").unlink()
    assert "exists already" in epilanes(*SMALL, "--out", folder, code=2)


def test_an_edited_input_file_makes_another_sweep(tmp_path):
    edges = tmp_path / "edges.csv"
    arguments = {"out": tmp_path / "out", "space.kind": "edges", "space.file": edges}
    edges.write_text("from,to\n1,2\n2,3\n")
    abm.sweep(BASE, {"seeding.infections": [1]}, 1, **arguments)
    edges.write_text("from,to\n1,2\n1,3\n")
    with pytest.raises(abm.InputError, match="input files"):
        abm.sweep(BASE, {"seeding.infections": [1]}, 1, **arguments)


def test_format_1_opens_and_resumes(tmp_path):
    folder = shutil.copytree(FORMAT_1, tmp_path / "sweep")
    assert "Only 5 of the 8 runs" in abm.load_sweep(folder).notes[-1]
    options = {"samples": 2, "lanes": True, "step_days": 200, "lanes.ages_years": [0, 15]}
    vary = {"space.kind": ["complete", "random"], "disease.r0": "2:4"}
    resumed, whole = (
        abm.sweep(folder / "base.toml", vary, 2, out=out, **options) for out in (folder, None)
    )
    pd.testing.assert_frame_equal(resumed.summary, whole.summary)
    xr.testing.assert_equal(xr.load_dataset(folder / "lanes.nc").drop_dims("bounds"), whole.lanes)

    link = sqlite3.connect(folder / "runs.sqlite")
    link.execute("PRAGMA user_version = 2")
    link.close()
    with pytest.raises(abm.InputError, match="Upgrade"):
        abm.load_sweep(folder)
    (folder / "runs.sqlite").write_bytes((FORMAT_1 / "runs.sqlite").read_bytes()[:9000])
    with pytest.raises(abm.InputError, match="damaged"):
        abm.load_sweep(folder)


def test_the_figures_show_the_tables_means():
    found = abm.sweep(BASE, {"disease.r0": [3, 1, 2], "seeding.infections": [1, 5]}, 2)
    means = found.table.pivot(index="seeding.infections", columns="disease.r0", values="infections")
    lines = plot_sweep(found).axes[0].lines
    np.testing.assert_array_equal([line.get_ydata() for line in lines], means)
    np.testing.assert_array_equal(
        plot_sweep(found, heat=True).axes[0].collections[0].get_array(), means
    )


def test_a_users_text_stays_text(epilanes, tmp_path):
    epilanes(
        "sweep",
        "village-mkole",
        "--vary",
        'title="=1+1","<b>$x_$"',
        "--replicates",
        1,
        "--out",
        "out",
    )
    assert pd.read_csv(tmp_path / "out" / "summary.csv")["title"][0] == "'=1+1"
    assert "<b>" not in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
