"""What is paid for a dose, and the coverage that follows."""

from pathlib import Path

import pytest

from epilanes import abm


@pytest.mark.parametrize(
    ("payment", "coverage"),
    [
        (0, 0.1),
        (3, 0.1),
        (3.01, 0.2),
        (12, 0.2),
        (24, 0.4),
        (30, 0.5),
        (48, 0.6),
        (60, 0.8),
        (99, 0.8),
    ],
)
def test_the_payment_sets_the_uptake(payment, coverage):
    summary = abm.EpidemicModel(
        "county-flu", rng=1, strategy="coverage-50", **{"economics.dose_cost_usd": payment}
    ).summary
    assert summary["doses"] == 10_000 * coverage
    assert summary["vaccine_cost"] == pytest.approx(payment * summary["doses"])


def test_each_strategy_is_priced_at_the_top_of_its_band():
    base = abm.load_scenario("county-flu")
    found = {name: abm.load_scenario(base, name) for name in base.strategies}
    assert {
        name: (s.vaccination.initial_coverage, s.economics.dose_cost_usd)
        for name, s in found.items()
    } == {
        f"coverage-{share}": (share / 100, usd)
        for share, usd in ((0, 3), (10, 3), (20, 12), (40, 24), (50, 36), (60, 48), (80, 60))
    }
    both = abm.load_scenario(
        base, **{"economics.dose_cost_usd": 1, "vaccination.initial_coverage": 0.7}
    )
    assert (both.vaccination.initial_coverage, both.economics.dose_cost_usd) == (0.7, 1)


def test_in_a_written_scenario_the_uptake_still_follows_an_edit(epilanes):
    epilanes("new", "county-flu", "--set", "economics.dose_cost_usd=30")
    path = Path("county-flu.toml")
    assert abm.load_scenario(path).vaccination.initial_coverage == 0.5
    path.write_text(path.read_text().replace("dose_cost_usd = 30", "dose_cost_usd = 40"))
    assert abm.load_scenario(path).vaccination.initial_coverage == 0.6
