"""Transmission: when an infectious person makes contact, with whom, and whether it infects.

Contacts come as a Poisson process at the full rate, and each is judged when it falls due. So a dose
or an isolation acts at once, and leaves every other contact where it was.
"""

import math

from ...agents.compiling import inlined
from ...agents.population import NOBODY, wide
from ...agents.states import SUSCEPTIBLE
from ...agents.streams import Purpose, Stream, branch, uniform
from ...spaces.edges import edge_strength, edge_target
from ...spaces.lattice import lattice_strength, lattice_target
from ...spaces.layers import IN_COMMUNITY, ON_EDGE, ON_GRID
from ...spaces.mixing import mixing_strength, mixing_target
from .queue import push
from .world import Due, World, infection_luck, now

# What each number in one contact's stream decides.
_WAIT, _LAYER, _PARTNER, _SUCCESS = range(4)


@inlined
def plan_contact(world: World, source: int) -> None:
    """Queue an infectious person's next contact, unless they recover first."""
    row, layers = world.people.rows[source], world.layers
    on_edges = edge_strength(layers.edges, source)
    off_grid = on_edges + mixing_strength(layers.mixing, wide(row.age_group))
    strength = off_grid + lattice_strength(layers.lattice)
    infectiousness = world.rules.classes[row.immunity_class].infectiousness
    rate = world.rules.transmission_rate * infectiousness * strength
    contacts = infection_luck(world, source, Purpose.CONTACT.value)
    day = now(world)
    while rate > 0.0:
        row.contacts += 1
        luck = branch(contacts, wide(row.contacts))
        day -= math.log(uniform(luck, _WAIT)) / rate
        if day >= row.until_day:
            return
        position = uniform(luck, _LAYER) * strength
        target, setting = NOBODY, IN_COMMUNITY if position < off_grid else ON_GRID
        if position < on_edges:
            target, setting = edge_target(layers.edges, source, position), ON_EDGE
            # Most contacts in an epidemic fall on people who can never catch it again.
            if world.rules.out_of_reach >> wide(world.people.health[target]) & 1:
                continue
        push(world.queue, day, Due.CONTACT.value, source, target, setting)
        return


@inlined
def judge_contact(world: World, source: int, target: int, setting: int) -> int:
    """Whom a contact that is now due would infect, or NOBODY."""
    people = world.people
    if people.rows[source].isolated:
        return NOBODY
    contacts = infection_luck(world, source, Purpose.CONTACT.value)
    luck: Stream = branch(contacts, wide(people.rows[source].contacts))
    if setting == IN_COMMUNITY:
        partner = branch(luck, _PARTNER)
        target = mixing_target(world.layers.mixing, people, source, now(world), partner)
    elif setting == ON_GRID:
        target = lattice_target(world.layers.lattice, source, uniform(luck, _PARTNER))
    if target == NOBODY or people.health[target] != SUSCEPTIBLE:
        return NOBODY
    lot, chance = uniform(luck, _SUCCESS), _chance(world, source, target)
    if lot >= chance:
        return NOBODY
    world.clock[0].lot = lot / chance  # again uniform, for a user's rule to be judged by
    return target


@inlined
def _chance(world: World, source: int, target: int) -> float:
    """The probability that a contact with a susceptible person infects them."""
    row = world.people.rows[target]
    if row.isolated:
        return 0.0
    chance = world.rules.classes[row.immunity_class].susceptibility
    if row.vaccine_until_day > now(world):
        chance *= 1.0 - row.protection
    if world.people.rows[source].vaccine_until_day > now(world):
        chance *= world.rules.vaccinated_infectiousness
    return chance
