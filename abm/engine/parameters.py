"""Converts a scenario's disease and vaccine into the numbers that the engine uses."""

import math

import numpy as np
from numpy.typing import NDArray

from ...agents import Health
from ...agents.population import Rows
from ..common.errors import InputError
from ..inputs.ages import at_months, by_month
from ..scenario.disease import Disease, ImmunityClass, Seeding
from ..scenario.schema import Scenario
from ..scenario.values import Duration, months
from .durations import DISTRIBUTIONS, DURATION, FIXED
from .state import AT_ONSET, IMMUNITY_CLASS, NO_CLASS, PROTECTION_DAYS, SURVEILLANCE, Parameters

# Each contact is an event, so a rate that is wrong by orders of magnitude would never finish.
MOST_CONTACTS_PER_CASE = 100_000


def build_parameters(scenario: Scenario, contacts: float) -> Parameters:
    """Build the parameters. `contacts` is a typical case's, which turns `r0` into a rate."""
    disease, vaccine = scenario.disease, scenario.vaccine
    classes = immunity_classes(disease)
    periods = [disease.latent_days, disease.immunity_days, disease.maternal_days]
    periods += [vaccine.protection_days]
    periods += [each.infectious_days or disease.infectious_days for each in classes]
    codes: dict[str | None, int] = {name: code for code, name in enumerate(disease.class_names)}
    codes[None] = NO_CLASS
    by_class = [
        (
            each.susceptibility,
            each.infectiousness,
            codes[disease.class_after_recovery or name],
            codes[(vaccine.moves or {}).get(name)],
            codes[each.wanes_to],
            len(periods) + codes[name],
        )
        for name, each in zip(disease.class_names, classes, strict=True)
    ]
    periods += [each.lasts_days for each in classes]
    protections = [
        PROTECTION_DAYS,
        *range(len(periods), len(periods) + len(vaccine.boosted_days or ())),
    ]
    periods += [*(vaccine.boosted_days or ()), disease.maternal_days_if_vaccinated]
    delays = [duration_parameters(outcome.delay_days) for outcome in disease.outcomes.values()]
    out_of_reach = [Health.DEAD]
    if disease.immunity_days is None:
        out_of_reach += [Health.EXPOSED, Health.INFECTIOUS, Health.RECOVERED]
    if vaccine.protection_days is None:
        out_of_reach += [Health.PROTECTED]
    return Parameters(
        transmission_rate=transmission_rate(scenario, contacts),
        seasonality=float(disease.seasonality),
        season_peak_day=float(disease.season_peak_day),
        importation_rate=float(disease.importation_rate),
        durations=np.array([duration_parameters(period) for period in periods], DURATION),
        classes=np.array(by_class, IMMUNITY_CLASS),
        outcome_chances=outcome_chances(disease),
        outcome_delays=np.array(delays, DURATION),
        fatality_by_month=by_month(scenario.case_fatality),
        efficacy_by_month=by_month(vaccine.efficacy),
        protections=np.array(protections, np.int64),
        short_maternal=len(periods) - 1 if disease.maternal_days_if_vaccinated else -1,
        maternal=disease.maternal_days is not None,
        leaky=vaccine.action == "leaky",
        changes_class=vaccine.action == "class-change",
        classes_wane=any(each.wanes_to for each in classes),
        vaccinated_infectiousness=1.0 - vaccine.infectiousness_reduction,
        out_of_reach=sum(1 << health.code for health in out_of_reach),
    )


def outcome_chances(disease: Disease) -> NDArray[np.float64]:
    """[outcome, class, month of age]: the chance that it follows an infection."""
    outcomes = disease.outcomes.values()
    ages = np.arange(1 + max((months(max(each.probability)) for each in outcomes), default=0))
    chances = np.zeros((len(outcomes), len(disease.class_names), len(ages)))
    for by_class, outcome in zip(chances, outcomes, strict=True):
        at_risk = np.isin(disease.class_names, outcome.classes or disease.class_names)
        by_class[at_risk] = at_months(outcome.probability, ages)
    return chances


def build_surveillance(scenario: Scenario) -> Rows:
    """Build the settings for reporting cases, detecting an outbreak and isolating cases."""
    detection, response, rows = scenario.detection, scenario.response, np.zeros(1, SURVEILLANCE)
    watch, outcomes = rows[0], list(scenario.disease.outcomes)
    watch.reported_at = outcomes.index(detection.outcome) if detection.outcome else AT_ONSET
    watch.reported_share, watch.cases_to_detect = detection.reported_share, scenario.cases_to_detect
    watch.detection_day = watch.response_day = math.inf
    watch.logged = response.acts
    watch.plain = not (response.acts or detection.outcome) and detection.reported_share == 1
    if response.isolation_days:
        watch.isolation_days = response.isolation_days
        watch.isolation_share = 1 if response.isolation_share is None else response.isolation_share
        watch.isolation_delay_days = response.isolation_delay_days or 0
    return rows


def duration_parameters(duration: Duration | None) -> tuple[float, float, int]:
    """A duration's scale in days, its shape and its distribution's code. None lasts for ever."""
    if duration is None:
        return math.inf, 0.0, FIXED
    scale, shape, spread = duration.mean, 1.0, variation(duration)
    if duration.distribution == "gamma":
        scale, shape = scale * spread, 1 / spread
    elif duration.distribution == "lognormal":
        scale, shape = scale / math.sqrt(1 + spread), math.sqrt(math.log1p(spread))
    return scale, shape, DISTRIBUTIONS.index(duration.distribution)


def variation(duration: Duration) -> float:
    """A duration's variance over its squared mean."""
    if duration.sd is not None:
        return (duration.sd / duration.mean) ** 2
    return 0.0 if duration.distribution == "fixed" else 1 / (duration.shape or 1)


def immunity_classes(disease: Disease) -> list[ImmunityClass]:
    """The classes in the order of their codes."""
    return [ImmunityClass(), *disease.classes.values()]


def transmission_rate(scenario: Scenario, contacts: float) -> float:
    """The rate for each contact, given how many a typical case has."""
    disease = scenario.disease
    if disease.r0 is None:
        key, rate = "transmission_rate", disease.transmission_rate or 0.0
    elif disease.r0 > 0 and contacts == 0:
        raise InputError(
            f"disease.r0 = {disease.r0:g} cannot be reached, because no one in this space meets "
            "anyone. Give the space some contacts."
        )
    else:
        key, rate = "r0", disease.r0 / (disease.infectious_days.mean * (contacts or 1.0))
    per_case = (
        rate
        * contacts
        * max(
            each.infectiousness * (each.infectious_days or disease.infectious_days).mean
            for each in immunity_classes(disease)
        )
    )
    if not per_case <= MOST_CONTACTS_PER_CASE:
        raise InputError(
            f"disease.{key} = {getattr(disease, key):g} gives a case about {per_case:.3g} "
            f"infectious contacts, and the limit is {MOST_CONTACTS_PER_CASE:,}. Lower it. A rate "
            "is per day and per unit of an edge's weight, so with weights disease.r0 is simpler."
        )
    return float(rate)


def check_index_cases(seeding: Seeding, susceptible: int) -> None:
    """Refuse more index cases than there are susceptible people."""
    if seeding.infections > susceptible:
        of_class = f' and in the class "{seeding.immunity_class}"' if seeding.immunity_class else ""
        of_class += f" in {seeding.place}" if seeding.place else ""
        raise InputError(
            f"seeding.infections = {seeding.infections} is more than the {susceptible:,} people "
            f"who are susceptible{of_class} on day 0. Lower it."
        )
