"""The engine's arrays, out of a run and back into one.

Compiled code checks no index, so each one that comes from a file is checked here.
"""

from typing import Any, TypeVar

import numpy as np

from ...agents.history import SETTINGS, WHERE, Log, new_log, written
from ...agents.population import DAYS_PER_YEAR, NOBODY, Rows, new_population
from ...agents.states import (
    DEAD,
    LOG_DEVELOPED,
    LOG_ENTERED,
    LOG_QUEUED,
    LOG_TURNED_AWAY,
    UNBORN,
    WHATS,
)
from ...spaces.layers import Layers
from ..engine.life import NEW_DRAW, THIS_DOSE_ONLY
from ..engine.pathway import QUEUING
from ..engine.queue import EVENT, waiting_events
from ..engine.world import Due, World
from ..setup.place import Place

Saved = dict[str, Any]
Layer = TypeVar("Layer", bound=tuple[Any, ...])

# The fields that a run changes, of rows whose other fields come from the scenario.
_CHANGING = {
    "clock": ("day", "born", "deaths"),
    "surveillance": ("reported", "detection_day", "response_day"),
    "stages": ("occupied", "most_occupied", "queue_length", "first_in_queue", "last_in_queue"),
}
# The kinds that are handed to a part at once, and never wait in the queue.
_JOBS = (Due.SICKNESS, Due.LEAVING_CARE, Due.SEQUELS_PLANNED, Due.CLASS_CHANGE, Due.REPORT)
_JOBS += (Due.GROUP_CONTACT, Due.NEWS)


def _partly_changing(world: World) -> dict[str, Rows]:
    return {
        "clock": world.clock,
        "surveillance": world.surveillance,
        "stages": world.pathway.stages,
    }


def save_world(world: World) -> Saved:
    """All that the engine has changed, and the space."""
    events, in_order = waiting_events(world.queue)
    seats = np.maximum(world.layers.lattice.seats, NOBODY)  # other agents are not saved
    layers = world.layers._replace(lattice=world.layers.lattice._replace(seats=seats))
    return {
        "health": world.people.health,
        "people": world.people.rows,
        "log": written(world.log),
        "events": events,
        "events_in_order": in_order,
        "places": world.pathway.places,
        "patients": world.pathway.patients,
        "layers": {name: layer._asdict() for name, layer in layers._asdict().items()},
        "out_of_reach": world.rules.out_of_reach,
    } | {
        name: {field: rows[field] for field in _CHANGING[name]}
        for name, rows in _partly_changing(world).items()
    }


def fill(target: Any, saved: Any) -> Any:
    """Copy into an array of the same shape; or into rows, field by field."""
    if target.dtype.names:
        for field, column in saved.items():
            fill(target[field], column)
    elif target.shape != saved.shape:
        raise ValueError(saved.shape)
    else:
        np.copyto(target, saved, "safe")
    return target


def _rows(kind: Any, saved: Saved) -> Rows:
    return fill(np.zeros(len(next(iter(saved.values()))), kind), saved)


def check(holds: Any) -> None:
    """Refuse what no run could have left."""
    if not np.all(holds):
        raise ValueError


def within(values: Any, low: int, below: int) -> None:
    """Refuse an index that is out of range."""
    check(len(values) == 0 or (low <= values.min() and values.max() < below))


def _layer(empty: Layer, saved: Saved) -> Layer:
    def like(blank: Any, value: Any) -> Any:
        if not isinstance(blank, np.ndarray):
            return type(blank)(value)
        if blank.dtype.names:
            return _rows(blank.dtype, value)
        check(value.ndim == blank.ndim)
        return fill(np.zeros(value.shape, blank.dtype), value)

    fields: Any = empty
    return type(empty)(*(like(blank, saved[name]) for name, blank in fields._asdict().items()))


def saved_layers(saved: Saved) -> Layers:
    """The space, as it stood."""
    size = len(saved["health"])
    layers = Layers(*(_layer(e, saved["layers"][name]) for name, e in Layers()._asdict().items()))
    edges, mixing, lattice, groups = layers
    for starts, members in (
        (edges.starts, edges.targets),
        (groups.starts, groups.members),
        (mixing.starts, mixing.members),
    ):
        check(np.diff(starts, prepend=0, append=len(members)) >= 0)
        within(members, 0, size)
    check(len(edges.starts) in (0, size + 1) and len(edges.weights) in (0, len(edges.targets)))
    check(len(edges.weights) == 0 or len(edges.cumulative) == len(edges.targets) + 1)
    within(saved["people"]["place"], 0, (places := len(mixing.travel)) or 1)
    if ages := len(mixing.from_months):
        check(
            mixing.cumulative.shape == (ages, ages)
            and mixing.reached.shape == (places or 1, ages + 1)
        )
        check(
            mixing.travel.shape == (places, places) and len(mixing.starts) == places + bool(places)
        )
        check(len(mixing.members) == len(mixing.birth_days) == size * bool(places))
        check(
            (mixing.reached >= 0)
            & ((np.diff(mixing.starts) if places else size) >= mixing.reached.T).T
        )
    if len(lattice.cells):
        check(len(lattice.cells) == size and len(lattice.seats) == lattice.width * lattice.height)
        within(lattice.cells, 0, len(lattice.seats))
        within(lattice.seats, NOBODY, size)
    if len(groups.sites):
        check(groups.group_of.shape == (size, len(groups.sites)))
        within(groups.group_of, NOBODY, len(groups.starts) - 1)
        within(groups.group_of[:, 0], 0, len(groups.starts) - 1)
    return layers


def saved_place(saved: Saved, about: Saved) -> Place:
    """The people as they were on day 0, and their space. It spares drawing them again."""
    birth_days = saved["people"]["birth_day"]
    check(np.isfinite(birth_days))
    people = new_population(-birth_days / DAYS_PER_YEAR)
    people.rows["birth_day"], people.birth_days[:] = birth_days, birth_days[people.oldest_first]
    fill(people.rows["place"], saved["people"]["place"])
    return Place(people, saved_layers(saved), **about)


def is_same_place(world: World, saved: Saved) -> bool:
    """Whether a new run has the saved one's people and links."""
    ours, theirs = world.layers, saved_layers(saved)
    pairs = (
        (world.people.rows["birth_day"], saved["people"]["birth_day"]),
        (world.people.rows["place"], saved["people"]["place"]),
        *zip(ours.edges, theirs.edges, strict=True),
        (ours.groups.group_of, theirs.groups.group_of),
    )
    return all(np.array_equal(*pair) for pair in pairs)


def restore_world(world: World, saved: Saved, routine_doses: int) -> tuple[World, Rows]:
    """Fill a new run's arrays. Returns it with its log, and the events that are to be queued.

    `routine_doses` is the number that the saved run had.
    """
    fill(world.people.health, saved["health"])
    fill(world.people.rows, saved["people"])
    fill(world.pathway.places, saved["places"])
    fill(world.pathway.patients, saved["patients"])
    for name, rows in _partly_changing(world).items():
        fill(rows, {field: saved[name][field] for field in _CHANGING[name]})
    ours, theirs = world.layers, saved_layers(saved)
    fill(ours.mixing.cumulative, theirs.mixing.cumulative)
    fill(ours.mixing.reached, theirs.mixing.reached)
    fill(ours.lattice.seats, theirs.lattice.seats)
    fill(ours.lattice.cells, theirs.lattice.cells)
    fill(ours.groups.sites["closed_until_day"], theirs.groups.sites["closed_until_day"])
    length = len(saved["log"]["day"])
    log = Log(new_log(max(len(world.log.entries), 2 * length)).entries, np.array([length]))
    fill(written(log), {field: saved["log"][field] for field in log.entries.dtype.names})
    # Protection that was given before a branch still wanes, whatever the vaccine does after it.
    rules = world.rules._replace(out_of_reach=world.rules.out_of_reach & saved["out_of_reach"])
    world, events = world._replace(log=log, rules=rules), _rows(EVENT, saved["events"])
    _check_people(world)
    _check_pathway(world)
    _check_events(world, events, routine_doses)
    return world, events


def _check_people(world: World) -> None:
    health, rows, entries = world.people.health, world.people.rows, written(world.log)
    born = world.clock["born"].item()
    check(0 <= born <= len(health) and (health[born:] == UNBORN).all())
    within(health[:born], 0, DEAD + 1)
    within(rows["last_event"], NOBODY, len(entries))
    within(rows["immunity_class"], 0, len(world.rules.classes))
    within(rows["age_group"], 0, len(world.layers.mixing.from_months) or 256)
    within(entries["person"], 0, born)
    within(entries["what"], 0, len(WHATS))
    within(np.maximum(entries["before"], entries["after"]), 0, UNBORN + 1)
    check((entries["previous"] >= NOBODY) & (entries["previous"] < np.arange(len(entries))))
    for kinds, count in (
        ((LOG_ENTERED, LOG_QUEUED, LOG_TURNED_AWAY), len(world.pathway.stays)),
        ((LOG_DEVELOPED,), len(world.rules.outcome_delays)),
    ):
        within(entries["detail"][np.isin(entries["what"], kinds)] & WHERE, 0, count)


def _check_pathway(world: World) -> None:
    pathway, size = world.pathway, len(world.people.health)
    stages, patients = pathway.stages, pathway.patients
    within(pathway.places[pathway.places > 0] % QUEUING, 1, len(pathway.stays) + 1)
    check(
        stages["occupied"].sum() + stages["queue_length"].sum() == np.count_nonzero(pathway.places)
    )
    for links in (
        stages["first_in_queue"],
        stages["last_in_queue"],
        patients["ahead"],
        patients["behind"],
    ):
        within(links, NOBODY, size)
    within(patients["table"], 0, max(1, len(pathway.branches)))


def _check_events(world: World, events: Rows, routine_doses: int) -> None:
    size, kinds, day = len(world.people.health), events["kind"], world.clock["day"].item()
    last_day = world.queue.books["last_day"].item()
    check(0 <= day <= last_day and ((day <= events["day"]) & (events["day"] <= last_day)).all())
    within(events["person"], 0, size)
    within(events["setting"], 0, len(SETTINGS))
    check(np.isin(kinds, [kind for kind in Due if kind not in _JOBS]))
    for kind, low, below in (
        (Due.CONTACT, NOBODY, size),
        (Due.INFECTION, NOBODY, size),
        (Due.SEQUEL, 0, len(world.rules.outcome_delays)),
    ):
        within(events["other"][kinds == kind], low, below)
    doses = events["other"][kinds == Due.ROUTINE_DOSE]
    within(doses, 0, 2 * NEW_DRAW)
    within(doses % THIS_DOSE_ONLY, 0, routine_doses)
    check(len(world.pathway.places) or Due.CARE not in kinds)
    check(len(world.layers.lattice.cells) or Due.MOVE not in kinds)
