"""Runs a lesson's model, and measures what the lesson's questions ask about."""

from functools import cached_property
from typing import Any, NamedTuple

from ....abm.cohorts import CohortModel
from ....abm.common import used_once
from ....abm.experiments import in_one_step
from ....abm.model import EpidemicModel
from ....abm.scenario import Scenario, load_scenario, resolve
from ....abm.studies import county_rule
from ...figures.series import yearly_heat
from ..controls import Control
from ..outbreak.run import Rule
from ..policy import programme
from .lesson import Lesson

_RULE = "rule"  # not a scenario key: it chooses mass action or the county paper's rule
MEASURES = {
    "infections": "Infected",
    "escaped": "Never vaccinated or infected",
    "died_out": "Died out",
    "peak_day": "Day of the peak",
    "gap": "Gap from the equations (% of people)",
    "deaths": "Deaths",
    "total_cost": "Cost (US$)",
}


class Result(NamedTuple):
    """One finished run."""

    settings: dict[str, Any]
    seed: int
    measures: dict[str, float]


class LessonRuns:
    """Runs a lesson for the page, for the teacher's key, and for the tests of that key."""

    def __init__(self, lesson: Lesson) -> None:
        self.lesson, changes = lesson, {"title": lesson.title} | lesson.scenario
        self.base = (
            load_scenario(lesson.preset, **changes)
            if lesson.preset
            else Scenario.model_validate(changes)
        )
        if self.base.years:
            self.base, _ = programme.as_it_stands(self.base)

    @cached_property
    def controls(self) -> list[Control]:
        """The lesson's controls. A lesson about a country uses those of the Policy page."""
        if self.base.years:
            wanted = [each["key"] for each in self.lesson.controls]
            return [each for each in programme.controls(self.base) if each.key in wanted]
        controls = [Control(**each) for each in self.lesson.controls]
        return [each._replace(options=each.options and dict(each.options)) for each in controls]

    def with_defaults(self, settings: dict[str, Any]) -> dict[str, Any]:
        """Return every control's value, with defaults for those that are not given."""
        return {each.key: settings.get(each.key, each.value) for each in self.controls}

    def scenario(self, settings: dict[str, Any], seed: int) -> Scenario:
        if self.base.years:
            return programme.planned(self.base, self.with_defaults(settings))
        changes = self.with_defaults(settings) | {"seed": seed}
        if changes.pop(_RULE, None) == "published":
            changes |= county_rule.SETTINGS | {"days": self.base.days}
        return resolve(self.base, None, changes)

    def rule(self, settings: dict[str, Any]) -> Rule | None:
        if settings.get(_RULE) != "published":
            return None
        return lambda model: county_rule.PublishedRule(model, self.base.disease.r0 or 0)

    def equations(self, scenario: Scenario) -> CohortModel:
        """Solve the scenario as equations, which assume that everyone meets everyone."""
        return CohortModel(resolve(scenario, None, {"space.kind": "complete"}))

    def measured(self, settings: dict[str, Any], model: EpidemicModel) -> Result:
        """Measure an outbreak that has ended."""
        summary = model.summary | {"escaped": model.counts["susceptible"]}
        if self.lesson.equations:
            expected = self.equations(in_one_step(model.config)).summary["attack_rate"]
            summary["gap"] = 100 * abs(summary["attack_rate"] - expected)
        measures = {each.measure: float(summary[each.measure]) for each in self.lesson.questions}
        return Result(self.with_defaults(settings), model.config.seed, measures)

    def run(self, settings: dict[str, Any], seed: int) -> Result:
        """Run to the end without drawing anything, and measure the result."""
        scenario = self.scenario(settings, seed)
        if scenario.years:
            projection = programme.by_cohorts(scenario)
            measures = {
                each.measure: _read(projection, each.measure) for each in self.lesson.questions
            }
            return Result(self.with_defaults(settings), 0, measures)
        with used_once(EpidemicModel(in_one_step(scenario), replicate=0)) as model:
            if rule := self.rule(settings):
                rule(model)
            return self.measured(settings, model.run())


def _read(projection: programme.Projection, measure: str) -> float:
    """Return a total, or for a measure "LANE YEAR AGE", that cell as the heat map shows it."""
    if measure in projection.totals:
        return projection.totals[measure]
    lane, year, age = measure.split()
    picture = yearly_heat(projection.lanes, lane)
    return float(picture.values[int(age), picture.time_edges.tolist().index(int(year))])
