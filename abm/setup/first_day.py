"""Day 0: who is already immune, who is infected, and who gets a dose."""

import numpy as np
from numpy.typing import NDArray

from ...agents.states import SUSCEPTIBLE
from ...agents.streams import Purpose, lots
from ..engine.driver import Engine
from ..engine.world import Due
from ..errors import InputError
from ..scenario.schema import Scenario
from ..scenario.values import months
from .ages import at_months, months_at_start


def set_up_first_day(engine: Engine, scenario: Scenario) -> None:
    """Index cases come before doses, so that every strategy starts from the same ones."""
    everyone = np.arange(len(engine.world.people.health))
    _assign_classes(engine, scenario, everyone)
    _grant_immunity(engine, scenario, everyone)
    _seed(engine, scenario.seeding.infections)
    _vaccinate(engine, scenario, everyone)
    if engine.world.layers.lattice.moves_per_day > 0:
        engine.apply(Due.MOVE, everyone)


def _assign_classes(engine: Engine, scenario: Scenario, everyone: NDArray[np.int64]) -> None:
    if not scenario.disease.classes:
        return
    people = engine.world.people
    ages, lot = months_at_start(people), lots(engine.world.key, everyone, Purpose.IMMUNITY_CLASS)
    for code, each in enumerate(scenario.disease.classes.values(), 1):
        share = at_months(each.initial_share, ages)
        people.rows["immunity_class"][(lot >= 0) & (lot < share)] = code
        lot -= share


def _grant_immunity(engine: Engine, scenario: Scenario, everyone: NDArray[np.int64]) -> None:
    population = scenario.population
    if scenario.disease.maternal_days is not None:
        engine.apply(Due.MATERNAL_PROTECTION, everyone)
    if any(population.immunity.values()) and not population.only_susceptible:
        share = at_months(population.immunity, months_at_start(engine.world.people))
        immune = lots(engine.world.key, everyone, Purpose.IMMUNE_AT_START) < share
        engine.apply(Due.PAST_INFECTION, everyone[immune])


def _seed(engine: Engine, infections: int) -> None:
    susceptible = np.flatnonzero(engine.world.people.health == SUSCEPTIBLE)
    if infections > len(susceptible):
        raise InputError(
            f"seeding.infections = {infections} is more than the {len(susceptible):,} people who "
            "are susceptible on day 0. Lower it."
        )
    engine.apply(Due.INFECTION, _draw(engine, susceptible, infections, Purpose.SEEDING))


def _vaccinate(engine: Engine, scenario: Scenario, eligible: NDArray[np.int64]) -> None:
    vaccination = scenario.vaccination
    if vaccination.initial_coverage == 0:
        return
    if vaccination.initial_ages_years is not None:
        low, high = map(months, vaccination.initial_ages_years)
        ages = months_at_start(engine.world.people)
        eligible = eligible[(low <= ages) & (ages < high)]
    doses = round(vaccination.initial_coverage * len(eligible))
    engine.apply(Due.DOSE, _draw(engine, eligible, doses, Purpose.COVERAGE))


def _draw(
    engine: Engine, people: NDArray[np.int64], number: int, purpose: Purpose
) -> NDArray[np.int64]:
    """Those with the lowest lots, so that a larger draw holds all of a smaller one."""
    if number == 0:
        return people[:0]
    lowest = np.argpartition(lots(engine.world.key, people, purpose), number - 1)[:number]
    return np.sort(people[lowest])
