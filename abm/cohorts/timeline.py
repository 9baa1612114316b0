"""Takes cohorts through a run-in and a run."""

import math

import numpy as np

from ...agents.population import DAYS_PER_MONTH, DAYS_PER_YEAR, Rows
from ...agents.states import INFECTIOUS
from ..lanes import names
from ..scenario.schema import Scenario
from ..setup.calendar import Calendar
from ..setup.rules import check_index_cases
from .building import build_cohorts, check_mixing, group_months, rounds_of
from .dynamics import Floats
from .loop import advance
from .state import DOSED, SPAN, Integers


class Timeline:
    """Cohorts that have been through any run-in, and stand on day 0 before anything happens."""

    def __init__(
        self, scenario: Scenario, calendar: Calendar | None, from_months: Integers
    ) -> None:
        check_mixing(scenario)
        self._scenario, self._from_months = scenario, from_months
        cohorts, self.compartments = build_cohorts(scenario, calendar, from_months)
        self._classes = np.union1d(from_months, group_months(scenario))
        self._round_days, rounds = rounds_of(scenario, calendar)
        self.cohorts = cohorts._replace(rounds=rounds)
        self._day = -scenario.run_in_years * DAYS_PER_YEAR
        self._just_aged = False
        if calendar and calendar.run_in_months:
            self._run_in(calendar)

    @property
    def living(self) -> slice:
        """The cohorts that have been born, by month of age."""
        youngest = self.cohorts.place["youngest"].item()
        return slice(youngest, youngest + len(self.cohorts.ages.class_by_month))

    def _run_in(self, calendar: Calendar) -> None:
        cohorts = self.cohorts
        offered = cohorts.course.routine_chances[:, : calendar.start].any(axis=2)
        due = np.arange(calendar.start) + cohorts.course.routine_months[:, None]
        if not ((offered & (due < calendar.start)).any() or (self._round_days < 0).any()):
            limits = cohorts.below_months.copy()
            limits[DOSED:] = 0
            cohorts = cohorts._replace(below_months=limits)
        spans = self._spans(np.arange(1 - calendar.run_in_months, 1) * DAYS_PER_MONTH)
        spans["row"] = 0
        spans["rounds_until"] = spans["rounds_until"].clip(max=(self._round_days < 0).sum())
        advance(cohorts, spans, self._new_cells(1))
        # The run starts from the UN's population, with the shares that the run-in has left.
        shares = cohorts.shares[:, :, self.living]
        shares /= np.maximum(shares.sum(axis=(0, 1)), 1e-300)
        cohorts.sizes[self.living] = calendar.at_start

    def begin(self) -> Floats:
        """Infect the index cases and give the first doses. Returns day 0's `[1, lane, age]`."""
        cohorts, index, cells = self.cohorts, self.compartments.index, self._new_cells(1)
        shares, sizes = cohorts.shares[:, :, self.living], cohorts.sizes[self.living]
        catching = [
            (index[state], index[move.to])
            for state, moves in self.compartments.moves.items()
            for move in moves
            if move.by_force and move.to
        ]
        susceptible = sum(shares[:, source].sum(axis=0) @ sizes for source, _ in catching)
        cases = self._scenario.seeding.infections
        check_index_cases(cases, round(susceptible))
        for source, target in catching if cases else ():
            moved = shares[:, source] * min(1, cases / susceptible)
            shares[:, source] -= moved
            shares[:, target] += moved
            for lane, strata in (
                (names.INFECTIONS, moved),
                (names.INFECTIONS_WITH_DOSE, moved[DOSED:]),
            ):
                np.add.at(cells[0, lane], cohorts.ages.class_by_month, strata.sum(axis=0) * sizes)
        advance(cohorts, self._spans(np.zeros(1)), cells)
        extremes = cohorts.dynamics.extremes
        extremes[0] = (cells[0, INFECTIOUS].sum(), 0.0, 0.0)
        return self._regrouped(cells)

    def run_to(self, days: Floats) -> Floats:
        """Advance through periods that end on these days. Returns `[period, lane, age]`."""
        cells = self._new_cells(len(days))
        advance(self.cohorts, self._spans(days), cells)
        return self._regrouped(cells)

    def _spans(self, row_ends: Floats) -> Rows:
        first = math.floor(self._day / DAYS_PER_MONTH + 0.5)
        birthdays = (np.arange(first, row_ends[-1] / DAYS_PER_MONTH + 1) + 0.5) * DAYS_PER_MONTH
        ends = np.union1d(row_ends, birthdays[birthdays <= row_ends[-1]])
        spans = np.zeros(len(ends), SPAN)
        spans["day"] = np.append(self._day, ends[:-1])
        spans["days"] = ends - spans["day"]
        spans["row"] = np.searchsorted(row_ends, ends)
        year = spans["day"] // DAYS_PER_YEAR + self._scenario.run_in_years
        spans["matrix"] = year.clip(max=len(self.cohorts.contacts) - 1)
        spans["rounds_until"] = np.searchsorted(self._round_days, ends, "right")
        spans["ends_older"], spans["closes_row"] = np.isin(ends, birthdays), np.isin(ends, row_ends)
        spans["starts_older"] = np.append(self._just_aged, spans["ends_older"][:-1])
        self._day, self._just_aged = float(ends[-1]), bool(spans["ends_older"][-1])
        return spans

    def _new_cells(self, rows: int) -> Floats:
        return np.zeros((rows, len(names.COUNTED), len(self.cohorts.ages.group_by_class)))

    def _regrouped(self, cells: Floats) -> Floats:
        """Without the extra classes that the dynamics' age groups may have needed."""
        if cells.shape[-1] == len(self._from_months):
            return cells
        return np.add.reduceat(cells, self._classes.searchsorted(self._from_months), axis=-1)
