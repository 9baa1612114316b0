"""The schedule of Python functions that are to be called on given days."""

import heapq
import math
from collections.abc import Callable
from typing import Any, NamedTuple


class ScheduledAction(NamedTuple):
    """One coming call of an action."""

    day: float
    order: int  # actions of one day run in the order in which they were scheduled
    action: Callable[[Any], object]
    first_day: float
    every_days: float | None
    by_user: bool
    repeats: int = 0


class Schedule:
    """A heap of scheduled actions, with the earliest first."""

    def __init__(self) -> None:
        self._heap: list[ScheduledAction] = []
        self._added = self._built_in = 0

    @property
    def next_day(self) -> float:
        return self._heap[0].day if self._heap else math.inf

    def has_before(self, day: float) -> bool:
        return self.next_day < day

    @property
    def has_users_actions(self) -> bool:
        return any(each.by_user for each in self._heap)

    def holds(self, action: Callable[[Any], object]) -> bool:
        return any(each.action == action for each in self._heap)

    def move(self, action: Callable[[Any], object], day: float) -> None:
        """Schedule an action on this day only, or never if the day is infinite.

        If it is already scheduled on this day, it keeps its order among that day's actions.
        """
        self._heap = [each for each in self._heap if each.action != action or each.day == day]
        heapq.heapify(self._heap)
        if day < math.inf and not self.holds(action):
            self.add(action, day, None)

    def end_set_up(self) -> None:
        """Note that the actions so far are the scenario's own. A branch may have more or fewer."""
        self._built_in = self._added

    def mark(self, today: float) -> dict[str, float]:
        """Record, for a checkpoint, which of today's actions is the next to run."""
        order = self._heap[0].order if self.next_day <= today else math.inf
        return {"next": order, "built_in": self._built_in}

    def skip_to(self, today: float, mark: dict[str, Any]) -> None:
        """Drop what a saved run has done already."""
        added = 0 if mark["built_in"] is None else self._built_in - mark["built_in"]
        while self._heap and self._heap[0][:2] < (today, mark["next"] + added):
            self.take()

    def add(
        self,
        action: Callable[[Any], object],
        day: float,
        every_days: float | None,
        by_user: bool = False,
    ) -> None:
        self._added += 1
        heapq.heappush(
            self._heap, ScheduledAction(day, self._added, action, day, every_days, by_user)
        )

    def take(self) -> Callable[[Any], object]:
        """The next action. One that repeats is put back for its next day."""
        due = heapq.heappop(self._heap)
        if due.every_days is not None:
            # Counted from the first day, so that rounding errors do not add up.
            day = due.first_day + (due.repeats + 1) * due.every_days
            heapq.heappush(self._heap, due._replace(day=day, repeats=due.repeats + 1))
        return due.action
