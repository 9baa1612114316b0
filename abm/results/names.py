"""The lanes that both engines count, in the order of the rows of their `cells` arrays."""

from ...agents.states import DEAD, HEALTHS

# Stocks are people at a period's end. The first are in the order of the health codes.
HEALTH_STOCKS = tuple(str(health) for health in HEALTHS[:DEAD])
STOCKS = (*HEALTH_STOCKS, "with_dose", "susceptible_with_dose")
WITH_DOSE, SUSCEPTIBLE_WITH_DOSE = range(len(HEALTH_STOCKS), len(STOCKS))

# Flows are events within a period.
FLOWS = (
    *("infections", "doses", "deaths", "other_deaths", "vaccinated", "births"),
    *("routine_doses", "campaign_doses", "protecting_doses", "failed_doses"),
    *("infections_with_dose", "deaths_with_dose", "recoveries", "waned", "susceptible_deaths"),
)
COUNTED = (*STOCKS, *FLOWS)
STOCK_ROWS, FLOW_ROWS = slice(0, len(STOCKS)), slice(len(STOCKS), None)
(
    INFECTIONS,
    DOSES,
    DEATHS,
    OTHER_DEATHS,
    VACCINATED,
    BIRTHS,
    ROUTINE_DOSES,
    CAMPAIGN_DOSES,
    PROTECTING_DOSES,
    FAILED_DOSES,
    INFECTIONS_WITH_DOSE,
    DEATHS_WITH_DOSE,
    RECOVERIES,
    WANED,
    SUSCEPTIBLE_DEATHS,
) = range(len(STOCKS), len(COUNTED))

# Runs counted in days have many more periods, so they keep only these lanes.
IN_EVERY_RUN = (*HEALTH_STOCKS, "infections", "doses", "deaths", "other_deaths")

# Lanes that are computed from others. Each has the lanes to add, and the lanes to subtract.
DERIVED = {
    "population": (HEALTH_STOCKS, ()),
    "immune": (("recovered", "protected", "maternal"), ()),
    "infections_without_dose": (("infections",), ("infections_with_dose",)),
    "deaths_without_dose": (("deaths",), ("deaths_with_dose",)),
    "doses_to_immune": (("doses",), ("protecting_doses", "failed_doses")),
}

MEANINGS = {
    "population": "alive",
    "susceptible": "susceptible",
    "exposed": "infected, not yet infectious",
    "infectious": "infectious",
    "immune": "immune, for any reason",
    "recovered": "immune after infection, or from before the run",
    "protected": "immune through a vaccine",
    "maternal": "immune through the mother",
    "with_dose": "alive, and ever given a dose",
    "susceptible_with_dose": "susceptible, though given a dose",
    "infections": "infections",
    "doses": "doses given",
    "deaths": "deaths from the disease",
    "other_deaths": "deaths from other causes",
    "births": "births",
    "vaccinated": "people given their first dose",
    "routine_doses": "doses given in routine service",
    "campaign_doses": "doses given in campaigns",
    "protecting_doses": "doses that took in the susceptible",
    "failed_doses": "doses that did not take in the susceptible",
    "doses_to_immune": "doses given to the immune or infected",
    "infections_with_dose": "infections among those ever given a dose",
    "infections_without_dose": "infections among those never given a dose",
    "deaths_with_dose": "deaths from the disease among those ever given a dose",
    "deaths_without_dose": "deaths from the disease among those never given a dose",
    "recoveries": "recoveries",
    "waned": "returns to susceptibility",
    "susceptible_deaths": "deaths among the susceptible",
}

# The DataCollector's model reporters.
CURVES = ("day", *IN_EVERY_RUN, "vaccinated", "isolated")
CURVES += ("attack_rate", "peak_infectious", "peak_day")
CALENDAR_CURVES = (CURVES[0], "year", *CURVES[1:], "births")


def is_flow(name: object) -> bool:
    """Whether one of these lanes counts events, and so adds up over time."""
    return name in FLOWS or (name in DERIVED and DERIVED[str(name)][0][0] in FLOWS)


def kept_by_day(has_births: bool) -> tuple[str, ...]:
    """The counted lanes that a run in days keeps."""
    return (*IN_EVERY_RUN, "births") if has_births else IN_EVERY_RUN
