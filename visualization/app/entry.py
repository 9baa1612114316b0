"""The file that Solara loads."""

import os

import solara

from ...abm.scenario.schema import Scenario
from .page import OutbreakPage
from .server import SCENARIO_VARIABLE

SCENARIO = Scenario.model_validate_json(os.environ[SCENARIO_VARIABLE])


@solara.component
def Page() -> None:
    """The app, opening on the scenario that was given to `epilanes serve`."""
    OutbreakPage(SCENARIO)


@solara.component
def Layout(children: list[solara.Element]) -> solara.Element:
    """The page alone, without Solara's frame around it."""
    return solara.Div(children=children)
