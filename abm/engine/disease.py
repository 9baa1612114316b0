"""The course of an infection, and the immunity that comes without a vaccine.

maternal -> susceptible -> exposed -> infectious -> recovered (-> susceptible), or dead
"""

from ...agents.compiling import called, inlined
from ...agents.history import STILL_IN_CARE, write
from ...agents.population import NOBODY, at_age, wide
from ...agents.random_streams import Purpose, uniform
from ...agents.states import (
    DEAD,
    EXPOSED,
    INFECTIOUS,
    LOG_BECAME_INFECTIOUS,
    LOG_DIED,
    LOG_IMMUNE_AT_START,
    LOG_INFECTED,
    LOG_INFECTED_BEFORE_START,
    LOG_MATERNAL,
    LOG_RECOVERED,
    MATERNAL,
    RECOVERED,
    SUSCEPTIBLE,
)
from ...spaces.lattice import vacate
from ...spaces.mixing import age_group
from .behaviour import end_isolation
from .care_arrays import in_care
from .durations import draw_days
from .event_queue import push
from .state import (
    AT_ONSET,
    DIED,
    IMMUNITY_DAYS,
    INFECTIOUS_DAYS,
    LATENT_DAYS,
    MATERNAL_DAYS,
    EventType,
    RunState,
    call_part,
    infection_stream,
    note,
    now,
    plan,
)
from .surveillance import notice


@inlined
def _days(state: RunState, person: int, duration: int, purpose: int) -> float:
    return draw_days(state.parameters.durations[duration], infection_stream(state, person, purpose))


@inlined
def _last_until(state: RunState, person: int, day: float, then: int) -> None:
    state.people.rows[person].until_day = day
    plan(state, day, then, person)


@inlined
def infect(state: RunState, person: int, source: int, setting: int) -> None:
    """Infect a person, if they are susceptible."""
    if state.people.health[person] != SUSCEPTIBLE:
        return
    write(state.log, state.people, person, now(state), LOG_INFECTED, EXPOSED, source, setting)
    _incubate(state, person)
    if len(state.parameters.outcome_delays):
        call_part(state, EventType.OUTCOMES_PLANNED.value, person, 0)


@inlined
def grant_ongoing_infection(state: RunState, person: int, infectious: bool) -> None:
    """Start a person's run in mid-infection. It is not counted among the run's infections."""
    note(state, person, LOG_INFECTED_BEFORE_START, EXPOSED)
    if infectious:
        state.people.rows[person].infections += 1
        plan(state, now(state), EventType.ONSET.value, person)
    else:
        _incubate(state, person)


@inlined
def _incubate(state: RunState, person: int) -> None:
    state.people.rows[person].infections += 1
    state.people.rows[person].awaits_isolation = False  # that was for an earlier infection
    days = _days(state, person, LATENT_DAYS, Purpose.LATENT.value)
    _last_until(state, person, now(state) + days, EventType.ONSET.value)


@inlined
def become_infectious(state: RunState, person: int) -> None:
    """End the latent period."""
    row = state.people.rows[person]
    note(state, person, LOG_BECAME_INFECTIOUS, INFECTIOUS)
    row.contacts = 0
    row.age_group = age_group(state.layers.mixing, row.birth_day, now(state))
    duration = INFECTIOUS_DAYS + wide(row.immunity_class)
    days = _days(state, person, duration, Purpose.INFECTIOUS.value)
    _last_until(state, person, now(state) + days, EventType.OUTCOME.value)
    notice(state, person, AT_ONSET)
    if len(state.pathway.places):
        call_part(state, EventType.SICKNESS.value, person, 0)


@inlined
def end_infection(state: RunState, person: int) -> None:
    """End the infectious period, in recovery or death."""
    fatality = at_age(
        state.parameters.fatality_by_month, state.people.rows[person].birth_day, now(state)
    )
    stream = infection_stream(state, person, Purpose.FATALITY.value)
    if fatality > 0.0 and uniform(stream, 0) < fatality:
        die(state, person, LOG_DIED)
    else:
        _become_immune(state, person, LOG_RECOVERED, 0.0)


@inlined
def grant_past_infection(state: RunState, person: int) -> None:
    """Make a susceptible person immune from before the run, until any day set in their row."""
    if state.people.health[person] == SUSCEPTIBLE:
        _become_immune(state, person, LOG_IMMUNE_AT_START, state.people.rows[person].until_day)


@inlined
def _become_immune(state: RunState, person: int, what: int, until_day: float) -> None:
    row = state.people.rows[person]
    detail = STILL_IN_CARE if in_care(state.pathway, person) else 0
    write(state.log, state.people, person, now(state), what, RECOVERED, NOBODY, detail)
    row.immunity_class = state.parameters.classes[row.immunity_class].after_recovery
    if state.parameters.classes_wane:
        call_part(state, EventType.CLASS_SOJOURN.value, person, 0)
    if until_day == 0.0:
        until_day = now(state) + _days(state, person, IMMUNITY_DAYS, Purpose.IMMUNITY.value)
    _last_until(state, person, until_day, EventType.WANING.value)


@inlined
def grant_maternal_protection(state: RunState, person: int, short: bool) -> None:
    """Protect an infant for what is left of a period that began at birth."""
    duration = state.parameters.short_maternal if short else MATERNAL_DAYS
    days = _days(state, person, duration, Purpose.MATERNAL.value)
    until_day = state.people.rows[person].birth_day + days
    if until_day > now(state):
        note(state, person, LOG_MATERNAL, MATERNAL)
        _last_until(state, person, until_day, EventType.WANING.value)


@called
def die(state: RunState, person: int, what: int) -> None:
    """Record a death. The person's queued events are dropped when they become due."""
    end_isolation(state, person)
    if in_care(state.pathway, person):
        call_part(state, EventType.LEAVING_CARE.value, person, 0)
    note(state, person, what, DEAD)
    vacate(state.layers.lattice, person)
    state.clock[0].deaths += 1
    if state.surveillance[0].deaths_watched:
        push(state.queue, now(state), EventType.NEWS.value, person, DIED, 0)
