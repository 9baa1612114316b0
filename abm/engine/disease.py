"""The course of an infection, and the immunity that comes without a vaccine.

maternal -> susceptible -> exposed -> infectious -> recovered (-> susceptible), or dead
"""

from ...agents.compiling import called, inlined
from ...agents.history import STILL_IN_CARE, write
from ...agents.population import NOBODY, at_age, wide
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
    LOG_WANED,
    MATERNAL,
    RECOVERED,
    SUSCEPTIBLE,
)
from ...agents.streams import Purpose, uniform
from ...spaces.lattice import vacate
from ...spaces.mixing import age_group
from .behaviour import end_isolation
from .durations import draw_days
from .pathway import in_care
from .queue import push
from .surveillance import notice
from .vaccine import health_without_immunity
from .world import (
    AT_ONSET,
    DIED,
    IMMUNITY_DAYS,
    INFECTIOUS_DAYS,
    LATENT_DAYS,
    MATERNAL_DAYS,
    Due,
    World,
    hand_over,
    infection_luck,
    note,
    now,
    plan,
)


@inlined
def _days(world: World, person: int, duration: int, purpose: int) -> float:
    return draw_days(world.rules.durations[duration], infection_luck(world, person, purpose))


@inlined
def _last_until(world: World, person: int, day: float, then: int) -> None:
    world.people.rows[person].until_day = day
    plan(world, day, then, person)


@inlined
def infect(world: World, person: int, source: int, setting: int) -> None:
    """Infect a person, if they are susceptible."""
    if world.people.health[person] != SUSCEPTIBLE:
        return
    write(world.log, world.people, person, now(world), LOG_INFECTED, EXPOSED, source, setting)
    _incubate(world, person)
    if len(world.rules.outcome_delays):
        hand_over(world, Due.SEQUELS_PLANNED.value, person, 0)


@inlined
def grant_ongoing_infection(world: World, person: int, infectious: bool) -> None:
    """Start a person's run in mid-infection. It is not counted among the run's infections."""
    note(world, person, LOG_INFECTED_BEFORE_START, EXPOSED)
    if infectious:
        world.people.rows[person].infections += 1
        plan(world, now(world), Due.ONSET.value, person)
    else:
        _incubate(world, person)


@inlined
def _incubate(world: World, person: int) -> None:
    world.people.rows[person].infections += 1
    world.people.rows[person].awaits_isolation = False  # that was for an earlier infection
    days = _days(world, person, LATENT_DAYS, Purpose.LATENT.value)
    _last_until(world, person, now(world) + days, Due.ONSET.value)


@inlined
def become_infectious(world: World, person: int) -> None:
    """End the latent period."""
    row = world.people.rows[person]
    note(world, person, LOG_BECAME_INFECTIOUS, INFECTIOUS)
    row.contacts = 0
    row.age_group = age_group(world.layers.mixing, row.birth_day, now(world))
    duration = INFECTIOUS_DAYS + wide(row.immunity_class)
    days = _days(world, person, duration, Purpose.INFECTIOUS.value)
    _last_until(world, person, now(world) + days, Due.OUTCOME.value)
    notice(world, person, AT_ONSET)
    if len(world.pathway.places):
        hand_over(world, Due.SICKNESS.value, person, 0)


@inlined
def end_infection(world: World, person: int) -> None:
    """End the infectious period, in recovery or death."""
    fatality = at_age(
        world.rules.fatality_by_month, world.people.rows[person].birth_day, now(world)
    )
    luck = infection_luck(world, person, Purpose.FATALITY.value)
    if fatality > 0.0 and uniform(luck, 0) < fatality:
        die(world, person, LOG_DIED)
    else:
        _become_immune(world, person, LOG_RECOVERED, 0.0)


@inlined
def grant_past_infection(world: World, person: int) -> None:
    """Make a susceptible person immune from before the run, until any day set in their row."""
    if world.people.health[person] == SUSCEPTIBLE:
        _become_immune(world, person, LOG_IMMUNE_AT_START, world.people.rows[person].until_day)


@inlined
def _become_immune(world: World, person: int, what: int, until_day: float) -> None:
    row = world.people.rows[person]
    detail = STILL_IN_CARE if in_care(world.pathway, person) else 0
    write(world.log, world.people, person, now(world), what, RECOVERED, NOBODY, detail)
    row.immunity_class = world.rules.classes[row.immunity_class].after_recovery
    if world.rules.classes_wane:
        hand_over(world, Due.CLASS_SPELL.value, person, 0)
    if until_day == 0.0:
        until_day = now(world) + _days(world, person, IMMUNITY_DAYS, Purpose.IMMUNITY.value)
    _last_until(world, person, until_day, Due.WANING.value)


@inlined
def grant_maternal_protection(world: World, person: int, short: bool) -> None:
    """Protect an infant for what is left of a period that began at birth."""
    duration = world.rules.short_maternal if short else MATERNAL_DAYS
    days = _days(world, person, duration, Purpose.MATERNAL.value)
    until_day = world.people.rows[person].birth_day + days
    if until_day > now(world):
        note(world, person, LOG_MATERNAL, MATERNAL)
        _last_until(world, person, until_day, Due.WANING.value)


@inlined
def wane(world: World, person: int) -> None:
    """End the immunity that came from an infection or from the mother."""
    note(world, person, LOG_WANED, health_without_immunity(world, person))


@called
def die(world: World, person: int, what: int) -> None:
    """Record a death. Events that still wait for the person are dropped as they fall due."""
    end_isolation(world, person)
    if in_care(world.pathway, person):
        hand_over(world, Due.LEAVING_CARE.value, person, 0)
    note(world, person, what, DEAD)
    vacate(world.layers.lattice, person)
    world.clock[0].deaths += 1
    if world.surveillance[0].deaths_watched:
        push(world.queue, now(world), Due.NEWS.value, person, DIED, 0)
