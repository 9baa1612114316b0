"""`cohort_lanes`, which follows birth cohorts through states and flows that a user defines."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from ..common.arguments import whole_number
from ..common.errors import InputError, in_users_code, suggest
from ..inputs.ages import at_months
from ..inputs.calendar import by_class
from ..inputs.life_tables import LIFESPAN_MONTHS, demography, january
from ..results.lanes import STANDARD_MONTHS, to_dataset
from ..results.scenario_lanes import Lane
from ..scenario.values import FIRST_YEAR, LAST_YEAR

Floats = NDArray[np.float64]

_BUILT_IN = ("population", "births", "other_deaths")
_FROM_MONTHS = np.array(STANDARD_MONTHS)
_AGES = np.arange(LIFESPAN_MONTHS)


@dataclass(frozen=True)
class Flow:
    """A movement of people from one state to another, for `cohort_lanes`.

    Attributes:
        name: The name of the lane that counts the people who move.
        source: The state that they leave.
        target: The state that they join, or None if they die.
        yearly_rate: The rate per year for each person in the source state. It is a number, or a
            dict of the rate from each age in years. It can also be a function, which is called with
            the lanes so far at the start of each year. The function returns a number, such a dict,
            or a value for each of the lanes' age classes.
        random: Whether the number who move is drawn at random. If not, it is the expected number.

    Example:
        >>> starts = abm.Flow("starts", "never", "smoker", {0: 0, 15: 0.05, 25: 0})
        >>> dies = abm.Flow("smoking_deaths", "smoker", None, {0: 0, 40: 0.01})
        >>> lanes = abm.cohort_lanes({"never": 1, "smoker": 0}, [starts, dies], "Ghana", 2020, 2022)
        >>> lanes.starts.long_name
        'from never to smoker'
    """

    name: str
    source: str
    target: str | None
    yearly_rate: float | Mapping[float, float] | Callable[[xr.Dataset], Any]
    random: bool = False


def cohort_lanes(
    states: Mapping[str, Any],
    flows: Iterable[Flow],
    country: str,
    start_year: int,
    end_year: int,
    *,
    size: int | None = None,
    seed: int = 1,
) -> xr.Dataset:
    """Follow a country's monthly birth cohorts through states and flows that you define.

    Births, and deaths of other causes, come from the UN's figures for the country.

    Args:
        states: Each state's share of the people at the start, by name. A share is a number, or a
            dict of the share from each age in years. The first state's share is ignored, because it
            takes everyone who is left, and all newborns.
        flows: The movements between the states.
        country: The country's name or code.
        start_year: The first year that is run.
        end_year: The last year that is run.
        size: The number of people at the start. If it is None, it is the country's population.
        seed: The seed for the flows that are random.

    Returns:
        A dataset over `time` and `age`. It has a lane for each state and each flow, and the lanes
            `population`, `births` and `other_deaths`. Its first row is labelled with the year
            before `start_year`, and holds the starting state.

    Raises:
        InputError: If a name is used twice, a flow names a state that does not exist, the country
            is not known, or a year, share or rate is out of range.

    Example:
        >>> starts = abm.Flow("starts", "never", "smoker", {0: 0, 15: 0.05, 25: 0})
        >>> states = {"never": 1, "smoker": 0}
        >>> lanes = abm.cohort_lanes(states, [starts], "Ghana", 2020, 2022, size=10_000)
        >>> lanes.smoker.sum("age").round().values.tolist()
        [0.0, 93.0, 184.0, 274.0]
    """
    flows, names = list(flows), list(states)
    _check(names, flows, start_year, end_year)
    tables, rng = demography(country), np.random.default_rng(whole_number(seed, "seed"))
    start = january(start_year)
    scale = 1 if size is None else whole_number(size, "size", 1) / tables.people(start).sum()
    people = _first_shares(states) * tables.people(start) * scale
    described = [Lane(name, name, 0, False) for name in names]
    described += [
        Lane(flow.name, f"from {flow.source} to {flow.target or 'death'}", 0, True)
        for flow in flows
    ]
    events = {
        name: np.zeros(LIFESPAN_MONTHS) for name in (*_BUILT_IN[1:], *(f.name for f in flows))
    }
    rows: dict[str, list[Any]] = {}

    def close(year: int) -> xr.Dataset:
        cells = {
            "population": people.sum(axis=0),
            **dict(zip(names, people, strict=True)),
            **events,
        }
        for name, each in {
            "year": year,
            **{k: by_class(v, _FROM_MONTHS) for k, v in cells.items()},
        }.items():
            rows.setdefault(name, []).append(each)
        for each in events.values():
            each[:] = 0
        return to_dataset(rows, _FROM_MONTHS, described)

    lanes = close(start_year - 1)
    for year in range(start_year, end_year + 1):
        rates = [_monthly_rates(flow, lanes, year) for flow in flows]
        for month in range(january(year), january(year + 1)):
            # Ages change in mid-month, as in the cohort engine.
            for newest in (month - 1, month):
                if newest == month:
                    events["other_deaths"][-1] += people[:, -1].sum()
                    people[:] = np.roll(people, 1, axis=1)
                    people[:, 0] = 0
                    people[0, 0] = tables.births[month] * scale
                    events["births"][0] += people[0, 0]
                dying = tables.death_rates[(newest - _AGES) // 12, _AGES // 12] / 24
                _half_month(people, names, flows, rates, dying, events, rng)
        lanes = close(year)
    return lanes


def _half_month(
    people: Floats,
    names: list[str],
    flows: list[Flow],
    rates: list[Floats],
    dying: Floats,
    events: dict[str, Floats],
    rng: np.random.Generator,
) -> None:
    """Flows out of one state compete, and each person makes one move at most."""
    arriving = np.zeros_like(people)
    for number, name in enumerate(names):
        out = [
            (flow, rate / 2) for flow, rate in zip(flows, rates, strict=True) if flow.source == name
        ]
        total = dying + sum(rate for _, rate in out)
        leaving, left = -np.expm1(-total) / total, np.ones(LIFESPAN_MONTHS)
        for flow, rate in (*out, (None, dying)):
            # This chance is among the people whom the earlier flows have not moved.
            chance = np.minimum(1, rate * leaving / np.maximum(left, 1e-300))
            moved, left = people[number] * chance, left - rate * leaving
            if flow and flow.random:
                whole, part = np.divmod(people[number], 1)
                moved = rng.binomial(whole.astype(np.int64), chance) + part * (
                    rng.random(len(part)) < chance
                )
            people[number] = np.maximum(people[number] - moved, 0)
            events[flow.name if flow else "other_deaths"] += moved
            if flow and flow.target is not None:
                arriving[names.index(flow.target)] += moved
    people += arriving


def _by_month_of_age(value: Any) -> Floats:
    if isinstance(value, xr.DataArray) and value.dims == ("age",) and "age" in value.coords:
        value = value.to_series()
    if isinstance(value, pd.Series):
        if not (value.index.is_unique and value.index.dtype.kind in "iuf"):
            raise InputError("a Series is read by its index, which must hold ages in years.")
        if value.index.equals(pd.RangeIndex(len(_FROM_MONTHS))) and value.index.name != "age":
            raise InputError(
                f"a Series is read by its index, and this one's could be ages or could number the "
                f'{len(_FROM_MONTHS)} classes of age. Name the index "age" if it holds ages in '
                "years, or else pass .to_numpy()."
            )
        value = value.to_dict()
    if isinstance(value, Mapping):
        if 0 not in value:
            raise InputError("a table by age must start at age 0.")
        values = at_months(dict(sorted(value.items())), _AGES)
    elif np.shape(value) == _FROM_MONTHS.shape:
        values = np.asarray(value, float)[np.searchsorted(_FROM_MONTHS, _AGES, "right") - 1]
    elif np.size(value) == 1:
        values = np.full(LIFESPAN_MONTHS, float(np.asarray(value).item()))
    else:
        raise InputError(
            f"give a number, a table by age, or a value for each of the {len(_FROM_MONTHS)} ages."
        )
    if not (np.isfinite(values) & (values >= 0)).all():
        raise InputError("each value must be a number from 0.")
    return values


def _monthly_rates(flow: Flow, lanes: xr.Dataset, year: int) -> Floats:
    with in_users_code(f'The rate of the flow "{flow.name}"', f"at the start of {year}"):
        rate = flow.yearly_rate
        return _by_month_of_age(rate(lanes.copy(deep=True)) if callable(rate) else rate) / 12


def _first_shares(states: Mapping[str, Any]) -> Floats:
    shares = np.zeros((len(states), LIFESPAN_MONTHS))
    for number, (name, share) in list(enumerate(states.items()))[1:]:
        with in_users_code(f'The share of the state "{name}"', "at the start"):
            shares[number] = _by_month_of_age(share)
    if (total := shares.sum(axis=0)).max() > 1 + 1e-9:
        raise InputError(
            f"The states' shares add up to {total.max():g} at some age, and may add up to 1."
        )
    shares[0] = np.maximum(1 - total, 0)
    return shares


def _check(states: list[str], flows: list[Flow], start_year: Any, end_year: Any) -> None:
    if not (states and all(isinstance(flow, Flow) for flow in flows)):
        raise InputError("cohort_lanes takes a dict of one or more states, and a list of Flow.")
    if (
        not whole_number(start_year, "start_year", FIRST_YEAR)
        <= whole_number(end_year, "end_year")
        <= LAST_YEAR
    ):
        raise InputError(f"end_year must be from start_year to {LAST_YEAR}, not {end_year}.")
    names = [*_BUILT_IN, "time", "age", "year", *states, *(flow.name for flow in flows)]
    for name in names:
        if names.count(name) > 1 or not isinstance(name, str):
            raise InputError(f"Each state and flow needs a name of its own, and {name!r} is taken.")
    for flow in flows:
        for end in {flow.source, flow.target or flow.source} - set(states):
            raise InputError(
                f'The flow "{flow.name}" has "{end}", which is no state. '
                f"{suggest(str(end), states)}"
            )
