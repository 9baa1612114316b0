"""Time the app in Chromium, beside stock SolaraViz, and with a class of 30. Prints Markdown.

python benchmarks/app.py

The browser shares the machine with the server. Thirty tabs would slow it, so only one student
has a browser, and the rest send and receive the same messages without drawing.
"""

import os
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from typing import Any
from urllib.error import URLError
from urllib.request import ProxyHandler, build_opener

import psutil
from playwright.sync_api import expect, sync_playwright
from simulated_student import SimulatedStudent

ADDRESS, PORT, CLASS, SECONDS = "127.0.0.1", "8791", 30, 6
URL = f"http://{ADDRESS}:{PORT}/"
QUIET = ("gpu", "quic", "background-networking", "component-update", "sync")
# As `epilanes serve --host 0.0.0.0` does, but on loopback.
FOR_A_CLASS = (
    "from epilanes import abm; from epilanes.visualization.app.server import serve_app; "
    f"serve_app(abm.load_scenario('village-mkole'), '{ADDRESS}', {PORT}, False, shared=True)"
)
# Counts each time that the people are drawn anew.
COUNT_FRAMES = """window.frames_drawn = 0;
const clear = CanvasRenderingContext2D.prototype.clearRect;
CanvasRenderingContext2D.prototype.clearRect = function (...box) {
    frames_drawn += this.canvas.dataset.testid === "people";
    clear.apply(this, box);
};"""


@contextmanager
def serving(*arguments: str) -> Iterator[psutil.Process]:
    """Start a server, wait until it answers, and stop it afterwards."""
    offline = {"SOLARA_TELEMETRY_MIXPANEL_ENABLE": "false", "SOLARA_ASSETS_PROXY": "true"}
    offline |= {"SOLARA_ASSETS_CDN": URL, "PYTHONWARNINGS": "ignore"}
    server = psutil.Popen(
        [sys.executable, *arguments], env=os.environ | offline, stdout=subprocess.DEVNULL
    )
    try:
        while server.poll() is None:
            try:
                build_opener(ProxyHandler({})).open(URL, timeout=120)
                break
            except URLError:
                time.sleep(0.5)
        yield server
    finally:
        server.kill()
        server.wait()


def opened(browser: Any, query: str = "") -> Any:
    """Open the app in a new tab."""
    page = browser.new_page(viewport={"width": 1366, "height": 768})
    page.add_init_script(COUNT_FRAMES)
    page.set_default_timeout(300_000)
    page.goto(URL + query)
    return page


def press(page: Any, name: str) -> None:
    """Press a button at once, without waiting for the page to stop changing."""
    page.get_by_role("button", name=name, exact=True).dispatch_event("click")


def frame_rates(pages: list[Any]) -> list[float]:
    """Play all the pages together, and return each page's frames per second."""
    read = "[frames_drawn, performance.now() / 1000]"
    for page in pages:
        page.get_by_test_id("day").wait_for()
    for page in pages:
        press(page, "Play")
    before = [page.evaluate(read) for page in pages]
    time.sleep(SECONDS)
    after = [page.evaluate(read) for page in pages]
    return [
        (late[0] - early[0]) / (late[1] - early[1])
        for early, late in zip(before, after, strict=True)
    ]


def slider_seconds(page: Any) -> list[float]:
    """Time each move of a slider, until the new totals are on the page."""
    row, times = page.get_by_role("row", name=re.compile(r"^Yours \d")), []
    for percent in range(50, 95, 5):
        before, start = row.text_content(), time.perf_counter()
        page.get_by_label("First dose").fill(str(percent))
        page.wait_for_function(
            "([row, text]) => row.textContent !== text", arg=[row.element_handle(), before]
        )
        times.append(time.perf_counter() - start)
    return times


def solaraviz_rate(browser: Any) -> float:
    """Return the frames per second of Mesa's SolaraViz, by its picture of the people."""
    file = str(Path(__file__).with_name("solaraviz_page.py"))
    flags = (
        f"--host={ADDRESS}",
        f"--port={PORT}",
        "--production",
        "--no-open",
        "--no-check-version",
    )
    with serving("-m", "solara", "run", file, *flags):
        page, times = opened(browser), []
        picture = page.locator("img.widget-image").first
        for _ in range(5):
            before, start = picture.get_attribute("src"), time.perf_counter()
            press(page, "Step")
            expect(picture).not_to_have_attribute("src", before, timeout=300_000)
            times.append(time.perf_counter() - start)
        page.close()
        return 1 / median(times)


def classroom(browser: Any, server: psutil.Process) -> None:
    """Time a class that plays the first lesson, alone and then during another visitor's sweep."""
    empty, query = server.memory_info().rss, "?page=lessons&disease.r0=1.5"
    students = [SimulatedStudent(f"{ADDRESS}:{PORT}", query) for _ in range(CLASS - 1)]
    each = (server.memory_info().rss - empty) / len(students)
    page = opened(browser, query)
    page.get_by_role("radio").first.check()
    press(page, "Predict")
    page.get_by_label("Speed").select_option("4")
    sweeper = opened(browser, "?page=experiments&population.size=20000&replicates=180")
    for label in ("", ", while another's experiment runs"):
        if label:
            press(sweeper, "Run")
            sweeper.get_by_text("Running: ").wait_for()
        with ThreadPoolExecutor(len(students)) as threads:
            playing = threads.map(lambda student: student.play(SECONDS + 1, 4), students)
            (seen,) = frame_rates([page])
            rates = [seen, *playing]
        print(
            f"| {CLASS} visitors at 4 steps a second{label} | {median(rates):.1f} frames a second; "
            f"{min(rates):.1f} for the slowest, and {seen:.1f} in the browser |"
        )
        press(page, "Reset")
        for student in students:
            student.press("clock", "reset")
    for tab in (page, sweeper):
        tab.close(run_before_unload=True)
    for student in students:
        student.close()
    time.sleep(5)
    busy = sum(process.cpu_percent(1) for process in (server, *server.children()))
    print(f"| Memory for each of them | {each / 1e6:.1f} MB |")
    print(f"| The server and its workers, once their tabs are closed | {busy:.0f}% of a core |")


def main() -> None:
    """Time one visitor first, and then a class."""
    path = os.environ.get("EPILANES_CHROMIUM") or shutil.which("chromium")
    with sync_playwright() as playwright:
        flags = ["--no-first-run", *(f"--disable-{name}" for name in QUIET)]
        browser = playwright.chromium.launch(executable_path=path, args=flags)
        print("| | Measured |\n|---|---|")
        with serving("-c", FOR_A_CLASS) as server:
            for kind, speed in (("scale-free", "20"), ("grid", "20"), ("grid", "60")):
                page = opened(
                    browser,
                    f"?population.size=20000&space.kind={kind}&seeding.infections=20&care.pathway=standard&disease.r0=2",
                )
                page.get_by_label("Speed").select_option(speed)
                (rate,) = frame_rates([page])
                print(
                    f"| 20,000 people, {kind}, asked for {speed} steps a second | {rate:.0f} "
                    "frames a second |"
                )
                page.close(run_before_unload=True)
            times = slider_seconds(page := opened(browser, "?page=policy"))
            print(
                f"| A Policy slider | {median(times):.2f} s, and {max(times):.2f} s at most |",
                flush=True,
            )
            page.close(run_before_unload=True)
            classroom(browser, server)
        print(
            f"| 20,000 people, grid, in stock SolaraViz | {solaraviz_rate(browser):.2f} frames a "
            "second |"
        )


if __name__ == "__main__":
    main()
