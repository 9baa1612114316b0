"""The structure of a lesson, and the reader of the lessons' TOML files in this folder."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from ....abm.scenario import Section


class Question(Section):
    """A question, which is marked from the student's own runs at the settings that it names.

    Two kinds ask for a number: "value" for the measure in the latest such run, and "total" for its
    sum over all such runs. The other kinds ask for a choice among the settings: the one with the
    "lowest" or "highest" mean, or the "first" whose mean is under `limit`.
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
    usual: int | tuple[float, float]  # the index of the usual choice, or the usual range


class Prediction(Section):
    """What the student predicts first. It has the same choices as the question that answers it."""

    text: str
    question: int


class Cell(Section):
    """One part of a notebook. In the teacher's copy, `key` replaces `code`."""

    text: str = ""
    code: str = ""
    key: str = ""


class Lesson(Section):
    """One lesson. A coding lesson has cells, and any other lesson has questions."""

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
    """Return the lessons by name, in the order of their files' numbers."""
    return {
        path.stem.partition("-")[2]: Lesson.model_validate(tomllib.loads(path.read_text("utf-8")))
        for path in sorted(Path(__file__).parent.glob("*.toml"))
    }
