"""Marks a student's answers against the student's own runs."""

from statistics import mean
from typing import Any

from .lesson import Question
from .runs import LessonRuns, Result

NONE_OF_THESE = "None of these"


def matching(
    lesson_runs: LessonRuns, settings: dict[str, Any], results: list[Result]
) -> list[Result]:
    """Return the runs that were made with these settings."""
    return [each for each in results if each.settings == lesson_runs.with_defaults(settings)]


def described(lesson_runs: LessonRuns, settings: dict[str, Any], keys: Any = None) -> str:
    """Describe settings in words."""
    shown = [each for each in lesson_runs.controls if each.key in (keys or settings)]
    values = lesson_runs.with_defaults(settings)
    return (
        ", ".join(f"{each.label}: {each.text(values[each.key])}" for each in shown)
        or "Starting settings"
    )


def labels(lesson_runs: LessonRuns, question: Question) -> list[str]:
    """Label each of a question's settings by what differs from its other settings."""
    full_settings = list(map(lesson_runs.with_defaults, question.settings))
    differing = [key for key in full_settings[0] if len({each[key] for each in full_settings}) > 1]
    return [described(lesson_runs, each, differing) for each in question.settings]


def choices(lesson_runs: LessonRuns, question: Question) -> list[str]:
    """Return a question's choices. A question that asks for a number has none."""
    if question.kind in ("value", "total"):
        return []
    return labels(lesson_runs, question) + [NONE_OF_THESE] * (question.kind == "first")


def answers(
    lesson_runs: LessonRuns, question: Question, results: list[Result]
) -> list[float] | None:
    """Return the right number, or the indexes of the right choices, or None if runs are missing."""
    runs = [matching(lesson_runs, settings, results) for settings in question.settings]
    if any(len(own) < question.repeats for own in runs):
        return None
    values = [[each.measures[question.measure] for each in own] for own in runs]
    means = list(map(mean, values))
    match question.kind:
        case "value":
            return [values[0][-1]]
        case "total":
            return [sum(values[0])]
        case "first":
            return [next((i for i, each in enumerate(means) if each < question.limit), len(means))]
        case kind:
            best = min(means) if kind == "lowest" else max(means)
            return [place for place, each in enumerate(means) if each == best]


def is_right(question: Question, given: float, right: list[float]) -> bool:
    """Whether an answer is a right choice, or a number within the question's tolerance."""
    tolerance = question.tolerance if question.kind in ("value", "total") else 0
    return any(abs(given - each) <= tolerance for each in right)


def worked_through(lesson_runs: LessonRuns, first_seed: int) -> list[Result]:
    """Make the runs of a student who does exactly what the questions ask."""
    results: list[Result] = []
    for question in lesson_runs.lesson.questions:
        for settings in question.settings:
            made = len(matching(lesson_runs, settings, results))
            seeds = range(first_seed + made, first_seed + question.repeats)
            results += [lesson_runs.run(settings, seed) for seed in seeds]
    return results
