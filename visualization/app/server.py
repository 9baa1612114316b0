"""Serves the app, and keeps Solara from reaching for the internet."""

import contextlib
import os
import socket
import threading
import time
import warnings
import webbrowser
from typing import NoReturn

import uvicorn

from ...abm.errors import InputError
from ...abm.scenario.schema import Scenario
from .session import Session

SCENARIO_VARIABLE = "EPILANES_SERVED_SCENARIO"

_SOLARA_SETTINGS = {
    "SOLARA_APP": "epilanes.visualization.app.entry",
    "SOLARA_MODE": "production",  # otherwise the page reports to Solara's makers
    "SOLARA_TELEMETRY_MIXPANEL_ENABLE": "false",
    "SOLARA_TELEMETRY_SERVER_USER_ID": "none",  # or it writes one to the home folder
    "SOLARA_ASSETS_PROXY": "true",
    "SOLARA_THEME_TITLE": "epilanes",
    "SOLARA_THEME_LOADER": "plain",
    "SOLARA_THEME_SHOW_BANNER": "false",
    "SOLARA_KERNEL_CULL_TIMEOUT": "30m",  # how long a lost connection keeps its model
}


def serve_app(scenario: Scenario, host: str, port: int, open_browser: bool) -> None:
    """Serve until Ctrl-C."""
    with _listen(host, port) as listener:
        Session(scenario)  # so that bad input and compiling show here, not on a blank page
        os.environ.update(_SOLARA_SETTINGS, **{SCENARIO_VARIABLE: scenario.model_dump_json()})

        from solara.server import cdn_helper, starlette  # Solara reads its settings on import

        warnings.filterwarnings("ignore", "Cookies with samesite")  # it concerns embedding only
        cdn_helper.fetch_from_cdn = _refuse_download
        server = uvicorn.Server(
            uvicorn.Config(starlette.app, log_level="warning", timeout_graceful_shutdown=2)
        )
        shown = "127.0.0.1" if host == "0.0.0.0" else f"[{host}]" if ":" in host else host
        url = f"http://{shown}:{listener.getsockname()[1]}"
        threading.Thread(target=_announce, args=(server, url, open_browser), daemon=True).start()
        with contextlib.suppress(KeyboardInterrupt):
            server.run([listener])


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno and error.errno > 0 else "no such address"
        raise InputError(
            f"Cannot listen on {host}, port {port}: {reason}. Choose another with --port or "
            "--host; --port 0 picks a free one."
        ) from None


def _announce(server: uvicorn.Server, url: str, open_browser: bool) -> None:
    while not server.started:
        time.sleep(0.05)
    print(f"epilanes is at {url}  (press Ctrl-C to stop)", flush=True)
    if open_browser:
        webbrowser.open(url)


def _refuse_download(url: str) -> NoReturn:
    raise FileNotFoundError(url)
