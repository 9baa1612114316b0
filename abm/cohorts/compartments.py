"""Turns a scenario's disease and vaccine into compartments and the flows between them.

A compartment holds everything that the agents' rules would need to know about a person. The
compartments are found by following the rules from the states of day 0, so a scenario gets only
those that it can reach.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...agents.states import EXPOSED, INFECTIOUS, MATERNAL, PROTECTED, RECOVERED, SUSCEPTIBLE
from ..engine.parameters import immunity_classes, variation
from ..inputs.ages import at_months, by_month
from ..scenario.schema import Scenario
from ..scenario.values import Duration
from .care import ExpectedCare
from .late_outcomes import Outcomes

# The rows after the compartments, which accumulate the flows. The outcomes come after these.
TALLIES = INFECTED, RECOVERED_TALLY, DIED, WANED, UNCOUNTED = range(5)

NEVER, BEFORE_INFECTION, WHILE_INFECTED = range(3)

_MOST_STAGES = 30
_SHORTEST_DAYS = 0.01


class State(NamedTuple):
    """One compartment."""

    health: int
    immunity_class: int
    stage: int = 0  # under maternal protection, 1 means the shorter kind
    vaccine_stage: int = 0  # 0 without protection from a dose, or else its stage from 1
    protection: float = 0.0
    class_stage: int = 0  # the stage within an immunity class that wanes
    dosed: int = NEVER  # kept only if the care pathway depends on it
    takes: int = 0  # doses that took, kept only if later doses protect for longer


class Move(NamedTuple):
    """A flow out of a compartment: at a rate, or at that multiple of the force of infection."""

    to: State | None  # None is death
    rate: float | NDArray[np.float64]  # by age group, where that matters
    tally: int = UNCOUNTED
    by_force: bool = False


class Stages(NamedTuple):
    """A duration as a chain of equal exponential stages."""

    number: int
    rate: float


class Compartments:
    """A scenario's compartments. The first `active` of `states` are those with a flow out."""

    def __init__(self, scenario: Scenario, group_months: NDArray[np.int64]) -> None:
        self._disease, self._vaccine = disease, vaccine = scenario.disease, scenario.vaccine
        self.notes: list[str] = []
        self._classes = immunity_classes(disease)
        self._groups = group_months
        self.care = care = ExpectedCare(scenario.care) if scenario.care.walked else None
        self._asks_doses = any(each.next_if_vaccinated for each in scenario.care.walked.values())
        self._fatality = np.array([at_months(scenario.case_fatality, group_months)] * 2)
        if care and scenario.care.decides_deaths:
            self._fatality = care.at(care.deaths, group_months).clip(0, 1)
        self.outcomes = Outcomes(scenario, group_months, self._fatality)
        latent = disease.latent_days if disease.latent_days.mean else None
        self._latent = self._stages(latent, "disease.latent_days")
        self.immunity = self._stages(disease.immunity_days, "disease.immunity_days")
        self.protections = [self._stages(vaccine.protection_days, "vaccine.protection_days")]
        self.protections += [
            self._stages(each, "vaccine.boosted_days") for each in vaccine.boosted_days or ()
        ]
        self._infectious = [
            self._stages(each.infectious_days or disease.infectious_days, "infectious_days")
            for each in self._classes
        ]
        self.sojourns = [self._stages(each.lasts_days, "lasts_days") for each in self._classes]
        efficacy, leaky = by_month(vaccine.efficacy), vaccine.action == "leaky"
        self.take_by_month = np.ones_like(efficacy) if leaky else efficacy
        self._levels, self.level_by_month = np.unique(
            efficacy if leaky else np.ones_like(efficacy), return_inverse=True
        )

        self.moves: dict[State, list[Move]] = {}
        waiting = [state for code in range(len(self._classes)) for state in self.at_start(code)]
        waiting += self.newborns
        while waiting:
            if (state := waiting.pop()) is not None and state not in self.moves:
                self.moves[state] = [move for move in self._moves(state) if np.any(move.rate)]
                waiting += [move.to for move in self.moves[state]]
                waiting += [self._dosed(state, level) for level in self._levels]
                waiting += [self._marked(state)]
                waiting += [state._replace(health=SUSCEPTIBLE, stage=0)] * (
                    state.health == MATERNAL
                )
        self.states = sorted(self.moves, key=lambda state: (not self.moves[state], state))
        self.active = sum(map(bool, self.moves.values()))
        self.index = {state: index for index, state in enumerate(self.states)}

    @property
    def newborns(self) -> list[State]:
        """The compartment of most newborns, and that of the newborns of vaccinated mothers."""
        usual = State(MATERNAL if self._disease.maternal_days else SUSCEPTIBLE, 0)
        return [usual, usual._replace(stage=int(bool(self._disease.maternal_days_if_vaccinated)))]

    def at_start(self, immunity_class: int) -> tuple[State, State, State, State]:
        """Where a class's susceptible, maternally protected, immune and index cases begin."""
        susceptible = State(SUSCEPTIBLE, immunity_class)
        maternal = susceptible._replace(health=MATERNAL)
        return susceptible, maternal, self._recovered(susceptible), self._infected(susceptible)

    def follows(self, state: State) -> NDArray[np.float64]:
        """The chances of outcomes after infection in a compartment, by [outcome row, age group]."""
        return self.outcomes.chances[:, state.immunity_class, _had_a_dose(state)]

    def after_dose(self) -> NDArray[np.int64]:
        """[level of protection, compartment]: where a dose that takes leads, or -1 if none can."""
        dosed = [[self._dosed(state, level) for state in self.states] for level in self._levels]
        return np.array([[self.index[to] if to else -1 for to in row] for row in dosed], np.int64)

    def after_failure(self) -> NDArray[np.int64]:
        """Where a dose that does not take leads, from each compartment."""
        return np.array([self.index[self._marked(state)] for state in self.states], np.int64)

    def contacts_kept(self) -> NDArray[np.float64]:
        """The share of a case's contacts that remain under care, by [compartment, age group]."""
        if (care := self.care) is None:
            return np.ones((len(self.states), len(self._groups)))
        kept = [care.at(care.contacts_kept(*each), self._groups) for each in self._infectious]
        return np.array([kept[each.immunity_class][_had_a_dose(each)] for each in self.states])

    def infectiousness(self) -> NDArray[np.float64]:
        """Each compartment's part in the force of infection."""
        kept = 1 - self._vaccine.infectiousness_reduction
        return np.array(
            [
                (state.health == INFECTIOUS)
                * self._classes[state.immunity_class].infectiousness
                * (kept if state.vaccine_stage else 1.0)
                for state in self.states
            ]
        )

    def _stages(self, duration: Duration | None, key: str) -> Stages:
        if duration is None:
            return Stages(1, 0.0)
        wanted = 1 / variation(duration) if variation(duration) else math.inf
        number = max(1, round(min(wanted, _MOST_STAGES)))
        mean = max(duration.mean, _SHORTEST_DAYS)
        exact = math.isclose(number, wanted) and duration.distribution != "lognormal"
        if not exact or mean != duration.mean:
            self.notes.append(
                f"The cohort engine takes {key} as a gamma with mean {mean:g} and shape {number}."
            )
        return Stages(number, number / mean)

    def _moves(self, state: State) -> Iterator[Move]:
        stages = {EXPOSED: self._latent, RECOVERED: self.immunity}.get(state.health)
        if state.health == INFECTIOUS:
            stages = self._infectious[state.immunity_class]
        if stages and state.stage + 1 < stages.number:
            yield Move(state._replace(stage=state.stage + 1), stages.rate)
        elif stages:
            yield from self._ends(state, stages.rate)
        elif state.health == SUSCEPTIBLE:
            chance = self._classes[state.immunity_class].susceptibility * (1 - state.protection)
            yield Move(self._infected(state), chance, INFECTED, by_force=True)
            for tally, follows in enumerate(self.follows(state), len(TALLIES)):
                yield Move(state, chance * follows, tally, by_force=True)

        if state.health not in (EXPOSED, INFECTIOUS) and not self._is_final(state):
            yield from self._class_wanes(state)

        protection = self.protections[max(state.takes - 1, 0)]
        if 0 < state.vaccine_stage < protection.number:
            yield Move(state._replace(vaccine_stage=state.vaccine_stage + 1), protection.rate)
        elif state.vaccine_stage:
            bare = state._replace(vaccine_stage=0, protection=0.0)
            if state.health == PROTECTED:
                yield Move(bare._replace(health=SUSCEPTIBLE), protection.rate, WANED)
            else:
                yield Move(bare, protection.rate)

    def _is_final(self, state: State) -> bool:
        return state.health == RECOVERED and not self.immunity.rate

    def _class_wanes(self, state: State) -> Iterator[Move]:
        sojourn, to = (
            self.sojourns[state.immunity_class],
            self._classes[state.immunity_class].wanes_to,
        )
        if state.class_stage + 1 < sojourn.number:
            yield Move(state._replace(class_stage=state.class_stage + 1), sojourn.rate)
        elif to is not None:
            yield Move(self._in_class(state, to), sojourn.rate)

    def _in_class(self, state: State, name: str) -> State:
        return state._replace(immunity_class=self._disease.class_names.index(name), class_stage=0)

    def _ends(self, state: State, rate: float) -> Iterator[Move]:
        if state.health == EXPOSED:
            yield Move(state._replace(health=INFECTIOUS, stage=0), rate)
        elif state.health == INFECTIOUS:
            fatality = self._fatality[_had_a_dose(state)]
            yield Move(self._recovered(state), rate * (1 - fatality), RECOVERED_TALLY)
            yield Move(None, rate * fatality)
        elif state.protection >= 1:
            yield Move(state._replace(health=PROTECTED, stage=0), rate)
        else:
            yield Move(state._replace(health=SUSCEPTIBLE, stage=0), rate, WANED)

    def _infected(self, state: State) -> State:
        return state._replace(health=EXPOSED if self._latent.rate else INFECTIOUS, class_stage=0)

    def _recovered(self, state: State) -> State:
        after = self._disease.class_after_recovery
        code = self._disease.class_names.index(after) if after else state.immunity_class
        if not self.immunity.rate:  # then no dose can matter to them again
            return State(RECOVERED, code)
        dosed = min(state.dosed, BEFORE_INFECTION)
        return state._replace(health=RECOVERED, stage=0, immunity_class=code, dosed=dosed)

    def _marked(self, state: State) -> State:
        if not self._asks_doses or state.dosed or self._is_final(state):
            return state
        infected = state.health in (EXPOSED, INFECTIOUS)
        return state._replace(dosed=WHILE_INFECTED if infected else BEFORE_INFECTION)

    def _dosed(self, state: State, level: float) -> State | None:
        if state.health not in (SUSCEPTIBLE, RECOVERED, PROTECTED):
            return None
        if self._is_final(state):
            return state
        state = self._marked(state)
        if self._vaccine.moves:
            to = self._vaccine.moves.get(self._disease.class_names[state.immunity_class])
            return None if to is None else self._in_class(state, to)
        state = state._replace(vaccine_stage=1, protection=max(state.protection, float(level)))
        if len(self.protections) > 1:
            state = state._replace(takes=min(state.takes + 1, len(self.protections)))
        fully = state.health == SUSCEPTIBLE and state.protection >= 1
        return state._replace(health=PROTECTED) if fully else state


def _had_a_dose(state: State) -> int:
    return int(state.dosed == BEFORE_INFECTION)
