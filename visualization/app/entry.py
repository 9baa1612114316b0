"""The file that Solara loads."""

import solara

from .server_state import server_states
from .visitor import App


@solara.component
def Page() -> None:
    """The app."""
    App(server_states[0], solara.use_router().search or "")


@solara.component
def Layout(children: list[solara.Element]) -> solara.Element:
    """The page alone, without Solara's frame around it."""
    return solara.Div(children=children)
