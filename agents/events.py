"""Turns the event log into one person's list of `Event`, or into a table of events."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from . import states
from .history import SETTINGS, TOOK, WHERE, Log
from .population import NOBODY, Population, Rows, age_years
from .states import HEALTHS, WHATS, Health, What

# Marks a table whose index counts events, so that it is never read as people's ids.
OF_EVENTS = {"rows": "events"}

_PLACED = (states.LOG_INFECTED, states.LOG_DOSE)
_STAGED = (states.LOG_ENTERED, states.LOG_QUEUED, states.LOG_TURNED_AWAY)


class Glossary(NamedTuple):
    """The scenario's own names for the codes in the log. Each is empty where it cannot occur."""

    stages: tuple[str, ...] = ()
    outcomes: tuple[str, ...] = ()
    classes: tuple[str, ...] = ()
    places: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Event:
    """One thing that happened to a person, such as an infection or a dose.

    `Person.history` is a list of these. A field that does not apply to the event is None.

    Attributes:
        day: The time, in days from the start of the run. A birth before the run has a negative day.
        what: The kind of event.
        age: The person's age at the time, in years.
        health: The person's health just after the event.
        source: For an infection, the `unique_id` of the person who passed it on. It is None if the
            infection came from outside.
        setting: Where an infection happened, or how a dose was delivered.
        took: For a dose, whether the person's immune system responded to it.
        stage: The stage of care that the person entered, queued for, or was turned away from.
        cost_usd: The cost of entering that stage, in US dollars.
        outcome: The outcome of the disease that the person developed, such as paralysis.
        immunity_class: The immunity class that the person changed to.

    Example:
        >>> model = abm.EpidemicModel("village-mkole", rng=1)
        >>> person = model.everyone[0]
        >>> took = person.vaccinate()
        >>> event = person.history[-1]
        >>> event.day, event.what, event.took
        (0.0, 'dose', True)
        >>> print(event)
        day 0.0: dose (action), which took
    """

    day: float
    what: What
    age: float
    health: Health
    source: int | None = None
    setting: str | None = None
    took: bool | None = None
    stage: str | None = None
    cost_usd: float | None = None
    outcome: str | None = None
    immunity_class: str | None = None

    def __str__(self) -> str:
        text = f"day {self.day:.1f}: {self.what}"
        if self.source is not None:
            return f"{text} by person {self.source} ({self.setting})"
        if self.took is not None:
            return f"{text} ({self.setting}), which {'took' if self.took else 'did not take'}"
        if name := self.stage or self.outcome or self.immunity_class:
            link = {What.QUEUED: "for ", What.TURNED_AWAY: "from ", What.CHANGED_CLASS: "to "}
            price = f", at US${self.cost_usd:,.2f}" if self.cost_usd else ""
            return f"{text} {link.get(self.what, '')}{name}{price}"
        return text if self.setting is None else f"{text} from outside"


def life(log: Log, people: Population, person: int, glossary: Glossary) -> list[Event]:
    """One person's events, from birth on."""
    birth_day = float(people.rows["birth_day"][person])
    events = []
    index = people.rows["last_event"][person]
    while index != NOBODY:
        day, _, source, index, what, detail, _, after = log.entries[index].item()
        code = int(detail & WHERE)
        events.append(
            Event(
                day,
                WHATS[what],
                age_years(birth_day, day),
                HEALTHS[after],
                source if what == states.LOG_INFECTED and source != NOBODY else None,
                SETTINGS[code] if what in _PLACED else None,
                bool(detail & TOOK) if what == states.LOG_DOSE else None,
                glossary.stages[code] if what in _STAGED else None,
                source / 100 if what == states.LOG_ENTERED else None,
                glossary.outcomes[code] if what == states.LOG_DEVELOPED else None,
                glossary.classes[source] if what == states.LOG_CHANGED_CLASS else None,
            )
        )
    if birth_day <= 0:
        events.append(Event(birth_day, What.BORN, 0.0, HEALTHS[states.SUSCEPTIBLE]))
    return events[::-1]


def words(codes: NDArray[Any], names: Sequence[str]) -> pd.Categorical:
    """Codes as the words that they stand for. A code of -1 is a missing value."""
    return pd.Categorical.from_codes(codes.astype(np.int16), pd.Index(list(map(str, names))))


def table(entries: Rows, people: Population, glossary: Glossary) -> pd.DataFrame:
    """Log entries as a table, with `person` and those fields of `Event` that can occur."""
    what, source, detail = entries["what"], entries["source"], entries["detail"]
    code = detail.astype(np.int16) & WHERE

    def named(kinds: Sequence[int], codes: NDArray[Any], names: Sequence[str]) -> pd.Categorical:
        return words(np.where(np.isin(what, kinds), codes, -1), names)

    no_source = (what != states.LOG_INFECTED) | (source == NOBODY)
    columns = {
        "day": entries["day"],
        "person": entries["person"],
        "what": words(what, WHATS),
        "age": age_years(people.rows["birth_day"][entries["person"]], entries["day"]),
        "health": words(entries["after"], HEALTHS),
        "source": pd.arrays.IntegerArray(source.copy(), no_source),
        "setting": named(_PLACED, code, SETTINGS),
        "took": pd.arrays.BooleanArray(detail & TOOK > 0, what != states.LOG_DOSE),
    }
    if glossary.places:
        columns["place"] = words(people.rows["place"][entries["person"]], glossary.places)
    if glossary.stages:
        columns["stage"] = named(_STAGED, code, glossary.stages)
        columns["cost_usd"] = np.where(what == states.LOG_ENTERED, source / 100, np.nan)
    if glossary.outcomes:
        columns["outcome"] = named([states.LOG_DEVELOPED], code, glossary.outcomes)
    if glossary.classes:
        columns["immunity_class"] = named([states.LOG_CHANGED_CLASS], source, glossary.classes)
    found = pd.DataFrame(columns)
    found.attrs.update(OF_EVENTS)
    return found
