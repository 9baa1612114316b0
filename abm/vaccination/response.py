"""An outbreak response: its start, its daily rounds of doses, isolation and school closure."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...agents.history import IN_RESPONSE, written
from ...agents.population import age_months
from ...agents.states import DEAD, EXPOSED, INFECTIOUS, LOG_REPORTED
from ...agents.streams import Purpose, lots
from ...spaces import ContactGrid, ContactNetwork
from ...spaces.groups import HOME, close_schools
from ...spaces.mixing import contact_matrix
from ..agenda import Agenda
from ..engine.driver import Engine
from ..engine.world import DETECTED, Due
from ..scenario.response import Response
from ..scenario.values import months

Ids = NDArray[np.int64]

_ACCEPTS, _ORDER = range(2)


class Responder:
    """Carries out a `[response]`. Each person is offered one dose at most, and waits their turn."""

    def __init__(
        self, plan: Response, engine: Engine, space: ContactGrid | ContactNetwork, agenda: Agenda
    ) -> None:
        self._plan, self._engine, self._space, self._agenda = plan, engine, space, agenda
        self._stock = math.inf if plan.stock_doses is None else plan.stock_doses
        self._offered = np.zeros(len(engine.world.people.health), bool)
        self._waiting: Ids = np.zeros(0, np.int64)
        self._entries_read = self._rounds = 0
        if plan.start_day is None:
            engine.listen(DETECTED, self._detected)
        else:
            self._on(plan.start_day + plan.delay_days, self._begin)

    def state(self) -> dict[str, Any]:
        """How far it has got, for a checkpoint."""
        return {
            "stock": self._stock,
            "offered": self._offered,
            "waiting": self._waiting,
            "entries_read": self._entries_read,
            "rounds": self._rounds,
            "goes_on": self._agenda.holds(self._hold_round),
        }

    def resume(self, saved: dict[str, Any] | None) -> None:
        """Go on from a checkpoint. A response that is overdue, being new, begins now."""
        plan, watch = self._plan, self._engine.world.surveillance[0]
        if saved is None or watch.response_day == math.inf:
            day = watch.detection_day if plan.start_day is None else plan.start_day
            if day < math.inf and not self._agenda.holds(self._begin):
                self._on(max(self._engine.day, day + plan.delay_days), self._begin)
            return
        self._stock, self._offered[:] = saved["stock"], saved["offered"]
        self._waiting = np.arange(len(self._offered))[saved["waiting"]]
        self._entries_read, self._rounds = saved["entries_read"], saved["rounds"]
        if saved["goes_on"]:
            self._on(watch.response_day + self._rounds, self._hold_round)

    def _on(self, day: float, action: Callable[[Any], None]) -> None:
        self._agenda.add(action, day, None)

    def _detected(self, _: int) -> None:
        self._on(self._engine.day + self._plan.delay_days, self._begin)

    def _begin(self, _: object) -> None:
        plan, engine, world = self._plan, self._engine, self._engine.world
        world.surveillance["response_day"] = engine.day
        if plan.school_closure_days:
            close_schools(world.layers.groups, engine.day + plan.school_closure_days)
        if plan.isolation_days:
            infected = np.isin(world.people.health, (EXPOSED, INFECTIOUS))
            known = world.people.rows["awaits_isolation"] & infected
            engine.isolate(np.flatnonzero(known), plan.isolation_days)
        if plan.vaccinate:
            if plan.vaccinate != "ring":
                self._offer(self._in_order(np.arange(engine.born)))
            self._hold_round(None)

    def _hold_round(self, _: object) -> None:
        plan, engine = self._plan, self._engine
        if plan.vaccinate == "ring":
            self._offer(self._rings())
        waiting = self._waiting[engine.world.people.health[self._waiting] != DEAD]
        daily = math.inf if plan.doses_per_day is None else plan.doses_per_day
        doses = int(min(len(waiting), self._stock, daily))
        self._waiting, self._stock = waiting[doses:], self._stock - doses
        self._rounds += 1
        if self._stock > 0 and daily > 0 and (len(self._waiting) or plan.vaccinate == "ring"):
            began = engine.world.surveillance["response_day"].item()
            self._on(began + self._rounds, self._hold_round)
        engine.apply(Due.DOSE, waiting[:doses], setting=IN_RESPONSE)

    def _offer(self, people: Ids) -> None:
        """Put those who are of the ages, and who accept, at the end of the line."""
        plan, world = self._plan, self._engine.world
        people = people[~self._offered[people]]
        if plan.ages_years is not None:
            low, high = map(months, plan.ages_years)
            ages = age_months(world.people.rows["birth_day"][people], self._engine.day)
            people = people[(low <= ages) & (ages < high)]
        self._offered[people] = True
        if plan.coverage is not None:
            people = people[lots(world.key, people, Purpose.RESPONSE, _ACCEPTS) < plan.coverage]
        self._waiting = np.concatenate([self._waiting, people])

    def _in_order(self, everyone: Ids) -> Ids:
        world, rank = self._engine.world, np.zeros(len(everyone))
        if self._plan.vaccinate == "age-targeted":
            rank = -world.people.rows["birth_day"][everyone]
        elif self._plan.vaccinate == "best-connected":
            rank = -self._contacts(everyone)
        elif self._plan.vaccinate == "mass" and len(world.layers.groups.sites):
            rank = world.layers.groups.group_of[everyone, HOME]
        elif self._plan.vaccinate == "mass" and self._space.has_places:
            rank = self._space.positions()[:, 0]
        return np.lexsort((lots(world.key, everyone, Purpose.RESPONSE, _ORDER), rank))

    def _contacts(self, everyone: Ids) -> NDArray[Any]:
        layers, rows = self._engine.world.layers, self._engine.world.people.rows
        if len(layers.edges.weights):
            return np.diff(layers.edges.cumulative[layers.edges.starts])
        if len(layers.mixing.from_months):
            ages = age_months(rows["birth_day"][everyone], self._engine.day)
            groups = np.searchsorted(layers.mixing.from_months, ages, "right") - 1
            return contact_matrix(layers.mixing).sum(axis=1)[groups]
        return self._space.degrees()

    def _rings(self) -> Ids:
        """Those around the cases reported since the last round: the nearest first."""
        entries = written(self._engine.world.log)[self._entries_read :]
        self._entries_read += len(entries)
        found = ring = entries["person"][entries["what"] == LOG_REPORTED].astype(np.int64)
        self._offered[ring] = True  # a known case has no use for a dose
        self._waiting = self._waiting[~np.isin(self._waiting, ring)]
        for _ in range(self._plan.ring_steps or 1 if len(ring) else 0):
            around = np.concatenate([ring, *map(self._space.neighbours_of, ring.tolist())])
            around = around[np.sort(np.unique(around, return_index=True)[1])]
            ring = around[~np.isin(around, found)]
            found = np.concatenate([found, ring])
        return np.asarray(found, np.int64)
