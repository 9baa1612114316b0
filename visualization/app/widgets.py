"""The page's own Vue components. Solara reads their properties from these signatures."""

from collections.abc import Callable
from typing import Any

import solara

Event = Callable[[Any], object] | None


@solara.component_vue("people.vue")
def People(scene: dict[str, Any], frame: dict[str, Any]) -> None:
    """Everyone as a dot on a canvas, coloured by health."""


@solara.component_vue("chart.vue")
def Chart(
    label: str, curves: dict[str, Any] | None = None, lane: dict[str, Any] | None = None
) -> None:
    """The curves, or a lane's heat map, over the days of the run."""


@solara.component_vue("clock.vue")
def Clock(day: float, last_day: float, beat: int, playing: bool, event_tick: Event = None) -> None:
    """The day's counter. While playing, it asks for each step when the one before has arrived.

    So a slow browser is never flooded, and a closed tab costs nothing.
    """


@solara.component_vue("slider.vue")
def Slider(dial: dict[str, Any], value: float, event_turn: Event = None) -> None:
    """A slider that reports when it is let go."""


@solara.component_vue("choice.vue")
def Choice(
    label: str, options: list[tuple[str, str]], value: str, event_pick: Event = None
) -> None:
    """A drop-down list."""
