"""Waning of the immunity that comes from an infection, from the mother, or from a dose.

The waning of one immunity class into another is in `immunity_classes.py`.
"""

from ...agents.compiling import inlined
from ...agents.population import wide
from ...agents.states import LOG_WANED, PROTECTED, SUSCEPTIBLE
from .state import RunState, note, now
from .vaccine import health_without_immunity


@inlined
def wane(state: RunState, person: int) -> None:
    """End the immunity that came from an infection or from the mother."""
    note(state, person, LOG_WANED, health_without_immunity(state, person))


@inlined
def wane_vaccine(state: RunState, person: int) -> None:
    """End a vaccine's protection, unless a later dose has started it anew."""
    row = state.people.rows[person]
    if row.vaccine_until_day == now(state):
        row.protection = 0.0
        health = wide(state.people.health[person])
        note(state, person, LOG_WANED, SUSCEPTIBLE if health == PROTECTED else health)
