"""The event loop: take what is due next, and hand it to its rule."""

import numpy as np
from numpy.typing import NDArray

from ...agents.compiling import compiled, inlined
from ...agents.intrinsics import by_reference, prefetch
from ...agents.population import NOBODY, wide
from ...agents.states import DEAD, LOG_OTHER_DEATH
from . import behaviour, disease, transmission, vaccine
from .queue import pop, room, upcoming
from .world import Due, World, hand_over, now

# Why the loop stopped.
ARRIVED, NEEDS_ROOM, ASKS, TELLS = range(4)

# No one event adds more than this to the queue or to the log.
ROOM_PER_EVENT = 32


@compiled
def advance(world: World, until: float, asks: bool) -> int:
    """Run every event that is due by `until`, or stop early for something only Python can do."""
    world = by_reference(world)
    clock, queue, log = world.clock[0], world.queue, world.log
    while min(len(log.entries) - log.length[0], room(queue)) >= ROOM_PER_EVENT:
        event = pop(queue, until)
        if event.day > until:
            clock.day = until
            return ARRIVED
        _look_ahead(world)
        clock.day = event.day
        kind, person = wide(event.kind), wide(event.person)
        other, setting = wide(event.other), wide(event.setting)
        if kind == Due.NEWS.value:
            clock.source, clock.setting = person, other
            return TELLS
        if world.people.health[person] == DEAD:
            continue
        source, target, setting = _handle(world, kind, person, other, setting)
        if target == NOBODY:
            continue
        if asks and kind == Due.CONTACT.value:
            clock.source, clock.target, clock.setting = source, target, setting
            return ASKS
        disease.infect(world, target, source, setting)
    return NEEDS_ROOM


@compiled
def plan_contacts(world: World, people: NDArray[np.int64]) -> None:
    """Queue the next contact of each of some infectious people."""
    world = by_reference(world)
    for index in range(len(people)):
        transmission.plan_contact(world, people[index])


@inlined
def _look_ahead(world: World) -> None:
    """Fetch what coming events will read. Waiting for memory would be most of a large run."""
    people, edges = world.people, world.layers.edges
    for person in upcoming(world.queue, 12):
        prefetch(people.rows, person)
        prefetch(people.health, person)
        prefetch(edges.starts, person)
    if len(edges.starts) == 0:
        return
    person, _ = upcoming(world.queue, 8)
    if person != NOBODY:
        prefetch(edges.targets, edges.starts[person])
        prefetch(edges.targets, edges.starts[person + 1] - 1)


@inlined
def _handle(world: World, kind: int, person: int, other: int, setting: int) -> tuple[int, int, int]:
    """Apply one event, and return the source, target and setting of any infection from it."""
    source, target = NOBODY, NOBODY
    if kind == Due.CONTACT.value:
        source = person
        target, setting = transmission.judge_contact(world, person, other, setting)
    elif kind == Due.INFECTION.value:
        source, target = other, person
    elif kind == Due.ONSET.value:
        disease.become_infectious(world, person)
    elif kind == Due.OUTCOME.value:
        disease.end_infection(world, person)
    elif kind == Due.IMPORTATION.value:
        target = transmission.judge_importation(world, person)
        transmission.plan_importation(world, person)
    else:
        _handle_alone(world, kind, person, other, setting)

    if kind == Due.CONTACT.value or kind == Due.ONSET.value:
        transmission.plan_contact(world, person)
    return source, target, setting


@inlined
def _handle_alone(world: World, kind: int, person: int, other: int, setting: int) -> None:
    """Apply an event that leads to no infection."""
    if kind == Due.WANING.value:
        disease.wane(world, person)
    elif kind == Due.DOSE.value:
        vaccine.give_dose(world, person, setting)
    elif kind == Due.VACCINE_WANING.value:
        vaccine.wane_vaccine(world, person)
    elif kind == Due.ISOLATION.value:
        behaviour.start_isolation(world, person)
    elif kind == Due.RELEASE.value:
        if world.people.rows[person].release_day == now(world):  # or else it was prolonged
            behaviour.end_isolation(world, person)
    elif kind == Due.PAST_INFECTION.value:
        disease.grant_past_infection(world, person)
    elif kind == Due.OTHER_DEATH.value:
        disease.die(world, person, LOG_OTHER_DEATH)
    elif kind != Due.NOTHING.value:
        hand_over(world, kind, person, other)
