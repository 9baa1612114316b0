"""The data for the picture of the people: their positions, health and histories."""

from typing import Any

import numpy as np

from ....agents import Health, What
from ....agents.population import DAYS_PER_YEAR
from ....agents.states import HEALTHS
from ....spaces import ContactGrid
from ...figures.palette import HEALTH_COLOURS, HEALTH_LABELS
from ...figures.series import health_curves
from ...figures.spaces import links_of
from ..charts import floats
from .run import Run

_RECENT_STEPS = 5  # an infection is drawn as a line for this many steps
_MOST_RECENT = 1_500
_MOST_LISTED = 40


def _ids(values: Any) -> bytes:
    return np.asarray(values, "<i4").tobytes()


def scene(run: Run) -> dict[str, Any]:
    """Return the parts of the picture that stay the same from frame to frame."""
    space = run.model.space
    layers, links = space.layers, np.zeros(0)
    if isinstance(space, ContactGrid):
        caption = ", who meets people in the nearby cells."
    else:
        caption = ", with the youngest in the middle. Anyone can meet anyone."
    if len(layers.groups.sites):
        home = "village" if run.model.config.space.kind == "villages" else "household"
        caption = f", and each cluster is a {home}."
    elif len(layers.mixing.centres):
        caption = ", and each cluster is a region, placed as on a map."
    elif len(layers.edges.starts) and len(links := links_of(space)):
        caption = ", and each line joins two people who meet."
    elif len(layers.edges.starts):
        caption = ". They meet those nearby." if space.has_places else ". Hubs are near the middle."
    return {
        "points": floats(run.inspector.positions()),
        "links": _ids(links),
        "colours": [HEALTH_COLOURS[health] for health in HEALTHS],
        "caption": f"Each dot is a person{caption} Click a dot to see a history.",
    }


def frame(run: Run, chosen: int | None, named: bool) -> dict[str, Any]:
    """Return one frame: everyone's health, any new positions, and the recent infections.

    A person's health is one byte, whose highest bit is set if they have had a dose.
    """
    model, counts = run.model, run.counts
    inspector, recent_days = run.inspector, _RECENT_STEPS * model.config.days_per_step
    dosed = (inspector.doses > 0).astype(np.uint8) << 7
    recent = run.infections(model.day - recent_days)
    recent = recent[recent["source"] >= 0][-_MOST_RECENT:]
    legend = [
        [HEALTH_LABELS[health], HEALTH_COLOURS[health], int(curve[-1])]
        for health, curve in health_curves(run.curves).items()
    ]
    infected = f"{counts['infections']:,} infected ({counts['attack_rate']:.0%})"
    imports = model.config.disease.importation_rate and not model.finished
    spreading = counts["exposed"] + counts["infectious"] or imports
    return {
        "name": run.name if named else "",
        "verdict": f"{infected} so far" if spreading else f"The outbreak is over: {infected}",
        "states": (inspector.health_codes | dosed).tobytes(),
        "points": floats(inspector.positions() if inspector.people_move else ()),
        "recent": _ids(np.column_stack([recent["source"], recent["person"]])),
        "fading": floats((model.day - recent["day"]) / recent_days),
        "legend": legend
        + [["Had a dose", None, counts["vaccinated"]]] * bool(counts["vaccinated"]),
        "card": None if chosen is None or chosen >= inspector.number_born else _card(run, chosen),
    }


def _card(run: Run, person: int) -> dict[str, Any]:
    model, inspector, infections = run.model, run.inspector, run.infections()
    life, health = inspector.history_of(person), HEALTHS[inspector.health_codes[person]]
    age = (
        life[-1].age
        if health is Health.DEAD
        else life[-1].age + (model.day - life[-1].day) / DAYS_PER_YEAR
    )
    stage, label = inspector.care_stage_of(person), model.space.label_of(person)
    state = HEALTH_LABELS[health] + f", {stage}".replace("_", " ") * bool(stage)
    infected = infections["person"][infections["source"] == person].tolist()
    place = inspector.place_of(person)
    sources = [event.source for event in life if event.source is not None]
    return {
        "id": person,
        "title": f"Person {person}"
        + f" ({label})" * (label != person)
        + f", in {place}" * (place is not None),
        "state": f"Aged {age:.0f}. {state}."
        if age >= 2
        else f"Aged {12 * age:.0f} months. {state}.",
        "events": [str(e) for e in life if e.what is not What.BORN or e.day > 0][-_MOST_LISTED:],
        "source": sources[-1] if sources else None,
        "infected": infected[:_MOST_LISTED],
        "infected_count": len(infected),
    }
