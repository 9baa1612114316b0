"""Isolation, and moves on a grid."""

import math

from ...agents.compiling import inlined
from ...agents.population import wide
from ...agents.states import LOG_ISOLATED, LOG_RELEASED
from ...agents.streams import Purpose, person_stream, uniform
from ...spaces.lattice import AROUND, OFF_GRID, OWN_CELL, cell_towards, relocate
from .world import Due, World, note, now, plan


@inlined
def start_isolation(world: World, person: int) -> None:
    """Cut a person off from all contact."""
    if not world.people.rows[person].isolated:
        world.people.rows[person].isolated = True
        note(world, person, LOG_ISOLATED, wide(world.people.health[person]))


@inlined
def end_isolation(world: World, person: int) -> None:
    """Let a person meet others again."""
    if world.people.rows[person].isolated:
        world.people.rows[person].isolated = False
        note(world, person, LOG_RELEASED, wide(world.people.health[person]))


@inlined
def wander(world: World, person: int) -> None:
    """Step to one of the eight cells around, if it has room, and plan the next step.

    A person's first call only plans, so that day 0 shows them where they were placed.
    """
    row, lattice = world.people.rows[person], world.layers.lattice
    luck = person_stream(world.key, person, Purpose.MOVE.value, wide(row.moves))
    if row.moves > 0 and not row.isolated:
        direction = (OWN_CELL + 1 + int(uniform(luck, 0) * (AROUND - 1))) % AROUND
        cell = cell_towards(lattice, wide(lattice.cells[person]), direction)
        if cell != OFF_GRID:
            relocate(lattice, person, cell)
    row.moves += 1
    wait_days = -math.log(uniform(luck, 1)) / lattice.moves_per_day
    plan(world, now(world) + wait_days, Due.MOVE.value, person)
