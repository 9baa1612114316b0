"""Starts the agents from the cohort engine's burn-in, by drawing each one's state at random."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ...agents.population import DAYS_PER_MONTH
from ...agents.random_streams import Purpose, generator, uniform_draws
from ...agents.states import EXPOSED, INFECTIOUS, MATERNAL, RECOVERED
from ..cohorts.compartments import Stages, State
from ..cohorts.state import DOSED, ON_SCHEDULE, UNREACHED
from ..cohorts.timeline import Timeline
from ..engine.driver import Engine
from ..engine.state import EventType
from ..inputs.ages import months_at_start
from ..inputs.calendar import Calendar
from ..results.lanes import counted_months


def start_from_cohorts(engine: Engine, calendar: Calendar) -> None:
    """Run the burn-in, and draw each agent's state from the shares in their birth cohort.

    Immunity lasts for the time that is left of it. People who are exposed or infectious start that
    period again.
    """
    timeline = Timeline(calendar.scenario, calendar, counted_months(calendar.scenario))
    states: Any = State(*np.array(timeline.compartments.states).T)
    health, stage, vaccine_stage = states.health, states.stage, states.vaccine_stage
    people, everyone = engine.state.people, np.arange(engine.born)
    draw, ages = (
        uniform_draws(engine.state.key, everyone, Purpose.STATE_AT_START),
        months_at_start(people),
    )
    drawn = np.zeros(len(everyone), np.int64)
    for place, shares in enumerate(timeline.cohorts.shares[..., timeline.living]):
        own = np.flatnonzero(people.rows["place"][everyone] == place)
        drawn[own] = _draw(shares, health, ages[own], people.health[own] == MATERNAL, draw[own])
    stratum, state = np.divmod(drawn, len(health))

    rows = people.rows[: len(everyone)]
    rows["unreached"], rows["on_schedule"] = stratum == UNREACHED, stratum == ON_SCHEDULE
    rows["protection"] = states.protection[state]
    rows["takes"] = states.takes[state]
    immune, acting = everyone[health[state] == RECOVERED], everyone[vaccine_stage[state] > 0]
    key, compartments = engine.state.key, timeline.compartments
    rows["until_day"][immune] = _days_left(
        compartments.immunity, stage[state[immune]], uniform_draws(key, immune, Purpose.IMMUNITY)
    )
    for earlier, protection in enumerate(compartments.protections):
        own = acting[np.maximum(rows["takes"][acting], 1) == earlier + 1]
        draw = uniform_draws(key, own, Purpose.PROTECTION)
        rows["vaccine_until_day"][own] = _days_left(protection, vaccine_stage[state[own]] - 1, draw)
    engine.apply(EventType.PAST_INFECTION, immune)
    rows["immunity_class"] = states.immunity_class[state]
    for code, sojourn in enumerate(compartments.sojourns):
        own = everyone[states.immunity_class[state] == code]
        left = _days_left(
            sojourn, states.class_stage[state[own]], uniform_draws(key, own, Purpose.CLASS_WANING)
        )
        engine.set_sojourns(own, left)
    engine.apply(EventType.PAST_DOSE, everyone[stratum >= DOSED])
    for infectious, code in enumerate((EXPOSED, INFECTIOUS)):
        engine.apply(EventType.ONGOING_INFECTION, everyone[health[state] == code], infectious)
    if timeline.delays:
        _plan_late_outcomes(engine, timeline, calendar)


def _plan_late_outcomes(engine: Engine, timeline: Timeline, calendar: Calendar) -> None:
    """Give the outcomes that the burn-in's infections are yet to cause to people who had one.

    The number in each month, place and class of age is a Poisson draw about the cohorts' number.
    """
    people, rng = engine.state.people, generator(engine.state.key, Purpose.LATE_OUTCOME)
    had_it = np.flatnonzero(np.isin(people.health, (RECOVERED, EXPOSED, INFECTIOUS)))
    if calendar.scenario.disease.immunity_days is not None:  # then it can be anyone
        had_it = np.arange(engine.born)
    bounds = np.append(timeline.from_months, timeline.from_months[-1] + 12)
    shape = 12, timeline.places.number, len(timeline.compartments.outcomes.chances), len(bounds) - 1
    timeline.delays.leave_later_deaths_out()
    for ends in np.arange(1, calendar.months + 1).reshape(-1, 12) * DAYS_PER_MONTH:
        timeline.delays.move(due := np.zeros(shape), ends)
        counts = rng.poisson(due[:, :, : len(calendar.scenario.disease.outcomes)].clip(0))
        month, place, outcome, age = np.repeat(np.nonzero(counts), counts[counts > 0], axis=1)
        days = ends[month] - rng.random(len(month)) * DAYS_PER_MONTH
        born = days - rng.uniform(bounds[age], bounds[age + 1]) * DAYS_PER_MONTH
        for each in np.unique(place).tolist():
            own, residents = place == each, had_it[people.rows["place"][had_it] == each]
            if len(residents):  # who are in order of birth
                nearest = people.rows["birth_day"][residents].searchsorted(born[own])
                chosen = residents.take(nearest, mode="clip")
                engine.plan_each(days[own], EventType.LATE_OUTCOME, chosen, outcome[own])


def _draw(
    shares: NDArray, health: NDArray, ages: NDArray, maternal: NDArray, draw: NDArray
) -> NDArray:
    """Draw each person's stratum and state, as one number, by `shares[stratum, state, age]`."""
    # Maternal protection depends on the exact age, so the agents have already been given theirs.
    options = shares.reshape(-1, shares.shape[2])
    is_maternal = np.tile(health == MATERNAL, len(shares))[:, None]
    options = np.concatenate([options * ~is_maternal, options * is_maternal], axis=1).T
    options[options.sum(axis=1) == 0, shares.shape[1] + np.argmin(health)] = 1
    below = np.cumsum(options, axis=1) / options.sum(axis=1, keepdims=True)
    kind = ages + shares.shape[2] * maternal
    return (
        np.searchsorted((below + np.arange(len(below))[:, None]).ravel(), kind + draw)
        % below.shape[1]
    )


def _days_left(stages: Stages, passed: NDArray, draw: NDArray) -> NDArray | float:
    return (
        special.gammaincinv(stages.number - passed, draw) / stages.rate if stages.rate else np.inf
    )
