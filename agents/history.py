"""The history: one append-only log of all that happens to anyone, and the ways to read it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .compiling import inlined
from .intrinsics import prefetch
from .population import NOBODY, Population, Rows, age_years, record
from .states import HEALTHS, LOG_DOSE, LOG_INFECTED, SUSCEPTIBLE, WHATS, Health, What

ENTRY = record(
    day="f8",
    person="i4",
    source="i4",  # infections: who passed it on
    previous="i4",  # this person's entry before, so that one life is read without a search
    what="u1",
    detail="u1",  # an infection's setting or a dose's delivery, and the flags below
    before="u1",  # health
    after="u1",
)
TOOK, HAD_A_DOSE = 64, 128  # of a dose; and of the person, before the event
WHERE = TOOK - 1

# Where an infection came from, or how a dose was given. "action" is the user's own code.
SETTINGS = ("outside", "action", "network", "community", "grid", "routine", "campaign")
OUTSIDE, BY_ACTION, ON_EDGE, IN_COMMUNITY, ON_GRID, IN_ROUTINE, IN_CAMPAIGN = range(len(SETTINGS))


class Log(NamedTuple):
    """Entries in order of time, of which the first `length[0]` are written."""

    entries: Rows
    length: NDArray[np.int64]


def new_log(capacity: int) -> Log:
    """An empty log. Room that is never written to takes no memory."""
    return Log(np.empty(capacity, ENTRY), np.zeros(1, np.int64))


def written(log: Log) -> Rows:
    """The entries so far."""
    return log.entries[: log.length[0]]


@inlined
def write(
    log: Log,
    people: Population,
    person: int,
    day: float,
    what: int,
    health: int,
    source: int,
    detail: int,
) -> None:
    """Record an event, and give the person the health that follows it.

    Health changes nowhere else, so the log and the columns cannot disagree.
    """
    prefetch(log.entries, log.length[0] + 16)
    entry = log.entries[log.length[0]]
    entry.day = day
    entry.person = person
    entry.source = source
    entry.previous = people.rows[person].last_event
    entry.what = what
    entry.detail = detail | (HAD_A_DOSE if people.rows[person].doses else 0)
    entry.before = people.health[person]
    entry.after = health
    people.health[person] = health
    people.rows[person].last_event = log.length[0]
    log.length[0] += 1


@dataclass(frozen=True, slots=True)
class Event:
    """One thing that happened to a person.

    Attributes:
        day: When, in days from the start of the run. Births before it are negative.
        what: The kind of event.
        age: The person's age then, in years.
        health: The person's health just after it.
        source: For an infection, the `unique_id` of who passed it on; None if from outside.
        setting: Where an infection happened, or how a dose was delivered.
        took: For a dose, whether it gave protection.
    """

    day: float
    what: What
    age: float
    health: Health
    source: int | None = None
    setting: str | None = None
    took: bool | None = None

    def __str__(self) -> str:
        text = f"day {self.day:.1f}: {self.what}"
        if self.source is not None:
            return f"{text} by person {self.source} ({self.setting})"
        if self.took is not None:
            return f"{text} ({self.setting}), which {'took' if self.took else 'did not take'}"
        return text if self.setting is None else f"{text} from outside"


def life(log: Log, people: Population, person: int) -> list[Event]:
    """One person's events, from birth on."""
    birth_day = float(people.rows["birth_day"][person])
    events = []
    index = people.rows["last_event"][person]
    while index != NOBODY:
        day, _, source, index, what, detail, _, after = log.entries[index].item()
        events.append(
            Event(
                day,
                WHATS[what],
                age_years(birth_day, day),
                HEALTHS[after],
                None if source == NOBODY else source,
                SETTINGS[int(detail & WHERE)] if what in (LOG_INFECTED, LOG_DOSE) else None,
                bool(detail & TOOK) if what == LOG_DOSE else None,
            )
        )
    if birth_day <= 0:
        events.append(Event(birth_day, What.BORN, 0.0, HEALTHS[SUSCEPTIBLE]))
    return events[::-1]


def words(codes: NDArray[Any], names: Sequence[str]) -> pd.Categorical:
    """Codes as the words that they stand for. A code of -1 is a missing value."""
    return pd.Categorical.from_codes(codes.astype(np.int16), pd.Index(list(map(str, names))))


def table(entries: Rows, people: Population) -> pd.DataFrame:
    """Log entries as a table, with `person` and the fields of `Event`."""
    doses = entries["what"] == LOG_DOSE
    placed = doses | (entries["what"] == LOG_INFECTED)
    source, detail = entries["source"], entries["detail"]
    return pd.DataFrame(
        {
            "day": entries["day"],
            "person": entries["person"],
            "what": words(entries["what"], WHATS),
            "age": age_years(people.rows["birth_day"][entries["person"]], entries["day"]),
            "health": words(entries["after"], HEALTHS),
            "source": pd.arrays.IntegerArray(source.copy(), source == NOBODY),
            "setting": words(np.where(placed, detail.astype(np.int16) & WHERE, -1), SETTINGS),
            "took": pd.arrays.BooleanArray(detail & TOOK > 0, ~doses),
        }
    )
