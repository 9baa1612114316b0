"""A scenario's disease and vaccine, as the numbers that the engine runs on."""

import math

import numpy as np

from ...agents import Health
from ...spaces.layers import Layers, mean_contacts
from ..engine.durations import DISTRIBUTIONS, DURATION, FIXED
from ..engine.world import IMMUNITY_CLASS, Rules
from ..errors import InputError
from ..scenario.schema import Disease, ImmunityClass, Scenario
from ..scenario.values import Duration
from .ages import by_month

# Each contact is an event, so a rate that is wrong by orders of magnitude would never finish.
MOST_CONTACTS_PER_CASE = 100_000


def build_rules(scenario: Scenario, layers: Layers) -> Rules:
    """The engine's rules. The layers are needed to turn `r0` into a rate."""
    disease, vaccine = scenario.disease, scenario.vaccine
    classes = immunity_classes(disease)
    periods = [disease.latent_days, disease.immunity_days, disease.maternal_days]
    periods += [vaccine.protection_days]
    periods += [each.infectious_days or disease.infectious_days for each in classes]
    after = disease.class_after_recovery
    by_class = [
        (each.susceptibility, each.infectiousness, disease.class_names.index(after or name))
        for name, each in zip(disease.class_names, classes, strict=True)
    ]
    out_of_reach = [Health.DEAD]
    if disease.immunity_days is None:
        out_of_reach += [Health.EXPOSED, Health.INFECTIOUS, Health.RECOVERED]
    if vaccine.protection_days is None:
        out_of_reach += [Health.PROTECTED]
    return Rules(
        transmission_rate=transmission_rate(scenario, mean_contacts(layers)),
        seasonality=float(disease.seasonality),
        season_peak_day=float(disease.season_peak_day),
        importation_rate=float(disease.importation_rate),
        durations=np.array([parameters(period) for period in periods], DURATION),
        classes=np.array(by_class, IMMUNITY_CLASS),
        fatality_by_month=by_month(disease.case_fatality),
        efficacy_by_month=by_month(vaccine.efficacy),
        maternal=disease.maternal_days is not None,
        leaky=vaccine.action == "leaky",
        vaccinated_infectiousness=1.0 - vaccine.infectiousness_reduction,
        out_of_reach=sum(1 << health.code for health in out_of_reach),
    )


def parameters(duration: Duration | None) -> tuple[float, float, int]:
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


def check_index_cases(infections: int, susceptible: int) -> None:
    """Refuse more index cases than there are people to be them."""
    if infections > susceptible:
        raise InputError(
            f"seeding.infections = {infections} is more than the {susceptible:,} people who are "
            "susceptible on day 0. Lower it."
        )
