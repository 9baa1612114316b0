"""What is kept of the cohorts' periods: the lanes, and the totals at each period's end."""

from typing import Any

import numpy as np
import xarray as xr

from ..lanes import names
from ..lanes.dataset import to_dataset
from ..lanes.names import FLOW_ROWS, STOCK_ROWS
from ..lanes.own import own_lanes
from ..lanes.scaling import scaled
from ..scenario.schema import Scenario
from ..setup.calendar import Calendar
from .dynamics import Floats
from .timeline import Timeline


class Record:
    """A calendar run's months are scaled and joined into years as they come, to spare memory."""

    def __init__(self, scenario: Scenario, calendar: Calendar | None, timeline: Timeline) -> None:
        self._scenario, self._calendar, self._timeline = scenario, calendar, timeline
        self.names = [*names.COUNTED, *(f"{name}_cases" for name in scenario.disease.outcomes)]
        care = timeline.compartments.care
        self._per_case = care.lanes(scenario, timeline.from_months) if care else {}
        self.names += self._per_case
        self._own, self._first = own_lanes(scenario), self._with_care(timeline.begin())
        self._months, self._times = 0, [] if calendar else [0.0]
        # By period, [place, lane, age]: in real people, and in the model's own.
        self._rows: dict[bool, list[Floats]] = {
            real: [] if calendar else [*self._first] for real in (True, False)
        }
        self.totals: list[Floats] = [] if calendar else [self._first.sum(axis=(1, 3))]

    @property
    def kept(self) -> tuple[str, ...]:
        """The lanes of a run in days."""
        return (*names.kept_by_day(self._scenario.births > 0), *self.names[len(names.COUNTED) :])

    def _with_care(self, cells: Floats) -> Floats:
        """Add lanes, from what a case adds without a dose, and with."""
        if not self._per_case:
            return cells
        with_dose = cells[:, :, names.INFECTIONS_WITH_DOSE]
        without = cells[:, :, names.INFECTIONS] - with_dose
        added = [without * each[0] + with_dose * each[1] for each in self._per_case.values()]
        return np.concatenate([cells, np.stack(added, axis=2)], axis=2)

    def run_to(self, days: Floats) -> None:
        """Advance through periods that end on these days: in a calendar run, whole years."""
        cells = self._with_care(self._timeline.run_to(days))
        if self._calendar is None:
            self._times += days.tolist()
            self._rows[True] += list(cells)
            self._rows[False] = self._rows[True]
            self.totals.append(cells.sum(axis=(1, 3)))
            return
        people = self._calendar.real_people(self._timeline.from_months)[self._months :][
            : len(days) + 1
        ]
        people = people[:, None] * self._timeline.places.shares[:, None]
        real, first = scaled(cells, people[1:]), None
        if self._months == 0:
            # As with the agents, day 0's flows are scaled with the rest of its month.
            first, with_first = scaled(self._first, people[:1]), cells[:1].copy()
            with_first[:, :, FLOW_ROWS] = self._first[:, :, FLOW_ROWS]
            first[:, :, FLOW_ROWS] = scaled(with_first, people[1:2])[:, :, FLOW_ROWS]
            self.totals.append(first.sum(axis=(1, 3)))
        self.totals.append(real.sum(axis=(1, 3)))
        self._rows[True] += list(_by_year(real, first))
        self._rows[False] += list(_by_year(cells, None if first is None else self._first))
        self._months += len(days)
        self._times = list(self._scenario.years[: self._months // 12])

    def lanes(self, last_only: bool = False, real: bool = True) -> xr.Dataset:
        """So far, in the classes that are counted."""
        since = slice(-1 if last_only else 0, None)
        table: dict[str, Any] = {"year" if self._calendar else "day": self._times[since]}
        for name in self.names if self._calendar else self.kept:
            table[name] = [row[:, self.names.index(name)] for row in self._rows[real][since]]
        return to_dataset(table, self._timeline.from_months, self._own, self._timeline.places)


def _by_year(cells: Floats, first: Floats | None) -> Floats:
    months = cells.reshape(-1, 12, *cells.shape[1:])
    years = np.concatenate(
        [months[:, -1, :, STOCK_ROWS], months[:, :, :, FLOW_ROWS].sum(axis=1)], axis=2
    )
    if first is not None:
        years[0, :, FLOW_ROWS] += first[0, :, FLOW_ROWS]
    return years
