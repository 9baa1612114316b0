"""The file that Solara loads."""

import solara

from .host import hosts
from .shell import App


@solara.component
def Page() -> None:
    """The app."""
    App(hosts[0], solara.use_router().search or "")


@solara.component
def Layout(children: list[solara.Element]) -> solara.Element:
    """The page alone, without Solara's frame around it."""
    return solara.Div(children=children)
