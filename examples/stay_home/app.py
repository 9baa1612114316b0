"""Show the model of model.py in a browser, using Mesa's own SolaraViz.

To start it, run `pip install altair`, and then `solara run app.py`.
"""

from mesa.visualization import Slider, SolaraViz, SpaceRenderer, make_plot_component
from mesa.visualization.components import AgentPortrayalStyle

from epilanes.agents import Care, Person
from epilanes.visualization import HEALTH_COLOURS

from model import StayHome


def portray(person: Person) -> AgentPortrayalStyle:
    """Colour a person by their health state, and draw them as a square if they are at home."""
    marker = "s" if person.care == Care.ISOLATED else "o"
    return AgentPortrayalStyle(color=HEALTH_COLOURS[person.health], marker=marker, size=40)


model = StayHome(rng=1)
renderer = SpaceRenderer(model, backend="matplotlib")
renderer.draw_structure(node_kwargs={"node_size": 0}, edge_kwargs={"alpha": 0.1, "style": "-"})
renderer.draw_agents(portray)
curves = {name: HEALTH_COLOURS[name] for name in ("susceptible", "infectious", "recovered")}

page = SolaraViz(
    model,
    renderer,
    components=[make_plot_component(curves)],
    model_params={"rng": 1, "careful_share": Slider("Share who are careful", 0.5, 0, 1, 0.1)},
    name="Staying home",
)
