"""The event loop: take what is due next, and hand it to its rule."""

from ...agents.compiling import compiled, inlined
from ...agents.intrinsics import by_reference, prefetch
from ...agents.population import NOBODY, wide
from ...agents.states import DEAD, LOG_OTHER_DEATH
from . import behaviour, disease, life, transmission, vaccine
from .queue import pop, room, upcoming
from .world import Due, World, now

# Why the loop stopped.
ARRIVED, NEEDS_ROOM, ASKS = range(3)

# No one event adds more than this to the queue or to the log.
ROOM_PER_EVENT = 8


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
        if world.people.health[person] == DEAD:
            continue
        source, target = _handle(world, kind, person, other, setting)
        if target == NOBODY:
            continue
        if asks and kind == Due.CONTACT.value:
            clock.source, clock.target, clock.setting = source, target, setting
            return ASKS
        disease.infect(world, target, source, setting)
    return NEEDS_ROOM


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
def _handle(world: World, kind: int, person: int, other: int, setting: int) -> tuple[int, int]:
    """Apply one event, and return the source and the target of any infection that it leads to."""
    source, target = NOBODY, NOBODY
    if kind == Due.CONTACT.value:
        source, target = person, transmission.judge_contact(world, person, other, setting)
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
    return source, target


@inlined
def _handle_alone(world: World, kind: int, person: int, other: int, setting: int) -> None:
    """Apply an event that leads to no infection."""
    if kind == Due.BIRTH.value:
        life.be_born(world, person)
    elif kind == Due.LIFE_PLANS.value:
        life.make_plans(world, person)
    elif kind == Due.ROUTINE_DOSE.value:
        life.offer_routine_dose(world, person, other)
    elif kind == Due.MOVE.value:
        behaviour.wander(world, person)
    elif kind == Due.WANING.value:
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
    elif kind == Due.MATERNAL_PROTECTION.value:
        disease.grant_maternal_protection(world, person)
    elif kind == Due.PAST_INFECTION.value:
        disease.grant_past_infection(world, person)
    elif kind == Due.PAST_DOSE.value:
        vaccine.grant_past_dose(world, person)
    elif kind == Due.ONGOING_INFECTION.value:
        disease.grant_ongoing_infection(world, person, other == 1)
    elif kind == Due.OTHER_DEATH.value:
        disease.die(world, person, LOG_OTHER_DEATH)
