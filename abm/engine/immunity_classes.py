"""Changes of immunity class, by a dose or by waning.

A class's clock starts when a person joins it, and anew at each recovery. An infection stops it.
"""

from ...agents.compiling import called, inlined
from ...agents.population import wide
from ...agents.states import EXPOSED, INFECTIOUS, LOG_CHANGED_CLASS
from ...agents.streams import Purpose, person_stream
from .durations import draw_days
from .queue import push
from .world import NO_CLASS, Due, World, note_about, now


@called
def start_spell(world: World, person: int) -> None:
    """Start the clock of a person's class, and forget any earlier one."""
    row, rules = world.people.rows[person], world.rules
    row.class_spells += 1
    kind = rules.classes[row.immunity_class]
    if kind.wanes_to != NO_CLASS:
        occasion = 256 * wide(row.infections) + wide(row.class_spells)
        luck = person_stream(world.key, person, Purpose.CLASS_WANING.value, occasion)
        day = now(world) + draw_days(rules.durations[kind.lasts], luck)
        push(world.queue, day, Due.CLASS_WANING.value, person, wide(row.class_spells), 0)


@called
def change_class(world: World, person: int, to: int) -> None:
    """Put a person in a class, which may be their own again."""
    if to != world.people.rows[person].immunity_class:
        world.people.rows[person].immunity_class = to
        note_about(world, person, LOG_CHANGED_CLASS, to, 0)
    start_spell(world, person)


@inlined
def wane_class(world: World, person: int, spell: int) -> None:
    """End a spell, unless another has begun."""
    row = world.people.rows[person]
    to = world.rules.classes[row.immunity_class].wanes_to
    infected = wide(world.people.health[person]) in (EXPOSED, INFECTIOUS)
    if spell == row.class_spells and to != NO_CLASS and not infected:
        change_class(world, person, to)
