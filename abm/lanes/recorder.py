"""Feeds a Mesa DataCollector: the curves as model reporters, and the lanes as a table."""

import math
from collections.abc import Mapping
from functools import partial
from operator import attrgetter
from typing import Any

import mesa
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ..engine.driver import Engine
from ..errors import InputError
from ..mesa_base import RowPerStep
from ..scenario.schema import Scenario
from .dataset import counted_months, to_dataset
from .names import COUNTED, CURVES, FLOW_ROWS, FLOWS, IN_EVERY_RUN
from .tally import TOTALS, new_tally, update

_COUNTS = (*COUNTED, *(TOTALS.names or ()))
_KEPT = np.array([COUNTED.index(name) for name in IN_EVERY_RUN])


class Recorder:
    """The row for a day holds the state after everything up to and including that instant."""

    curves: tuple[str, ...] = CURVES
    tables: Mapping[str, tuple[str, ...]] = {"lanes": ("day", *IN_EVERY_RUN)}
    # The clock may not pass this day until `close` has been called on it.
    next_close = math.inf

    def __init__(
        self,
        engine: Engine,
        scenario: Scenario,
        model_reporters: Mapping[str, Any] | None,
        agent_reporters: Mapping[str, Any] | None,
    ) -> None:
        self._engine = engine
        self._tally = new_tally(engine.world.people, counted_months(scenario))
        self._counts: dict[str, Any] = {}
        self._recorded_entries = self._reported_entries = 0
        own = {name: partial(_read, self._counts, name) for name in self.curves}
        self.collector = RowPerStep(
            model_reporters=own | _checked(model_reporters, "model_reporters", own),
            agent_reporters={
                # Mesa wraps a name in a local function, which cannot be pickled.
                name: attrgetter(reporter) if isinstance(reporter, str) else reporter
                for name, reporter in _checked(agent_reporters, "agent_reporters", {}).items()
            },
            tables=self.tables,
        )

    def counts(self) -> dict[str, Any]:
        """The totals at this very moment."""
        world, tally, counts = self._engine.world, self._tally, self._counts
        update(tally, world.people, world.log, self._engine.day)
        counts.update(zip(_COUNTS, (*tally.sums.tolist(), *tally.totals.item()), strict=True))
        counts["population"] = len(world.people.health)
        counts["attack_rate"] = counts["infections"] / counts["population"]
        return counts

    def record(self, model: mesa.Model) -> None:
        """Add a row for the step that ends now."""
        self.counts()
        self._recorded_entries = self._reported_entries = self._tally.read[0]
        self._add_lanes()
        self.collector.add_row(model)

    def amend(self) -> None:
        """Bring the last row up to date with what the user's code has done since, on its day."""
        if (
            self._engine.world.log.length[0] == self._recorded_entries
            or self._engine.day != self.collector.model_vars["day"][-1]
        ):
            return
        counts = self.counts()
        self._recorded_entries = self._tally.read[0]
        for name in self.curves:
            self.collector.model_vars[name][-1] = counts[name]
        self._amend_lanes()

    def catch_up(self, model: mesa.Model) -> None:
        """As `amend`, and ask the user's reporters again too. For use between steps."""
        if self._engine.world.log.length[0] > self._reported_entries:
            self.amend()
            self._reported_entries = self._engine.world.log.length[0]
            self.collector.collect(model)

    def close(self) -> None:
        """End a period of the recorder's own."""

    def lanes(self, table: str = "lanes") -> xr.Dataset:
        """The rows so far, in the classes that are counted."""
        self.amend()
        rows = self.collector.tables.get(table, self.collector.tables["lanes"])
        return to_dataset(rows, self._tally.from_months)

    def _add_lanes(self) -> None:
        row = dict(zip(IN_EVERY_RUN, self._take_cells(_KEPT), strict=True))
        self.collector.add_table_row("lanes", {"day": self._counts["day"], **row})

    def _amend_lanes(self) -> None:
        table = self.collector.tables["lanes"]
        for name, cells in zip(IN_EVERY_RUN, self._take_cells(_KEPT), strict=True):
            table[name][-1] = table[name][-1] + cells if name in FLOWS else cells

    def _take_cells(self, lanes: NDArray[np.integer]) -> NDArray[np.int32]:
        cells = self._tally.cells.take(lanes, axis=0)
        self._tally.cells[FLOW_ROWS] = 0
        return cells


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
