"""The care pathway's arrays: what each stage is like, and who is in it or in its queue."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...agents.compiling import inlined
from ...agents.population import Rows, record, wide
from .durations import DURATION

# The tables by which a stage sends people on, in the order of the scenario's `BRANCHINGS`.
USUAL, VACCINATED, WAITED, TURNED_AWAY = range(4)

# A person's place is 0, or 1 + their stage's number, with this added while they queue for it.
QUEUING = 64

STAGE = record(
    contacts_kept="f8",
    capacity="i8",
    longest_queue="i8",
    longest_wait_days="f8",
    waiting_matters="?",
    watched="?",  # whether Python is to hear of each who enters
    occupied="i8",
    most_occupied="i8",
    queue_length="i8",
    first_in_queue="i8",
    last_in_queue="i8",
)

PATIENT = record(
    infection="u4",  # the one that began this walk
    moves="i4",  # ever, so that the end of a wait that is over is known for stale
    visits="i4",  # to stages, in this walk
    ahead="i4",  # in the queue
    behind="i4",
    table="u1",  # by which they will leave this stage
    vaccinated="?",  # had a dose before they were infected
)


class Pathway(NamedTuple):
    """Empty without one. After the stages' numbers come those of the ends: recovery, then death."""

    stages: Rows = np.zeros(0, STAGE)  # and the two ends, which can be watched too
    stays: Rows = np.zeros(0, DURATION)
    costs_cents: Rows = np.zeros(0, DURATION)
    first_stage: int = 0
    band_by_month: NDArray[np.int64] = np.zeros(0, np.int64)  # ages that are treated alike
    sick_share: NDArray[np.float64] = np.zeros(0)  # by band
    work_lost: NDArray[np.float64] = np.zeros((0, 0))  # [stage, band]
    branches: NDArray[np.float64] = np.zeros((0, 0, 0, 0))  # [table, stage, band, next], cumulative
    places: NDArray[np.uint8] = np.zeros(0, np.uint8)  # by person
    patients: Rows = np.zeros(0, PATIENT)


@inlined
def in_care(pathway: Pathway, person: int) -> bool:
    """Whether a person is on the pathway."""
    return len(pathway.places) > 0 and pathway.places[person] != 0


@inlined
def contacts_kept(pathway: Pathway, person: int) -> float:
    """The share of a person's contacts that their stage leaves them."""
    if not in_care(pathway, person) or pathway.places[person] > QUEUING:
        return 1.0
    return pathway.stages[wide(pathway.places[person]) - 1].contacts_kept
