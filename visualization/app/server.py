"""Serves the app, and keeps Solara from reaching for the internet."""

import contextlib
import ipaddress
import os
import socket
import threading
import time
import warnings
import webbrowser

import uvicorn

from ...abm.errors import InputError
from ...abm.scenario.schema import Scenario
from .gate import guarded_app
from .host import Host, hosts
from .limits import UPLOAD_BYTES

_SOLARA_SETTINGS = {
    "SOLARA_APP": "epilanes.visualization.app.entry",
    "SOLARA_MODE": "production",  # otherwise the page reports to Solara's makers
    "SOLARA_TELEMETRY_MIXPANEL_ENABLE": "false",
    "SOLARA_TELEMETRY_SERVER_USER_ID": "none",  # or it writes one to the home folder
    "SOLARA_ASSETS_PROXY": "true",
    "SOLARA_THEME_TITLE": "epilanes",
    "SOLARA_THEME_LOADER": "plain",
    "SOLARA_THEME_SHOW_BANNER": "false",
    "SOLARA_ASSETS_EXTRA_LOCATIONS": f"{__package__}.assets",
}


def serve_app(
    scenario: Scenario, host: str, port: int, open_browser: bool, shared: bool = False
) -> None:
    """Serve until Ctrl-C. The limits for a class hold if `shared`, or if not on loopback."""
    with _listen(host, port) as listener:
        shared = shared or not ipaddress.ip_address(listener.getsockname()[0]).is_loopback
        hosts[:] = [served := Host(scenario, shared)]
        # A lost connection keeps its model for a while, in case it comes back.
        os.environ.update(_SOLARA_SETTINGS, SOLARA_KERNEL_CULL_TIMEOUT="3m" if shared else "30m")
        os.environ["SOLARA_KERNEL_MAX_COUNT"] = str(2 * served.limits.visitors)
        warnings.filterwarnings("ignore", "Cookies with samesite")  # it concerns embedding only
        app = guarded_app()

        from .shell import warm_up  # only now, since Solara reads its settings on import

        warm_up(served)
        config = uvicorn.Config(
            app,
            log_level="warning",
            timeout_graceful_shutdown=2,
            ws_max_size=UPLOAD_BYTES + 100_000,
            ws_per_message_deflate=shared,  # it saves a school's wireless, and costs time
        )
        server = uvicorn.Server(config)
        shown = "127.0.0.1" if host == "0.0.0.0" else f"[{host}]" if ":" in host else host
        url = f"http://{shown}:{listener.getsockname()[1]}"
        threading.Thread(target=_announce, args=(server, url, open_browser), daemon=True).start()
        with contextlib.suppress(KeyboardInterrupt), contextlib.closing(served):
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
