"""The entry point that Solara loads to show the app."""

import solara

from .server_state import server_states
from .visitor import App


@solara.component
def Page() -> None:
    """Show the app, with the settings in the visitor's link."""
    App(server_states[0], solara.use_router().search or "")


@solara.component
def Layout(children: list[solara.Element]) -> solara.Element:
    """The page alone, without Solara's frame around it."""
    return solara.Div(children=children)
