import re

import nbformat
import pytest
from nbclient import NotebookClient

from epilanes import abm
from epilanes.visualization.app.lessons import marking
from epilanes.visualization.app.lessons.handouts import notebook
from epilanes.visualization.app.lessons.lesson import lessons
from epilanes.visualization.app.lessons.runs import LessonRuns
from epilanes.visualization.app.server_state import ServerState
from epilanes.visualization.app.visitor import Visitor

ON_THE_PAGE = [name for name, lesson in lessons().items() if not lesson.cells]


@pytest.fixture(scope="module")
def server():
    return ServerState(abm.load_scenario("village-mkole"), shared=False)


@pytest.mark.verify
@pytest.mark.parametrize("name", ON_THE_PAGE)
def test_each_answer_in_the_key_is_what_runs_give(name):
    lesson_runs = LessonRuns(lessons()[name])
    for seed in (1, 101, 201):
        results = marking.worked_through(lesson_runs, seed)
        for question in lesson_runs.lesson.questions:
            (answer,) = marking.answers(lesson_runs, question, results)
            low, high = (question.usual,) * 2 if isinstance(question.usual, int) else question.usual
            assert low <= answer <= high, question.text


@pytest.mark.parametrize("name", ON_THE_PAGE)
@pytest.mark.verify
def test_each_lesson_can_be_finished_and_takes_no_wrong_answer(server, name):
    visitor = Visitor(server, f"page=lessons&lesson={name}&seed=7")
    state = visitor.page_states["lessons"]
    state.press("finish")
    assert state.work.results == []
    state.press(["predict", 0])
    for number, question in enumerate(lessons()[name].questions):
        for place in range(len(question.settings)):
            state.press(["set_up", [number, place]])
            if state.sheet["questions"][number]["runs"][place][1] < question.repeats:
                state.press("repeat" if question.repeats > 1 else "finish")
        (right,) = marking.answers(state.lesson_runs, question, state.work.results)
        for given, passes in (
            (right + 1, False),
            ("nan", False),
            ("<b>", False),
            (round(right, 1), True),
        ):
            state.press(["check", [number, given]])
            assert state.sheet["questions"][number]["passed"] == passes
    assert state.sheet["verdict"].startswith("Lesson finished")
    assert state.problem == ""
    visitor.leave()


def test_watching_a_run_and_skipping_it_give_one_result(server):
    visitor = Visitor(server, "page=lessons&lesson=cheapest-programme&rule=published")
    state = visitor.page_states["lessons"]
    state.press(["predict", 0])
    state.press("finish")
    assert state.work.results[0].measures == pytest.approx(
        state.lesson_runs.run(state.values, 1).measures
    )


@pytest.mark.verify
def test_the_command_lists_the_lessons_and_writes_the_handouts(epilanes, tmp_path):
    assert "Herd immunity" in epilanes("lessons")
    assert list(tmp_path.iterdir()) == []
    epilanes("lessons", "--out", "out")
    key = (tmp_path / "out" / "key.md").read_text(encoding="utf-8")
    assert len(re.findall(r"(?m)^\d\. .*\*\*", key)) == sum(
        len(each.questions) for each in lessons().values()
    )
    assert "Usually it is" not in key
    assert len(list((tmp_path / "out").glob("*.ipynb"))) == 4
    assert "exists already" in epilanes("lessons", "--out", "out", code=2)


@pytest.mark.verify
def test_the_notebooks_run_and_only_the_keys_pass_their_checks(tmp_path):
    """One kernel runs all four, with its names cleared between them, since each start takes seconds."""
    whole = nbformat.v4.new_notebook()
    for lesson in filter(lambda lesson: lesson.cells, lessons().values()):
        for solved in (False, True):
            written = nbformat.reads(notebook(lesson, solved), 4)
            nbformat.validate(written)
            whole.cells += [
                nbformat.v4.new_code_cell(cell.source)
                for cell in written.cells
                if cell.cell_type == "code"
            ]
            whole.cells.append(nbformat.v4.new_code_cell("%reset -f"))
    NotebookClient(whole, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    printed = "".join(output.get("text", "") for cell in whole.cells for output in cell.outputs)
    assert (
        re.findall("Not yet|Right. Your prediction held", printed)
        == ["Not yet", "Right. Your prediction held"] * 2
    )
