"""The group layer: households, school classes, workplaces and markets, with opening hours.

At any moment a person is at one site: the first of their groups that is open, or else their home.
They meet the people who are there with them. A group is stored as a list of members, and not as
edges between them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..agents.compiling import called, inlined
from ..agents.history import AT_SCHOOL
from ..agents.population import DAYS_PER_YEAR, NOBODY, Population, Rows, record, wide
from ..agents.random_streams import Stream, uniform
from ..agents.states import DEAD

HOME = 0  # the first kind of site
NO_GROUP = -1
_TRIES = 8  # random tries to find a partner, before everyone present is listed

# Day 0 begins at midnight before a Monday, on 1 January.
SITE = record(
    intensity="f8",  # the rate of contact there
    from_hour="f8",
    hours="f8",
    weekdays="i8",  # the number of days a week on which it opens, from Monday
    setting="i8",  # its code in the event log
    closed_until_day="f8",
    lasting="?",  # whether its members count as neighbours, which a market's visitors do not
)


class Site(NamedTuple):
    """A kind of site, and each person's group in it, numbered from 0, or NO_GROUP."""

    setting: int
    group_of: NDArray[np.integer]
    from_hour: float = 0
    hours: float = 24
    weekdays: int = 7
    intensity: float = 1
    lasting: bool = True


class Groups(NamedTuple):
    """Group `g` is `members[starts[g]:starts[g + 1]]`, in order of id."""

    sites: Rows
    group_of: NDArray[np.int32]  # [person, kind of site]
    starts: NDArray[np.int64]
    members: NDArray[np.int32]
    holidays: NDArray[np.float64]  # [holiday, 2]: from one day of the year, until another
    top_intensity: float


NO_GROUPS = Groups(
    np.zeros(0, SITE),
    np.zeros((0, 0), np.int32),
    np.zeros(0, np.int64),
    np.zeros(0, np.int32),
    np.zeros((0, 2)),
    0.0,
)


def from_sites(
    sites: Sequence[Site], size: int, holidays: Sequence[tuple[float, float]] = ()
) -> Groups:
    """Number the groups, and scale the intensities so that their mean is 1.

    The mean is over the first `size` people and a week without holidays.
    """
    group_of = np.column_stack([site.group_of for site in sites]).astype(np.int32)
    belongs = group_of != NO_GROUP
    counts = group_of.max(axis=0) + 1
    group_of += belongs * (np.cumsum(counts) - counts).astype(np.int32)
    people, groups = np.nonzero(belongs)[0], group_of[belongs]
    away = [
        belongs[:size, kind].mean() * site.hours * site.weekdays / 168
        for kind, site in enumerate(sites)
    ][1:]
    mean = np.dot([1 - sum(away), *away], [site.intensity for site in sites]) or 1.0
    rows = [
        (s.intensity / mean, s.from_hour, s.hours, s.weekdays, s.setting, 0.0, s.lasting)
        for s in sites
    ]
    return Groups(
        sites=np.array(rows, SITE),
        group_of=group_of,
        starts=np.append(0, np.cumsum(np.bincount(groups))),
        members=people[np.argsort(groups, kind="stable")].astype(np.int32),
        holidays=np.array(holidays, np.float64).reshape(-1, 2),
        top_intensity=float(max(row[0] for row in rows)),
    )


def companions(groups: Groups, person: int) -> NDArray[np.integer]:
    """The people who share a lasting group, such as a household, with a person."""
    own = groups.group_of[person, groups.sites["lasting"]]
    lists = [groups.members[groups.starts[g] : groups.starts[g + 1]] for g in own[own != NO_GROUP]]
    members = np.unique(np.concatenate(lists))
    return members[members != person]


def close_schools(groups: Groups, until_day: float) -> None:
    """Keep pupils at home until a day, without cutting short a closure that is in force."""
    ends, schools = groups.sites["closed_until_day"], groups.sites["setting"] == AT_SCHOOL
    ends[schools] = np.maximum(ends[schools], until_day)


def open_schools(groups: Groups) -> None:
    """End any closure."""
    groups.sites["closed_until_day"] = 0.0


@inlined
def _open_sites(groups: Groups, day: float) -> int:
    """A bit mask of the kinds of site that are open, not counting the home."""
    holiday = False
    for index in range(len(groups.holidays)):
        holiday |= groups.holidays[index, 0] <= day % DAYS_PER_YEAR < groups.holidays[index, 1]
    bits = 0
    for kind in range(1, len(groups.sites)):
        site = groups.sites[kind]
        since = (day - site.from_hour / 24) % 7
        if since < site.weekdays and since % 1 * 24 < site.hours and day >= site.closed_until_day:
            bits |= wide(not (holiday and site.setting == AT_SCHOOL)) << kind
    return bits


@inlined
def _whereabouts(groups: Groups, person: int, open_sites: int) -> int:
    for kind in range(1, len(groups.sites)):
        if open_sites >> kind & 1 and groups.group_of[person, kind] != NO_GROUP:
            return kind
    return HOME


@inlined
def _is_at(groups: Groups, people: Population, person: int, kind: int, open_sites: int) -> bool:
    return people.health[person] < DEAD and _whereabouts(groups, person, open_sites) == kind


@called
def group_target(
    groups: Groups, people: Population, person: int, day: float, stream: Stream
) -> tuple[int, int]:
    """Draw the person whom someone meets now, or NOBODY. Also return the setting."""
    open_sites = _open_sites(groups, day)
    kind = _whereabouts(groups, person, open_sites)
    site, group = groups.sites[kind], groups.group_of[person, kind]
    # Contacts are drawn at the highest rate of any site, so some are dropped.
    if uniform(stream, 0) * groups.top_intensity >= site.intensity:
        return NOBODY, site.setting
    start, stop = groups.starts[group], groups.starts[group + 1]
    for attempt in range(1, _TRIES):
        other = wide(groups.members[start + int(uniform(stream, attempt) * (stop - start))])
        if other != person and _is_at(groups, people, other, kind, open_sites):
            return other, site.setting
    met, present = NOBODY, 0
    for index in range(start, stop):
        other = wide(groups.members[index])
        if other != person and _is_at(groups, people, other, kind, open_sites):
            present += 1
            if uniform(stream, _TRIES + present) * present < 1:
                met = other
    return met, site.setting
