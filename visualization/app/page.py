"""The Outbreak page."""

from pathlib import Path
from typing import Any

import solara

from ...abm.errors import InputError
from ...abm.scenario.loading import resolve
from ...abm.scenario.schema import Scenario
from .controls import Controls
from .session import Session
from .widgets import Chart, Choice, Clock, People

_STYLE = Path(__file__).with_name("page.css").read_text(encoding="utf-8")
_LANES = [
    (name, name.capitalize()) for name in ("infections", "infectious", "susceptible", "immune")
]


class Player:
    """All that one visitor has done. Events can overtake renders, so state lives here, whole."""

    def __init__(self, scenario: Scenario) -> None:
        self.session = Session(scenario)
        # R0 means the same in every space, and a rate per link does not.
        self.base = resolve(scenario, None, {"disease.r0": self.session.model.summary["r0"]})
        self.changes: dict[str, Any] = {}
        self.playing = False
        self.lane = "infections"
        self.problem = ""
        self.beat = solara.Reactive(0)  # counts changes, and so brings on each render

    def _changed(self) -> None:
        self.beat.value = self.beat.peek() + 1

    def play_or_pause(self) -> None:
        if self.session.model.finished:
            self.reset()
        self.playing = not self.playing
        self._changed()

    def step(self) -> None:
        model = self.session.model
        was_spreading = _spreading(model.counts)
        model.step()
        if model.finished or (was_spreading and not _spreading(model.counts)):
            self.playing = False
        self._changed()

    def tick(self, _: object) -> None:
        if self.playing:
            self.step()

    def reset(self) -> None:
        self.playing = False
        try:
            self.session = Session(resolve(self.base, None, self.changes), self.session)
            self.problem = ""
        except InputError as error:
            self.problem = str(error)
        self._changed()

    def change(self, key: str, value: Any) -> None:
        self.changes = {**self.changes, key: value}
        self.reset()

    def new_luck(self) -> None:
        self.change("seed", self.changes.get("seed", self.base.seed) + 1)

    def show_lane(self, name: str) -> None:
        if name in dict(_LANES):
            self.lane = name
            self._changed()


@solara.component
def OutbreakPage(scenario: Scenario) -> None:
    """The controls, the people, and the charts."""
    player = solara.use_memo(lambda: Player(scenario), [])  # one for each browser tab
    beat, session = player.beat.value, player.session
    model, curves = session.model, session.curves()
    solara.Title(f"{scenario.title} · epilanes")
    solara.Style(_STYLE)

    with solara.Div(classes=["outbreak"]):
        with solara.Div(classes=["heading"]):
            _Text("h1", scenario.title)
            _Text("span", "epilanes", "brand")

        with solara.Div(classes=["panel", "settings"]):
            _Buttons(player, beat)
            if player.problem:
                solara.v.Html(
                    tag="p",
                    class_="problem",
                    attributes={"role": "alert"},
                    children=[player.problem],
                )
            Controls(player.base, player.changes, player.change)
            with solara.Div(classes=["luck"]):
                solara.Button("New luck", on_click=player.new_luck, outlined=True, small=True)
                _Text("span", f"Seed {model.config.seed}. Reset repeats the same outbreak.", "help")

        with solara.Div(classes=["panel", "stage"]):
            with solara.Div(classes=["status"]):
                Clock(
                    day=model.day,
                    last_day=model.config.last_day,
                    beat=beat,
                    playing=player.playing,
                    event_tick=player.tick,
                )
                _Text("span", _verdict(model.counts))
            People(scene=session.scene(), frame=session.frame())
            _Legend(curves["lines"], model.counts["vaccinated"])

        with solara.Div(classes=["panel", "curves"]):
            _Text("h2", "People in each state")
            Chart(label="People in each health state, by day", curves=curves)

        with solara.Div(classes=["panel", "lane"]):
            Choice(
                label="Memory lane, by age",
                options=_LANES,
                value=player.lane,
                event_pick=player.show_lane,
            )
            Chart(label=f"The {player.lane} lane, by day and age", lane=session.lane(player.lane))


@solara.component
def _Buttons(player: Player, beat: int) -> None:
    finished = player.session.model.finished
    with solara.Div(classes=["buttons"]):
        solara.Button(
            "Pause" if player.playing else "Play",
            on_click=player.play_or_pause,
            color="primary",
            depressed=True,
        )
        solara.Button("Step", on_click=player.step, disabled=finished, outlined=True)
        solara.Button("Reset", on_click=player.reset, outlined=True)


@solara.component
def _Legend(lines: list[dict[str, Any]], vaccinated: int) -> None:
    keys = [(line["label"], line["people"][-1], f"background: {line['colour']}") for line in lines]
    if vaccinated:
        keys.append(("Had a dose", vaccinated, "border: 2px solid #1d2733"))
    with solara.Div(classes=["legend"]):
        for label, people, style in keys:
            dot = solara.v.Html(tag="i", style_=style)
            solara.v.Html(tag="span", children=[dot, f"{label} {people:,}"])


def _Text(tag: str, text: str, kind: str = "") -> None:
    solara.v.Html(tag=tag, class_=kind, children=[text])


def _spreading(counts: dict[str, Any]) -> bool:
    return counts["exposed"] + counts["infectious"] > 0


def _verdict(counts: dict[str, Any]) -> str:
    infected = f"{counts['infections']:,} infected ({counts['attack_rate']:.0%})"
    if _spreading(counts):
        return f"{infected} so far"
    return f"The outbreak is over: {infected}"
