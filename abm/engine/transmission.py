"""Transmission: when an infectious person makes contact, with whom, and whether it infects.

Contacts come as a Poisson process at the full rate, and each is judged when it falls due. So a dose
or an isolation acts at once, and leaves every other contact where it was.
"""

import math

from ...agents.compiling import inlined
from ...agents.history import AT_HOME, IN_COMMUNITY, ON_EDGE, ON_GRID
from ...agents.population import DAYS_PER_YEAR, NOBODY, wide
from ...agents.states import SUSCEPTIBLE
from ...agents.streams import Purpose, Stream, branch, person_stream, uniform
from ...spaces.edges import edge_strength, edge_target, shared_target
from ...spaces.groups import group_target
from ...spaces.lattice import lattice_strength, lattice_target
from ...spaces.mixing import mixing_strength, mixing_target
from .pathway import contacts_kept
from .queue import push
from .world import Due, World, hand_over, infection_luck, now, plan

# What each number in one contact's stream decides.
_WAIT, _LAYER, _PARTNER, _SUCCESS = range(4)


@inlined
def plan_contact(world: World, source: int) -> None:
    """Queue an infectious person's next contact, unless they recover first."""
    row, layers = world.people.rows[source], world.layers
    on_edges = edge_strength(layers.edges, source)
    off_grid = on_edges + mixing_strength(layers.mixing, wide(row.age_group))
    ungrouped = off_grid + lattice_strength(layers.lattice)
    strength = ungrouped + layers.groups.top_intensity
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
            target, setting = _on_edge(world, source, position, day), ON_EDGE
            # Most contacts in an epidemic fall on people who can never catch it again.
            if (
                target == NOBODY
                or world.rules.out_of_reach >> wide(world.people.health[target]) & 1
            ):
                continue
        elif position >= ungrouped:
            setting = AT_HOME  # or wherever they are by then
        push(world.queue, day, Due.CONTACT.value, source, target, setting)
        return


@inlined
def _on_edge(world: World, source: int, position: float, day: float) -> int:
    if world.layers.edges.shared_strength > 0.0:
        return shared_target(world.layers.edges, world.people, source, position, day)
    return edge_target(world.layers.edges, source, position)


@inlined
def judge_contact(world: World, source: int, target: int, setting: int) -> tuple[int, int]:
    """Whom a contact that is now due would infect, or NOBODY; and in what setting."""
    people = world.people
    if people.rows[source].isolated:
        return NOBODY, setting
    luck = _contact_luck(world, source)
    if setting == IN_COMMUNITY:
        partner = branch(luck, _PARTNER)
        target = mixing_target(world.layers.mixing, people, source, now(world), partner)
    elif setting == ON_GRID:
        target = lattice_target(world.layers.lattice, source, uniform(luck, _PARTNER))
    elif setting == AT_HOME:
        target = hand_over(world, Due.GROUP_CONTACT.value, source, 0)
        setting = world.clock[0].setting
    if target == NOBODY or people.health[target] != SUSCEPTIBLE:
        return NOBODY, setting
    lot, chance = uniform(luck, _SUCCESS), _chance(world, source, target)
    if lot >= chance:
        return NOBODY, setting
    world.clock[0].lot = lot / chance  # again uniform, for a user's rule to be judged by
    return target, setting


@inlined
def meet_in_group(world: World, source: int) -> int:
    """Whom a contact that is now due falls on, or NOBODY. Its setting is left in the clock."""
    luck = branch(_contact_luck(world, source), _PARTNER)
    target, setting = group_target(world.layers.groups, world.people, source, now(world), luck)
    world.clock[0].setting = setting
    return target


@inlined
def _contact_luck(world: World, source: int) -> Stream:
    contacts = infection_luck(world, source, Purpose.CONTACT.value)
    return branch(contacts, wide(world.people.rows[source].contacts))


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
    if len(world.pathway.places):
        chance *= contacts_kept(world.pathway, source) * contacts_kept(world.pathway, target)
    return chance


@inlined
def _susceptibility(world: World, person: int) -> float:
    row = world.people.rows[person]
    if row.isolated:
        return 0.0
    return world.rules.classes[row.immunity_class].susceptibility * (1.0 - row.protection)
