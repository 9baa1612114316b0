"""The Outbreak page's layout."""

from ..widgets import (
    Box,
    Buttons,
    CareFlow,
    Clock,
    Controls,
    Files,
    HeatMap,
    Lines,
    People,
    Problem,
    Text,
    button,
)
from . import figures, people
from .player import Player
from .state import OutbreakState

DOWNLOADS = {
    "scenario": "Scenario",
    "curves": "Curves",
    "lanes": "Lanes",
    "infections": "Infections",
}


def Transport(desk: Player) -> None:
    """Play, Step and Reset."""
    idle = not desk.ready
    ended = idle or all(run.model.finished for run in desk.runs)
    play = ("Pause", "pause") if desk.playing else ("Play", "play")
    buttons = [
        button(*play, primary=True, disabled=idle),
        button("Step", "step", disabled=ended),
        button("Reset", "reset"),
        button("New luck", "new_luck"),
    ]
    Buttons(label="Run", buttons=buttons, event_press=desk.press)


def Stage(desk: Player) -> None:
    """The clock, and each run's people."""
    model = desk.runs[0].model
    clock = {"day": model.day, "last_day": model.config.last_day}
    Clock(clock=clock | {"frame": desk.frames, "playing": desk.playing}, event_press=desk.press)
    with Box("sides"):
        for run, scene in zip(desk.runs, desk.scenes, strict=True):
            frame = people.frame(run, desk.chosen, len(desk.runs) > 1)
            People(scene=scene, frame=frame, event_press=desk.press)


def OutbreakPage(desk: OutbreakState) -> None:
    """The controls, the people, and the charts."""
    with Box("panel", "settings"):
        Transport(desk)
        Problem(desk)
        with Box("scrolls"):
            Controls(desk)
            Files(desk, DOWNLOADS, {"scenario": "Upload a scenario"})
    if not desk.runs:
        return
    first = desk.runs[0]
    with Box("panel", "stage"):
        Stage(desk)
        idle, schools = not desk.ready, "Open schools" if desk.closed else "Close schools"
        actions = [
            button("Vaccinate 25% now", "vaccinate", disabled=idle),
            button(schools, "schools", disabled=idle or not desk.has_schools),
            button("Show the latest case", "latest_case"),
        ]
        with Box("spread"):
            Buttons(label="Act now", buttons=actions, event_press=desk.press)
            hint = "" if desk.has_schools else "No schools here."
            Text("span", " ".join(desk.deeds) or hint, "help")
    with Box("panel", "curves"):
        Lines(chart=figures.curves(desk.runs))
    with Box("panel", "lane"):
        HeatMap(chart=figures.lane(first, desk.lane))
    with Box("panel", "reproduction"):
        Lines(chart=figures.reproduction(desk.runs))
    with Box("panel", "care"):
        if first.model.config.care.walked:
            CareFlow(flow=figures.care_flow(first))
        else:
            Text("h2", "Care")
            Text(
                "p",
                "Follow the sick from home to the doctor and the hospital, with what it costs.",
                "help",
            )
            Buttons(
                label="Care",
                buttons=[button("Add the pathway", "add_care")],
                event_press=desk.press,
            )
