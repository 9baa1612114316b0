"""The walk along the care pathway.

It begins as a person becomes infectious, and then keeps its own time and its own luck. So it
changes the epidemic only where a stage cuts contacts or leads to death. Queues are first come,
first served.
"""

from ...agents.compiling import called, inlined
from ...agents.history import HAD_A_DOSE
from ...agents.population import NOBODY, at_age, wide
from ...agents.states import (
    LOG_ENTERED,
    LOG_INFECTED,
    LOG_INFECTED_BEFORE_START,
    LOG_LEFT_CARE,
    LOG_QUEUED,
    LOG_TURNED_AWAY,
)
from ...agents.streams import Purpose, Stream, branch, person_stream, uniform
from .durations import draw_days
from .pathway import QUEUING, TURNED_AWAY, USUAL, VACCINATED, WAITED, in_care
from .queue import push
from .world import Due, World, note_about, now

# What each branch of one visit's stream decides.
_STAY, _COST, _NEXT = range(3)
_MOST_CENTS = 2.0**31 - 1


@inlined
def _luck(world: World, person: int, question: int) -> Stream:
    patient = world.pathway.patients[person]
    walk = person_stream(world.key, person, Purpose.CARE.value, wide(patient.infection))
    return branch(walk, 4 * wide(patient.visits) + question)


@inlined
def _band(world: World, person: int) -> int:
    return at_age(world.pathway.band_by_month, world.people.rows[person].birth_day, now(world))


@called
def fall_sick(world: World, person: int) -> None:
    """Put a new case on the pathway, if they fall sick and are not on it still."""
    if in_care(world.pathway, person):
        return
    patient, row = world.pathway.patients[person], world.people.rows[person]
    patient.infection, patient.visits = row.infections, 0
    if uniform(_luck(world, person, _NEXT), 0) < world.pathway.sick_share[_band(world, person)]:
        entry = world.log.entries[row.last_event]
        while wide(entry.what) not in (LOG_INFECTED, LOG_INFECTED_BEFORE_START):
            entry = world.log.entries[entry.previous]
        patient.vaccinated = entry.detail & HAD_A_DOSE != 0
        _arrive(world, person, world.pathway.first_stage)


@called
def move_on(world: World, person: int, moves: int) -> bool:
    """End a stay, or a wait that has gone on too long. Returns whether the person is to die."""
    pathway, patient = world.pathway, world.pathway.patients[person]
    if moves != patient.moves:
        return False
    place = wide(pathway.places[person])
    stage, table = place % QUEUING - 1, TURNED_AWAY if place > QUEUING else wide(patient.table)
    leave(world, person)
    if table == TURNED_AWAY:
        note_about(world, person, LOG_TURNED_AWAY, NOBODY, stage)
    lot, band = uniform(_luck(world, person, _NEXT), 0), _band(world, person)
    following, recovery = 0, len(pathway.stays)
    while lot >= pathway.branches[table, stage, band, following]:
        following += 1
    if following < recovery:
        _arrive(world, person, following)
        return False
    if following == recovery:
        note_about(world, person, LOG_LEFT_CARE, NOBODY, 0)
        _announce(world, person, following)
    return following > recovery


@called
def leave(world: World, person: int) -> None:
    """Give up a place in a queue, or in a stage, which goes to the first who waits for it."""
    pathway = world.pathway
    place = wide(pathway.places[person])
    number = place % QUEUING - 1
    stage = pathway.stages[number]
    pathway.places[person] = 0
    if place > QUEUING:
        _unlink(world, person, number)
        return
    stage.occupied -= 1
    if stage.queue_length > 0:
        first = stage.first_in_queue
        _unlink(world, first, number)
        _enter(world, first, number)
        if stage.waiting_matters:
            pathway.patients[first].table = WAITED


@called
def _arrive(world: World, person: int, number: int) -> None:
    pathway, patient = world.pathway, world.pathway.patients[person]
    stage = pathway.stages[number]
    patient.visits += 1
    if stage.occupied < stage.capacity:
        _enter(world, person, number)
        return
    # Those who cannot wait pass through the queue in no time.
    wait_days = stage.longest_wait_days if stage.queue_length < stage.longest_queue else 0.0
    if wait_days > 0.0:
        note_about(world, person, LOG_QUEUED, NOBODY, number)
    pathway.places[person] = QUEUING + 1 + number
    patient.ahead, patient.behind = stage.last_in_queue, NOBODY
    if stage.queue_length > 0:
        pathway.patients[stage.last_in_queue].behind = person
    else:
        stage.first_in_queue = person
    stage.last_in_queue = person
    stage.queue_length += 1
    _move_after(world, person, wait_days)


@called
def _enter(world: World, person: int, number: int) -> None:
    pathway, stage = world.pathway, world.pathway.stages[number]
    pathway.places[person] = 1 + number
    pathway.patients[person].table = VACCINATED if pathway.patients[person].vaccinated else USUAL
    stage.occupied += 1
    stage.most_occupied = max(stage.most_occupied, stage.occupied)
    cents = draw_days(pathway.costs_cents[number], _luck(world, person, _COST))
    note_about(world, person, LOG_ENTERED, int(min(cents + 0.5, _MOST_CENTS)), number)
    _announce(world, person, number)
    _move_after(world, person, draw_days(pathway.stays[number], _luck(world, person, _STAY)))


@inlined
def _move_after(world: World, person: int, days: float) -> None:
    patient = world.pathway.patients[person]
    patient.moves += 1
    push(world.queue, now(world) + days, Due.CARE.value, person, wide(patient.moves), 0)


@inlined
def _announce(world: World, person: int, number: int) -> None:
    if world.pathway.stages[number].watched:
        push(world.queue, now(world), Due.NEWS.value, person, number, 0)


@inlined
def _unlink(world: World, person: int, number: int) -> None:
    patients, stage = world.pathway.patients, world.pathway.stages[number]
    ahead, behind = patients[person].ahead, patients[person].behind
    if ahead == NOBODY:
        stage.first_in_queue = behind
    else:
        patients[ahead].behind = behind
    if behind == NOBODY:
        stage.last_in_queue = ahead
    else:
        patients[behind].ahead = ahead
    stage.queue_length -= 1
