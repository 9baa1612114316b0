"""Counts by age, kept up to date from the log. The cost follows events and birthdays."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...agents.compiling import compiled, inlined
from ...agents.history import Log
from ...agents.intrinsics import by_reference, prefetch
from ...agents.population import Population, Rows, age_months, at_age, count_aged, record, wide
from ...agents.states import (
    DEAD,
    EXPOSED,
    HEALTHS,
    INFECTIOUS,
    LOG_DIED,
    LOG_DOSE,
    LOG_INFECTED,
    LOG_ISOLATED,
    LOG_OTHER_DEATH,
    LOG_RELEASED,
)

# Stocks are people at a period's end, in the order of the health codes. Flows are events in it.
STOCKS = tuple(str(health) for health in HEALTHS[:DEAD])
FLOWS = ("infections", "doses", "deaths", "other_deaths")
_INFECTIONS, _DOSES, _DEATHS, _OTHER_DEATHS = range(len(STOCKS), len(STOCKS) + len(FLOWS))

TOTALS = record(
    day="f8",
    vaccinated="i8",
    isolated="i8",
    peak_infectious="i8",
    peak_day="f8",
    duration_days="f8",
)


class Tally(NamedTuple):
    """The counts as of `totals[0].day`, from the first `read[0]` entries of the log."""

    cells: NDArray[np.int32]  # [stock or flow, age class]; flows since they were last cleared
    sums: NDArray[np.int64]  # over all ages; flows since day 0
    totals: Rows  # what is not counted by age
    read: NDArray[np.int64]
    from_months: NDArray[np.int64]  # each age class's lowest age
    class_by_month: NDArray[np.int64]
    reached: NDArray[np.int64]  # how many people have reached each class


def new_tally(people: Population, from_months: NDArray[np.int64]) -> Tally:
    """A tally of people who are all susceptible, on day 0, before the log's first entry."""
    class_by_month = np.searchsorted(from_months, np.arange(from_months[-1] + 1), "right") - 1
    classes = class_by_month.take(age_months(people.rows["birth_day"], 0.0), mode="clip")
    cells = np.zeros((len(STOCKS) + len(FLOWS), len(from_months)), np.int32)
    cells[0] = np.bincount(classes, minlength=len(from_months))
    return Tally(
        cells=cells,
        totals=np.zeros(1, TOTALS),
        sums=cells.sum(axis=1, dtype=np.int64),
        read=np.zeros(1, np.int64),
        from_months=from_months,
        class_by_month=class_by_month,
        reached=np.cumsum(cells[0, ::-1], dtype=np.int64)[::-1].copy(),
    )


@compiled
def update(tally: Tally, people: Population, log: Log, day: float) -> None:
    """Bring the tally up to `day`."""
    tally, people = by_reference(tally), by_reference(people)
    totals = tally.totals[0]
    for index in range(tally.read[0], log.length[0]):
        entry = log.entries[index]
        prefetch(people.rows, log.entries[min(index + 16, log.length[0] - 1)].person)
        _count(tally, entry, people.rows[entry.person].birth_day)
        # What happens within one instant has no order, so only its outcome can be a peak.
        instant_ends = index + 1 == log.length[0] or log.entries[index + 1].day > entry.day
        if instant_ends and tally.sums[INFECTIOUS] > totals.peak_infectious:
            totals.peak_infectious, totals.peak_day = tally.sums[INFECTIOUS], entry.day
    tally.read[0] = log.length[0]
    _age(tally, people, day)
    totals.day = day
    if tally.sums[EXPOSED] + tally.sums[INFECTIOUS] > 0:
        totals.duration_days = day


@inlined
def _count(tally: Tally, entry: Any, birth_day: float) -> None:
    totals = tally.totals[0]
    if entry.before != entry.after:
        # The stocks still stand at the last update's ages. `_age` moves them on afterwards.
        held_in = at_age(tally.class_by_month, birth_day, totals.day)
        _add(tally, wide(entry.before), held_in, -1)
        if entry.after != DEAD:
            _add(tally, wide(entry.after), held_in, 1)
        if entry.before == EXPOSED or entry.before == INFECTIOUS:
            totals.duration_days = entry.day
    flow = -1
    if entry.what == LOG_INFECTED:
        flow = _INFECTIONS
    elif entry.what == LOG_DOSE:
        flow = _DOSES
        totals.vaccinated += entry.source == 1
    elif entry.what == LOG_DIED:
        flow = _DEATHS
    elif entry.what == LOG_OTHER_DEATH:
        flow = _OTHER_DEATHS
    elif entry.what == LOG_ISOLATED:
        totals.isolated += 1
    elif entry.what == LOG_RELEASED:
        totals.isolated -= 1
    if flow >= 0:
        _add(tally, flow, at_age(tally.class_by_month, birth_day, entry.day), 1)


@inlined
def _add(tally: Tally, lane: int, age_class: int, people: int) -> None:
    tally.cells[lane, age_class] += people
    tally.sums[lane] += people


@inlined
def _age(tally: Tally, people: Population, day: float) -> None:
    """Move those who have grown into a new age class."""
    for older in range(1, len(tally.from_months)):
        reached = count_aged(people, tally.from_months[older], day, tally.reached[older])
        for place in range(tally.reached[older], reached):
            health = people.health[people.oldest_first[place]]
            if health != DEAD:
                tally.cells[health, older - 1] -= 1
                tally.cells[health, older] += 1
        tally.reached[older] = reached
