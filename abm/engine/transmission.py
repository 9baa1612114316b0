"""Transmission: when an infectious person makes contact, with whom, and whether it infects.

Contacts are a Poisson process at the full rate, and whether one infects is decided when it happens.
So a dose or an isolation acts at once, and does not change the time of any other contact.
"""

import math

from ...agents.compiling import inlined
from ...agents.history import AT_HOME, IN_COMMUNITY, ON_EDGE, ON_GRID
from ...agents.population import DAYS_PER_YEAR, NOBODY, wide
from ...agents.random_streams import Purpose, Stream, branch, person_stream, uniform
from ...agents.states import SUSCEPTIBLE
from ...spaces.edges import edge_strength, edge_target, shared_target
from ...spaces.groups import group_target
from ...spaces.lattice import lattice_strength, lattice_target
from ...spaces.mixing import mixing_strength, mixing_target
from .care_arrays import contacts_kept
from .event_queue import push
from .state import EventType, RunState, call_part, infection_stream, now, plan

# What each number in one contact's stream decides.
_WAIT, _LAYER, _PARTNER, _SUCCESS = range(4)


@inlined
def plan_contact(state: RunState, source: int) -> None:
    """Queue an infectious person's next contact, unless they recover first."""
    row, layers = state.people.rows[source], state.layers
    on_edges = edge_strength(layers.edges, source)
    off_grid = on_edges + mixing_strength(layers.mixing, wide(row.age_group))
    ungrouped = off_grid + lattice_strength(layers.lattice)
    strength = ungrouped + layers.groups.top_intensity
    infectiousness = state.parameters.classes[row.immunity_class].infectiousness
    rate = (
        state.parameters.transmission_rate
        * (1.0 + state.parameters.seasonality)
        * infectiousness
        * strength
    )
    contacts = infection_stream(state, source, Purpose.CONTACT.value)
    day = now(state)
    while rate > 0.0:
        row.contacts += 1
        stream = branch(contacts, wide(row.contacts))
        day -= math.log(uniform(stream, _WAIT)) / rate
        if day >= row.until_day:
            return
        position = uniform(stream, _LAYER) * strength
        target, setting = NOBODY, IN_COMMUNITY if position < off_grid else ON_GRID
        if position < on_edges:
            target, setting = _on_edge(state, source, position, day), ON_EDGE
            # To save time, skip contacts with people who can never be infected again, which most
            # are.
            if (
                target == NOBODY
                or state.parameters.out_of_reach >> wide(state.people.health[target]) & 1
            ):
                continue
        elif position >= ungrouped:
            setting = AT_HOME  # this stands for any group, which is chosen when the contact happens
        push(state.queue, day, EventType.CONTACT.value, source, target, setting)
        return


@inlined
def _on_edge(state: RunState, source: int, position: float, day: float) -> int:
    if state.layers.edges.shared_strength > 0.0:
        return shared_target(state.layers.edges, state.people, source, position, day)
    return edge_target(state.layers.edges, source, position)


@inlined
def judge_contact(state: RunState, source: int, target: int, setting: int) -> tuple[int, int]:
    """Whom a contact that is now due would infect, or NOBODY; and in what setting."""
    people = state.people
    if people.rows[source].isolated:
        return NOBODY, setting
    stream = _contact_stream(state, source)
    if setting == IN_COMMUNITY:
        partner = branch(stream, _PARTNER)
        target = mixing_target(state.layers.mixing, people, source, now(state), partner)
    elif setting == ON_GRID:
        target = lattice_target(state.layers.lattice, source, uniform(stream, _PARTNER))
    elif setting == AT_HOME:
        target = call_part(state, EventType.GROUP_CONTACT.value, source, 0)
        setting = state.clock[0].setting
    if target == NOBODY or people.health[target] != SUSCEPTIBLE:
        return NOBODY, setting
    draw, chance = uniform(stream, _SUCCESS), _chance(state, source, target)
    if draw >= chance:
        return NOBODY, setting
    # This is uniform again, and is compared with the result of a user's rule.
    state.clock[0].draw = draw / chance
    return target, setting


@inlined
def meet_in_group(state: RunState, source: int) -> int:
    """Draw the partner of a contact in a group, or NOBODY. Store its setting in `state.clock`."""
    stream = branch(_contact_stream(state, source), _PARTNER)
    target, setting = group_target(state.layers.groups, state.people, source, now(state), stream)
    state.clock[0].setting = setting
    return target


@inlined
def _contact_stream(state: RunState, source: int) -> Stream:
    contacts = infection_stream(state, source, Purpose.CONTACT.value)
    return branch(contacts, wide(state.people.rows[source].contacts))


@inlined
def plan_importation(state: RunState, person: int) -> None:
    """Queue a person's next exposure to infection from outside."""
    if state.parameters.importation_rate > 0.0:
        wait = -math.log(uniform(_importation_stream(state, person), _WAIT))
        plan(
            state,
            now(state) + wait / state.parameters.importation_rate,
            EventType.IMPORTATION.value,
            person,
        )


@inlined
def judge_importation(state: RunState, person: int) -> int:
    """Return the person if the exposure from outside that is now due can infect, or else NOBODY."""
    draw = uniform(_importation_stream(state, person), _SUCCESS)
    return person if draw < _susceptibility(state, person) else NOBODY


@inlined
def _importation_stream(state: RunState, person: int) -> Stream:
    # A person's importations fall at the same times under any strategy, so the time can index the
    # stream.
    return person_stream(state.key, person, Purpose.IMPORTATION.value, int(now(state) * 2**32))


@inlined
def season(amplitude: float, peak_day: float, day: float) -> float:
    """The factor on transmission on a day. Its mean over a year is 1."""
    return 1.0 + amplitude * math.cos(2.0 * math.pi * (day - peak_day) / DAYS_PER_YEAR)


@inlined
def _chance(state: RunState, source: int, target: int) -> float:
    """The probability that a contact with a susceptible person infects them."""
    parameters, chance = state.parameters, _susceptibility(state, target)
    if state.people.rows[source].vaccine_until_day > now(state):
        chance *= parameters.vaccinated_infectiousness
    if parameters.seasonality > 0.0:  # contacts are drawn at the rate of the season's peak
        chance *= season(parameters.seasonality, parameters.season_peak_day, now(state))
        chance /= 1.0 + parameters.seasonality
    if len(state.pathway.places):
        chance *= contacts_kept(state.pathway, source) * contacts_kept(state.pathway, target)
    return chance


@inlined
def _susceptibility(state: RunState, person: int) -> float:
    row = state.people.rows[person]
    if row.isolated:
        return 0.0
    return state.parameters.classes[row.immunity_class].susceptibility * (1.0 - row.protection)
