"""`CohortModel`: a scenario's expected course."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...agents.population import DAYS_PER_MONTH, DAYS_PER_YEAR
from ...spaces.mixing import dominant_contacts
from ..demography.life_tables import LIFESPAN_MONTHS, LIFESPAN_YEARS
from ..lanes import names
from ..lanes.books import FLOWS_IN_BOOKS, to_books
from ..lanes.dataset import as_asked, counted_months, to_dataset
from ..lanes.names import FLOW_ROWS, STOCK_ROWS
from ..lanes.own import own_lanes
from ..lanes.scaling import scaled
from ..scenario.loading import Config, resolve
from ..scenario.schema import Scenario
from ..scenario.writing import provenance
from ..setup.calendar import Calendar
from ..setup.care import care_notes
from ..summary import Course, summarise
from .building import check_mixing, check_no_response
from .care import check_no_queues
from .dynamics import Floats
from .timeline import Timeline


def check_cohorts_can_run(scenario: Scenario) -> None:
    """Refuse what only the agents can do."""
    check_no_queues(scenario.care)
    check_no_response(scenario)
    check_mixing(scenario)


class CohortModel:
    """A scenario by expected values, for monthly birth cohorts. It runs as it is made.

    It takes any scenario that mixes completely or by an age matrix, and gives the same results as
    an `EpidemicModel` would with very many people.

    Args:
        config: A preset's name, the path of a scenario file, or a `Scenario`.
        strategy: One of the scenario's strategies.
        **overrides: Scenario values by dotted key.

    Example:
        >>> CohortModel("lanes-bihar", strategy="s4").lanes.deaths.sum("age")
    """

    def __init__(self, config: Config, *, strategy: str | None = None, **overrides: Any) -> None:
        self.config = scenario = resolve(config, strategy, overrides)
        self.strategy = strategy
        check_cohorts_can_run(scenario)
        self._calendar = Calendar(scenario) if scenario.years else None
        self._from_months = counted_months(scenario)
        timeline = Timeline(scenario, self._calendar, self._from_months)
        self._steps = np.array([0, *map(scenario.end_of_step, range(1, scenario.steps + 1))], float)
        self._days = (
            np.arange(self._calendar.months + 1) * DAYS_PER_MONTH if self._calendar else self._steps
        )
        first, cells = timeline.begin(), timeline.run_to(self._days[1:])
        self._own, self._names = own_lanes(scenario), [*names.COUNTED]
        self._names += [f"{name}_cases" for name in scenario.disease.outcomes]
        if care := timeline.compartments.care:
            per_case = care.lanes(scenario, self._from_months)
            self._names += per_case
            first, cells = (_with_care(each, [*per_case.values()]) for each in (first, cells))
        self._first, self._cells, self._detection_day = first, cells, timeline.detection_day
        self._extremes = timeline.cohorts.dynamics.extremes[0]
        daily = dominant_contacts(timeline.cohorts.contacts[0])
        self._r0 = float(daily * scenario.disease.infectious_days.mean)
        programme_notes = self._calendar.programme.notes if self._calendar else []
        self.notes: list[str] = [*programme_notes, *timeline.compartments.notes]
        self.notes += care_notes(scenario)
        if self._own:
            self.notes.append(
                "The cohort engine counts what follows from an infection, such as care and its "
                "cost, at the time of the infection."
            )

    @cached_property
    def _real(self) -> tuple[Floats, Floats]:
        """Day 0 and the periods after it, scaled if this is a calendar run."""
        if self._calendar is None:
            return self._first, self._cells
        people = self._calendar.real_people(self._from_months)
        first, cells = scaled(self._first, people[:1]), scaled(self._cells, people[1:])
        # As with the agents, day 0's flows are scaled with the rest of its month.
        with_first = self._cells[:1].copy()
        with_first[:, FLOW_ROWS] = self._first[:, FLOW_ROWS]
        first[:, FLOW_ROWS] = scaled(with_first, people[1:2])[:, FLOW_ROWS]
        return first, cells

    @property
    def _kept(self) -> tuple[str, ...]:
        return (*names.kept_by_day(self.config.births > 0), *self._names[len(names.COUNTED) :])

    def _dataset(self, first: Floats, cells: Floats) -> xr.Dataset:
        if self._calendar is None:
            rows = np.concatenate([first, cells])
            table = {name: rows[:, self._names.index(name)] for name in self._kept}
            return to_dataset({"day": self._days, **table}, self._from_months, self._own)
        by_month = cells.reshape(-1, 12, *cells.shape[1:])
        rows = np.concatenate(
            [by_month[:, -1, STOCK_ROWS], by_month[:, :, FLOW_ROWS].sum(axis=1)], axis=1
        )
        rows[0, FLOW_ROWS] += first[0, FLOW_ROWS]
        table = dict(zip(self._names, rows.swapaxes(0, 1), strict=True))
        return to_dataset({"year": self.config.years, **table}, self._from_months, self._own)

    @cached_property
    def _fine_lanes(self) -> xr.Dataset:
        return self._dataset(*self._real)

    @property
    def lanes(self) -> xr.Dataset:
        """The time × age matrices, in persons."""
        stamp = provenance(self.config, self.strategy, "cohort", self.notes)
        return as_asked(self._fine_lanes, self.config).assign_attrs(stamp)

    @property
    def unscaled_lanes(self) -> xr.Dataset:
        """The lanes in the model's own people, before any scaling to the real population."""
        return as_asked(self._dataset(self._first, self._cells), self.config)

    @cached_property
    def _totals(self) -> dict[str, Floats]:
        """At each of `_days`: stocks, flows so far, and the other curves."""
        totals = np.concatenate([cells.sum(axis=2) for cells in self._real])
        totals[:, FLOW_ROWS] = totals[:, FLOW_ROWS].cumsum(axis=0)
        curves = dict(zip(self._names, totals.T, strict=True))
        ever = totals[0, : len(names.HEALTH_STOCKS)].sum() + curves["births"]
        peak, peak_day = np.maximum.accumulate(curves["infectious"]), self._days
        peak_day = np.maximum.accumulate(np.where(np.diff(peak, prepend=0) > 0, peak_day, 0))
        if self._calendar is None:
            passed = self._days >= self._extremes.peak_day
            peak[passed], peak_day[passed] = self._extremes.peak_infectious, self._extremes.peak_day
        return curves | {
            "day": self._days,
            "year": (self.config.start_year or 0) + self._days / DAYS_PER_YEAR,
            "population": ever,
            "isolated": np.zeros(len(totals)),
            "attack_rate": curves["infections"] / ever,
            "peak_infectious": peak,
            "peak_day": peak_day,
        }

    @property
    def timeseries(self) -> pd.DataFrame:
        """The curves at each step. In a calendar run, steps within a month are interpolated."""
        curves = names.CALENDAR_CURVES if self._calendar else names.CURVES
        curves = dict.fromkeys([*curves, *self._kept])
        return pd.DataFrame(
            {name: np.interp(self._steps, self._days, self._totals[name]) for name in curves}
        )

    @property
    def summary(self) -> dict[str, Any]:
        """The run in a few numbers: a row of `summary.csv`."""
        counts = {name: float(values[-1]) for name, values in self._totals.items()}
        counts["duration_days"] = float(self._extremes.duration_days)
        # Where infections are not each a different one of the first day's people, it is not known.
        once_each = not (self.config.births or self.config.disease.immunity_days)
        diffusion = counts["attack_rate"] if once_each else None
        course = Course(self._r0, None, self._detection_day, diffusion)
        return summarise(self.config, 0, counts, self._fine_lanes, course)

    @cached_property
    def books(self) -> xr.Dataset:
        """Each birth cohort's yearly accounts, in the model's own people."""
        calendar = Calendar.required(self._calendar)
        timeline = Timeline(self.config, calendar, np.arange(LIFESPAN_MONTHS))
        years, ages = len(self.config.years), np.arange(LIFESPAN_MONTHS)
        books = np.zeros((years, len(names.COUNTED), LIFESPAN_YEARS + years))

        def enter(year: int, cells: Floats, months_begun: int, lanes: slice) -> None:
            born = LIFESPAN_YEARS + (months_begun - 1 - ages) // 12
            starts = np.flatnonzero(np.diff(born, prepend=-1))
            counted = cells[: len(names.COUNTED)][lanes]
            books[year, lanes, born[starts]] += np.add.reduceat(counted, starts, axis=1).T

        enter(0, timeline.begin()[0], 0, FLOW_ROWS)
        for year in range(years):
            # In each half of a month, each age in months is one cohort.
            halves = np.arange(24 * year + 1, 24 * year + 25)
            rows = timeline.run_to(halves * DAYS_PER_MONTH / 2)
            for half, cells in zip(halves.tolist(), rows, strict=True):
                enter(year, cells, half // 2, FLOW_ROWS)
            enter(year, rows[-1], 12 * (year + 1), STOCK_ROWS)
        columns = {
            name: books[:, names.COUNTED.index(name)] for name in ("susceptible", *FLOWS_IN_BOOKS)
        }
        columns["population"] = books[:, : len(names.HEALTH_STOCKS)].sum(axis=1)
        first = self.config.years[0]
        return to_books(columns, self.config.years, range(first - LIFESPAN_YEARS, first + years))


def _with_care(cells: Floats, per_case: list[Floats]) -> Floats:
    """Add lanes to `cells[period, lane, age]`, from what a case adds without a dose, and with."""
    with_dose = cells[:, names.INFECTIONS_WITH_DOSE]
    without = cells[:, names.INFECTIONS] - with_dose
    added = [without * each[0] + with_dose * each[1] for each in per_case]
    return np.concatenate([cells, np.stack(added, axis=1)], axis=1)
