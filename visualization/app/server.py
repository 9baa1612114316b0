"""Starts the app's web server, with Solara set up so that it never uses the internet."""

import contextlib
import ipaddress
import os
import socket
import threading
import time
import webbrowser

import uvicorn

from ...abm.common import InputError
from ...abm.scenario import Scenario
from .addresses import Addresses, PublicUrl, read_public_url
from .event_filter import guarded_app
from .limits import UPLOAD_BYTES
from .server_state import ServerState, server_states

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
    scenario: Scenario,
    host: str,
    port: int,
    open_browser: bool,
    shared: bool = False,
    public_url: str | None = None,
) -> None:
    """Serve until Ctrl-C.

    The limits for a class hold if `shared`, if not on loopback, or if there is a `public_url`: the
    address that visitors type, such as that of a proxy.
    """
    public = None if public_url is None else read_public_url(public_url)
    with _listen(host, port) as listener:
        on_network = shared or not ipaddress.ip_address(listener.getsockname()[0]).is_loopback
        addresses = Addresses(host, on_network, public)
        shared = on_network or public is not None
        server_states[:] = [state := ServerState(scenario, shared)]
        # A lost connection keeps its model for a while, in case it comes back.
        os.environ.update(_SOLARA_SETTINGS, SOLARA_KERNEL_CULL_TIMEOUT="3m" if shared else "30m")
        os.environ["SOLARA_KERNEL_MAX_COUNT"] = str(2 * state.limits.visitors)
        os.environ["SOLARA_ROOT_PATH"] = addresses.prefix
        app = guarded_app(addresses)

        from .visitor import warm_up  # only now, since Solara reads its settings on import

        warm_up(state)
        config = uvicorn.Config(
            app,
            log_level="warning",
            proxy_headers=False,  # anyone can send them
            timeout_graceful_shutdown=2,
            ws_max_size=UPLOAD_BYTES + 100_000,
            ws_per_message_deflate=shared,  # it saves a school's wireless, and costs time
        )
        server = uvicorn.Server(config)
        shown = "127.0.0.1" if host == "0.0.0.0" else f"[{host}]" if ":" in host else host
        url = f"http://{shown}:{listener.getsockname()[1]}"
        url += f"{addresses.prefix}/" if addresses.prefix else ""
        details = (server, url, public, open_browser)
        threading.Thread(target=_announce, args=details, daemon=True).start()
        with contextlib.suppress(KeyboardInterrupt), contextlib.closing(state):
            server.run([listener])


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family)
    except OSError as error:
        reason = (error.strerror or "no such address").partition(" (while")[0]
        raise InputError(
            f"Cannot listen on {host}, port {port}: {reason}. Choose another with --port or "
            "--host; --port 0 picks a free one."
        ) from None


def _announce(
    server: uvicorn.Server, url: str, public: PublicUrl | None, open_browser: bool
) -> None:
    while not server.started:
        time.sleep(0.05)
    also = f" and, for visitors, at {public}" if public else ""
    print(f"epilanes is at {url}{also}  (press Ctrl-C to stop)", flush=True)
    if open_browser:
        webbrowser.open(url)
