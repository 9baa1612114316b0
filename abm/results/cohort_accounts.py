"""Each birth cohort's yearly stocks and flows, before scaling to the real population."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from .names import MEANINGS

FLOWS_IN_ACCOUNTS = (
    "births",
    "infections",
    "protecting_doses",
    "waned",
    "deaths",
    "other_deaths",
    "susceptible_deaths",
)


def to_accounts(columns: Mapping[str, Any], years: Any, birth_years: Any) -> xr.Dataset:
    """Make the cohort accounts into a dataset over `time` and `birth_year`."""
    shape, dims = (len(years), len(birth_years)), ("time", "birth_year")
    return xr.Dataset(
        {
            name: (dims, np.reshape(columns[name], shape), {"long_name": MEANINGS[name]})
            for name in ("population", "susceptible", *FLOWS_IN_ACCOUNTS)
        },
        coords={"time": np.asarray(years), "birth_year": np.asarray(birth_years)},
    )
