"""A scenario's places, and the contacts between them. Other spaces are one unnamed place."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..common.errors import InputError, suggest
from ..scenario.schema import Scenario
from ..scenario.space import MOST_PLACES, Regions
from .countries import first_level_regions
from .readers.places import read_places, read_travel
from .readers.tables import simplify

Floats = NDArray[np.float64]

_EARTH_KM = 6371
_NEAREST_KM = 10  # two centres that are closer count as this far apart
_GOLDEN = (5**0.5 - 1) / 2


class Places(NamedTuple):
    """The places of a run. All have the same age structure, birth rate and death rates."""

    names: tuple[str, ...] = ()
    shares: Floats = np.ones(1)  # of the people
    latitudes: Floats = np.zeros(0)
    longitudes: Floats = np.zeros(0)

    @property
    def number(self) -> int:
        return len(self.shares)

    def find(self, names: Iterable[Any] | str, key: str) -> list[int]:
        """Find the numbers of some places, in any letter case. `key` is for the error message."""
        if not self.names:
            raise InputError(f'{key} needs space.kind = "regions". This scenario is one place.')
        known = {simplify(name): number for number, name in enumerate(self.names)}
        names = [names] if isinstance(names, str) else [str(name) for name in names]
        for name in (name for name in names if simplify(name) not in known):
            raise InputError(f'{key} has "{name}", which is no place. {suggest(name, self.names)}')
        return [known[simplify(name)] for name in names]

    def centres(self) -> Floats:
        """The places' centres, on a map that fills the unit square."""
        east = np.unwrap(self.longitudes, period=360) * np.cos(np.radians(self.latitudes.mean()))
        points = np.column_stack([east, self.latitudes])
        points -= (points.min(axis=0) + points.max(axis=0)) / 2
        return 0.5 + points / (np.ptp(points, axis=0).max() or 1)

    def assign(self, people: int, start: float) -> NDArray[np.intp]:
        """Assign people to places, so that each age range is spread in proportion."""
        marks = (start + _GOLDEN * np.arange(people)) % 1
        return np.searchsorted(np.cumsum(self.shares)[:-1], marks, "right")


def places_of(scenario: Scenario) -> Places:
    """Get the places from the scenario or its file, or else the country's first-level regions."""
    space = scenario.space
    if not isinstance(space, Regions):
        return Places()
    if space.places:
        table = {name: place.model_dump() for name, place in space.places.items()}
    else:
        table = (
            read_places(space.file)
            if space.file
            else first_level_regions(scenario.population.country)
        )
    if not 1 <= len(table) <= MOST_PLACES:
        raise InputError(
            f"There are {len(table):,} places, and there must be from 1 to {MOST_PLACES}."
        )
    people, north, east = np.array([list(each.values()) for each in table.values()]).T
    return Places(tuple(table), people / people.sum(), north, east)


def initial_coverages(scenario: Scenario, places: Places) -> list[float]:
    """Each place's vaccination coverage on day 0."""
    vaccination = scenario.vaccination
    coverages = [vaccination.initial_coverage] * places.number
    for name, coverage in (vaccination.initial_coverage_by_place or {}).items():
        coverages[places.find(name, "vaccination.initial_coverage_by_place")[0]] = coverage
    return coverages


def travel_of(scenario: Scenario, places: Places) -> Floats:
    """[from, to]: the share of one place's contacts that are made in another."""
    space = scenario.space
    if not isinstance(space, Regions):
        return np.ones((1, 1))
    if space.travel is None and space.travel_file is None:
        return _gravity(places, space.travel_share, space.distance_power)
    origin = str(space.travel_file or "space.travel")
    if space.travel_file:
        matrix = read_travel(space.travel_file, list(places.names))
    elif [len(row) for row in space.travel or ()] != [places.number] * places.number:
        raise InputError(
            f"{origin} must have {places.number} rows of {places.number} shares, one for each "
            "place."
        )
    else:
        matrix = np.array(space.travel, float)
    totals = matrix.sum(axis=1)
    for row in np.flatnonzero((np.abs(totals - 1) > 0.01) | (matrix < 0).any(axis=1))[:1]:
        raise InputError(
            f'{origin}: the row of "{places.names[row]}" adds up to {totals[row]:g}. It needs the '
            "shares of that place's contacts, its own among them: each from 0, and 1 in all."
        )
    return matrix / totals[:, None]


def _gravity(places: Places, travel_share: float, power: float) -> Floats:
    """A gravity model: contacts grow with two places' populations, and fall with their distance."""
    north, east = np.radians(places.latitudes), np.radians(places.longitudes)
    haversine = np.sin((north[:, None] - north) / 2) ** 2
    haversine += np.cos(north[:, None]) * np.cos(north) * np.sin((east[:, None] - east) / 2) ** 2
    km = np.maximum(2 * _EARTH_KM * np.arcsin(np.sqrt(haversine.clip(0, 1))), _NEAREST_KM)
    away = places.shares / km**power * (1 - np.eye(places.number))
    away *= travel_share / ((places.shares @ away).sum() or 1)
    if (most := away.sum(axis=1).max()) > 1:
        name = places.names[away.sum(axis=1).argmax()]
        raise InputError(
            f"space.travel_share = {travel_share:g} would take more than all of the contacts of "
            f'"{name}" '
            f"away from it. Use under {travel_share / most:.2g}, or a lower space.distance_power."
        )
    return away + np.diag(1 - away.sum(axis=1))
