"""What a dose does.

An all-or-nothing vaccine takes with a probability equal to its efficacy, and then protects fully. A
leaky one always takes, and cuts the chance of infection at each contact by its efficacy. Neither
takes during an infection, or under the mother's antibodies.
"""

from ...agents.compiling import inlined
from ...agents.history import write
from ...agents.population import at_age, wide
from ...agents.states import LOG_DOSE, LOG_WANED, PROTECTED, RECOVERED, SUSCEPTIBLE
from ...agents.streams import Purpose, person_stream, uniform
from .durations import draw_days
from .world import PROTECTION_DAYS, Due, World, note, now, plan


@inlined
def give_dose(world: World, person: int) -> None:
    """Give a dose, whatever the person's health."""
    row, rules = world.people.rows[person], world.rules
    row.doses += 1
    dose, health = wide(row.doses), wide(world.people.health[person])
    efficacy = at_age(rules.efficacy_by_month, row.birth_day, now(world))
    lot = uniform(person_stream(world.key, person, Purpose.TAKE.value, dose), 0)
    responds = health in (SUSCEPTIBLE, RECOVERED, PROTECTED)
    took = responds and (rules.leaky or lot < efficacy)
    if took:
        luck = person_stream(world.key, person, Purpose.PROTECTION.value, dose)
        until_day = now(world) + draw_days(rules.durations[PROTECTION_DAYS], luck)
        # A further dose never weakens or shortens what an earlier one gave.
        row.protection = max(row.protection, efficacy if rules.leaky else 1.0)
        if until_day > row.vaccine_until_day:
            row.vaccine_until_day = until_day
            plan(world, until_day, Due.VACCINE_WANING.value, person)
        if health == SUSCEPTIBLE:
            health = health_without_immunity(world, person)
    write(world.log, world.people, person, now(world), LOG_DOSE, health, dose, wide(took))


@inlined
def wane_vaccine(world: World, person: int) -> None:
    """End a vaccine's protection, unless a later dose has prolonged it."""
    row = world.people.rows[person]
    if row.vaccine_until_day == now(world):
        row.protection = 0.0
        health = wide(world.people.health[person])
        note(world, person, LOG_WANED, SUSCEPTIBLE if health == PROTECTED else health)


@inlined
def health_without_immunity(world: World, person: int) -> int:
    """The health of someone who has only their doses to protect them."""
    return PROTECTED if world.people.rows[person].protection >= 1.0 else SUSCEPTIBLE
