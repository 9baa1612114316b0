"""A run in a few numbers, the same from either engine."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from .economics import costs_and_dalys
from .scenario.schema import Scenario

_COUNTS = (
    *("population", "infections", "attack_rate", "peak_day", "peak_infectious", "duration_days"),
    *("deaths", "doses", "vaccinated"),
)


def summarise(
    scenario: Scenario,
    replicate: int,
    counts: Mapping[str, Any],
    lanes: xr.Dataset,
    r0: float,
    network_r0: float | None,
) -> dict[str, Any]:
    """A row of `summary.csv`."""
    return {
        "replicate": replicate,
        "seed": scenario.seed,
        **{name: counts[name] for name in _COUNTS},
        **costs_and_dalys(lanes, scenario),
        "r0": r0,
        "network_r0": network_r0,
    }
