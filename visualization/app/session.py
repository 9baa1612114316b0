"""One visitor's run, and the pictures of it that go to their browser."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from ...abm.errors import InputError
from ...abm.model import EpidemicModel
from ...abm.scenario.schema import Scenario
from ...agents.states import HEALTHS
from ...spaces import ContactGrid
from ..palette import HEALTH_COLOURS, HEALTH_LABELS
from ..series import health_curves, heat
from ..spaces import links_of

MOST_PEOPLE = 200_000
_MOST_POINTS = 400  # on a curve


class Session:
    """A model and its layout. Pass the session before it to keep a layout that still fits."""

    def __init__(self, scenario: Scenario, before: "Session | None" = None) -> None:
        if scenario.years:
            raise InputError(
                "The page plays outbreaks that are counted in days. For a scenario with "
                "start_year, use `epilanes run` and open its report."
            )
        if (scenario.population.size or 0) > MOST_PEOPLE:
            raise InputError(
                f"population.size = {scenario.population.size} is more than the {MOST_PEOPLE:,} "
                "that the page can draw. Lower it, or use `epilanes run`."
            )
        self.model = EpidemicModel(scenario, replicate=0)
        self._place = (scenario.space, scenario.population, scenario.seed)
        self._scene = before._scene if before and before._place == self._place else self._lay_out()

    def _lay_out(self) -> dict[str, Any]:
        space = self.model.space
        layers, links = space.layers, np.zeros(0)
        if isinstance(space, ContactGrid):
            points = space.positions()
            caption = "Each dot is a person, who meets those in the cells around."
        else:
            points = space._planned_positions()
            caption = (
                "Each dot is a person, with the youngest in the middle. Anyone can meet anyone."
            )
        if len(layers.groups.sites):
            home = "village" if self.model.config.space.kind == "villages" else "household"
            caption = f"Each dot is a person, and each cluster is a {home}."
        elif len(layers.edges.starts) and len(links := links_of(space)):
            caption = "Each dot is a person, and each line joins two who meet."
        elif len(layers.edges.starts):
            hint = "They meet those nearby" if space.has_places else "Hubs are near the middle"
            caption = f"Each dot is a person. {hint}."
        return {
            "points": points.astype("<f4").tobytes(),
            "links": links.astype("<i4").tobytes(),
            "colours": [HEALTH_COLOURS[health] for health in HEALTHS],
            "caption": caption,
        }

    def scene(self) -> dict[str, Any]:
        """What stays the same from frame to frame."""
        return self._scene

    def frame(self) -> dict[str, Any]:
        """Everyone's health, with a high bit for those who have had a dose, and any moves."""
        people, lattice = self.model._people, self.model.space.layers.lattice
        moved = self.model.space.positions() if lattice.moves_per_day else np.zeros(0)
        dosed = (people.rows["doses"] > 0).astype(np.uint8) << 7
        return {
            "states": (people.health | dosed).tobytes(),
            "points": moved.astype("<f4").tobytes(),
        }

    def curves(self) -> dict[str, Any]:
        """The curves so far, thinned to what a chart can show."""
        recorded = self.model.datacollector.model_vars
        rows = len(recorded["day"])
        kept = np.unique(np.linspace(0, rows - 1, min(rows, _MOST_POINTS)).round().astype(int))
        return {
            "last_day": self.model.config.last_day,
            "most": len(self.model._people.health),
            "days": np.take(recorded["day"], kept).tolist(),
            "lines": [
                {
                    "label": HEALTH_LABELS[health],
                    "colour": HEALTH_COLOURS[health],
                    "people": people[kept].tolist(),
                }
                for health, people in health_curves(recorded).items()
            ],
        }

    def lane(self, name: str) -> dict[str, Any]:
        """One lane so far, as a heat map."""
        picture = heat(self.model.lanes[name], self.model.config.steps)
        return {
            "last_day": self.model.config.last_day,
            "values": picture.values.astype("<f4").tobytes(),
            "most": max(1.0, float(picture.values.max())),
            "day_edges": picture.time_edges.tolist(),
            "ages": picture.age_labels,
            "unit": picture.unit,
            "colours": [
                to_hex(tuple(c)) for c in colormaps[picture.colour_map](np.linspace(0, 1, 32))
            ],
        }
