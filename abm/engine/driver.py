"""The engine as Python sees it: advance the clock, or make something happen now."""

import math
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...agents.history import OUTSIDE, Log, new_log, written
from ...agents.population import NOBODY, Population, Rows
from ...agents.states import INFECTIOUS, UNBORN
from ...spaces.layers import Layers
from ..errors import InputError
from . import loop, parts
from .pathway import Pathway
from .queue import EVENT, call_off, enlarged, new_queue, push_all, push_each, refill
from .world import CLOCK, DETECTED, DIED, Due, Lives, Rules, World

# Given a contact's source, target and setting, the share of its chance of infection that is left.
Referee = Callable[[int, int, int], float]
Listener = Callable[[int], object]  # given the person whom the news is of

_BATCH = 1 << 16  # people acted on at a time, so that the queue stays small


class Engine:
    """Owns a `World`, and grows its arrays as the run needs."""

    most_entries = math.inf  # past which the history may not grow

    def __init__(
        self,
        key: np.uint64,
        rules: Rules,
        lives: Lives,
        pathway: Pathway,
        surveillance: Rows,
        people: Population,
        layers: Layers,
        last_day: float,
    ) -> None:
        size, self.last_day = len(people.health), last_day
        # An infection makes three entries, and a whole life about a dozen.
        log = new_log((12 if len(lives.hazards) else 3) * size + 1024)
        queue = new_queue(size // 2 + 1024, last_day)
        clock, addresses = np.zeros(1, CLOCK), np.zeros(len(Due) + 1, np.int64)
        clock["born"] = self.first_size = int(np.count_nonzero(people.health != UNBORN))
        self.world = World(
            key, rules, lives, pathway, surveillance, people, layers, log, queue, clock, addresses
        )
        self._listeners: dict[int, list[Listener]] = {}
        # What Python has yet to answer. A copy that is made in the middle takes it up from there.
        self._calls: deque[tuple[Listener, int]] = deque()
        self._contact: tuple[int, int, int, float] | None = None
        self._telling = self._asking = False
        parts.link_rules(self.world)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _telling=False, _asking=False)
        linked = np.flatnonzero(self.world.parts).tolist()
        self.world.parts[:] = 0  # they were addresses in the process that made the copy
        for kind in linked:
            parts.link(self.world, Due(kind))

    @property
    def day(self) -> float:
        return self.world.clock["day"].item()

    @property
    def deaths(self) -> int:
        """Deaths so far, of any cause."""
        return self.world.clock["deaths"].item()

    @property
    def born(self) -> int:
        """How many have lived so far. They are the first rows."""
        return self.world.clock["born"].item()

    def advance(
        self, until: float, referee: Referee | None = None, pause: Callable[[], bool] = bool
    ) -> bool:
        """Run all that is due by day `until`, and say whether that was reached.

        Args:
            until: The day.
            referee: It has a say in each contact that would infect.
            pause: Asked whenever Python has had a turn, which may have planned something sooner.
        """
        if self.owes_calls and not self.is_calling_back:
            self._ask(referee)
            self._tell()
            if pause():
                return False
        while (status := loop.advance(self.world, until, referee is not None)) != loop.ARRIVED:
            if status == loop.NEEDS_ROOM:
                self._make_room(loop.ROOM_PER_EVENT)
            elif status == loop.TELLS:
                *_, person, _, topic, _ = self.world.clock.item()
                self._calls.extend((listener, person) for listener in self._listeners[topic])
                self._tell()
            else:
                self._contact = self.world.clock.item()[-4:]
                self._ask(referee)
            if pause():
                return False
        return True

    @property
    def is_calling_back(self) -> bool:
        """Whether a listener or a referee is being called, in the middle of an advance."""
        return self._telling or self._asking

    @property
    def owes_calls(self) -> bool:
        """Whether it was copied or stopped in the middle of such calls, and has more to make."""
        return bool(self._calls or self._contact)

    def listen(self, topic: int, listener: Listener) -> None:
        """Call a function at detection, at each death, or whenever someone enters a stage."""
        self._listeners.setdefault(topic, []).append(listener)
        if topic == DETECTED:
            self.world.surveillance["watched"], self.world.surveillance["plain"] = True, False
            parts.link_rules(self.world)
        elif topic == DIED:
            self.world.surveillance["deaths_watched"] = True
        else:
            self.world.pathway.stages["watched"][topic] = True

    def _tell(self) -> None:
        # What a listener does can make more news, which waits its turn and does not recurse.
        if self._telling:
            return
        self._telling = True
        try:
            while self._calls:
                listener, person = self._calls.popleft()
                listener(person)
        finally:
            self._telling = False

    def _ask(self, referee: Referee | None) -> None:
        if self._contact is None or referee is None:
            return
        source, target, setting, lot = self._contact
        self._asking = True
        try:
            chance = referee(source, target, setting)
        finally:
            self._asking = False
        self._contact = None
        if lot < chance:
            self._push(self.day, Due.INFECTION, np.array([target]), source, setting)

    def apply(
        self, kind: Due, people: NDArray[np.int64], other: int = NOBODY, setting: int = OUTSIDE
    ) -> Rows:
        """Make something happen to these people now, and return what that added to the log."""
        start = self.world.log.length[0]
        for first in range(0, len(people), _BATCH):
            self._push(self.day, kind, people[first : first + _BATCH], other, setting)
            self.advance(self.day)
        return self.world.log.entries[start : self.world.log.length[0]]

    def plan(self, day: float, kind: Due, people: NDArray[np.int64]) -> None:
        """Queue something for these people on a later day."""
        self._push(day, kind, people, NOBODY, OUTSIDE)

    def plan_each(
        self, days: Any, kind: Due, people: NDArray[np.int64], others: Any = NOBODY
    ) -> None:
        """As `plan`, with a day for each person."""
        events = np.zeros(len(people), EVENT)
        events["day"], events["kind"], events["person"], events["other"] = (
            days,
            kind,
            people,
            others,
        )
        if len(events):
            self._make_room(len(events))
            parts.link(self.world, kind)
            push_all(self.world.queue, events)

    def call_off(self, kind: Due) -> None:
        """Cancel every event of a kind."""
        call_off(self.world.queue, kind, Due.NOTHING)

    def requeue(self, events: Rows, in_order: int) -> None:
        """Replace all that is due with saved events."""
        queue = new_queue(2 * len(events) + 1024, self.last_day)
        refill(queue, self.day, events, in_order)
        self.world = self.world._replace(queue=queue)
        for kind in np.unique(events["kind"]).tolist():
            parts.link(self.world, Due(kind))

    def set_rate(self, rate: float, draw_again: bool = True) -> None:
        """Change the rate of transmission, at once."""
        if rate != self.world.rules.transmission_rate:
            self.world = self.world._replace(
                rules=self.world.rules._replace(transmission_rate=rate)
            )
            if draw_again:
                self.draw_contacts_again()

    def draw_contacts_again(self) -> None:
        """A wait for a contact has no memory, so this is exact."""
        self.call_off(Due.CONTACT)
        cases = np.flatnonzero(self.world.people.health == INFECTIOUS)
        self._make_room(len(cases))
        loop.plan_contacts(self.world, cases)

    def set_spells(self, people: NDArray[np.int64], days_left: NDArray[Any] | float) -> None:
        """Say when these people's classes wane, in place of any spell that they have begun."""
        rows = self.world.people.rows
        rows["class_spells"][people] += 1
        days = self.day + np.broadcast_to(days_left, len(people))
        for index in np.flatnonzero(days <= self.last_day).tolist():
            spell = int(rows["class_spells"][people[index]])
            self._push(
                float(days[index]), Due.CLASS_WANING, people[index : index + 1], spell, OUTSIDE
            )

    def isolate(self, people: NDArray[np.int64], days: float) -> None:
        """Isolate people from now, without cutting short an isolation that they are already in."""
        release_day, rows = self.day + days, self.world.people.rows
        people = people[~rows["isolated"][people] | (rows["release_day"][people] < release_day)]
        self.apply(Due.ISOLATION, people)
        rows["release_day"][people] = release_day
        self.plan(release_day, Due.RELEASE, people)

    def release(self, people: NDArray[np.int64]) -> None:
        """End these people's isolation now."""
        self.world.people.rows["release_day"][people] = self.day
        self.apply(Due.RELEASE, people)

    def _push(
        self, day: float, kind: Due, people: NDArray[np.int64], other: int, setting: int
    ) -> None:
        self._make_room(len(people))
        parts.link(self.world, kind)
        push_each(self.world.queue, day, kind.value, people, other, setting)

    def _make_room(self, extra: int) -> None:
        log, queue = self.world.log, self.world.queue
        if len(log.entries) - log.length[0] < loop.ROOM_PER_EVENT:
            if log.length[0] > self.most_entries:
                raise InputError(
                    f"This run has passed the limit of {self.most_entries:,} events. Use fewer "
                    "people or days, or longer durations."
                )
            larger = Log(new_log(2 * len(log.entries)).entries, log.length)
            larger.entries[: log.length[0]] = written(log)
            self.world = self.world._replace(log=larger)
        waiting = queue.books["waiting"].item()
        if waiting + extra > len(queue.open_page):
            self.world = self.world._replace(queue=enlarged(queue, 2 * (waiting + extra)))
