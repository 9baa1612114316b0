"""Advances the cohorts through the burn-in and the run."""

import math
from itertools import product

import numpy as np

from ...agents.population import DAYS_PER_MONTH, DAYS_PER_YEAR, Rows
from ...agents.states import INFECTIOUS
from ..engine.parameters import check_index_cases
from ..inputs.calendar import Calendar
from ..inputs.regions import places_of
from ..interventions.decisions import Campaign, Coverage, Order, Transmission
from ..results import names
from ..scenario.schema import Scenario
from .building import build_cohorts, group_months, rounds_of
from .compartments import INFECTED, TALLIES
from .dynamics import Floats
from .late_outcomes import Delays
from .loop import advance
from .state import DOSED, EVERYWHERE, ROUND, SPAN, Integers


class Timeline:
    """The cohorts over time. The constructor runs any burn-in, and stops just before day 0."""

    def __init__(
        self, scenario: Scenario, calendar: Calendar | None, from_months: Integers
    ) -> None:
        self._scenario, self.from_months = scenario, from_months
        self._calendar, self.places = calendar, calendar.places if calendar else places_of(scenario)
        cohorts, self.compartments = build_cohorts(scenario, calendar, self.places, from_months)
        self._contacts = cohorts.contacts.copy()  # at the scenario's own rate
        self._classes = np.union1d(from_months, group_months(scenario))
        self._round_days, rounds = rounds_of(scenario, calendar, self.places)
        self.cohorts = cohorts._replace(rounds=rounds)
        self._day = -scenario.run_in_years * DAYS_PER_YEAR
        self._just_aged = False
        self.delays = Delays(self.compartments.outcomes, from_months, calendar)
        if calendar and calendar.burn_in_months:
            self._burn_in(calendar)

    @property
    def living(self) -> slice:
        """The cohorts that have been born, by month of age."""
        youngest = self.cohorts.position["youngest"].item()
        return slice(youngest, youngest + len(self.cohorts.ages.class_by_month))

    def _burn_in(self, calendar: Calendar) -> None:
        cohorts = self.cohorts
        offered = cohorts.course.routine_chances[:, :, : calendar.start].any(axis=(0, 3))
        due = np.arange(calendar.start) + cohorts.course.routine_months[:, None]
        if not ((offered & (due < calendar.start)).any() or (self._round_days < 0).any()):
            limits = cohorts.below_months.copy()
            limits[DOSED:] = 0
            cohorts = cohorts._replace(below_months=limits)
        months = np.arange(1 - calendar.burn_in_months, 1) * DAYS_PER_MONTH
        # Late outcomes need each month's infections, a year at a time. Otherwise nothing is kept.
        for ends in months.reshape(-1, 12 if self.delays else len(months)):
            spans, cells = self._spans(ends), self._new_cells(12 if self.delays else 1)
            spans["row"] *= bool(self.delays)
            spans["rounds_until"] = spans["rounds_until"].clip(max=(self._round_days < 0).sum())
            advance(cohorts, spans, cells)
            self.delays.move(self._regrouped(cells)[:, :, len(names.COUNTED) :], ends)
        # The run starts from the UN's population, with the shares that the burn-in has left.
        shares = cohorts.shares[..., self.living]
        shares /= np.maximum(shares.sum(axis=(1, 2), keepdims=True), 1e-300)
        shares *= self.places.shares[:, None, None, None]
        cohorts.sizes[self.living] = calendar.at_start

    def begin(self) -> Floats:
        """Infect the index cases and give the first doses. Returns `[1, place, lane, age]`."""
        cohorts, index, cells = self.cohorts, self.compartments.index, self._new_cells(1)
        shares, sizes = cohorts.shares[..., self.living], cohorts.sizes[self.living]
        seeding, disease = self._scenario.seeding, self._scenario.disease
        catching = [
            (index[state], index[move.to], self.compartments.follows(state))
            for state, moves in self.compartments.moves.items()
            for move in moves
            if move.tally == INFECTED
            and move.to
            and seeding.immunity_class in (None, disease.class_names[state.immunity_class])
        ]
        where = (
            self.places.find(seeding.place, "seeding.place")
            if seeding.place
            else range(len(shares))
        )
        susceptible = sum(
            shares[p, :, source].sum(axis=0) @ sizes for source, *_ in catching for p in where
        )
        check_index_cases(seeding, round(susceptible))
        groups = cohorts.ages.group_by_class[cohorts.ages.class_by_month]
        for place, (source, target, follows) in product(where, catching * bool(seeding.infections)):
            moved = shares[place, :, source] * min(1, seeding.infections / susceptible)
            shares[place, :, source] -= moved
            shares[place, :, target] += moved
            for lane, strata in (
                (names.INFECTIONS, moved),
                (names.INFECTIONS_WITH_DOSE, moved[DOSED:]),
                *enumerate(follows[:, None, groups] * moved, len(names.COUNTED)),
            ):
                np.add.at(
                    cells[0, place, lane], cohorts.ages.class_by_month, strata.sum(axis=0) * sizes
                )
        advance(cohorts, self._spans(np.zeros(1)), cells)
        extremes = cohorts.dynamics.extremes
        extremes[0] = (cells[0, :, INFECTIOUS].sum(), 0.0, 0.0)
        self._set_detection_threshold(cells[0].sum(axis=(0, 2)))
        return self._regrouped(cells)

    def _set_detection_threshold(self, at_start: Floats) -> None:
        detection, tally, lane = self._scenario.detection, INFECTED, names.INFECTIONS
        if detection.outcome:
            number = list(self._scenario.disease.outcomes).index(detection.outcome)
            tally, lane = len(TALLIES) + number, len(names.COUNTED) + number
        left = (
            self._scenario.cases_to_detect / max(detection.reported_share, 1e-300) - at_start[lane]
        )
        self.cohorts.dynamics.detection[0] = (tally, left, math.inf if left > 1e-9 else 0.0)

    @property
    def detection_day(self) -> float:
        """The day on which enough infections have occurred for detection, plus the mean delay."""
        disease, outcome = self._scenario.disease, self._scenario.detection.outcome
        delay = disease.outcomes[outcome].delay_days if outcome else disease.latent_days
        return float(self.cohorts.dynamics.detection[0].day) + delay.mean

    def apply_order(self, order: Order) -> None:
        """Carry out a rule's order, as the next period begins."""
        match order:
            case Campaign(low, high, coverage, places):
                chance = self._scenario.vaccination.chance_for(coverage)
                rows = np.array(
                    [(low, high, chance, each) for each in places or [EVERYWHERE]], ROUND
                )
                after = np.searchsorted(self._round_days, self._day, "right")
                self._round_days = np.insert(self._round_days, after, [self._day] * len(rows))
                self.cohorts = self.cohorts._replace(
                    rounds=np.insert(self.cohorts.rounds, after, rows)
                )
            case Coverage() if self._calendar:
                self._calendar.programme.set_coverage(*order)
            case Transmission(factor):
                self.cohorts.contacts[:] = self._contacts * factor

    def run_to(self, days: Floats) -> Floats:
        """Advance through periods that end on these days. Returns `[period, place, lane, age]`."""
        cells = self._new_cells(len(days))
        advance(self.cohorts, self._spans(days), cells)
        return self._regrouped(cells)

    def _spans(self, row_ends: Floats) -> Rows:
        first = math.floor(self._day / DAYS_PER_MONTH + 0.5)
        birthdays = (np.arange(first, row_ends[-1] / DAYS_PER_MONTH + 1) + 0.5) * DAYS_PER_MONTH
        ends = np.union1d(row_ends, birthdays[birthdays <= row_ends[-1]])
        if (self._round_days[self.cohorts.position["rounds_held"].item() :] == self._day).any():
            ends = np.union1d(ends, self._day)  # a span of no length, for a rule's campaign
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
        lanes = len(names.COUNTED) + len(self.compartments.outcomes.chances)
        return np.zeros((rows, self.places.number, lanes, len(self.cohorts.ages.group_by_class)))

    def _regrouped(self, cells: Floats) -> Floats:
        """Merge the extra age classes that the equations' age groups may have needed."""
        if cells.shape[-1] == len(self.from_months):
            return cells
        return np.add.reduceat(cells, self._classes.searchsorted(self.from_months), axis=-1)
