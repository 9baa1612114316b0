"""Gives a run new random numbers from its present day on."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ...agents import states
from ...agents.history import written
from ...agents.population import Rows
from ...agents.streams import Purpose, lots
from .driver import Engine
from .durations import FIXED, LOGNORMAL
from .life import WITHOUT_DOSES
from .world import INFECTIOUS_DAYS, LATENT_DAYS, Due

_BEGINNINGS = (states.LOG_INFECTED, states.LOG_INFECTED_BEFORE_START, states.LOG_BECAME_INFECTIOUS)


def reseed(engine: Engine, key: np.uint64) -> None:
    """Take a new key, and draw again the events that decide where an epidemic goes next.

    They are the end of each case's latent or infectious period, their next contact, and each
    person's next importation and death of other causes. Left in the queue, they would be the same
    in every future, so that the futures would differ too little.
    """
    engine.world = world = engine.world._replace(key=key)
    people, entries = world.people, written(world.log)
    beginnings = entries[np.isin(entries["what"], _BEGINNINGS)]
    began = np.zeros(len(people.rows))
    np.maximum.at(began, beginnings["person"], beginnings["day"])
    for health, first, purpose, end in (
        (states.EXPOSED, LATENT_DAYS, Purpose.LATENT, Due.ONSET),
        (states.INFECTIOUS, INFECTIOUS_DAYS, Purpose.INFECTIOUS, Due.OUTCOME),
    ):
        cases = np.flatnonzero(people.health == health)
        rows = people.rows[cases]
        by_class = rows["immunity_class"].astype(np.int64) * (health == states.INFECTIOUS)
        durations = world.rules.durations[first + by_class]
        draws = lots(key, cases, purpose, rows["infections"].astype(np.int64))
        days = began[cases] + _given_it_has_lasted(durations, engine.day - began[cases], draws)
        varies = (durations["distribution"] != FIXED) & np.isfinite(days)
        days = np.maximum(np.where(varies, days, rows["until_day"]), engine.day)
        people.rows["until_day"][cases] = days
        engine.call_off(end)
        engine.plan_each(days, end, cases)
    engine.draw_contacts_again()
    if len(world.lives.hazards) or world.rules.importation_rate:
        engine.call_off(Due.IMPORTATION)
        engine.call_off(Due.OTHER_DEATH)
        living = np.flatnonzero(people.health < states.DEAD)
        engine.plan_each(engine.day, Due.LIFE_PLANS, living, WITHOUT_DOSES)


def _given_it_has_lasted(durations: Rows, days: NDArray[Any], draws: NDArray[Any]) -> NDArray[Any]:
    """Durations of at least so many days. An exponential is the gamma of shape 1."""
    scale, shape = durations["scale_days"], durations["shape"]
    with np.errstate(all="ignore"):  # for those that are fixed, or last no time
        gamma = special.gammainccinv(shape, draws * special.gammaincc(shape, days / scale))
        normal = -special.ndtri(draws * special.ndtr(-np.log(days / scale) / shape))
        lognormal = np.exp(shape * normal)
        return scale * np.where(durations["distribution"] == LOGNORMAL, lognormal, gamma)
