"""What `epilanes lessons` writes: the notebooks, and the teacher's key."""

from collections.abc import Callable

import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from .lesson import Lesson, lessons
from .marking import answers, choices, worked_through
from .runs import LessonRuns

_KEY = """# Teacher's key

The page marks each answer from the student's own runs. The answers below are those of a student who
keeps each lesson's random seed, and were computed by this version of epilanes. Where other seeds
can give another number, the usual range follows the answer.
"""


def notebook(lesson: Lesson, solved: bool) -> str:
    """Return the text of a lesson's Jupyter notebook, with the solutions if `solved`."""
    opening = f"# {lesson.title}\n\n**Aim.** {lesson.aim}\n\n{lesson.background}"
    cells = [new_markdown_cell(opening.strip())]
    for cell in lesson.cells:
        if cell.text:
            cells.append(new_markdown_cell(cell.text.strip()))
        if code := cell.key if solved and cell.key else cell.code:
            cells.append(new_code_cell(code.strip()))
    for number, cell in enumerate(cells):
        cell.id = f"cell-{number}"  # nbformat's random ids would change the file each time
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    return nbformat.writes(new_notebook(cells=cells, metadata={"kernelspec": kernel})) + "\n"


def _key_to(name: str, lesson: Lesson) -> str:
    lines = [f"## {lesson.title}", "", lesson.aim, ""]
    if lesson.prediction is None:
        return "\n".join([*lines, f"The solution is `{name}-key.ipynb`."])
    lesson_runs = LessonRuns(lesson)
    results = worked_through(lesson_runs, lesson_runs.base.seed)
    lines += [
        f"Prediction: {lesson.prediction.text} Question {lesson.prediction.question} answers it.",
        "",
    ]
    for number, question in enumerate(lesson.questions, 1):
        right, options = (
            (answers(lesson_runs, question, results) or [])[0],
            choices(lesson_runs, question),
        )
        if isinstance(question.usual, int):
            answer = f"**{options[int(right)]}.**"
            answer += f" Usually it is {options[question.usual]}." * (right != question.usual)
        else:
            answer = f"**{round(right, 1):,g}.**"
            answer += " Usually {:,g} to {:,g}.".format(*question.usual) * (
                not lesson_runs.base.years
            )
        lines.append(f"{number}. {question.text} {answer} {question.why}")
    return "\n".join(lines)


def file_names() -> list[str]:
    """Return the names of the files that `handouts` makes, without making them."""
    coding = [name for name, lesson in lessons().items() if lesson.cells]
    return [*(f"{name}{end}.ipynb" for name in coding for end in ("", "-key")), "key.md"]


def handouts(progress: Callable[[float], object]) -> dict[str, str]:
    """Return the text of each notebook and of the teacher's key, by file name."""
    texts, parts = [], [_KEY]
    for done, (name, lesson) in enumerate(lessons().items(), 1):
        if lesson.cells:
            texts += [notebook(lesson, solved) for solved in (False, True)]
        parts.append(_key_to(name, lesson) + "\n")
        progress(done / len(lessons()))
    return dict(zip(file_names(), [*texts, "\n".join(parts)], strict=True))
