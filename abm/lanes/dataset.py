"""The lanes as an `xarray.Dataset`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ..scenario.schema import Scenario
from ..scenario.values import months
from .tally import STOCKS

# Twelve months, then the years 1 to 92 and over (Alonso et al. 2015).
_DEFAULT_AGES_MONTHS = (*range(12), *range(12, 93 * 12, 12))

_IMMUNE = ("recovered", "protected", "maternal")
_MEANINGS = {
    "population": "alive",
    "susceptible": "susceptible",
    "exposed": "infected, not yet infectious",
    "infectious": "infectious",
    "immune": "immune, for any reason",
    "recovered": "immune after infection, or from before the run",
    "protected": "immune through a vaccine",
    "maternal": "immune through the mother",
    "infections": "infections in the period",
    "doses": "doses given in the period",
    "deaths": "deaths from the disease in the period",
    "other_deaths": "deaths from other causes in the period",
}


def ages_months(scenario: Scenario) -> tuple[int, ...]:
    """The lowest age of each of a scenario's lanes."""
    bounds = scenario.lanes.ages_years
    return _DEFAULT_AGES_MONTHS if bounds is None else tuple(map(months, bounds))


def bytes_per_run(scenario: Scenario) -> int:
    """The size of one run's lanes."""
    return (scenario.steps + 1) * len(ages_months(scenario)) * len(_MEANINGS) * 4


def to_dataset(table: Mapping[str, Sequence[Any]], from_months: Sequence[int]) -> xr.Dataset:
    """Stack the DataCollector's table, in which each cell is a row of counts by age."""
    lanes: dict[str, Any] = {name: np.array(rows) for name, rows in table.items() if name != "day"}
    lanes["population"] = np.sum([lanes[name] for name in STOCKS], axis=0, dtype=np.int32)
    lanes["immune"] = np.sum([lanes[name] for name in _IMMUNE], axis=0, dtype=np.int32)
    return xr.Dataset(
        {
            name: (("time", "age"), lanes[name], {"long_name": meaning, "units": "persons"})
            for name, meaning in _MEANINGS.items()
        },
        # With `units = "days"`, netCDF readers would turn the times into time spans.
        coords={
            "time": ("time", np.array(table["day"]), {"long_name": "day at the period's end"}),
            "age": ("age", np.array(from_months) / 12, {"long_name": "lowest age, in years"}),
        },
    )
