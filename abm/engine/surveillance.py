"""What a health service sees: outcomes such as paralysis, reports of cases, and an outbreak."""

import math

from ...agents.compiling import called, inlined
from ...agents.population import NOBODY, at_age, wide
from ...agents.states import EXPOSED, INFECTIOUS, LOG_DEVELOPED, LOG_REPORTED
from ...agents.streams import Purpose, branch, uniform
from .behaviour import start_isolation
from .durations import draw_days
from .queue import push
from .world import DETECTED, Due, World, hand_over, infection_luck, note_about, now, plan


@called
def plan_outcomes(world: World, person: int) -> None:
    """Decide what will follow from a new infection, and when."""
    row, rules = world.people.rows[person], world.rules
    for outcome in range(len(rules.outcome_delays)):
        luck = branch(infection_luck(world, person, Purpose.SEQUEL.value), outcome)
        by_month = rules.outcome_chances[outcome, row.immunity_class]
        if uniform(luck, 0) < at_age(by_month, row.birth_day, now(world)):
            day = now(world) + draw_days(rules.outcome_delays[outcome], branch(luck, 1))
            push(world.queue, day, Due.SEQUEL.value, person, outcome, 0)


@inlined
def develop(world: World, person: int, outcome: int) -> None:
    """Record an outcome."""
    note_about(world, person, LOG_DEVELOPED, NOBODY, outcome)
    notice(world, person, outcome)


@inlined
def notice(world: World, person: int, sign: int) -> None:
    """Report a case who shows the sign that is watched for, for as long as that matters."""
    watch = world.surveillance[0]
    if sign == watch.reported_at and (watch.logged or watch.detection_day == math.inf):
        if watch.plain:
            _count(world)
        else:
            hand_over(world, Due.REPORT.value, person, 0)


@inlined
def _count(world: World) -> bool:
    """Count a report, and say whether it is the one that makes an outbreak."""
    watch = world.surveillance[0]
    watch.reported += 1
    if watch.reported == watch.cases_to_detect:
        watch.detection_day = now(world)
    return watch.reported == watch.cases_to_detect


@called
def report(world: World, person: int) -> None:
    """Report a case, by chance, and set off what follows from that."""
    watch, luck = world.surveillance[0], infection_luck(world, person, Purpose.REPORT.value)
    if uniform(luck, 0) >= watch.reported_share:
        return
    if watch.logged:
        note_about(world, person, LOG_REPORTED, NOBODY, 0)
    if _count(world) and watch.watched:
        push(world.queue, now(world), Due.NEWS.value, person, DETECTED, 0)
    if uniform(luck, 1) < watch.isolation_share:
        plan(world, now(world) + watch.isolation_delay_days, Due.CASE_ISOLATION.value, person)


@called
def isolate_case(world: World, person: int) -> None:
    """Isolate a reported case, or have them wait for the response to begin."""
    if wide(world.people.health[person]) not in (EXPOSED, INFECTIOUS):
        return
    watch, row = world.surveillance[0], world.people.rows[person]
    row.awaits_isolation = now(world) < watch.response_day
    release_day = now(world) + watch.isolation_days
    if not (row.awaits_isolation or (row.isolated and row.release_day >= release_day)):
        start_isolation(world, person)
        row.release_day = release_day
        plan(world, release_day, Due.RELEASE.value, person)
