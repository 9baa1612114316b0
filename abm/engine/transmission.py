"""Transmission: when an infectious person makes contact, with whom, and whether it infects.

Contacts come as a Poisson process at the full rate, and each is judged when it falls due. So a dose
or an isolation acts at once, and leaves every other contact where it was.
"""

import math

from ...agents.compiling import inlined
from ...agents.history import IN_COMMUNITY, ON_EDGE, ON_GRID
from ...agents.population import DAYS_PER_YEAR, NOBODY, wide
from ...agents.states import SUSCEPTIBLE
from ...agents.streams import Purpose, Stream, branch, person_stream, uniform
from ...spaces.edges import edge_strength, edge_target
from ...spaces.lattice import lattice_strength, lattice_target
from ...spaces.mixing import mixing_strength, mixing_target
from .queue import push
from .world import Due, World, infection_luck, now, plan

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
    rate = (
        world.rules.transmission_rate * (1.0 + world.rules.seasonality) * infectiousness * strength
    )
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
def plan_importation(world: World, person: int) -> None:
    """Queue a person's next brush with infection from outside."""
    if world.rules.importation_rate > 0.0:
        wait = -math.log(uniform(_outside_luck(world, person), _WAIT))
        plan(world, now(world) + wait / world.rules.importation_rate, Due.IMPORTATION.value, person)


@inlined
def judge_importation(world: World, person: int) -> int:
    """The person, if the infection from outside that is now due gets through; or NOBODY."""
    lot = uniform(_outside_luck(world, person), _SUCCESS)
    return person if lot < _susceptibility(world, person) else NOBODY


@inlined
def _outside_luck(world: World, person: int) -> Stream:
    # A person's importations fall at the same times under any strategy, so the time can count them.
    return person_stream(world.key, person, Purpose.IMPORTATION.value, int(now(world) * 2**32))


@inlined
def season(amplitude: float, peak_day: float, day: float) -> float:
    """The factor on transmission on a day. Its mean over a year is 1."""
    return 1.0 + amplitude * math.cos(2.0 * math.pi * (day - peak_day) / DAYS_PER_YEAR)


@inlined
def _chance(world: World, source: int, target: int) -> float:
    """The probability that a contact with a susceptible person infects them."""
    rules, chance = world.rules, _susceptibility(world, target)
    if world.people.rows[source].vaccine_until_day > now(world):
        chance *= rules.vaccinated_infectiousness
    if rules.seasonality > 0.0:  # contacts are drawn at the rate of the season's peak
        chance *= season(rules.seasonality, rules.season_peak_day, now(world))
        chance /= 1.0 + rules.seasonality
    return chance


@inlined
def _susceptibility(world: World, person: int) -> float:
    row = world.people.rows[person]
    if row.isolated:
        return 0.0
    return world.rules.classes[row.immunity_class].susceptibility * (1.0 - row.protection)
