"""The Experiments page's layout."""

from ..widgets import (
    Box,
    Buttons,
    Controls,
    Files,
    HeatMap,
    Lines,
    Problem,
    Progress,
    Table,
    Text,
    button,
)
from .state import ExperimentsState

_ABOUT = (
    "One run is one throw of the dice. An experiment runs the outbreak many times, at each of "
    "several values, to show what is due to a setting and what to chance. Choose what to vary, and "
    "press Run."
)


def ExperimentsPage(desk: ExperimentsState) -> None:
    """The controls, and the last experiment."""
    with Box("panel", "settings"):
        with Box("spread"):
            run = button("Run", "run", primary=True, disabled=bool(desk.task))
            Buttons(label="Run", buttons=[run], event_press=desk.press)
            Text("span", f"{desk.runs:,} runs, of {desk.host.limits.runs:,} at most", "help")
        Progress(desk, "Running")
        Problem(desk)
        with Box("scrolls"):
            Controls(desk)
            Files(
                desk,
                {"scenario": "Scenario", "runs": "Every run"},
                {"scenario": "Upload a scenario"},
            )
    with Box("panel", "result"):
        if desk.chart is None:
            Text("h2", "What changes, and what is luck?")
            Text("p", _ABOUT)
        else:
            (HeatMap if "rows" in desk.chart else Lines)(chart=desk.chart)
    with Box("panel", "totals", "scrolls"):
        if desk.found:
            Text("p", " ".join(desk.found.notes), "help")
            Table(label="Means", rows=desk.table)
