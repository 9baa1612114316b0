"""Protection that depends on a person's doses, and on their mother's."""

import numpy as np
import pytest
from scipy import stats

from support import NO_DISEASE, assert_share, run_country

SPANS = NO_DISEASE | {"start_year": 2000, "end_year": 2019, "population.size": 30_000}
ONCE = {"vaccination.routine.first.coverage": 1, "vaccine.efficacy": 1}


def gamma(years, shape):
    return {"distribution": "gamma", "mean": 365.25 * years, "shape": shape}


@pytest.mark.parametrize("engine", ["agents", "cohort"])
@pytest.mark.parametrize("burn_in", [0, 15])
def test_waning_follows_the_time_since_the_last_dose_and_their_number(engine, burn_in):
    changes = ONCE | {"vaccination.routine.second.coverage": 0.4, "run_in_years": burn_in}
    changes |= {"vaccine.protection_days": gamma(3, 2), "vaccine.boosted_days": [gamma(9, 4)]}
    lanes = run_country(engine, SPANS | changes).unscaled_lanes.sel(time=2002 if burn_in else 2019)
    for age in (2, 5, 11):
        ages = age + (np.arange(12) + 0.5) / 12
        expected = 0.6 * stats.gamma.sf(ages - 0.75, 2, scale=3 / 2) + 0.4 * stats.gamma.sf(
            ages - 1.5, 4, scale=9 / 4
        )
        protected, people = (
            lanes[name].sel(age=age).item() for name in ("protected", "population")
        )
        if engine == "agents":
            assert_share(protected, people, expected.mean())
        else:
            assert protected / people == pytest.approx(expected.mean(), rel=5e-3)


@pytest.mark.parametrize("engine", ["agents", "cohort"])
def test_the_children_of_vaccinated_mothers_are_protected_for_less_time(engine):
    """A third are immune, and a dose for half of everyone adds nothing to them: a third have only that."""
    changes = {
        "population.immunity": 1 / 3,
        "vaccination.initial_coverage": 0.5,
        "vaccine.efficacy": 1,
    }
    changes |= {
        "disease.maternal_days_if_vaccinated": {"distribution": "fixed", "mean": 365.25 / 6}
    }
    lanes = run_country(engine, SPANS | changes | {"end_year": 2009}).unscaled_lanes.sum("time")
    months = lanes[["maternal", "population"]].isel(age=slice(0, 7))
    assert (months.maternal / months.population)[[0, 1, 6]].values == pytest.approx([1, 1, 0])
    between = months.isel(age=slice(2, 6)).sum()
    if engine == "agents":
        assert_share(between.maternal, between.population, 2 / 3)
    else:
        assert between.maternal / between.population == pytest.approx(2 / 3)
