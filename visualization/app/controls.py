"""The settings that a visitor can change, and the scenario keys behind them."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import solara

from ...abm.scenario.schema import Scenario
from .widgets import Choice, Slider

_SPACES = {
    "scale-free": "Network with hubs",
    "random": "Random network",
    "grid": "Grid",
    "age-matrix": "Mixing by age",
    "complete": "Everyone meets everyone",
}


class Dial(NamedTuple):
    """A slider for one scenario key. `scale` turns the key's value into the number shown."""

    key: str
    label: str
    unit: str
    help: str
    value: float
    low: float
    high: float
    step: float
    scale: float = 1


def dials(scenario: Scenario) -> list[Dial]:
    """The sliders, with ranges that hold the scenario's own values."""
    disease, cases = scenario.disease, scenario.seeding.infections
    if disease.r0 is None:
        rate = disease.transmission_rate or 0.0
        step = 10 ** math.floor(math.log10(rate or 1)) / 20
        spread = Dial(
            "disease.transmission_rate",
            "Transmission rate",
            " a day",
            "Along each link; or in all, where everyone meets everyone.",
            *(rate, 0, 3 * (rate or 1), step),
        )
    else:
        spread = Dial(
            "disease.r0",
            "R0",
            "",
            "How many a case infects if all are susceptible and mix freely.",
            *(disease.r0, 0, max(20, disease.r0), 0.1),
        )
    days = disease.infectious_days.mean
    return [
        spread,
        Dial(
            "disease.infectious_days.mean",
            "Infectious period",
            " days",
            "On average.",
            *(days, min(1, days), max(30, days), 0.5),
        ),
        Dial(
            "vaccination.initial_coverage",
            "Vaccinated",
            "%",
            "The share of the eligible who get a dose on day 0.",
            *(scenario.vaccination.initial_coverage, 0, 100, 1, 100),
        ),
        Dial(
            "seeding.infections",
            "First cases",
            "",
            "People infected on day 0.",
            *(cases, min(1, cases), max(20, cases), 1),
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
