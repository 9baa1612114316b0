"""What may differ between a saved run and the one that goes on from it, and what follows."""

from typing import Any

import numpy as np

from ...agents.history import IN_ROUTINE, WHERE, written
from ...agents.population import DAYS_PER_MONTH, Rows, age_months
from ...agents.states import DEAD, LOG_DOSE
from ..engine.driver import Engine
from ..engine.queue import EVENT
from ..engine.world import Due
from ..errors import InputError
from ..scenario.overrides import flatten
from ..scenario.schema import Scenario
from ..setup.first_day import give_initial_doses
from ..setup.regions import Places

_SPREAD = (
    "disease.r0",
    "disease.transmission_rate",
    "disease.seasonality",
    "disease.season_peak_day",
)
_FIRST_DOSES = (
    "vaccination.initial_coverage",
    "vaccination.initial_coverage_by_place",
    "vaccination.initial_ages_years",
)
_OPEN = (
    *_SPREAD,
    "disease.case_fatality",
    "vaccine.",
    "vaccination.",
    "response.",
    "economics.",
    "trigger.",
)
_FIXED = ("vaccine.action", "vaccination.unreached")


def changed_keys(was: Scenario, now: Scenario) -> list[str]:
    """The keys that differ. Those that shaped the past are refused."""
    before, after = (dict(flatten(each.as_table())) for each in (was, now))
    keys = [key for key in before | after if before.get(key) != after.get(key)]
    keys = [key for key in keys if not key.startswith(("title", "strategies"))]
    for key in keys:
        if key in _FIXED or not key.startswith(_OPEN):
            raise InputError(
                f"{key} differs from the saved run's, and cannot change in mid-run. A branch can "
                "change the vaccine, vaccination, the trigger, the response, the economics, and "
                "the disease's "
                "spread and fatality."
            )
    if now.vaccination.initial_coverage < was.vaccination.initial_coverage:
        raise InputError(
            f"vaccination.initial_coverage was {was.vaccination.initial_coverage:g} in the saved "
            "run, and doses cannot be taken back. Raise it, or save a run that has fewer."
        )
    return keys


def resume_queue(
    engine: Engine, events: Rows, in_order: int, was: Scenario, now: Scenario, keys: list[str]
) -> None:
    """Queue the saved events, with those planned again that the changes have outdated."""
    doses_move = [
        d.age_months for _, d in was.vaccination.schedule
    ] != engine.world.lives.routine_months.tolist()
    outdated = [Due.ROUTINE_DOSE] * doses_move
    outdated += [Due.CASE_ISOLATION] * (now.response.isolation_days is None)
    kept = ~np.isin(events["kind"], outdated)
    doses = events["other"][kept & (events["kind"] == Due.ROUTINE_DOSE)]
    if not np.isin(doses, range(len(now.vaccination.routine))).all():
        raise ValueError(doses)
    added = [_next_routine_doses(engine)] if doses_move else []
    engine.requeue(np.concatenate([events[kept], *added], dtype=EVENT), int(kept[:in_order].sum()))
    if any(key in _SPREAD for key in keys):
        engine.draw_contacts_again()


def _next_routine_doses(engine: Engine) -> Rows:
    people, months = engine.world.people, engine.world.lives.routine_months
    reached = np.flatnonzero((people.health < DEAD) & ~people.rows["unreached"])
    days: Any = people.rows["birth_day"][reached, None] + months * DAYS_PER_MONTH + 1e-6
    passed = (days <= engine.day).sum(axis=1)
    waiting = np.flatnonzero(passed < len(months))
    events = np.zeros(len(waiting), EVENT)
    events["kind"], events["person"] = Due.ROUTINE_DOSE, reached[waiting]
    events["other"], events["day"] = passed[waiting], days[waiting, passed[waiting]]

    # Whether they had the dose before it, which may now be another one.
    entries = written(engine.world.log)
    given = entries[(entries["what"] == LOG_DOSE) & (entries["detail"] & WHERE == IN_ROUTINE)]
    latest = np.full(len(people.health), -np.inf)
    np.maximum.at(latest, given["person"], given["day"])
    due = days[waiting, passed[waiting] - 1]
    had = np.where(
        due < 0, people.rows["doses"][events["person"]] > 0, latest[events["person"]] > due - 1
    )
    people.rows["on_schedule"][events["person"]] = had & (passed[waiting] > 0)
    return events


def give_added_doses(engine: Engine, now: Scenario, places: Places, keys: list[str]) -> list[str]:
    """Hold day 0's vaccination today, if the branch has more of it. Returns a note if so."""
    if not (now.vaccination.starts_with_doses and any(key in _FIRST_DOSES for key in keys)):
        return []
    people = engine.world.people
    living = np.flatnonzero(people.health < DEAD)
    ages = age_months(people.rows["birth_day"][living], engine.day)
    give_initial_doses(engine, now, places, living, ages, again=False)
    return [f"The initial vaccination was held on day {engine.day:g}, for those with no dose yet."]
