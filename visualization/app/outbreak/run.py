"""One run that a visitor is watching, with the counts that its charts need."""

from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

from ....abm.model import EpidemicModel, ModelInspector, limit_events, update_last_row
from ....abm.scenario import Scenario
from ....agents.history import WHERE
from ....agents.states import DEAD, INFECTIOUS, LOG_ENTERED, LOG_INFECTED, LOG_LEFT_CARE

Rule = Callable[[EpidemicModel], object]

_FEWEST_PERIODS = 3  # with fewer infectious periods observed, the estimate is too noisy to draw


class Run:
    """A model, and the name that tells it apart from a second run."""

    def __init__(
        self, name: str, scenario: Scenario, most_events: int, rule: Rule | None = None
    ) -> None:
        self.name, self.model = name, EpidemicModel(scenario, replicate=0)
        self.inspector = ModelInspector(self.model)
        limit_events(self.model, most_events)
        if rule:
            rule(self.model)
        disease = scenario.disease
        periods = [
            each.infectious_days or disease.infectious_days for each in disease.classes.values()
        ]
        self._periods = np.array([each.mean for each in (disease.infectious_days, *periods)])
        self.reproduction: list[float] = [np.nan]
        self.moves: Counter[tuple[int, int]] = Counter()  # people, by (from, to) stage of care
        self._stage_of: dict[int, int] = {}
        self._read = 0
        self.catch_up()

    @property
    def curves(self) -> dict[str, list[Any]]:
        return self.model.datacollector.model_vars

    @property
    def is_over(self) -> bool:
        """Whether there is nothing left to watch."""
        counts, model = self.counts, self.model
        going = counts["exposed"] + counts["infectious"] + len(self._stage_of)
        return model.finished or not (going or model.config.disease.importation_rate)

    def step(self) -> None:
        self.model.step()
        self.catch_up()
        self.reproduction += [self._reproduction_now()] * (
            len(self.curves["day"]) - len(self.reproduction)
        )

    def catch_up(self) -> None:
        """Update the counts after a step or an action."""
        update_last_row(self.model)
        self.counts = self.model.counts
        if not (stages := len(self.model.config.care.walked)):
            return
        entries = self.inspector.log_entries
        new, self._read = entries[self._read :], len(entries)
        new = new[np.isin(new["what"], (LOG_ENTERED, LOG_LEFT_CARE)) | (new["after"] == DEAD)]
        places = np.where(
            new["what"] == LOG_ENTERED, new["detail"] & WHERE, stages + (new["after"] == DEAD)
        )
        for person, place in zip(new["person"].tolist(), places.tolist(), strict=True):
            if (before := self._stage_of.pop(person, None)) is not None:
                self.moves[before, place] += 1
            if place < stages:
                self._stage_of[person] = place

    def _reproduction_now(self) -> float:
        """Estimate the effective reproduction number over the last infectious period.

        It is the infections per person-day of infectiousness, times the mean infectious period.
        """
        inspector, curves = self.inspector, self.curves
        period = self._periods[0]
        if len(self._periods) > 1 and self.counts["infectious"]:
            period = self._periods[
                inspector.immunity_classes[inspector.health_codes == INFECTIOUS]
            ].mean()
        since = slice(-1 - max(1, round(period / self.model.config.days_per_step)), None)
        infections = curves["infections"][since]
        person_days = np.trapezoid(curves["infectious"][since], curves["day"][since])
        if person_days < _FEWEST_PERIODS * period:
            return np.nan
        return float((infections[-1] - infections[0]) / person_days * period)

    def infections(self, since_day: float = 0) -> Any:
        """Return the log's entries for the infections on or after a day."""
        entries = self.inspector.log_entries
        entries = entries[np.searchsorted(entries["day"], since_day) :]
        return entries[entries["what"] == LOG_INFECTED]
