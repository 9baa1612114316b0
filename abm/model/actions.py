"""The methods by which a user's code acts on a running model, now or at a later time."""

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
    """The part of `EpidemicModel` that infects, vaccinates, isolates and schedules actions."""

    config: Scenario
    _scheduled_actions: Schedule
    _watches_detection = _watches_stages = False

    @property
    def day(self) -> float:
        """The time in days since the start of the run. Mesa's own `time` counts steps."""
        return self._engine.day

    def schedule_action(
        self, action: Callable[[Self], object], day: float, every_days: float | None = None
    ) -> None:
        """Call a function at an exact time, whatever the length of a step.

        Actions that are due at the same time run in the order in which they were scheduled.

        Args:
            action: A function that takes the model.
            day: The time of the call, in days from the start. It cannot be before `model.day`.
            every_days: If it is given, the call is repeated at this interval.

        Raises:
            InputError: If `action` is not a function, `day` has passed, or `every_days` is not
                above 0.

        Example:
            >>> model = abm.EpidemicModel("village-mkole", rng=1)
            >>> model.schedule_action(lambda m: m.vaccinate(m.ages < 5), day=14)
            >>> model.schedule_action(lambda m: print(m.day, m.counts["doses"]), 10, every_days=100)
            >>> model = model.run()
            10.0 0
            110.0 182
            210.0 182
        """
        function_of(action, "action", "the model")
        interval = None if every_days is None else days_above_zero(every_days, "every_days")
        self._scheduled_actions.add(action, day_from(day, self.day), interval, by_user=True)

    def on_stage(self, stage: str, action: Callable[[Person], object]) -> None:
        """From now on, call a function at the instant that anyone enters a stage of care.

        Args:
            stage: The name of a stage of the care pathway, or "recovered" or "dead". People enter
                "recovered" when they leave the pathway alive. They enter "dead" when they die of
                any cause, and that stage needs no pathway.
            action: A function that takes the `Person`.

        Raises:
            InputError: If `action` is not a function, the stage is not known, or the stage needs a
                care pathway and the scenario has none.

        Example:
            >>> model = abm.EpidemicModel("village-mkole", rng=1, **{"care.pathway": "standard"})
            >>> admitted = []
            >>> model.on_stage("hospital", admitted.append)
            >>> model.run().summary["hospital_visits"], len(admitted)
            (59, 59)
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
        """Call a function at the instant that the outbreak is detected.

        The scenario's `[detection]` says how many reported cases that takes. If the outbreak has
        already been detected, the function is called now.

        Args:
            action: A function that takes the model.

        Raises:
            InputError: If `action` is not a function.

        Example:
            >>> model = abm.EpidemicModel("village-mkole", rng=1)
            >>> model.on_detection(lambda m: print(f"Detected on day {m.day:.1f}"))
            >>> model = model.run()
            Detected on day 38.7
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
        """Keep pupils at home, from now.

        This never shortens a closure that is already in force.

        Args:
            days: How long the closure lasts. If it is None, it lasts until `open_schools()`.

        Raises:
            InputError: If the space has no schools, or `days` is not a number above 0.

        Example:
            >>> model = abm.EpidemicModel("village-households", rng=1)
            >>> model.close_schools()
            >>> int((model.run().transmissions.setting == "school").sum())
            0
        """
        days = math.inf if days is None else days_above_zero(days, "days")
        close_schools(self._with_schools(), self.day + days)

    def open_schools(self) -> None:
        """End a school closure now. Schools still close for their weekends and holidays.

        Raises:
            InputError: If the space has no schools.

        Example:
            >>> model = abm.EpidemicModel("village-households", rng=1)
            >>> model.close_schools()
            >>> model.schedule_action(lambda m: m.open_schools(), day=14)
            >>> at_school = model.run().transmissions.query("setting == 'school'")
            >>> bool(at_school.day.min() > 14)
            True
        """
        open_schools(self._with_schools())

    def _with_schools(self) -> Groups:
        if not self.config.space.has_schools:
            raise InputError(
                f'There are no schools where space.kind = "{self.config.space.kind}". '
                'Use "households" or "mixing-sites".'
            )
        return self._engine.state.layers.groups

    def infect(self, people: People, source: Person | int | None = None) -> int:
        """Infect some people now, if they are susceptible.

        Args:
            people: A `Person` or a `unique_id`, an `AgentSet` or any other iterable of them, or an
                array with a boolean for each person. A pandas Series of booleans is read by its
                index, which must hold `unique_id`s.
            source: The person who passes the infection on, which the history records. If it is
                None, the infection comes from outside.

        Returns:
            The number of people who were infected.

        Raises:
            InputError: If `people` or `source` does not identify people of this model.

        Example:
            >>> model = abm.EpidemicModel("village-mkole", rng=1)
            >>> model.infect([0, 1, 2])
            3
            >>> model.infect([2, 3])
            1
        """
        other, setting = NOBODY, OUTSIDE
        if source is not None:
            other, setting = int(self._rows([source])[0]), BY_ACTION
        rows = self._rows(people)
        susceptible = np.count_nonzero(self._people.health[rows] == SUSCEPTIBLE)
        self._engine.apply(EventType.INFECTION, rows, other, setting)
        return int(susceptible)

    def vaccinate(self, people: People) -> int:
        """Give a dose of the scenario's vaccine to each of some people, now.

        Args:
            people: The people, in any form that `infect` accepts. The dead get no dose.

        Returns:
            The number of doses that took. A dose does not take during an infection or under
                maternal protection, but it is still counted in the results.

        Raises:
            InputError: If `people` does not identify people of this model.

        Example:
            >>> model = abm.EpidemicModel("village-mkole", rng=1)
            >>> model.vaccinate(model.everyone)
            372
            >>> model.counts["doses"]
            373
        """
        entries = self._engine.apply(EventType.DOSE, self._rows(people), setting=BY_ACTION)
        return int(np.count_nonzero(entries["detail"][entries["what"] == LOG_DOSE] & TOOK))

    def isolate(self, people: People, days: float | None = None) -> None:
        """Stop all the contacts and moves of some people, from now.

        This never shortens an isolation that a person is already in.

        Args:
            people: The people, in any form that `infect` accepts.
            days: How long the isolation lasts. If it is None, it lasts until `release()`.

        Raises:
            InputError: If `people` does not identify people of this model, or `days` is not a
                number above 0.

        Example:
            >>> model = abm.EpidemicModel("village-mkole", rng=1)
            >>> model.isolate(model.health == "exposed")
            >>> model.run().summary["infections"]
            1
        """
        days = math.inf if days is None else days_above_zero(days, "days")
        self._engine.isolate(self._rows(people), days)

    def release(self, people: People) -> None:
        """End the isolation of some people now.

        Args:
            people: The people, in any form that `infect` accepts. Nothing happens to those who are
                not isolated.

        Raises:
            InputError: If `people` does not identify people of this model.

        Example:
            >>> model = abm.EpidemicModel("village-mkole", rng=1)
            >>> model.isolate([0, 1, 2])
            >>> model.release(0)
            >>> model.counts["isolated"]
            2
        """
        self._engine.release(self._rows(people))

    def _rows(self, people: People) -> NDArray[np.int64]:
        return rows_of(people, self, self._engine.born)
