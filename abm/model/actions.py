"""What a user's code can do to a running model, and when."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ...agents import Person
from ...agents.history import BY_ACTION, OUTSIDE, TOOK
from ...agents.population import NOBODY
from ...agents.states import LOG_DOSE, SUSCEPTIBLE
from ...spaces.groups import Groups, close_schools, open_schools
from ..common.arguments import day_from, days_above_zero, function_of
from ..common.errors import InputError, suggest
from ..engine.scheduled_actions import Schedule
from ..engine.state import DETECTED, DIED, EventType
from ..scenario.care import ENDS
from ..scenario.schema import Scenario
from .people import PeopleModel
from .selection import People, rows_of


class Actions(PeopleModel):
    """The half of `EpidemicModel` that acts."""

    config: Scenario
    _scheduled_actions: Schedule
    _watches_detection = _watches_stages = False

    @property
    def day(self) -> float:
        """Days since the start."""
        return self._engine.day

    def schedule_action(
        self, action: Callable[[Self], object], day: float, every_days: float | None = None
    ) -> None:
        """Call `action(model)` at an exact time, whatever the step, and again at an interval.

        Example:
            >>> model.schedule_action(lambda m: m.vaccinate(m.ages < 5), day=14)
        """
        function_of(action, "action", "the model")
        interval = None if every_days is None else days_above_zero(every_days, "every_days")
        self._scheduled_actions.add(action, day_from(day, self.day), interval, by_user=True)

    def on_stage(self, stage: str, action: Callable[[Person], object]) -> None:
        """From now on, call `action(person)` at the instant that anyone enters a stage of care.

        The end of the pathway for those who live counts as the stage "recovered". The stage "dead"
        is entered at every death, of any cause, and needs no pathway.

        Example:
            >>> model.on_stage("physician", lambda one: one.model.vaccinate(one.neighbours))
        """
        function_of(action, "action", "a Person")
        self._watches_stages = True
        if stage == ENDS[-1]:
            self._engine.listen(DIED, partial(self._with_person, action))
            return
        if not self.config.care.walked:
            raise InputError('on_stage needs a care pathway. Set care.pathway to "standard".')
        stages = [*self.config.care.walked, *ENDS]
        if stage not in stages:
            raise InputError(f'There is no stage "{stage}". {suggest(str(stage), stages)}')
        self._engine.listen(stages.index(stage), partial(self._with_person, action))

    def on_detection(self, action: Callable[[Self], object]) -> None:
        """Call `action(model)` at the instant that the outbreak is detected, or now if it has been.

        Example:
            >>> model.on_detection(lambda m: m.close_schools(days=28))
        """
        function_of(action, "action", "the model")
        self._watches_detection = True
        if self._awaits_detection():
            self._engine.listen(DETECTED, partial(self._with_model, action))
        else:
            action(self)

    def _awaits_detection(self) -> bool:
        detection_day = self._engine.state.surveillance["detection_day"].item()
        return self._watches_detection and self.day < detection_day

    def _with_person(self, action: Callable[[Person], object], row: int) -> None:
        self._sync_people()
        action(self.everyone[row])

    def _with_model(self, action: Callable[[Any], object], _: int) -> None:
        self._sync_people()
        action(self)

    def close_schools(self, days: float | None = None) -> None:
        """Keep pupils at home from now, for some days or until `open_schools`."""
        days = math.inf if days is None else days_above_zero(days, "days")
        close_schools(self._with_schools(), self.day + days)

    def open_schools(self) -> None:
        """End a closure now. Weekends and holidays still hold."""
        open_schools(self._with_schools())

    def _with_schools(self) -> Groups:
        if not self.config.space.has_schools:
            raise InputError(
                f'There are no schools where space.kind = "{self.config.space.kind}". '
                'Use "households" or "mixing-sites".'
            )
        return self._engine.state.layers.groups

    def infect(self, people: People, source: Person | int | None = None) -> int:
        """Infect those of these people who are susceptible, now, and return how many.

        Args:
            people: A `Person` or an id, an `AgentSet` or any iterable of them, or a boolean array.
                A pandas Series of booleans is read by its index, which must hold `unique_id`s.
            source: Who passes it on, for the history. Without one it comes from outside.
        """
        other, setting = NOBODY, OUTSIDE
        if source is not None:
            other, setting = int(self._rows([source])[0]), BY_ACTION
        rows = self._rows(people)
        susceptible = np.count_nonzero(self._people.health[rows] == SUSCEPTIBLE)
        self._engine.apply(EventType.INFECTION, rows, other, setting)
        return int(susceptible)

    def vaccinate(self, people: People) -> int:
        """Give each of these people a dose, now, and return in how many it took."""
        entries = self._engine.apply(EventType.DOSE, self._rows(people), setting=BY_ACTION)
        return int(np.count_nonzero(entries["detail"][entries["what"] == LOG_DOSE] & TOOK))

    def isolate(self, people: People, days: float | None = None) -> None:
        """Stop these people's contacts and moves from now, for some days or until `release`."""
        days = math.inf if days is None else days_above_zero(days, "days")
        self._engine.isolate(self._rows(people), days)

    def release(self, people: People) -> None:
        """End these people's isolation now."""
        self._engine.release(self._rows(people))

    def _rows(self, people: People) -> NDArray[np.int64]:
        return rows_of(people, self, self._engine.born)
