"""People's ages, and scenario values that depend on age."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ...agents.population import Population, age_months
from ..demography.countries import age_shares
from ..errors import InputError
from ..scenario import schema
from ..scenario.values import months

_DEFAULT_YEAR = 2020
_DEFAULT_SPAN_YEARS = 80  # without a country, ages are spread evenly up to this


def by_month(table: Mapping[float, float]) -> NDArray[np.float64]:
    """A table by age as a value for each month of age. The last holds for all who are older."""
    starts = [months(age) for age in table]
    return np.repeat(np.array(list(table.values()), np.float64), np.diff([*starts, starts[-1] + 1]))


def at_months(
    table: Mapping[float, float], ages_months: NDArray[np.integer]
) -> NDArray[np.float64]:
    """A table's value at each of these ages."""
    return by_month(table).take(ages_months, mode="clip")


def months_at_start(people: Population) -> NDArray[np.int64]:
    """Everyone's completed months of age on day 0."""
    return age_months(people.rows["birth_day"], 0.0)


def draw_ages(
    population: schema.Population, size: int, rng: np.random.Generator
) -> NDArray[np.float64]:
    """Ages in years, one from each equal slice of the distribution, so that even a few fit it."""
    if population.country is None:
        shares = np.ones(_DEFAULT_SPAN_YEARS * 12)
    else:
        shares = age_shares(population.country, population.year or _DEFAULT_YEAR)
    if population.only_susceptible:
        shares = shares * (1 - at_months(population.immunity, np.arange(len(shares))))
    if not shares.any():
        raise InputError("population.immunity leaves no one for only_susceptible. Lower it.")
    younger = np.append(0, np.cumsum(shares))
    quantiles = (np.arange(size) + rng.random(size)) / size * younger[-1]
    ages_years = np.interp(quantiles, younger, np.arange(len(younger)) / 12)
    rng.shuffle(ages_years)
    return ages_years
