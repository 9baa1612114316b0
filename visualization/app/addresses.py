"""The addresses at which the server may be opened.

A web site can point its own name at this computer (DNS rebinding), or open a websocket to it from
its own page. The browser then gives that site's name in the `Host` or the `Origin` header.
"""

import ipaddress
import os
import re
import socket
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

from ...abm.common import InputError

_USUAL_PORTS = {"http": 80, "https": 443}
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9_.-]+?)\.?)(?::\d{1,5})?")
_PREFIX = re.compile(r"(/(?!\.+(/|$))[\w.~@-]+)*", re.ASCII)
# No web site can own a name with one of these endings.
_LOCAL_ENDINGS = (".local", ".localdomain", ".lan", ".home", ".home.arpa", ".internal")
_RESOLVER_SETTINGS = Path("/etc/resolv.conf")


class PublicUrl(NamedTuple):
    """The address that visitors type, spelled as a browser spells it."""

    scheme: str
    host: str  # with its port, unless that is the scheme's usual one
    prefix: str  # such as /epilanes, or empty

    def __str__(self) -> str:
        return f"{self.scheme}://{self.host}{self.prefix}/"


def read_public_url(text: str) -> PublicUrl:
    """Check and parse the value of `--public-url`."""
    with suppress(ValueError):
        url = urlsplit(text.strip())
        name = (url.hostname or "").encode("idna").decode()
        host = f"[{name}]" if ":" in name else name
        host += "" if url.port in (None, _USUAL_PORTS.get(url.scheme)) else f":{url.port}"
        prefix, extras = url.path.rstrip("/"), url.query or url.fragment or "@" in url.netloc
        if url.scheme in _USUAL_PORTS and _name(host) and _PREFIX.fullmatch(prefix) and not extras:
            return PublicUrl(url.scheme, host, prefix)
    raise InputError(
        f'--public-url "{text}" cannot be used. Give the address that visitors type, as in '
        "https://school.example/epilanes. Its path may have letters, digits and - _ . ~ @ /, and "
        "nothing may follow the path."
    )


class Addresses:
    """Decides which `Host` and `Origin` headers belong to this server.

    `host` is the value of `--host`, and `on_network` says whether other computers can reach it.
    """

    def __init__(self, host: str, on_network: bool, public: PublicUrl | None = None) -> None:
        self._on_network, self._public = on_network, public
        self.prefix = public.prefix if public else ""
        self._names = {"localhost", host.lower().rstrip("."), _name(public.host) if public else ""}
        if on_network:
            self._names |= _own_names()

    def allows_host(self, host: str) -> bool:
        """Whether a `Host` header names this server. Any port will do, as ports get forwarded."""
        if not (name := _name(host.lower())):
            return False
        if name in self._names or name.endswith(".localhost"):
            return True
        with suppress(ValueError):
            return ipaddress.ip_address(name).is_loopback or self._on_network
        return self._on_network and ("." not in name or name.endswith(_LOCAL_ENDINGS))

    def allows_origin(self, origin: str, host: str) -> bool:
        """Whether an `Origin` header is that of this server's own page, given an allowed `Host`."""
        scheme, _, page_host = origin.lower().partition("://")
        if self._public and page_host == self._public.host:
            return scheme == self._public.scheme
        return scheme in _USUAL_PORTS and page_host == host.lower()


def _name(host: str) -> str:
    """A host without its port. It is empty if the host is badly formed."""
    return (match[1] or match[2]) if (match := _HOST.fullmatch(host)) else ""


def _own_names() -> set[str]:
    """This computer's name, also within its domains. `socket.getfqdn` would ask the network."""
    name, domains = socket.gethostname(), os.environ.get("USERDNSDOMAIN", "").split()  # Windows
    with suppress(OSError):
        settings = _RESOLVER_SETTINGS.read_text(encoding="ascii", errors="replace")
        for line in re.findall(r"(?m)^(?:search|domain)[ \t]+([^#;\n]*)", settings):
            domains += line.split()
    names = [name, *(f"{name.partition('.')[0]}.{domain}" for domain in domains)]
    return {each.lower().rstrip(".") for each in names}
