"""Closes what Solara and ipyvue leave open to a browser.

They trust it as a notebook trusts its user. A message can have them import a module and call into
it, or change any widget; and a request for a folder of their assets deletes that folder.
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
    """A file among the installed assets. Nothing is fetched, written or removed."""
    path = Path(os.path.normpath(folder.absolute() / name))
    if not (path.is_relative_to(folder.absolute()) and path.is_file()):
        raise FileNotFoundError(name)
    return path


def guarded_app(addresses: Addresses) -> Any:
    """Solara's web app, with the gate in place. Solara reads its settings as it is imported."""
    from solara.server import server, starlette

    handle = server.process_kernel_messages

    def checked(kernel: Any, message: dict[str, Any]) -> bool:
        if not is_allowed(message):
            # Answered as for a widget that has gone, since the browser waits for some answer.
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
