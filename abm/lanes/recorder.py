"""Feeds a Mesa DataCollector: the curves as model reporters, and the lanes as a table."""

from collections.abc import Mapping
from functools import partial
from operator import attrgetter
from typing import Any

import mesa
import numpy as np
import xarray as xr

from ..engine.driver import Engine
from ..errors import InputError
from ..scenario.schema import Scenario
from .dataset import ages_months, to_dataset
from .tally import FLOWS, STOCKS, TOTALS, new_tally, update

_LANES = (*STOCKS, *FLOWS)
_COUNTS = (*_LANES, *(TOTALS.names or ()))
CURVES = ("day", *_LANES, "vaccinated", "isolated", "attack_rate", "peak_infectious", "peak_day")


class Recorder:
    """The row for a day holds the state after everything up to and including that instant."""

    def __init__(
        self,
        engine: Engine,
        scenario: Scenario,
        model_reporters: Mapping[str, Any] | None,
        agent_reporters: Mapping[str, Any] | None,
    ) -> None:
        self._ages_months = ages_months(scenario)
        self._engine = engine
        self._tally = new_tally(engine.world.people, np.array(self._ages_months, np.int64))
        self._counts: dict[str, Any] = {}
        self._recorded_entries = 0
        own = {name: partial(_read, self._counts, name) for name in CURVES}
        self.collector = mesa.DataCollector(
            model_reporters=own | _checked(model_reporters, "model_reporters", own),
            agent_reporters={
                # Mesa wraps a name in a local function, which cannot be pickled.
                name: attrgetter(reporter) if isinstance(reporter, str) else reporter
                for name, reporter in _checked(agent_reporters, "agent_reporters", {}).items()
            },
            tables={"lanes": ["day", *_LANES]},
        )

    def counts(self) -> dict[str, Any]:
        """The totals at this very moment."""
        world, tally = self._engine.world, self._tally
        update(tally, world.people, world.log, self._engine.day)
        self._counts.update(zip(_COUNTS, (*tally.sums.tolist(), *tally.totals.item()), strict=True))
        self._counts["attack_rate"] = self._counts["infections"] / len(world.people.health)
        return self._counts

    def record(self, model: mesa.Model) -> None:
        """Add a row for the period that ends now."""
        day = self.counts()["day"]
        self.collector.add_table_row("lanes", {"day": day, **self._take_cells()})
        self.collector.collect(model)

    def amend(self) -> None:
        """Bring the last row up to date with what the user's code has done since, on its day."""
        table = self.collector.tables["lanes"]
        if (
            self._engine.world.log.length[0] == self._recorded_entries
            or self._engine.day != table["day"][-1]
        ):
            return
        counts = self.counts()
        for name in CURVES:
            self.collector.model_vars[name][-1] = counts[name]
        for name, cells in self._take_cells().items():
            table[name][-1] = table[name][-1] + cells if name in FLOWS else cells

    def lanes(self) -> xr.Dataset:
        """The rows so far."""
        self.amend()
        return to_dataset(self.collector.tables["lanes"], self._ages_months)

    def _take_cells(self) -> dict[str, Any]:
        cells = self._tally.cells.copy()
        self._tally.cells[len(STOCKS) :] = 0
        self._recorded_entries = self._tally.read[0]
        return dict(zip(_LANES, cells, strict=True))


def _read(counts: dict[str, Any], name: str, model: mesa.Model) -> Any:
    return counts[name]


def _checked(reporters: Any, argument: str, taken: Mapping[str, Any]) -> dict[str, Any]:
    if not isinstance(reporters, Mapping | None):
        raise InputError(
            f'{argument} must be a dict, as in {{"name": reporter}}, not {reporters!r}. '
            "mesa.batch_run sweeps over a dict's keys, so put the dict in a list there."
        )
    for name in (reporters or {}).keys() & taken.keys():
        raise InputError(f'{argument} has "{name}", which the model reports already. Rename it.')
    return dict(reporters or {})
