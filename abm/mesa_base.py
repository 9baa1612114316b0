"""A Mesa model whose agents are made on first use, and all that differs between Mesa's versions."""

from collections.abc import Sequence
from typing import Any

import mesa

from ..agents import Person, history
from ..agents.population import Population
from ..agents.states import DEAD
from .engine.driver import Engine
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


def skip_steps(model: Any, steps: int) -> None:
    """Move Mesa's own clock on, which from 3.4 is a list of events, without running the model."""
    step, model._user_step = model._user_step, lambda: None
    try:
        for _ in range(steps):
            model._mesa_step()
    finally:
        model._user_step = step


class RowPerStep(mesa.DataCollector):
    """The model adds the rows. A user's own call of `collect` takes the latest one again."""

    def add_row(self, model: Any, own: Sequence[Any] | None = None) -> None:
        """Collect. Given the model's `own` plain numbers, Mesa's copying of each is spared."""
        others = self.agent_reporters or self.agenttype_reporters
        if own is None or others or len(self.model_vars) != len(own):
            super().collect(model)
            return
        if hasattr(self, "_collection_steps"):  # from Mesa 3.4
            self._collection_steps.append(getattr(model, "time", model.steps))  # pyright: ignore[reportAttributeAccessIssue]
        for column, value in zip(self.model_vars.values(), own, strict=True):
            column.append(value)

    def collect(self, model: Any) -> None:
        if self.model_vars["day"][-1] == model.day:
            for column in (*self.model_vars.values(), getattr(self, "_collection_steps", [0])):
                column.pop()
            self.add_row(model)


class PeopleModel(mesa.Model):
    """Making 100,000 agents takes longer than their epidemic, so it waits until they are wanted."""

    person_class: type[Person] = Person
    _people: Population
    _engine: Engine
    _everyone: list[Person] | None = None
    _last_other_id = _buried = _searched = 0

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

    def remove_all_agents(self) -> None:
        _ = self.everyone
        super().remove_all_agents()

    def register_agent(self, agent: Any) -> None:
        super().register_agent(agent)
        # Mesa 3.3 keeps its id counters on the Agent class, which would hold every model for ever.
        getattr(mesa.Agent, "_ids", {}).pop(self, None)
        if not isinstance(agent, Person):
            # People's ids are their rows, so a user's other agents count down from -1.
            agent.unique_id = self._last_other_id = self._last_other_id - 1

    def _make_people(self) -> list[Person]:
        self._everyone = []
        self._sync_people()
        return self._everyone

    def _sync_people(self) -> None:
        """Once there are agents, keep them in step with births and deaths."""
        if self._everyone is None:
            return
        rows = range(len(self._everyone), self._engine.born)
        newcomers = [self.person_class._for_row(self, row) for row in rows]
        # All exist before any is initialised, so that an `__init__` can look at its neighbours.
        self._everyone += newcomers
        for person in newcomers:
            person.__init__(self)
            if not person._registered:
                raise InputError(
                    f"{type(person).__name__}.__init__ must call super().__init__(model)."
                )
        if self._engine.deaths > self._buried:
            entries = history.written(self._engine.world.log)
            new = entries[self._searched :]
            self._buried, self._searched = self._engine.deaths, len(entries)
            for row in new["person"][new["after"] == DEAD].tolist():
                mesa.Agent.remove(self._everyone[row])
