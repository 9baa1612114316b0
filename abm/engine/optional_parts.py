"""The rules that many runs never use. Each part is compiled apart from the loop, on first need."""

from ...agents.compiling import Part
from ...agents.states import LOG_DIED
from . import behaviour, care, classes, disease, life, surveillance, transmission, vaccine
from .world import Due, World


@Part
def lives(world: World, kind: int, person: int, other: int) -> int:
    """Births, what is planned at birth, and what a run-in leaves."""
    if kind == Due.BIRTH.value:
        life.be_born(world, person)
    elif kind == Due.LIFE_PLANS.value:
        life.make_plans(world, person, other != life.WITHOUT_DOSES)
    elif kind == Due.ROUTINE_DOSE.value:
        life.offer_routine_dose(world, person, other)
    elif kind == Due.MATERNAL_PROTECTION.value:
        disease.grant_maternal_protection(world, person, other == 1)
    elif kind == Due.PAST_DOSE.value:
        vaccine.grant_past_dose(world, person)
    else:
        disease.grant_ongoing_infection(world, person, other == 1)
    return 0


@Part
def moves(world: World, kind: int, person: int, other: int) -> int:
    """Steps on a grid."""
    behaviour.wander(world, person)
    return 0


@Part
def groups(world: World, kind: int, person: int, other: int) -> int:
    """Contacts at home, school, work and market."""
    return transmission.meet_in_group(world, person)


@Part
def pathway(world: World, kind: int, person: int, other: int) -> int:
    """The care pathway."""
    if kind == Due.SICKNESS.value:
        care.fall_sick(world, person)
    elif kind == Due.LEAVING_CARE.value:
        care.leave(world, person)
    elif care.move_on(world, person, other):
        disease.die(world, person, LOG_DIED)
    return 0


@Part
def immunity(world: World, kind: int, person: int, other: int) -> int:
    """Changes of immunity class."""
    if kind == Due.CLASS_SPELL.value:
        classes.start_spell(world, person)
    elif kind == Due.CLASS_CHANGE.value:
        classes.change_class(world, person, other)
    else:
        classes.wane_class(world, person, other)
    return 0


@Part
def reports(world: World, kind: int, person: int, other: int) -> int:
    """Outcomes, reports, and the isolation of cases."""
    if kind == Due.SEQUELS_PLANNED.value:
        surveillance.plan_outcomes(world, person)
    elif kind == Due.SEQUEL.value:
        surveillance.develop(world, person, other)
    elif kind == Due.REPORT.value:
        surveillance.report(world, person)
    else:
        surveillance.isolate_case(world, person)
    return 0


_KINDS = {
    lives: (
        *(Due.BIRTH, Due.LIFE_PLANS, Due.ROUTINE_DOSE),
        *(Due.MATERNAL_PROTECTION, Due.PAST_DOSE, Due.ONGOING_INFECTION),
    ),
    moves: (Due.MOVE,),
    groups: (Due.GROUP_CONTACT,),
    pathway: (Due.SICKNESS, Due.LEAVING_CARE, Due.CARE),
    immunity: (Due.CLASS_SPELL, Due.CLASS_CHANGE, Due.CLASS_WANING),
    reports: (Due.SEQUELS_PLANNED, Due.SEQUEL, Due.REPORT, Due.CASE_ISOLATION),
}
_PART_OF = {kind: part for part, kinds in _KINDS.items() for kind in kinds}


def link(world: World, kind: Due) -> None:
    """See to it that a kind of event can be handled, with all that it leads to."""
    if (part := _PART_OF.get(kind)) and not world.parts[kind]:
        world.parts[list(_KINDS[part])] = part.address(world)


def link_rules(world: World) -> None:
    """Link the parts that a run's rules call on by themselves."""
    rules = world.rules
    for kind, needed in (
        (Due.GROUP_CONTACT, len(world.layers.groups.sites)),
        (Due.CARE, len(world.pathway.places)),
        (Due.CLASS_CHANGE, rules.changes_class or rules.classes_wane),
        (Due.REPORT, len(rules.outcome_delays) or not world.surveillance[0].plain),
    ):
        if needed:
            link(world, kind)
