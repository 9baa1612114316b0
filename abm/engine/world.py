"""All that the engine reads and writes, and the few moves that every rule is made of."""

import math
from enum import IntEnum, auto
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...agents.compiling import inlined
from ...agents.history import Log, write
from ...agents.population import DAYS_PER_MONTH, NOBODY, Population, Rows, record, wide
from ...agents.streams import Stream, person_stream
from ...spaces.layers import Layers
from .queue import Queue, push


class Due(IntEnum):
    """The kinds of event that wait in the queue."""

    CONTACT = auto()
    INFECTION = auto()
    ONSET = auto()
    OUTCOME = auto()
    WANING = auto()
    MATERNAL_PROTECTION = auto()
    PAST_INFECTION = auto()
    DOSE = auto()
    VACCINE_WANING = auto()
    ISOLATION = auto()
    RELEASE = auto()
    MOVE = auto()
    OTHER_DEATH = auto()
    BIRTH = auto()
    LIFE_PLANS = auto()
    ROUTINE_DOSE = auto()
    IMPORTATION = auto()
    PAST_DOSE = auto()
    ONGOING_INFECTION = auto()


# Places in `Rules.durations`. Each immunity class's infectious period follows from the last.
LATENT_DAYS, IMMUNITY_DAYS, MATERNAL_DAYS, PROTECTION_DAYS, INFECTIOUS_DAYS = range(5)

IMMUNITY_CLASS = record(susceptibility="f8", infectiousness="f8", after_recovery="i8")

CLOCK = record(
    day="f8",
    born="i8",
    deaths="i8",
    # The contact that the engine stopped at, for a user's rule to judge.
    source="i8",
    target="i8",
    setting="i8",
    lot="f8",
)


class Rules(NamedTuple):
    """The disease and the vaccine, as numbers."""

    transmission_rate: float
    seasonality: float
    season_peak_day: float
    importation_rate: float
    durations: Rows
    classes: Rows
    fatality_by_month: NDArray[np.float64]
    efficacy_by_month: NDArray[np.float64]
    maternal: bool
    leaky: bool
    vaccinated_infectiousness: float
    # A bit for each health state that never leads back to being susceptible.
    out_of_reach: int


class Lives(NamedTuple):
    """What awaits each cohort, which is the people born in one month. Empty without a calendar."""

    first_cohort: int = 0  # the one born in the run's first month
    hazards: NDArray[np.float64] = np.zeros((0, 0))  # [year of birth, age]: of death, since birth
    routine_months: NDArray[np.int64] = np.zeros(0, np.int64)
    routine_chances: NDArray[np.float64] = np.zeros((0, 0, 0))  # [dose, cohort, had the last]


class World(NamedTuple):
    """One run."""

    key: np.uint64
    rules: Rules
    lives: Lives
    people: Population
    layers: Layers
    log: Log
    queue: Queue
    clock: Rows


@inlined
def now(world: World) -> float:
    """The time, in days."""
    return world.clock[0].day


@inlined
def plan(world: World, day: float, kind: int, person: int) -> None:
    """Queue an event that concerns one person."""
    push(world.queue, day, kind, person, NOBODY, 0)


@inlined
def note(world: World, person: int, what: int, health: int) -> None:
    """Record an event that has no details, and the health that follows it."""
    write(world.log, world.people, person, now(world), what, health, NOBODY, 0)


@inlined
def cohort_of(world: World, person: int) -> int:
    """A person's place in the tables of `Lives`."""
    return world.lives.first_cohort + math.floor(
        world.people.rows[person].birth_day / DAYS_PER_MONTH
    )


@inlined
def infection_luck(world: World, person: int, purpose: int) -> Stream:
    """A person's stream for something about their latest infection."""
    return person_stream(world.key, person, purpose, wide(world.people.rows[person].infections))
