"""The Lessons page's state and actions."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import pandas as pd

from ....abm.common import InputError
from ....abm.scenario import Scenario
from ..charts import Chart
from ..controls import Control, seed
from ..outbreak.player import Player
from ..outbreak.run import Run
from ..policy import figures, programme
from ..server_state import ServerState
from . import marking
from .handouts import notebook
from .lesson import Question, lessons
from .runs import MEASURES, LessonRuns, Result

_LESSON = "lesson"
_MOST_RESULTS = 500  # in one lesson


@cache
def _runs_of(name: str) -> LessonRuns:
    return LessonRuns(lessons()[name])


@dataclass
class Work:
    """What a student has done in one lesson."""

    prediction: int | None = None
    results: list[Result] = field(default_factory=list)
    feedback: dict[int, str] = field(default_factory=dict)
    passed: dict[int, float] = field(default_factory=dict)  # each question's answer


class LessonsState(Player):
    """The page state. Nothing runs until the student has made a prediction."""

    name = "lessons"

    def __init__(self, server: ServerState, redraw: Callable[[], None]) -> None:
        super().__init__(server, redraw)
        self._works = {name: Work() for name in lessons()}
        self.equations: Any = None
        self.lane: Chart | None = None
        self.cases: Chart | None = None
        self.sheet: dict[str, Any] = {}
        self.table: list[list[str]] = []

    @property
    def _name(self) -> str:
        return self.values.get(_LESSON, next(iter(lessons())))

    @property
    def is_coding(self) -> bool:
        return bool(lessons()[self._name].cells)

    @property
    def lesson_runs(self) -> LessonRuns:
        return _runs_of(self._name)

    @property
    def work(self) -> Work:
        return self._works[self._name]

    @property
    def repeats(self) -> int:
        """The most runs that a question asks for at one setting."""
        return max(each.repeats for each in self.lesson_runs.lesson.questions)

    def default_controls(self) -> list[Control]:
        titles = {
            name: f"{number}. {lesson.title}"
            + " ✓" * (0 < len(lesson.questions) == len(self._works[name].passed))
            for number, (name, lesson) in enumerate(lessons().items(), 1)
        }
        controls = [Control(_LESSON, "Lesson", "", next(iter(titles)), titles)]
        if self.is_coding:
            return controls
        return (
            controls
            + self.lesson_runs.controls
            + [seed(self.lesson_runs.base.seed)] * (not self.lesson_runs.base.years)
        )

    def drop_outdated(self, key: str) -> None:
        if key == _LESSON:
            self.values = {_LESSON: self._name}

    def _scenario(self) -> Scenario:
        return self.lesson_runs.scenario(
            self.values, self.values.get("seed", self.lesson_runs.base.seed)
        )

    def update(self, key: str | None) -> None:
        self.unload()
        self.title, self.lane, self.cases = lessons()[self._name].title, None, None
        if self.is_coding or self.lesson_runs.base.years:
            self.load([])
        else:
            scenario, lesson_runs = self._scenario(), self.lesson_runs
            self.load([Run("", scenario, self.server.limits.events, lesson_runs.rule(self.values))])
            self.equations = (
                lesson_runs.equations(scenario).timeseries if lesson_runs.lesson.equations else None
            )
        self.ready = self.work.prediction is not None
        if self.ready and not self.runs:
            self._show_country()

    def _show_country(self) -> None:
        base = self.lesson_runs.base
        projections = {
            figures.STANDING: programme.by_cohorts(base),
            figures.YOURS: programme.by_cohorts(self._scenario()),
        }
        self.lane = figures.lane(projections[figures.YOURS], "susceptible")
        self.cases = figures.yearly(projections, "infections", programme.from_year(base))
        self._keep(self.lesson_runs.run(self.values, 0))

    def _keep(self, result: Result) -> None:
        """Keep a run's result. A repeat of an earlier run replaces it, and becomes the latest."""
        kept = [each for each in self.work.results if each[:2] != result[:2]]
        self.work.results = [*kept, result][-_MOST_RESULTS:]

    def ended(self) -> None:
        self._keep(self.lesson_runs.measured(self.values, self.runs[0].model))
        self._show()

    def do_repeat(self) -> None:
        if self.ready and self.runs:
            made = {
                each.seed
                for each in marking.matching(self.lesson_runs, self.values, self.work.results)
            }
            first = self.settings()["seed"]
            fresh = [
                n % 2**63 for n in range(first, first + len(made) + self.repeats) if n not in made
            ]
            for number in fresh[: self.repeats]:
                self._keep(self.lesson_runs.run(self.values, number))
            self._show()

    def do_predict(self, choice: Any) -> None:
        if self.work.prediction is None and choice in range(len(self._predictions())):
            self.work.prediction = int(choice)
            self._refresh(None)

    def _predictions(self) -> list[str]:
        if (prediction := lessons()[self._name].prediction) is None:
            return []
        return marking.choices(self.lesson_runs, self._question(prediction.question - 1))

    def _question(self, number: Any) -> Question:
        questions = lessons()[self._name].questions
        if number not in range(len(questions)):
            raise InputError("This lesson has no such question.")
        return questions[int(number)]

    def do_set_up(self, places: Any) -> None:
        number, place = places
        self.values |= self.lesson_runs.with_defaults(self._question(number).settings[place])
        self._refresh(None)

    def do_check(self, given: Any) -> None:
        number, text = given
        question, work = self._question(number), self.work
        right = marking.answers(self.lesson_runs, question, work.results)
        try:
            answer = float(str(text).replace(",", "").strip("$% "))
        except ValueError:
            answer = None
        if right is None:
            work.feedback[number] = "First make the runs that are listed above."
        elif answer is None:
            work.feedback[number] = (
                "Choose one of the answers."
                if marking.choices(self.lesson_runs, question)
                else "Give a number, as in 12.5."
            )
        elif marking.is_right(question, answer, right):
            verdict = "Right."
            if isinstance(question.usual, int) and answer != question.usual:
                usual = marking.choices(self.lesson_runs, question)[question.usual]
                verdict = f"Right, for your runs. With other seeds it is usually “{usual}”."
            work.passed[number], work.feedback[number] = answer, f"{verdict} {question.why}"
        else:
            work.feedback[number] = f"That is not what your runs show. {question.hint}"
        self._show()

    def _show(self) -> None:
        super()._show()
        lesson, work = lessons()[self._name], self.work
        self.sheet = {"name": self._name} | lesson.model_dump(
            include={"aim", "background", "tries"}
        )
        if lesson.prediction is None:
            return
        options, verdict = self._predictions(), ""
        if work.prediction is not None and len(work.passed) == len(lesson.questions):
            answer = options[int(work.passed[lesson.prediction.question - 1])]
            verdict = f"Lesson finished. You predicted “{options[work.prediction]}”, and your runs "
            verdict += "agree." if answer == options[work.prediction] else f"gave “{answer}”."
        self.sheet |= {
            "prediction": {
                "text": lesson.prediction.text,
                "choices": options,
                "made": work.prediction,
            },
            "questions": [
                self._question_for_browser(*each) for each in enumerate(lesson.questions)
            ],
            "verdict": verdict,
        }
        self.table = self._results_table()

    def _question_for_browser(self, number: int, question: Question) -> dict[str, Any]:
        lesson_runs, work = self.lesson_runs, self.work
        made = (
            len(marking.matching(lesson_runs, each, work.results)) for each in question.settings
        )
        return {
            "text": question.text,
            "choices": marking.choices(lesson_runs, question),
            "runs": list(zip(marking.labels(lesson_runs, question), made, strict=True)),
            "repeats": question.repeats,
            "feedback": work.feedback.get(number, ""),
            "passed": number in work.passed,
        }

    def _results_table(self) -> list[list[str]]:
        """A row for each setting that has been run, the latest first."""
        lesson_runs, results = self.lesson_runs, self.work.results
        shown = [
            name
            for name in MEASURES
            if any(q.measure == name for q in lesson_runs.lesson.questions)
        ]
        latest = {tuple(each.settings.values()): each for each in reversed(results)}
        rows = [
            [
                *(each.label for each in lesson_runs.controls),
                "Runs",
                *(MEASURES[name] for name in shown),
            ]
        ]
        for settings, *_ in latest.values():
            own = marking.matching(lesson_runs, settings, results)
            cells = [_summary_text(name, [each.measures[name] for each in own]) for name in shown]
            rows.append(
                [
                    *(each.text(settings[each.key]) for each in lesson_runs.controls),
                    str(len(own)),
                    *cells,
                ]
            )
        return rows

    def file_scenario(self) -> tuple[str, Scenario]:
        return f"{self._name}.toml", self._scenario()

    def file_results(self) -> tuple[str, pd.DataFrame]:
        rows = [each.settings | {"seed": each.seed} | each.measures for each in self.work.results]
        return f"{self._name}.csv", pd.DataFrame(rows)

    def file_notebook(self) -> tuple[str, str]:
        return f"{self._name}.ipynb", notebook(lessons()[self._name], solved=False)


def _summary_text(name: str, values: list[float]) -> str:
    if name == "died_out":
        return f"{sum(values):.0f}"
    form = "{:,.1f}" if name == "gap" else "{:,.0f}"
    if len(values) == 1:
        return form.format(values[0])
    return f"{form} on average, {form} last".format(sum(values) / len(values), values[-1])
