"""Birth, and what is planned from it: death of other causes, and routine doses."""

import math
from typing import Any

from ...agents.compiling import called, inlined
from ...agents.history import IN_ROUTINE
from ...agents.population import DAYS_PER_MONTH, DAYS_PER_YEAR, NOBODY, age_years, wide
from ...agents.states import DEAD, LOG_BORN, PROTECTED, SUSCEPTIBLE
from ...agents.streams import Purpose, person_stream, uniform
from ...spaces.mixing import residents
from .queue import push
from .transmission import plan_importation
from .world import Due, World, cohort_of, note, now, plan

MOTHERS_YEARS = 15, 45
_TRIES = 64  # to find one who is alive

# A routine dose is due this long after the birthday, and so after any protection that ends on it.
A_MOMENT_DAYS = 1e-6
# A branch adds these to a dose's number: so that it does not lead on to the next dose, and so that
# it does not share a draw with the dose that had this number before.
THIS_DOSE_ONLY, NEW_DRAW = 128, 256
WITHOUT_DOSES = 1  # for `make_plans`


@inlined
def be_born(world: World, person: int) -> None:
    """Bring a waiting row to life, and queue the next one's birth."""
    note(world, person, LOG_BORN, SUSCEPTIBLE)
    world.clock[0].born += 1
    plan(world, now(world), Due.LIFE_PLANS.value, person)
    if world.rules.maternal:
        short = world.rules.short_maternal >= 0 and _has_vaccinated_mother(world, person)
        push(world.queue, now(world), Due.MATERNAL_PROTECTION.value, person, wide(short), 0)
    if person + 1 < len(world.people.rows):
        plan(world, world.people.rows[person + 1].birth_day, Due.BIRTH.value, person + 1)


@called
def _has_vaccinated_mother(world: World, person: int) -> bool:
    """She is anyone of her ages in the same place. It counts if a vaccine is all that she has."""
    people, luck = world.people, person_stream(world.key, person, Purpose.MOTHER.value, 0)
    members, birth_days = residents(world.layers.mixing, people, wide(people.rows[person].place))
    first = _born_by(birth_days, now(world) - MOTHERS_YEARS[1] * DAYS_PER_YEAR)
    count = _born_by(birth_days, now(world) - MOTHERS_YEARS[0] * DAYS_PER_YEAR) - first
    for attempt in range(_TRIES if count else 0):
        mother = wide(members[first + int(uniform(luck, attempt) * count)])
        health = wide(people.health[mother])
        if health != DEAD:
            return health in (SUSCEPTIBLE, PROTECTED) and people.rows[mother].protection > 0
    return False


@inlined
def _born_by(birth_days: Any, day: float) -> int:
    low, high = 0, len(birth_days)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if birth_days[middle] <= day else (low, middle)
    return low


@inlined
def make_plans(world: World, person: int, with_doses: bool) -> None:
    """Queue what will befall a person whatever the epidemic does: at birth, or on day 0."""
    plan_importation(world, person)
    if len(world.lives.hazards):
        plan(world, _day_of_death(world, person), Due.OTHER_DEATH.value, person)
        if with_doses:
            _plan_routine_dose(world, person, 0)


@inlined
def _day_of_death(world: World, person: int) -> float:
    """When the cohort's hazard since now reaches an exponential draw, or the table ends."""
    hazards, birth_day = world.lives.hazards, world.people.rows[person].birth_day
    born, oldest = cohort_of(world, person) // 12, hazards.shape[1] - 2
    age = age_years(birth_day, now(world))
    year = min(int(age), oldest)
    fatal = hazards[born, year] + (age - year) * (hazards[born, year + 1] - hazards[born, year])
    fatal -= math.log(uniform(person_stream(world.key, person, Purpose.LIFESPAN.value, 0), 0))
    while year < oldest and hazards[born, year + 1] < fatal:
        year += 1
    into_year = (fatal - hazards[born, year]) / (hazards[born, year + 1] - hazards[born, year])
    # A hair short of the last birthday, so that the death falls in the last year of age.
    return max(now(world), birth_day + (year + min(into_year, 1 - 1e-9)) * DAYS_PER_YEAR)


@inlined
def _plan_routine_dose(world: World, person: int, first: int) -> None:
    row = world.people.rows[person]
    if row.unreached:
        return
    for dose in range(first, len(world.lives.routine_months)):
        day = row.birth_day + world.lives.routine_months[dose] * DAYS_PER_MONTH
        if day >= now(world):
            push(world.queue, day + A_MOMENT_DAYS, Due.ROUTINE_DOSE.value, person, dose, 0)
            return


@inlined
def offer_routine_dose(world: World, person: int, code: int) -> None:
    """Decide, once in a life, whether a person gets the dose with this number."""
    row, dose = world.people.rows[person], code % THIS_DOSE_ONLY
    chance = world.lives.routine_chances[
        row.place, dose, cohort_of(world, person), wide(row.on_schedule)
    ]
    lot = uniform(
        person_stream(world.key, person, Purpose.ROUTINE.value, code & ~THIS_DOSE_ONLY), 0
    )
    row.on_schedule = lot < chance
    if row.on_schedule:
        push(world.queue, now(world), Due.DOSE.value, person, NOBODY, IN_ROUTINE)
    if code == dose:
        _plan_routine_dose(world, person, dose + 1)
