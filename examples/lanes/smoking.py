"""Use lanes for something that is not an infection: smoking in Ghana.

Birth cohorts move between three states: never smoked, smoker and former smoker. The rates are
made up.
"""

import xarray as xr

from epilanes import abm


def taking_it_up(lanes: xr.Dataset) -> dict[float, float]:
    """Return the yearly rate of starting to smoke, by age.

    Young people copy their parents' generation. Their rate is proportional to the share of people
    aged 35 to 54 who smoked over the last five years.
    """
    parents = lanes.isel(time=slice(-5, None)).sel(age=slice(35, 54)).sum()
    return {0: 0, 14: 0.15 * float(parents.smoker / parents.population), 25: 0}


def smoking(quitting: float) -> xr.Dataset:
    """Return the lanes from 2020 to 2070, if smokers give up at the yearly rate `quitting`."""
    states = {"never": 1, "smoker": {0: 0, 18: 0.2}, "former": 0}
    flows = [
        abm.Flow("starts", "never", "smoker", taking_it_up),
        abm.Flow("quits", "smoker", "former", quitting),
        abm.Flow("relapses", "former", "smoker", 0.02),
        abm.Flow("deaths", "smoker", None, {0: 0, 45: 0.004, 65: 0.02}, random=True),
    ]
    return abm.cohort_lanes(states, flows, "Ghana", 2020, 2070)


for quitting in (0.01, 0.03, 0.1):
    lanes = smoking(quitting)
    at_thirty = abm.as_shares(abm.cohort_diagonal(lanes, 2030)).smoker.sel(time=2060)
    print(f"If {quitting:.0%} quit a year: {lanes.deaths.sum():.0f} deaths from smoking,", end=" ")
    print(f"and {at_thirty:.1%} of those born in 2030 smoke at 30")
