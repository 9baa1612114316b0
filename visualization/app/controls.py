"""The settings that a visitor can change, and the scenario keys behind them."""

from collections.abc import Callable
from typing import Any, NamedTuple

import solara

from ...abm.scenario.schema import Scenario
from .widgets import Choice, Slider

_SPACES = {
    "scale-free": "Network with hubs",
    "random": "Random network",
    "small-world": "Small world",
    "all-in-range": "Near neighbours only",
    "households": "Households and schools",
    "mixing-sites": "Home, and school or work",
    "villages": "Villages with a market",
    "grid": "Grid",
    "age-matrix": "Mixing by age",
    "complete": "Everyone meets everyone",
}


class Dial(NamedTuple):
    """A slider for one scenario key. `scale` turns the key's value into the number shown."""

    key: str
    label: str
    help: str
    value: float
    high: float
    low: float = 0
    step: float = 1
    unit: str = ""
    scale: float = 1


def dials(scenario: Scenario) -> list[Dial]:
    """The sliders, with ranges that hold the scenario's own values."""
    r0, days = scenario.disease.r0 or 0.0, scenario.disease.infectious_days.mean
    coverage, cases = scenario.vaccination.initial_coverage, scenario.seeding.infections
    return [
        Dial(
            "disease.r0",
            "How catching (R0)",
            "How many people a case would infect if all were susceptible and mixed freely.",
            value=r0,
            high=max(20, r0),
            step=0.1,
        ),
        Dial(
            "disease.infectious_days.mean",
            "Infectious period",
            "On average. A longer one spreads the same R0 over more days.",
            value=days,
            low=min(1, days),
            high=max(30, days),
            step=0.5,
            unit=" days",
        ),
        Dial(
            "vaccination.initial_coverage",
            "Vaccinated",
            "The share of the eligible who get a dose on day 0.",
            value=coverage,
            high=100,
            unit="%",
            scale=100,
        ),
        Dial(
            "seeding.infections",
            "First cases",
            "People infected on day 0.",
            value=cases,
            low=min(1, cases),
            high=max(20, cases),
        ),
    ]


@solara.component
def Controls(
    base: Scenario, changes: dict[str, Any], on_change: Callable[[str, Any], None]
) -> None:
    """A control for each setting. Any change starts the run again."""
    if base.space.kind != "edges":
        kinds = {kind: label for kind, label in _SPACES.items() if _offered(kind, base)}
        Choice(
            label="Who meets whom",
            options=list(kinds.items()),
            value=changes.get("space.kind", base.space.kind),
            event_pick=lambda kind: on_change("space.kind", kind if kind in kinds else None),
        )
    for dial in dials(base):

        def turn(shown: float, dial: Dial = dial) -> None:
            on_change(dial.key, min(max(shown, dial.low), dial.high) / dial.scale)

        shown = changes.get(dial.key, dial.value) * dial.scale
        Slider(dial=dial._asdict(), value=shown, event_turn=turn).key(dial.key)


def _offered(kind: str, base: Scenario) -> bool:
    if kind == "age-matrix":
        return base.space.kind == kind or base.population.country is not None
    return True
