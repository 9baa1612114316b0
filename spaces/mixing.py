"""The age-mixing layer: anyone can meet anyone, as often as a contact matrix says.

Complete mixing is the case of one age group.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..agents.compiling import inlined
from ..agents.population import NOBODY, Population, age_months, count_aged, wide
from ..agents.states import DEAD
from ..agents.streams import Stream, uniform

# A contact that finds only the dead, or the person themselves, this many times is dropped.
_TRIES = 256


class Mixing(NamedTuple):
    """Daily contacts between age groups."""

    from_months: NDArray[np.int64]  # each group's lowest age
    cumulative: NDArray[np.float64]  # [a, b]: contacts of someone in group a with groups 0 to b
    reached: NDArray[np.int64]  # how many people have reached each group's age, and then 0


NO_MIXING = Mixing(np.zeros(0, np.int64), np.zeros((0, 0)), np.zeros(0, np.int64))


def by_age(people: Population, from_months: NDArray[np.int64], contacts: NDArray) -> Mixing:
    """Mix these people by a matrix of daily contacts, of each row's group with each column's."""
    groups = np.searchsorted(from_months, age_months(people.rows["birth_day"], 0.0), "right") - 1
    sizes = np.bincount(groups[groups >= 0], minlength=len(from_months))
    reached = np.append(np.cumsum(sizes[::-1])[::-1], 0)
    return Mixing(from_months, np.cumsum(reciprocal(contacts, sizes), axis=1), reached)


def reciprocal(contacts: NDArray, sizes: NDArray) -> NDArray[np.float64]:
    """A contact takes two, so even out what each pair of groups of these sizes reports."""
    pairs = contacts * sizes[..., :, None] * (sizes[..., None, :] > 0)
    return (pairs + pairs.swapaxes(-1, -2)) / 2 / np.where(sizes > 0, sizes, 1)[..., None]


def contact_matrix(mixing: Mixing) -> NDArray[np.float64]:
    """The daily contacts that the layer makes, of each row's group with each column's."""
    return np.diff(mixing.cumulative, axis=1, prepend=0.0)


def dominant_contacts(contacts: NDArray[np.float64]) -> Any:
    """The daily contacts of a typical early case: each matrix's largest eigenvalue."""
    # A reciprocal matrix has the eigenvalues of this symmetric one.
    return np.linalg.eigvalsh(np.sqrt(contacts * contacts.swapaxes(-1, -2)))[..., -1]


@inlined
def age_group(mixing: Mixing, birth_day: float, day: float) -> int:
    """The group of someone born on `birth_day`."""
    group = len(mixing.from_months) - 1
    while group > 0 and age_months(birth_day, day) < mixing.from_months[group]:
        group -= 1
    return max(group, 0)


@inlined
def mixing_strength(mixing: Mixing, group: int) -> float:
    """The daily contacts of someone in a group."""
    groups = len(mixing.from_months)
    return mixing.cumulative[group, groups - 1] if groups else 0.0


@inlined
def mixing_target(mixing: Mixing, people: Population, person: int, day: float, luck: Stream) -> int:
    """Whom a person meets on this day: an age group first, then someone alive in it."""
    own, groups = wide(people.rows[person].age_group), len(mixing.from_months)
    position = uniform(luck, 0) * mixing_strength(mixing, own)
    group = 0
    while group < groups - 1 and mixing.cumulative[own, group] <= position:
        group += 1
    for edge in range(group, min(group + 2, groups)):
        mixing.reached[edge] = count_aged(
            people, mixing.from_months[edge], day, mixing.reached[edge]
        )
    first = mixing.reached[group + 1]
    members = mixing.reached[group] - first
    for attempt in range(1, _TRIES if members else 0):
        other = wide(people.oldest_first[first + int(uniform(luck, attempt) * members)])
        if other != person and people.health[other] < DEAD:
            return other
    return NOBODY
