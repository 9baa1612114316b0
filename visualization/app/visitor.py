"""One visitor's page states, and the top-level component that shows the open page."""

from typing import Any
from urllib.parse import parse_qsl

import solara

from ...abm.common import InputError
from .experiments.page import ExperimentsPage
from .experiments.state import ExperimentsState
from .lessons.page import LessonsPage
from .lessons.state import LessonsState
from .outbreak.page import OutbreakPage
from .outbreak.state import OutbreakState
from .page_state import PageState
from .policy.page import PolicyPage
from .policy.state import PolicyState
from .server_state import ServerState
from .widgets import Bar, Box, Text

_PAGES: dict[str, tuple[Any, Any]] = {
    state.name: (state, page)
    for state, page in (
        (OutbreakState, OutbreakPage),
        (PolicyState, PolicyPage),
        (ExperimentsState, ExperimentsPage),
        (LessonsState, LessonsPage),
    )
}
_MOST_IN_A_LINK = 60  # settings
_SOLARAS_OWN = ("kernelid", "solara-no-close-beacon")


class Visitor:
    """One browser tab. Each page keeps its state while another is open."""

    def __init__(self, server: ServerState, search: str) -> None:
        self._server, self.admitted = server, server.admit()
        self.changes = solara.Reactive(0)  # Solara renders the page whenever this count rises
        self.page_states: dict[str, PageState] = {}
        query = dict(parse_qsl(search, keep_blank_values=True)[:_MOST_IN_A_LINK])
        page = query.pop("page", None)
        usual = PolicyState if server.scenarios[server.first].years else OutbreakState
        self.page = page if page in _PAGES else usual.name
        if self.admitted:
            self._open({key: value for key, value in query.items() if key not in _SOLARAS_OWN})

    def _open(self, query: dict[str, str]) -> None:
        self.page_states[self.page] = state = _PAGES[self.page][0](self._server, self._redraw)
        state.open_link(query)

    def _redraw(self) -> None:
        self.changes.value = self.changes.peek() + 1

    def go(self, page: Any) -> None:
        """Open another page. The Experiments page starts with the Outbreak page's settings."""
        if page not in list(_PAGES):
            return
        before, self.page = self.page_states[self.page], page
        before.delivery = None
        if page not in self.page_states:
            keeps_settings = isinstance(before, OutbreakState) and page == ExperimentsState.name
            query = dict(parse_qsl(before.query, True)) if keeps_settings else {}
            self._open(
                {
                    key: value
                    for key, value in query.items()
                    if key not in ("page", "versus", "lane")
                }
            )
        self._redraw()

    def leave(self) -> None:
        """Stop the visitor's tasks, and free their models."""
        for state in self.page_states.values():
            state.do_cancel()
        self.page_states.clear()
        if self.admitted:
            self._server.release()


def warm_up(server: ServerState) -> None:
    """Open the first page once, so that the engine is compiled and bad input is reported early."""
    visitor = Visitor(server, "")
    problem = visitor.page_states[visitor.page].problem
    visitor.leave()
    if problem:
        raise InputError(problem)


@solara.component
def App(server: ServerState, search: str) -> None:
    """Show the navigation bar and the page that is open."""
    visitor = solara.use_memo(lambda: Visitor(server, search), [])
    solara.use_effect(lambda: visitor.leave, [])
    _ = visitor.changes.value
    with Box("epilanes"):
        if not visitor.admitted:
            Text(
                "h1",
                f"This server is full, with {server.limits.visitors} visitors. Try again later.",
            )
            return
        state: Any = visitor.page_states[visitor.page]
        pages = [[name, name.capitalize()] for name in _PAGES]
        Bar(
            pages=pages,
            page=visitor.page,
            title=state.title,
            query=state.query,
            event_go=visitor.go,
        )
        with solara.v.Html(tag="main", class_=visitor.page).key(visitor.page):
            _PAGES[visitor.page][1](state)
