"""What a scenario's replicates gave."""

from dataclasses import dataclass

import pandas as pd
import xarray as xr

from ..scenario.schema import Scenario


@dataclass(frozen=True, eq=False)
class Results:
    """The outcome of `run`, or a results folder opened with `load_results`.

    Attributes:
        scenario: What was run, with its strategy, overrides and seed applied.
        strategy: That strategy's name, if there was one.
        summary: A row for each replicate.
        timeseries: A row for each replicate and step.
        lanes: The time × age matrices, also over `replicate` where there are several.
    """

    scenario: Scenario
    strategy: str | None
    summary: pd.DataFrame
    timeseries: pd.DataFrame
    lanes: xr.Dataset

    def __repr__(self) -> str:
        return f"<Results of {self.scenario.title!r}, {len(self.summary)} replicate(s)>"

    @property
    def engine(self) -> str:
        """Which engine ran: "agents" or "cohort"."""
        return self.lanes.attrs["engine"]

    @property
    def notes(self) -> list[str]:
        """What the run assumed, and what it read or could not read from the user's files."""
        return str(self.lanes.attrs["notes"]).splitlines()

    @property
    def mean_lanes(self) -> xr.Dataset:
        """The mean of the lanes, where there are several replicates."""
        several = "replicate" in self.lanes.dims
        return self.lanes.mean("replicate", keep_attrs=True) if several else self.lanes
