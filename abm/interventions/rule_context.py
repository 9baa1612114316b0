"""`RuleContext`: what a rule sees, and what it can do."""

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from numbers import Real
from typing import Any

import pandas as pd
import xarray as xr

from ..common.errors import InputError, suggest
from ..inputs.regions import Places
from ..results.lanes import as_asked
from ..scenario.schema import Scenario
from ..scenario.values import OLDEST_YEARS, months
from .decisions import Campaign, Coverage, Order, Transmission

_MOST_FACTOR = 100

# Gives a new copy of the lanes so far, in the classes that are counted; or of their last period.
Past = Callable[[bool], xr.Dataset]


class RuleContext:
    """The end of a period, as a rule is given it: a year in a calendar run, and otherwise a step.

    What the rule asks for takes effect as the next period begins.

    Attributes:
        time: The year that has just ended, or the day.

    Example:
        >>> def respond(now):
        ...     if now.latest.deaths.sum() > 1_000:
        ...         now.campaign(ages_years=(0.75, 15), coverage=0.9)
        >>> CohortModel("lanes-bihar", rules=[respond]).decisions
    """

    def __init__(self, time: float, past: Past, scenario: Scenario, places: Places) -> None:
        self.time, self._past, self._scenario, self._places = time, past, scenario, places
        self._time, self._orders, self._open = time, list[Order](), True

    def __repr__(self) -> str:
        return f"<Moment at {self._time:g}>"

    @property
    def places(self) -> tuple[str, ...]:
        """The places' names, if the space is `regions`."""
        return self._places.names

    @cached_property
    def lanes(self) -> xr.Dataset:
        """Every lane, up to and including this period. It is a read-only copy."""
        return self._read(last_only=False)

    @cached_property
    def latest(self) -> xr.Dataset:
        """The same, for this period alone."""
        return self._read(last_only=True).isel(time=-1)

    def _read(self, last_only: bool) -> xr.Dataset:
        self._check_open()
        lanes = as_asked(self._past(last_only), self._scenario)
        for lane in lanes.values():
            lane.data.flags.writeable = False
        return lanes

    def campaign(
        self,
        ages_years: tuple[float, float],
        coverage: float,
        places: Iterable[str] | str | None = None,
    ) -> None:
        """Offer a dose to a share of those from one age and under another, in any places."""
        pair = list(ages_years) if isinstance(ages_years, Iterable) else []
        if not (
            len(pair) == 2
            and all(_within(age, OLDEST_YEARS) for age in pair)
            and months(pair[0]) < months(pair[1])
        ):
            raise InputError(
                f"ages_years must be a low and a high age, as in (0.75, 5), not {ages_years!r}."
            )
        share = _number(coverage, "coverage", 1)
        self._order(places, lambda where: Campaign(months(pair[0]), months(pair[1]), share, where))

    def set_coverage(
        self, dose: str, coverage: float, places: Iterable[str] | str | None = None
    ) -> None:
        """Set a routine dose's coverage, as a share of all children, until it is set again."""
        names = [name for name, _ in self._scenario.vaccination.schedule]
        if dose not in names:
            raise InputError(
                f'vaccination.routine has no dose "{dose}". {suggest(str(dose), names)}'
            )
        share, year = _number(coverage, "coverage", 1), int(self._time) + 1
        self._order(places, lambda where: Coverage(names.index(dose), year, share, where))

    def set_transmission(self, factor: float) -> None:
        """Make transmission this many times the scenario's own, until it is set again."""
        order = Transmission(_number(factor, "factor", _MOST_FACTOR))
        self._order(None, lambda _: order)

    def _order(self, places: Any, make: Callable[[tuple[int, ...]], Order]) -> None:
        self._check_open()
        if places is None:
            self._orders.append(make(()))
        elif where := self._places.find(_named(places), "places"):
            self._orders.append(make(tuple(sorted(set(where)))))

    def _check_open(self) -> None:
        if not self._open:
            raise InputError(
                f"This moment, at {self._time:g}, has passed. Use the one that the rule is given."
            )


def _named(places: Any) -> Any:
    """Names, from any that are listed, or from True and False by name."""
    if isinstance(places, xr.DataArray):
        places = places.to_series() if places.ndim else str(places.item())
    if isinstance(places, Mapping | pd.Series):
        marks = pd.Series(places)
        if pd.api.types.is_bool_dtype(marks):
            return marks.index[marks.to_numpy(bool, na_value=False)]
    return places


def _within(value: Any, most: float) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and 0 <= float(value) <= most


def _number(value: Any, name: str, most: float) -> float:
    value = value.item() if getattr(value, "size", None) == 1 else value
    if not _within(value, most):
        raise InputError(f"{name} must be a number from 0 to {most:g}, not {value!r:.60}.")
    return float(value)


Moment = RuleContext  # its name in the first release
