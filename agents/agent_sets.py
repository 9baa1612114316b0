"""Mesa's AgentSets, changed so that they drop people who die.

In plain Mesa a removed agent is freed, and so drops out of every AgentSet, which holds it weakly.
Our models keep the dead for their histories, so we have to drop them ourselves.
"""

import weakref
from collections.abc import Callable, Iterable
from typing import Any

from mesa import agent as mesa_agent

from ..errors import ReadOnlyError
from .person import Person
from .states import Health

_AgentSet: Any = mesa_agent.AgentSet
_SKIPPED = object()


def drop_from_every_set(person: Person) -> None:
    """Remove a person from every weak dict that holds them, as if they had been freed."""
    for reference in weakref.getweakrefs(person):
        forget = getattr(reference, "__callback__", None)
        if forget and getattr(forget, "__qualname__", "").startswith("WeakKeyDictionary."):
            forget(reference)


def _unless_removed(method: str | Callable[..., Any]) -> Callable[..., Any]:
    def call(agent: Any, /, *arguments: Any, **named: Any) -> Any:
        if isinstance(agent, Person) and agent._removed:
            return _SKIPPED
        if isinstance(method, str):
            return getattr(agent, method)(*arguments, **named)
        return method(agent, *arguments, **named)

    return call


def as_kind(agents: Any, kind: Any) -> Any:
    """Convert one of Mesa's sets to our class `kind`. The new set takes over its members."""
    made = kind.__new__(kind)
    vars(made).update(vars(agents))
    return made


def _likewise(found: Any) -> Any:
    return as_kind(found, LivingSet) if type(found) is _AgentSet else found


class _SkipsTheDead:
    """Makes a set and its selections skip the people who die during `do` or `map`."""

    def do(self: Any, method: Any, *arguments: Any, **named: Any) -> Any:
        return _mesas(self).do(_unless_removed(method), *arguments, **named)

    def shuffle_do(self: Any, method: Any, *arguments: Any, **named: Any) -> Any:
        return _mesas(self).shuffle_do(_unless_removed(method), *arguments, **named)

    def map(self: Any, method: Any, *arguments: Any, **named: Any) -> list[Any]:
        found = _mesas(self).map(_unless_removed(method), *arguments, **named)
        return [each for each in found if each is not _SKIPPED]

    def select(self: Any, *arguments: Any, **named: Any) -> Any:
        return _likewise(_mesas(self).select(*arguments, **named))

    def shuffle(self: Any, *arguments: Any, **named: Any) -> Any:
        return _likewise(_mesas(self).shuffle(*arguments, **named))

    def sort(self: Any, *arguments: Any, **named: Any) -> Any:
        return _likewise(_mesas(self).sort(*arguments, **named))

    def groupby(self: Any, *arguments: Any, **named: Any) -> Any:
        found = _mesas(self).groupby(*arguments, **named)
        found.groups = {key: _likewise(group) for key, group in found.groups.items()}
        return found

    def copy(self: Any) -> Any:
        return living_set(self, self.random)

    __copy__ = copy


def _mesas(agents: Any) -> Any:
    return super(_SkipsTheDead, agents)


class LivingSet(_SkipsTheDead, _AgentSet):
    """A selection of a model's agents."""


def living_set(agents: Iterable[Any], random: Any) -> Any:
    """Make an AgentSet that skips the dead."""
    return as_kind(_AgentSet(agents, random), LivingSet)


def _models_own_kind() -> Any:
    try:
        from mesa.agentset import _HardKeyAgentSet  # pyright: ignore[reportMissingImports]
    except ImportError:  # before Mesa 3.5
        return _AgentSet
    return _HardKeyAgentSet


def _is_living_person(agent: Any) -> bool:
    return isinstance(agent, Person) and agent.health is not Health.DEAD


class ModelSet(_SkipsTheDead, _models_own_kind()):
    """The class of `model.agents` and `agents_by_type`. It holds every person who is alive."""

    def _check_leaving(self, agents: Iterable[Any]) -> None:
        if any(_is_living_person(agent) and agent in self for agent in agents):
            raise ReadOnlyError(
                "A person who left the model's own AgentSet would still be in the epidemic. To "
                "take them out of the run, call person.remove(). For a set of your own, use "
                "model.agents.select(...), without inplace."
            )

    def add(self, agent: Any) -> None:
        if isinstance(agent, Person) and agent._removed:
            raise ReadOnlyError(
                f"Person {agent.unique_id} has died, and cannot return. To take someone out of "
                "the epidemic for a while, use person.isolate()."
            )
        # A newborn is not yet registered and skips this check, since births are many.
        is_registered = isinstance(agent, Person) and agent._registered
        if is_registered and self and agent.model is not next(iter(self)).model:
            raise ReadOnlyError(
                f"{agent!r} belongs to another model. For more people, raise population.size."
            )
        super().add(agent)

    def remove(self, agent: Any) -> None:
        self._check_leaving([agent])
        super().remove(agent)

    def discard(self, agent: Any) -> None:
        self._check_leaving([agent])
        super().discard(agent)

    def _update(self, agents: Iterable[Any]) -> Any:
        kept = dict.fromkeys(agents)
        if "_agents" in vars(self):  # or else it is being unpickled
            self._check_leaving(agent for agent in self if agent not in kept)
        return super()._update(kept)

    @classmethod
    def _from_iterable(cls, agents: Iterable[Any]) -> Any:
        return living_set(agents, None)
