"""The states that a person can be in, and the things that can happen to them.

Members equal their own text, so `person.health == "infectious"` works and tables stay readable.
Columns and compiled code hold a member's position instead: the codes at the foot of this file.
"""

from enum import StrEnum


class _Word(StrEnum):
    def __repr__(self) -> str:
        return repr(self.value)

    @property
    def code(self) -> int:
        return list(type(self)).index(self)


class Health(_Word):
    """Where a person stands with the disease."""

    SUSCEPTIBLE = "susceptible"
    EXPOSED = "exposed"
    """Infected, and not yet infectious."""
    INFECTIOUS = "infectious"
    RECOVERED = "recovered"
    """Immune after an infection, or from before the run."""
    PROTECTED = "protected"
    """Immune through a vaccine. A leaky vaccine leaves a person susceptible, but less so."""
    MATERNAL = "maternal"
    """Immune through the mother's antibodies."""
    DEAD = "dead"


class Care(_Word):
    """The care that a person is under, when they are in no stage of the care pathway."""

    NONE = "none"
    ISOLATED = "isolated"


class What(_Word):
    """The kinds of event in a history."""

    BORN = "born"
    PROTECTED_BY_MOTHER = "protected by mother"
    IMMUNE_AT_START = "immune at start"
    DOSE = "dose"
    INFECTED = "infected"
    BECAME_INFECTIOUS = "became infectious"
    RECOVERED = "recovered"
    WANED = "waned"
    ISOLATED = "isolated"
    RELEASED = "released"
    DIED = "died"
    DIED_OF_OTHER_CAUSES = "died of other causes"
    DOSED_BEFORE_START = "dosed before start"
    INFECTED_BEFORE_START = "infected before start"
    ENTERED = "entered"
    """A stage of the care pathway."""
    QUEUED = "queued"
    TURNED_AWAY = "turned away"
    LEFT_CARE = "left care"
    """The pathway's end for those who live."""
    DEVELOPED = "developed"
    """One of the disease's outcomes, such as paralysis."""
    CHANGED_CLASS = "changed class"
    """By a dose or by waning."""
    REPORTED = "reported"


HEALTHS = tuple(Health)
WHATS = tuple(What)

SUSCEPTIBLE = Health.SUSCEPTIBLE.code
EXPOSED = Health.EXPOSED.code
INFECTIOUS = Health.INFECTIOUS.code
RECOVERED = Health.RECOVERED.code
PROTECTED = Health.PROTECTED.code
MATERNAL = Health.MATERNAL.code
DEAD = Health.DEAD.code
UNBORN = DEAD + 1  # a row that waits for its birthday. No `Person` ever shows it.

LOG_BORN = What.BORN.code
LOG_DOSED_BEFORE_START = What.DOSED_BEFORE_START.code
LOG_INFECTED_BEFORE_START = What.INFECTED_BEFORE_START.code
LOG_MATERNAL = What.PROTECTED_BY_MOTHER.code
LOG_IMMUNE_AT_START = What.IMMUNE_AT_START.code
LOG_DOSE = What.DOSE.code
LOG_INFECTED = What.INFECTED.code
LOG_BECAME_INFECTIOUS = What.BECAME_INFECTIOUS.code
LOG_RECOVERED = What.RECOVERED.code
LOG_WANED = What.WANED.code
LOG_ISOLATED = What.ISOLATED.code
LOG_RELEASED = What.RELEASED.code
LOG_DIED = What.DIED.code
LOG_OTHER_DEATH = What.DIED_OF_OTHER_CAUSES.code
LOG_ENTERED = What.ENTERED.code
LOG_QUEUED = What.QUEUED.code
LOG_TURNED_AWAY = What.TURNED_AWAY.code
LOG_LEFT_CARE = What.LEFT_CARE.code
LOG_DEVELOPED = What.DEVELOPED.code
LOG_CHANGED_CLASS = What.CHANGED_CLASS.code
LOG_REPORTED = What.REPORTED.code
