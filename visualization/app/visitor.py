"""One visitor: their pages, and the bar that leads between them."""

from typing import Any
from urllib.parse import parse_qsl

import solara

from ...abm.common import InputError
from .experiments.page import ExperimentsPage
from .experiments.state import ExperimentsState
from .host import Host
from .lessons.page import LessonsPage
from .lessons.state import LessonsState
from .outbreak.page import OutbreakPage
from .outbreak.state import OutbreakState
from .page_state import PageState
from .policy.page import PolicyPage
from .policy.state import PolicyState
from .widgets import Bar, Box, Text

_PAGES: dict[str, tuple[Any, Any]] = {
    desk.name: (desk, page)
    for desk, page in (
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

    def __init__(self, host: Host, search: str) -> None:
        self._host, self.admitted = host, host.admit()
        self.beat = solara.Reactive(0)  # counts changes, and so brings on each render
        self.desks: dict[str, PageState] = {}
        query = dict(parse_qsl(search, keep_blank_values=True)[:_MOST_IN_A_LINK])
        page = query.pop("page", None)
        usual = PolicyState if host.scenarios[host.first].years else OutbreakState
        self.page = page if page in _PAGES else usual.name
        if self.admitted:
            self._open({key: value for key, value in query.items() if key not in _SOLARAS_OWN})

    def _open(self, query: dict[str, str]) -> None:
        self.desks[self.page] = desk = _PAGES[self.page][0](self._host, self._redraw)
        desk.arrive(query)

    def _redraw(self) -> None:
        self.beat.value = self.beat.peek() + 1

    def go(self, page: Any) -> None:
        """Open another page. Experiments begin from the outbreak that is on show."""
        if page not in list(_PAGES):
            return
        before, self.page = self.desks[self.page], page
        before.delivery = None
        if page not in self.desks:
            file_in_memory = isinstance(before, OutbreakState) and page == ExperimentsState.name
            query = dict(parse_qsl(before.query, True)) if file_in_memory else {}
            self._open(
                {
                    key: value
                    for key, value in query.items()
                    if key not in ("page", "versus", "lane")
                }
            )
        self._redraw()

    def leave(self) -> None:
        """Stop all work, and let go of the models."""
        for desk in self.desks.values():
            desk.do_cancel()
        self.desks.clear()
        if self.admitted:
            self._host.see_out()


def warm_up(host: Host) -> None:
    """Open the first page once, so that bad input and compiling show in the terminal."""
    visitor = Visitor(host, "")
    problem = visitor.desks[visitor.page].problem
    visitor.leave()
    if problem:
        raise InputError(problem)


@solara.component
def App(host: Host, search: str) -> None:
    """The bar, and the page that is open."""
    visitor = solara.use_memo(lambda: Visitor(host, search), [])
    solara.use_effect(lambda: visitor.leave, [])
    _ = visitor.beat.value
    with Box("epilanes"):
        if not visitor.admitted:
            Text("h1", f"This server has its {host.limits.visitors} visitors. Reload in a while.")
            return
        desk: Any = visitor.desks[visitor.page]
        pages = [[name, name.capitalize()] for name in _PAGES]
        Bar(pages=pages, page=visitor.page, title=desk.title, query=desk.query, event_go=visitor.go)
        with solara.v.Html(tag="main", class_=visitor.page).key(visitor.page):
            _PAGES[visitor.page][1](desk)
