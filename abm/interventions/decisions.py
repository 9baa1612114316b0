"""What a rule can ask for. An empty `places` is all of them."""

from typing import NamedTuple


class Campaign(NamedTuple):
    """A dose for some ages, now."""

    from_months: int
    below_months: int
    coverage: float
    places: tuple[int, ...]


class Coverage(NamedTuple):
    """A routine dose's coverage, from a year on."""

    dose: int
    year: int
    coverage: float
    places: tuple[int, ...]


class Transmission(NamedTuple):
    """A factor on the scenario's rate, from now."""

    factor: float


Order = Campaign | Coverage | Transmission
KINDS = {kind.__name__.lower(): kind for kind in (Campaign, Coverage, Transmission)}


class Decision(NamedTuple):
    """An order, with the rule that gave it and the end of the period that it had read."""

    time: float
    rule: str
    order: Order
