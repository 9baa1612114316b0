"""The Lessons page's layout."""

from ..outbreak import figures
from ..outbreak.page import Stage, Transport
from ..widgets import (
    Box,
    Buttons,
    CareFlow,
    Controls,
    Files,
    HeatMap,
    Lines,
    Problem,
    Table,
    Text,
    Worksheet,
    button,
)
from .state import LessonsState

_CODING = (
    "This lesson is a Jupyter notebook. Download it, and open it where epilanes is installed, with "
    "`jupyter lab`. Your teacher has the key, from `epilanes lessons --out`."
)


def LessonsPage(desk: LessonsState) -> None:
    """The worksheet, and the run that it is about."""
    with Box("panel", "sheet"):
        Controls(desk, slice(1))
        Problem(desk)
        with Box("scrolls"):
            Worksheet(sheet=desk.sheet, event_press=desk.press)
            own = (
                {"notebook": "Notebook"}
                if desk.is_coding
                else {"scenario": "Scenario", "results": "Your runs"}
            )
            Files(desk, own, {})
    if desk.is_coding or desk.work.prediction is None:
        with Box("panel", "waiting"):
            Text("h2", "A lesson in code" if desk.is_coding else "Predict first")
            Text(
                "p",
                _CODING.replace("`", "")
                if desk.is_coding
                else "Read the lesson, and make your prediction. The model then opens here.",
            )
        return
    with Box("panel", "settings"):
        if desk.runs:
            Transport(desk)
            more = [button("Skip to the end", "finish", disabled=desk.is_over)]
            more += [button(f"Run {desk.repeats} times", "repeat")] * (desk.repeats > 1)
            Buttons(label="More", buttons=more, event_press=desk.press)
        with Box("scrolls"):
            Controls(desk, slice(1, None))
    with Box("panel", "stage"):
        if desk.lane:
            HeatMap(chart=desk.lane)
        elif desk.runs:
            Stage(desk)
    with Box("panel", "curves"):
        if desk.cases:
            Lines(chart=desk.cases)
        elif desk.runs and desk.runs[0].model.config.care.walked:
            CareFlow(flow=figures.care_flow(desk.runs[0]))
        elif desk.runs:
            Lines(chart=figures.curves(desk.runs, desk.equations))
    with Box("panel", "totals", "scrolls"):
        Text("h2", "Your runs")
        Table(label="Your runs", rows=desk.table)
