"""The effect of a dose of vaccine. A dose "takes" if the person's immune system responds.

An all-or-nothing vaccine takes with a probability equal to its efficacy, and then protects fully. A
leaky vaccine always takes, and reduces the chance of infection at each contact by its efficacy. A
class-change vaccine takes with a probability equal to its efficacy, and moves the person to another
immunity class. No dose takes during an infection, or under maternal protection.
"""

import math

import numpy as np

from ...agents.compiling import inlined
from ...agents.history import TOOK, write
from ...agents.population import NOBODY, at_age, wide
from ...agents.random_streams import Purpose, person_stream, uniform
from ...agents.states import (
    LOG_DOSE,
    LOG_DOSED_BEFORE_START,
    PROTECTED,
    RECOVERED,
    SUSCEPTIBLE,
)
from .durations import draw_days
from .state import NO_CLASS, EventType, RunState, call_part, note, now, plan

_MOST_DOSES = 2**16 - 1  # that a row can count


@inlined
def give_dose(state: RunState, person: int, delivery: int) -> None:
    """Give a dose, whatever the person's health."""
    row, parameters = state.people.rows[person], state.parameters
    health, dose = wide(state.people.health[person]), wide(row.doses) + 1
    efficacy = at_age(parameters.efficacy_by_month, row.birth_day, now(state))
    draw = uniform(person_stream(state.key, person, Purpose.TAKE.value, dose), 0)
    new_class = parameters.classes[row.immunity_class].after_dose
    takes = health in (SUSCEPTIBLE, RECOVERED, PROTECTED) and (parameters.leaky or draw < efficacy)
    if takes and (new_class != NO_CLASS or not parameters.changes_class):
        delivery |= TOOK
    if takes and not parameters.changes_class:
        # A further dose never weakens what an earlier one gave.
        protection = efficacy if parameters.leaky else 1.0
        for_life = row.vaccine_until_day == math.inf and row.protection >= np.float32(protection)
        row.protection = max(row.protection, protection)
        stream = person_stream(state.key, person, Purpose.PROTECTION.value, dose)
        earlier = min(wide(row.takes), len(parameters.protections) - 1)
        days = draw_days(parameters.durations[parameters.protections[earlier]], stream)
        row.vaccine_until_day, row.takes = math.inf if for_life else now(state) + days, earlier + 1
        health = _start_protection(state, person)
    write(state.log, state.people, person, now(state), LOG_DOSE, health, NOBODY, delivery)
    row.doses = min(dose, _MOST_DOSES)
    if takes and new_class != NO_CLASS:
        call_part(state, EventType.CLASS_CHANGE.value, person, new_class)


@inlined
def grant_past_dose(state: RunState, person: int) -> None:
    """Record a dose from the burn-in. The person's row already holds its protection and its end."""
    health = wide(state.people.health[person])
    if state.people.rows[person].vaccine_until_day > 0.0:
        health = _start_protection(state, person)
    note(state, person, LOG_DOSED_BEFORE_START, health)
    state.people.rows[person].doses = 1


@inlined
def _start_protection(state: RunState, person: int) -> int:
    """Queue the end of a dose's protection, and return the health that the person now has."""
    plan(state, state.people.rows[person].vaccine_until_day, EventType.VACCINE_WANING.value, person)
    health = wide(state.people.health[person])
    return health_without_immunity(state, person) if health == SUSCEPTIBLE else health


@inlined
def health_without_immunity(state: RunState, person: int) -> int:
    """The health of someone who has only their doses to protect them."""
    return PROTECTED if state.people.rows[person].protection >= 1.0 else SUSCEPTIBLE
