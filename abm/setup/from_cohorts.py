"""The agents' first day after a run-in: each takes a state at random from their cohort's shares."""

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ...agents.states import EXPOSED, INFECTIOUS, MATERNAL, RECOVERED
from ...agents.streams import Purpose, lots
from ..cohorts.compartments import Stages
from ..cohorts.state import DOSED, ON_SCHEDULE, UNREACHED
from ..cohorts.timeline import Timeline
from ..engine.driver import Engine
from ..engine.world import Due
from ..lanes.dataset import counted_months
from .ages import months_at_start
from .calendar import Calendar


def start_from_cohorts(engine: Engine, calendar: Calendar) -> None:
    """Immunity lasts for what is left of it. Those in mid-infection start that stage afresh."""
    timeline = Timeline(calendar.scenario, calendar, counted_months(calendar.scenario))
    shares = timeline.cohorts.shares[:, :, timeline.living]
    health, immunity_class, stage, vaccine_stage, protection, class_stage, _ = np.array(
        timeline.compartments.states
    ).T
    people, everyone = engine.world.people, np.arange(engine.born)

    # The mother's protection depends on the exact age, so the agents have settled it themselves.
    options = shares.reshape(-1, shares.shape[2])
    maternal = np.tile(health == MATERNAL, len(shares))[:, None]
    options = np.concatenate([options * ~maternal, options * maternal], axis=1).T
    options[options.sum(axis=1) == 0, shares.shape[1] + np.argmin(health)] = 1
    below = np.cumsum(options, axis=1) / options.sum(axis=1, keepdims=True)
    kind = months_at_start(people) + shares.shape[2] * (people.health[everyone] == MATERNAL)
    lot = lots(engine.world.key, everyone, Purpose.STATE_AT_START)
    drawn = np.searchsorted((below + np.arange(len(below))[:, None]).ravel(), kind + lot)
    stratum, state = np.divmod(drawn % below.shape[1], shares.shape[1])

    rows = people.rows[: len(everyone)]
    rows["unreached"], rows["on_schedule"] = stratum == UNREACHED, stratum == ON_SCHEDULE
    rows["protection"] = protection[state]
    immune, acting = everyone[health[state] == RECOVERED], everyone[vaccine_stage[state] > 0]
    key, compartments = engine.world.key, timeline.compartments
    rows["until_day"][immune] = _days_left(
        compartments.immunity, stage[state[immune]], lots(key, immune, Purpose.IMMUNITY)
    )
    rows["vaccine_until_day"][acting] = _days_left(
        compartments.protection,
        vaccine_stage[state[acting]] - 1,
        lots(key, acting, Purpose.PROTECTION),
    )
    engine.apply(Due.PAST_INFECTION, immune)
    rows["immunity_class"] = immunity_class[state]
    for code, spell in enumerate(compartments.spells):
        own = everyone[immunity_class[state] == code]
        left = _days_left(spell, class_stage[state[own]], lots(key, own, Purpose.CLASS_WANING))
        engine.set_spells(own, left)
    engine.apply(Due.PAST_DOSE, everyone[stratum >= DOSED])
    for infectious, code in enumerate((EXPOSED, INFECTIOUS)):
        engine.apply(Due.ONGOING_INFECTION, everyone[health[state] == code], infectious)


def _days_left(stages: Stages, passed: NDArray, lot: NDArray) -> NDArray | float:
    return special.gammaincinv(stages.number - passed, lot) / stages.rate if stages.rate else np.inf
