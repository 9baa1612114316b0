import re
import socket
import subprocess
import sys
from urllib.error import HTTPError
from urllib.request import ProxyHandler, build_opener

import pytest
from playwright.sync_api import expect

from epilanes import abm
from epilanes.visualization import HEALTH_COLOURS
from support import ROOT

SERVE = ("epilanes", "serve", "--no-open", "--port", "0")

COUNT_PIXELS = """(canvas, colour) => {
    const bytes = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
    const wanted = [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));
    let found = 0;
    for (let at = 0; at < bytes.length; at += 4) found += wanted.every((v, i) => bytes[at + i] === v);
    return found;
}"""


@pytest.fixture(scope="module")
def url(browser, start_server):
    return start_server(*SERVE)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def pictures(page):
    names = ("people", "curves", "lane")
    return [page.get_by_test_id(name).evaluate("canvas => canvas.toDataURL()") for name in names]


def pixels(page, health):
    return page.get_by_test_id("people").evaluate(COUNT_PIXELS, HEALTH_COLOURS[health])


def opened(tab, url):
    page = tab(url)
    expect(page.get_by_test_id("day")).to_have_text("0")
    return page


def test_play_shows_measles_spreading_through_mkole(tab, url):
    page = opened(tab, url)
    expect(page.get_by_role("heading", name="Measles in Mkole")).to_be_visible()
    before = pictures(page)
    assert pixels(page, "susceptible") > 10_000
    assert pixels(page, "recovered") == 0

    press(page, "Play")
    expect(page.get_by_text("The outbreak is over")).to_be_visible(timeout=120_000)
    summary = abm.EpidemicModel("village-mkole", replicate=0).run().summary
    expect(page.get_by_test_id("day")).to_have_text(str(int(summary["duration_days"]) + 1))
    expect(page.get_by_text(f"Recovered {summary['infections']}")).to_be_visible()
    assert all(now != then for now, then in zip(pictures(page), before, strict=True))
    assert pixels(page, "recovered") > 5 * pixels(page, "susceptible")

    press(page, "Reset")
    expect(page.get_by_text("Recovered 0")).to_be_visible()
    assert pictures(page) == before


def test_step_and_pause_and_each_tab_has_its_own_model(tab, url):
    other, page = opened(tab, url), opened(tab, url)
    day = page.get_by_test_id("day")
    for steps in ("1", "2"):
        press(page, "Step")
        expect(day).to_have_text(steps)
    press(page, "Play")
    expect(day).to_have_text(re.compile(r"\d\d"))
    press(page, "Pause")
    expect(page.get_by_role("button", name="Play")).to_be_visible()
    paused_at = day.inner_text()
    press(other, "Step")
    expect(other.get_by_test_id("day")).to_have_text("1")
    page.wait_for_timeout(500)
    assert day.inner_text() == paused_at


def test_every_control_reaches_the_model(tab, url):
    page = opened(tab, url)
    for label, value in (("R0", "15"), ("Infectious period", "3"), ("First cases", "19")):
        page.get_by_label(label).fill(value)
    page.get_by_label("First cases").press("ArrowRight")
    page.get_by_label("Vaccinated").fill("30")
    page.get_by_label("Who meets whom").select_option("grid")
    press(page, "New luck")
    expect(page.get_by_text("Seed 2.")).to_be_visible()
    settings = {"disease.r0": 15, "disease.infectious_days": 3, "seeding.infections": 20}
    settings |= {"vaccination.initial_coverage": 0.3, "space.kind": "grid", "days": 8}
    counts = abm.EpidemicModel("village-mkole", rng=2, **settings).run().counts
    for _ in range(8):
        press(page, "Step")
    expect(page.get_by_test_id("day")).to_have_text("8")
    expect(page.locator(".legend")).to_contain_text(
        f"Exposed {counts['exposed']}Infectious {counts['infectious']}"
        f"Recovered {counts['recovered']}Had a dose {counts['doses']}"
    )

    lane = pictures(page)[2]
    page.get_by_label("Memory lane").select_option("susceptible")
    expect(page.get_by_role("img", name="The susceptible lane")).to_be_visible()
    assert pictures(page)[2] != lane
    for kind, caption in (
        ("complete", "Anyone can"),
        ("random", "each line"),
        ("age-matrix", "Anyone can"),
    ):
        page.get_by_label("Who meets whom").select_option(kind)
        expect(page.get_by_text(caption)).to_be_visible()


def test_a_refused_setting_shows_its_message_and_titles_stay_text(tab, start_server):
    title = "<img src=x onerror=alert(1)> {{ 1 + 1 }}"
    page = opened(
        tab, start_server(*SERVE, "--set", "population.size=12", "--set", f"title={title}")
    )
    expect(page.get_by_role("heading", level=1)).to_have_text(title)
    page.get_by_label("First cases").fill("20")
    expect(page.get_by_role("alert")).to_contain_text("more than the 12 people")
    expect(page.get_by_label("First cases")).to_have_value("20")
    page.get_by_label("First cases").fill("3")
    expect(page.get_by_role("alert")).to_have_count(0)


def test_a_missing_asset_is_not_fetched(url):
    with pytest.raises(HTTPError, match="404"):
        build_opener(ProxyHandler({})).open(
            f"{url}/_solara/cdn/no-such-package@1.0.0/x.js", timeout=30
        )


def test_a_port_in_use_gets_one_message(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        command = [sys.executable, "-m", *SERVE[:-1], str(taken.getsockname()[1])]
        done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, timeout=120)
    assert done.returncode == 2
    assert re.fullmatch(r"Error: Cannot listen on 127.0.0.1, port \d+: .*--port.*\n", done.stderr)


PLAIN_APP = """
from mesa.visualization import Slider, SolaraViz, make_plot_component, make_space_component
from mesa.visualization.components import AgentPortrayalStyle
from epilanes import abm
from epilanes.visualization import HEALTH_COLOURS

fixed = {"rng": 1, "population.size": 100, "space.kind": "grid", "space.moves_per_day": 1}
page = SolaraViz(
    abm.EpidemicModel(**fixed),
    components=[
        make_space_component(lambda person: AgentPortrayalStyle(color=HEALTH_COLOURS[person.health])),
        make_plot_component("infectious"),
    ],
    model_params=fixed | {"seeding.infections": Slider("First cases", 1, 1, 10)},
)
"""


@pytest.mark.parametrize("app", ["the example", "the model itself, on a grid"])
def test_mesas_own_solaraviz_runs_a_small_model(tab, start_server, tmp_path, app):
    (tmp_path / "app.py").write_text(PLAIN_APP)
    page = tab(
        start_server(
            *("solara", "run", "app.py", "--host=127.0.0.1", "--port=0"),
            *("--production", "--no-open", "--no-check-version"),
            folder=ROOT / "examples" / "stay_home" if app == "the example" else tmp_path,
            settings={"SOLARA_TELEMETRY_MIXPANEL_ENABLE": "false", "SOLARA_ASSETS_PROXY": "true"},
        )
    )
    figures = page.locator("img.widget-image")
    expect(figures).to_have_count(2, timeout=60_000)
    before = [figure.get_attribute("src") for figure in figures.all()]
    for step in range(1, 5):
        press(page, "Step")
        expect(page.get_by_text(re.compile(f"(Step|Time): {step}"))).to_be_visible()
    for figure, source in zip(figures.all(), before, strict=True):
        expect(figure).not_to_have_attribute("src", source)
    press(page, "Reset")
    expect(page.get_by_text(re.compile("(Step|Time): 0"))).to_be_visible()


def test_the_page_plays_births_and_every_kind_of_group(tab, start_server):
    settings = ("--set", "population.size=2000", "--set", "seeding.infections=20")
    page = opened(tab, start_server(*SERVE, "polio-outbreak", *settings))
    for kind, caption in (
        ("villages", "cluster is a village"),
        ("small-world", "meet those nearby"),
        ("households", "cluster is a household"),
    ):
        page.get_by_label("Who meets whom").select_option(kind)
        expect(page.get_by_text(caption)).to_be_visible()
        expect(page.get_by_test_id("day")).to_have_text("0")
        press(page, "Step")
        expect(page.get_by_test_id("day")).to_have_text("7")
        assert pixels(page, "susceptible") > 5_000
