"""Costs and DALYs, read from the lanes."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from .demography.life_tables import LIFESPAN_YEARS, demography
from .lanes.own import WORK_DAYS_LOST, own_lanes
from .scenario.population import DEFAULT_SPAN_YEARS
from .scenario.schema import Scenario
from .setup.ages import DEFAULT_YEAR


def costs_and_dalys(lanes: xr.Dataset, scenario: Scenario) -> dict[str, float]:
    """Discounted totals: the kinds of cost, `total_cost`, `dalys`, and some parts of the kinds."""
    economics = scenario.economics
    if scenario.years:
        years_on = lanes["time"].to_numpy() - float(economics.from_year or scenario.years[0])
        weights = np.where(years_on >= 0, (1 + economics.discount_rate) ** -years_on, 0)
    else:  # an outbreak is taken as one moment
        weights = np.ones(1)

    def lane(name: str) -> NDArray[np.float64]:
        cells = lanes[name].to_numpy()
        return cells if scenario.years else cells.sum(axis=0, keepdims=True)

    def total(name: str) -> float:
        return float(weights @ lane(name).sum(axis=1)) if name in lanes else 0.0

    in_campaigns, campaign_usd = total("campaign_doses"), economics.campaign_dose_cost_usd
    outcomes = [(total(f"{name}_cases"), each) for name, each in scenario.disease.outcomes.items()]
    stages = {lane.name: total(lane.name) for lane in own_lanes(scenario) if lane.units == "USD"}
    costs = {
        "routine_cost": (total("doses") - in_campaigns) * economics.dose_cost_usd,
        "campaign_cost": in_campaigns
        * (economics.dose_cost_usd if campaign_usd is None else campaign_usd),
        "treatment_cost": total("infections") * economics.case_cost_usd
        + sum(stages.values())
        + sum(cases * outcome.cost_usd for cases, outcome in outcomes),
    }
    if scenario.care.walked:
        costs["work_cost"] = total(WORK_DAYS_LOST) * economics.work_day_cost_usd
    parts = {"vaccine_cost": costs["routine_cost"] + costs["campaign_cost"], **stages}
    dalys = (total("infections") - total("deaths")) * economics.dalys_per_case
    dalys += sum(cases * outcome.dalys for cases, outcome in outcomes)
    if total("deaths") > 0:
        lost = _discounted(_years_left(lanes, scenario), economics.discount_rate)
        dalys += float(weights @ (lane("deaths") * lost).sum(axis=1))
    return {**costs, "total_cost": sum(costs.values()), "dalys": dalys, **parts}


def _years_left(lanes: xr.Dataset, scenario: Scenario) -> NDArray[np.float64]:
    """Life expectancy in the middle of each age class: by year, in a calendar run."""
    population, ages = scenario.population, lanes["age"].to_numpy()
    middles = ages + np.diff(ages, append=ages[-1] + 2) / 2
    if population.country is None:
        return np.maximum(DEFAULT_SPAN_YEARS - middles, 1)
    years = lanes["time"].to_numpy() if scenario.years else [population.year or DEFAULT_YEAR]
    table = demography(population.country).life_expectancy(years)
    return np.array([np.interp(middles, np.arange(LIFESPAN_YEARS), row) for row in table])


def _discounted(years: NDArray[np.float64], rate: float) -> NDArray[np.float64]:
    """The present worth of living that many years."""
    return years if rate == 0 else -np.expm1(-np.log1p(rate) * years) / np.log1p(rate)
