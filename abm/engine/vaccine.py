"""What a dose does.

An all-or-nothing vaccine takes with a probability equal to its efficacy, and then protects fully. A
leaky one always takes, and cuts the chance of infection at each contact by its efficacy. One that
changes class takes as the first does, and moves the person to another immunity class. None
takes during an infection, or under the mother's antibodies.
"""

import math

import numpy as np

from ...agents.compiling import inlined
from ...agents.history import TOOK, write
from ...agents.population import NOBODY, at_age, wide
from ...agents.states import (
    LOG_DOSE,
    LOG_DOSED_BEFORE_START,
    LOG_WANED,
    PROTECTED,
    RECOVERED,
    SUSCEPTIBLE,
)
from ...agents.streams import Purpose, person_stream, uniform
from .durations import draw_days
from .world import NO_CLASS, Due, World, hand_over, note, now, plan

_MOST_DOSES = 2**16 - 1  # that a row can count


@inlined
def give_dose(world: World, person: int, delivery: int) -> None:
    """Give a dose, whatever the person's health."""
    row, rules = world.people.rows[person], world.rules
    health, dose = wide(world.people.health[person]), wide(row.doses) + 1
    efficacy = at_age(rules.efficacy_by_month, row.birth_day, now(world))
    lot = uniform(person_stream(world.key, person, Purpose.TAKE.value, dose), 0)
    new_class = rules.classes[row.immunity_class].after_dose
    takes = health in (SUSCEPTIBLE, RECOVERED, PROTECTED) and (rules.leaky or lot < efficacy)
    if takes and (new_class != NO_CLASS or not rules.changes_class):
        delivery |= TOOK
    if takes and not rules.changes_class:
        # A further dose never weakens what an earlier one gave.
        protection = efficacy if rules.leaky else 1.0
        for_life = row.vaccine_until_day == math.inf and row.protection >= np.float32(protection)
        row.protection = max(row.protection, protection)
        luck = person_stream(world.key, person, Purpose.PROTECTION.value, dose)
        earlier = min(wide(row.takes), len(rules.protections) - 1)
        days = draw_days(rules.durations[rules.protections[earlier]], luck)
        row.vaccine_until_day, row.takes = math.inf if for_life else now(world) + days, earlier + 1
        health = _start_protection(world, person)
    write(world.log, world.people, person, now(world), LOG_DOSE, health, NOBODY, delivery)
    row.doses = min(dose, _MOST_DOSES)
    if takes and new_class != NO_CLASS:
        hand_over(world, Due.CLASS_CHANGE.value, person, new_class)


@inlined
def grant_past_dose(world: World, person: int) -> None:
    """Record a dose from before the run. The row holds its protection, and its end, already."""
    health = wide(world.people.health[person])
    if world.people.rows[person].vaccine_until_day > 0.0:
        health = _start_protection(world, person)
    note(world, person, LOG_DOSED_BEFORE_START, health)
    world.people.rows[person].doses = 1


@inlined
def _start_protection(world: World, person: int) -> int:
    """Queue the end of a dose's protection, and return the health that the person now has."""
    plan(world, world.people.rows[person].vaccine_until_day, Due.VACCINE_WANING.value, person)
    health = wide(world.people.health[person])
    return health_without_immunity(world, person) if health == SUSCEPTIBLE else health


@inlined
def wane_vaccine(world: World, person: int) -> None:
    """End a vaccine's protection, unless a later dose has started it anew."""
    row = world.people.rows[person]
    if row.vaccine_until_day == now(world):
        row.protection = 0.0
        health = wide(world.people.health[person])
        note(world, person, LOG_WANED, SUSCEPTIBLE if health == PROTECTED else health)


@inlined
def health_without_immunity(world: World, person: int) -> int:
    """The health of someone who has only their doses to protect them."""
    return PROTECTED if world.people.rows[person].protection >= 1.0 else SUSCEPTIBLE
