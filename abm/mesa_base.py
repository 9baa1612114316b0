"""A Mesa model whose agents are made on first use, and all that differs between Mesa's versions."""

from typing import Any

import mesa
import numpy as np

from ..agents import Person
from ..agents.population import Population
from ..agents.states import DEAD
from .errors import InputError

# Before 3.4, batch_run leaves out the row of a model's last step. One idle step brings it back.
NEEDS_IDLE_STEP = tuple(map(int, mesa.__version__.split(".")[:2])) < (3, 4)


def rng_from_solaraviz(kwargs: dict[str, Any], rng: Any) -> Any:
    """On Reset, SolaraViz in Mesa 3.5 passes a `scenario` of its own, which may hold the seed."""
    if "scenario" not in kwargs:
        return rng
    theirs = kwargs.pop("scenario")
    if not type(theirs).__module__.startswith("mesa."):
        raise InputError('Pass the scenario as config, as in EpidemicModel("village-mkole").')
    return theirs.rng if rng is None else rng


class PeopleModel(mesa.Model):
    """Making 100,000 agents takes longer than their epidemic, so it waits until they are wanted."""

    person_class: type[Person] = Person
    _people: Population
    _everyone: list[Person] | None = None
    _last_other_id = 0

    @property
    def everyone(self) -> list[Person]:
        """Every `Person` by `unique_id`, the dead included. `agents` holds only the living."""
        return self._make_people() if self._everyone is None else self._everyone

    @property
    def agents(self) -> Any:  # pyright: ignore[reportIncompatibleMethodOverride]
        """The Mesa `AgentSet` of the living."""
        _ = self.everyone
        return super().agents

    @property
    def agents_by_type(self) -> Any:
        _ = self.everyone
        return super().agents_by_type

    @property
    def agent_types(self) -> list[type]:
        return list(self.agents_by_type)

    def register_agent(self, agent: Any) -> None:
        super().register_agent(agent)
        # Mesa 3.3 keeps its id counters on the Agent class, which would hold every model for ever.
        getattr(mesa.Agent, "_ids", {}).pop(self, None)
        if not isinstance(agent, Person):
            # People's ids are their rows, so a user's other agents count down from -1.
            agent.unique_id = self._last_other_id = self._last_other_id - 1

    def _make_people(self) -> list[Person]:
        # All exist before any is initialised, so that an `__init__` can look at its neighbours.
        everyone = [
            self.person_class._for_row(self, row) for row in range(len(self._people.health))
        ]
        self._everyone = everyone
        for person in everyone:
            person.__init__(self)
        self._bury(np.flatnonzero(self._people.health == DEAD).tolist())
        return everyone

    def _bury(self, rows: list[int]) -> None:
        for row in rows:
            mesa.Agent.remove(self.everyone[row])
