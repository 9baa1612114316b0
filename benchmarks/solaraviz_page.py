"""The same model in Mesa's own SolaraViz, with one picture of the people and one of the curves."""

from mesa.visualization import SolaraViz, make_plot_component, make_space_component
from mesa.visualization.components import AgentPortrayalStyle

from epilanes import abm
from epilanes.visualization import HEALTH_COLOURS

SETTINGS = {"rng": 1, "population.size": 20_000, "space.kind": "grid", "seeding.infections": 20}

page = SolaraViz(
    abm.EpidemicModel(**SETTINGS),
    components=[
        make_space_component(lambda one: AgentPortrayalStyle(color=HEALTH_COLOURS[one.health])),
        make_plot_component("infectious"),
    ],
    model_params=SETTINGS,
    play_interval=1,
)
