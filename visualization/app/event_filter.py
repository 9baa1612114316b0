"""Filters the browser's messages, so that only the page's own events reach Solara.

Solara and ipyvue trust a browser as a notebook trusts its user. Without this filter, a message
could make them import a module and call it, or change any widget. A request for a folder of their
assets would delete that folder.
"""

import os
from pathlib import Path
from typing import Any

from .addresses import Addresses
from .routes import RequestFilter, page_route

_HARMLESS = ("kernel_info_request", "comm_info_request", "shutdown_request", "comm_close")
_TARGETS = ("solara.control", "jupyter.widget.control")
_METHODS = ("run", "app-status", "request_state", "request_states")


def is_allowed(message: dict[str, Any]) -> bool:
    """Whether a message only starts the page, asks for its state, or is one of its own events."""
    kind, content = message["header"]["msg_type"], message["content"]
    if kind == "comm_open":
        return content["target_name"] in _TARGETS
    if kind != "comm_msg":
        return kind in _HARMLESS
    data = content["data"]
    if data["method"] == "custom":
        return data["content"].keys() <= {"event", "data"}
    return data["method"] in _METHODS


def asset_path(folder: Path, name: str) -> Path:
    """Return the path of an installed asset. Nothing is fetched, written or removed."""
    path = Path(os.path.normpath(folder.absolute() / name))
    if not (path.is_relative_to(folder.absolute()) and path.is_file()):
        raise FileNotFoundError(name)
    return path


def guarded_app(addresses: Addresses) -> Any:
    """Return Solara's web app, with the event filter and the request filter in place.

    Solara is imported only here, because it reads its settings when it is imported.
    """
    from solara.server import server, starlette

    handle = server.process_kernel_messages

    def checked(kernel: Any, message: dict[str, Any]) -> bool:
        if not is_allowed(message):
            # The browser waits for an answer, so it gets the one for a widget that has gone.
            message["header"]["msg_type"], message["content"] = (
                "comm_info_request",
                {"target_name": ""},
            )
        return handle(kernel, message)

    server.process_kernel_messages, starlette.get_path = checked, asset_path
    routes = starlette.app.router.routes
    routes[:] = [
        page_route(addresses.prefix),
        *(route for route in routes if getattr(route, "endpoint", None) is not starlette.root),
    ]
    return RequestFilter(starlette.app, addresses)
