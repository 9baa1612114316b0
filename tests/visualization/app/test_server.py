"""Whom the server answers. Every server is on loopback, and other names are only sent as headers."""

import contextlib
import http.client
import importlib.util
import re
import socket
import socketserver
import threading
from pathlib import Path
from urllib.parse import urlsplit
from uuid import uuid4

import pytest
from playwright.sync_api import expect

from epilanes import abm
from epilanes.visualization.app import addresses
from epilanes.visualization.app.addresses import Addresses, read_public_url
from support import press

SERVE = ("epilanes", "serve", "--no-open", "--port", "0")
# As `--host 0.0.0.0` does, but on loopback.
FOR_A_CLASS = """from epilanes import abm
from epilanes.visualization.app.server import serve_app
serve_app(abm.load_scenario("village-mkole"), "127.0.0.1", 0, False, shared=True)
"""
PROXY_HEADERS = {
    "X-Script-Name": "//evil.example/a",
    "Script-Name": "//evil.example/b",
    "X-Forwarded-Host": "evil.example",
    "X-Forwarded-Proto": "evil",
    "X-Forwarded-Prefix": "/evil",
    "X-Forwarded-For": "evil.example",
    "Forwarded": "host=evil.example;proto=https",
    "Host": "evil.localhost",
}


def ask(url, path="/", method="GET", **headers):
    with contextlib.closing(http.client.HTTPConnection(urlsplit(url).netloc, timeout=60)) as link:
        link.request(method, path, headers=headers)
        answer = link.getresponse()
        return answer.status, answer.read().decode(errors="replace"), answer.headers


def ask_for_websocket(url, path="/jupyter/api/kernels/{}/channels?session_id=a", **headers):
    headers |= {"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13"}
    return ask(url, path.format(uuid4()), **headers, **{"Sec-WebSocket-Key": "A" * 22 + "=="})


def is_refusal(answer):
    return answer[0] == 403 and "--public-url" in answer[1]


class Proxy(socketserver.ThreadingTCPServer):
    """A reverse proxy that serves the app under /epilanes, and nothing else."""

    daemon_threads = True
    request_queue_size = 50

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Relay)
        self.url = f"http://127.0.0.1:{self.server_address[1]}/epilanes"
        self.target, self.keeps_prefix, self.keeps_host = "", False, False
        self.websockets, self.answers = [], []


class Relay(socketserver.StreamRequestHandler):
    rbufsize = 0

    def handle(self):
        proxy, head = self.server, b""
        while (line := self.rfile.readline()).strip():
            head += line
        if not head:
            return
        method, path = head.decode().split()[:2]
        if not path.startswith("/epilanes"):
            proxy.answers.append((method, path, 404))
            return
        if not proxy.keeps_prefix:
            head = re.sub(rb" /epilanes/?", b" /", head, count=1)
        if not proxy.keeps_host:
            head = re.sub(rb"(?im)^Host: \S+", f"Host: {proxy.target}".encode(), head)
        if b"Upgrade: websocket" in head:
            proxy.websockets.append(self.connection)
        else:
            head = re.sub(rb"(?im)^Connection: \S+", b"Connection: close", head)
        with socket.create_connection(proxy.target.split(":")) as server:
            server.sendall(head + b"\r\n")
            threading.Thread(target=copy, args=(self.connection, server), daemon=True).start()
            if start := server.recv(12, socket.MSG_PEEK):
                proxy.answers.append((method, path, int(start[9:])))
            copy(server, self.connection)


def copy(source, target):
    with contextlib.suppress(OSError):
        while data := source.recv(65_536):
            target.sendall(data)
    with contextlib.suppress(OSError):
        target.shutdown(socket.SHUT_RDWR)


@pytest.fixture(scope="module")
def proxy():
    with Proxy() as proxy:
        threading.Thread(target=proxy.serve_forever, daemon=True).start()
        yield proxy
        proxy.shutdown()


@pytest.fixture(scope="module")
def alone(start_server):
    """A server whose very first request came with a proxy's headers."""
    url = start_server(*SERVE)
    assert ask(url, **PROXY_HEADERS)[0] == 200
    return url


@pytest.fixture(scope="module")
def behind_proxy(start_server, proxy):
    return start_server(*SERVE, "--public-url", proxy.url)


def test_no_request_changes_what_later_visitors_get(alone):
    page = ask(alone)[1]
    assert "evil" not in page
    assert 'solara.rootPath = "";' in page
    assert ask(alone, **PROXY_HEADERS)[1] == page


def test_a_foreign_host_is_not_served_on_loopback(alone):
    port = urlsplit(alone).port
    for host in (f"evil.example:{port}", "localhost.evil.example", "192.0.2.7", "teacher-pc", ""):
        assert is_refusal(ask(alone, Host=host)), host
        assert is_refusal(ask(alone, "/static/assets/custom.css", Host=host)), host
        assert is_refusal(ask_for_websocket(alone, Host=host, Origin=f"http://{host}")), host
    for host in (f"localhost:{port}", f"[::1]:{port}", "LOCALHOST.:9000", "127.0.0.1"):
        assert ask(alone, Host=host)[0] == 200, host
        assert ask_for_websocket(alone, Host=host, Origin=f"http://{host}")[0] == 101, host


def test_a_foreign_origin_gets_no_websocket_and_closes_no_tab(alone):
    close = "/_solara/api/close/a?session_id=b"
    forged = {"X-Forwarded-Host": "evil.example"}
    for origin in (
        "http://evil.example",
        "null",
        "",
        "http://127.0.0.1:1",
        f"{alone}.evil.example",
    ):
        assert is_refusal(ask_for_websocket(alone, Origin=origin, **forged)), origin
        assert is_refusal(ask(alone, close, "POST", Origin=origin)), origin
    assert ask(alone, close, "POST", Origin=alone)[0] == 200


def test_only_the_routes_that_the_page_needs_remain(alone):
    for path in (
        "/readyz",
        "/resourcez",
        "/static/solara_bootstrap.py",
        "/static/assets/__init__.py",
        "/static/assets/../solara_bootstrap.py",
        "/jupyter/nbextensions/jupyter-js-widgets/extension.js",
        "/jupyter/nbextensions/jupyter-vue/%2e%2e/jupyter-js-widgets/extension.js",
        "/_solara/cdn/echarts@5.4.0/dist/echarts.js",
        "/static",
    ):
        assert ask(alone, path)[:2] == (404, "There is no such page.\n"), path
    assert ask(alone, "/_solara/api/evict/a", "POST")[:2] == (404, "There is no such page.\n")
    assert ask(alone, "/", "DELETE")[0] == 404
    assert ask_for_websocket(alone, "/jupyter/api/kernels/{}/other?session_id=a")[0] == 404
    assert ask(alone, "/jupyter/api/kernels/a")[0] == 200


def test_the_benchmarks_visitor_still_connects(alone):
    path = Path(__file__).parents[3] / "benchmarks" / "simulated_student.py"
    spec = importlib.util.spec_from_file_location("simulated_student", path)
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    student = module.SimulatedStudent(urlsplit(alone).netloc, "?page=lessons")
    assert student.play(0.3, 10) > 0
    student.close()


def test_a_class_opens_the_server_by_address_or_by_name(start_server, tmp_path):
    (tmp_path / "for_a_class.py").write_text(FOR_A_CLASS)
    # An extension of another package is installed, and the page must not ask for it.
    (tmp_path / "nbconfig").mkdir()
    (tmp_path / "nbconfig" / "notebook.json").write_text('{"load_extensions": {"other": true}}')
    (tmp_path / "nbextensions").mkdir()
    (tmp_path / "nbextensions" / "other.js").touch()
    settings = dict.fromkeys(("JUPYTER_PATH", "JUPYTER_CONFIG_PATH"), str(tmp_path))
    url = start_server("for_a_class", folder=tmp_path, settings=settings)
    for host in ("192.0.2.7:8765", f"{socket.gethostname()}:8765"):
        assert ask(url, Host=host)[0] == 200, host
        assert ask_for_websocket(url, Host=host, Origin=f"http://{host}")[0] == 101, host
        assert is_refusal(ask_for_websocket(url, Host=host, Origin="http://192.0.2.8:8765")), host
    assert is_refusal(ask(url, Host="evil.example:8765"))
    assert "nbextensions/other" not in ask(url)[1]


@pytest.mark.parametrize(
    ("host", "allowed"),
    [
        ("10.1.2.3:8765", True),
        ("[2001:db8::7]:8765", True),
        ("Teacher-PC:8765", True),
        ("Amina-s-MacBook.local:8765", True),
        ("teacher-pc.lan", True),
        ("teacher-pc.lab.example:8765", True),
        ("teacher-pc.school.example:8765", True),
        ("teacher-pc.windows.example.:8765", True),
        ("given.example:8765", True),
        ("teacher-pc.evil.example:8765", False),
        ("other.school.example", False),
        ("10.1.2.3.evil.example", False),
        ("evil.example@10.1.2.3", False),
        ("evil.example/.local", False),
    ],
)
def test_the_names_of_a_server_for_a_class(host, allowed, monkeypatch, tmp_path):
    (tmp_path / "resolv.conf").write_text(
        "# search evil.example\nsearch a.example school.example\n"
    )
    monkeypatch.setattr(addresses, "_RESOLVER_SETTINGS", tmp_path / "resolv.conf")
    monkeypatch.setattr(socket, "gethostname", lambda: "Teacher-PC.lab.example")
    monkeypatch.setenv("USERDNSDOMAIN", "WINDOWS.EXAMPLE")
    assert Addresses("given.example", on_network=True).allows_host(host) == allowed


def test_a_public_url_adds_one_host_and_one_origin():
    public = read_public_url("HTTPS://École.example:443/maths/epilanes/")
    assert str(public) == "https://xn--cole-9oa.example/maths/epilanes/"
    server = Addresses("127.0.0.1", False, public)
    assert server.allows_host(public.host)
    assert not server.allows_host(f"evil.{public.host}")
    for host in (public.host, "127.0.0.1:8765"):
        assert server.allows_origin(f"https://{public.host}", host)
        assert not server.allows_origin(f"http://{public.host}", host)
        assert not server.allows_origin(f"https://{public.host}:8443", host)


@pytest.mark.parametrize(
    "text",
    ["", "school.example", "ftp://a.example", "https://", "https://a.example:port", "https://*.example", "https://me@a.example", "https://a.example/?page=policy", "https://a.example/a b", 'https://a.example/"><script>', "https://a.example//b", "https://a.example/../b"],
)  # fmt: skip
def test_a_public_url_that_cannot_be_used_gets_one_message(text):
    with pytest.raises(abm.InputError, match=r"--public-url .* cannot be used"):
        read_public_url(text)


def test_the_session_cookie_lasts_and_suits_a_frame_only_with_https(alone):
    plain = ask(alone, Cookie="solara-session-id=mine")[2]["Set-Cookie"]
    assert re.fullmatch(r"solara-session-id=mine;.*SameSite=lax", plain)
    assert ask(alone, **{"X-Forwarded-Proto": "https"})[2]["Set-Cookie"].endswith("none; Secure")


def wait_until(page, condition):
    for _ in range(300):
        if condition():
            return
        page.wait_for_timeout(100)
    pytest.fail("It did not happen in 30 seconds.")


def step_to(page, day):
    press(page, "Step")
    expect(page.get_by_test_id("day")).to_have_text(str(day))


@pytest.mark.parametrize(("keeps_prefix", "keeps_host"), [(False, False), (True, True)])
def test_the_app_works_behind_a_named_proxy(tab, proxy, behind_proxy, keeps_prefix, keeps_host):
    proxy.target = urlsplit(behind_proxy).netloc
    proxy.keeps_prefix, proxy.keeps_host, proxy.websockets, proxy.answers = (
        keeps_prefix,
        keeps_host,
        [],
        [],
    )
    page = tab(f"{proxy.url}{'' if keeps_prefix else '/'}?seeding.infections=7")
    expect(page.get_by_label("First cases")).to_have_value("7")
    step_to(page, 1)

    page.evaluate("solara.debug.lastRestore = null")
    proxy.websockets[0].shutdown(socket.SHUT_RDWR)
    page.wait_for_function("solara.debug.lastRestore && !app.$data.kernelBusy")
    step_to(page, 2)  # the same model

    page.get_by_role("link", name="Policy").click()
    expect(page.get_by_label("Agents").locator("option").last).to_have_text("100,000")  # a class's
    assert page.url.startswith(proxy.url)
    # As closing the tab does, but the page stays, so Playwright cannot drop its last request.
    page.evaluate("dispatchEvent(new Event('pagehide'))")
    wait_until(page, lambda: any("/close/" in path for _, path, _ in proxy.answers))
    assert [answer for answer in proxy.answers if answer[2] >= 400] == []


def test_a_server_behind_a_proxy_still_opens_on_its_own_computer(tab, behind_proxy):
    for path in ("/", "/epilanes/"):
        step_to(tab(behind_proxy + path), 1)
    assert is_refusal(ask(behind_proxy, Host="192.0.2.7"))


def test_a_visitor_behind_an_unnamed_proxy_is_told_of_the_flag(browser, proxy, alone):
    proxy.target, proxy.keeps_prefix, proxy.keeps_host = urlsplit(alone).netloc, False, False
    with browser.new_page() as page:
        page.goto(f"{proxy.url}/")
        expect(page.locator("body")).to_contain_text(
            "start it again with --public-url", use_inner_text=True
        )
