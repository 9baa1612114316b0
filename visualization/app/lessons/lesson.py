"""A lesson, as its TOML file in this folder has it."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from ....abm.scenario import Section


class Question(Section):
    """It is marked from the student's own runs, at the settings that it names.

    Its kind is "value" for a measure of the latest such run, "total" for its sum over all of them,
    or a choice among the settings: the "lowest" or "highest" mean, or the "first" under a limit.
    """

    text: str
    kind: Literal["value", "total", "lowest", "highest", "first"]
    measure: str
    settings: list[dict[str, Any]]
    repeats: int = 1
    limit: float = 0
    tolerance: float = 0.5
    hint: str
    why: str
    usual: int | tuple[float, float]  # the place of the usual choice, or the usual range


class Prediction(Section):
    """Its choices are those of one of the questions, which settles it."""

    text: str
    question: int


class Cell(Section):
    """One of a notebook's. `key` stands in for `code` in the teacher's copy."""

    text: str = ""
    code: str = ""
    key: str = ""


class Lesson(Section):
    """One exercise. A coding one has cells, and the others have questions."""

    title: str
    aim: str
    background: str
    tries: list[str] = Field(default=[])
    preset: str | None = None
    scenario: dict[str, Any] = Field(default={})
    controls: list[dict[str, Any]] = Field(default=[])
    equations: bool = False
    prediction: Prediction | None = None
    questions: list[Question] = Field(default=[])
    cells: list[Cell] = Field(default=[])


@cache
def lessons() -> dict[str, Lesson]:
    """By name, in the order of their files' numbers."""
    return {
        path.stem.partition("-")[2]: Lesson.model_validate(tomllib.loads(path.read_text("utf-8")))
        for path in sorted(Path(__file__).parent.glob("*.toml"))
    }
