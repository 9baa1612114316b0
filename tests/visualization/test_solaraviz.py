"""Mesa's own page, on our model."""

import re

import pytest
from playwright.sync_api import expect

from support import ROOT, press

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
