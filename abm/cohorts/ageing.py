"""What happens to cohorts at set ages and dates: birth, the mother's protection ending, doses."""

from ...agents.compiling import called, inlined
from ...agents.states import SUSCEPTIBLE
from ..lanes import names
from .dynamics import Floats
from .state import (
    AFTER_DOSES,
    AT_THE_END,
    DOSED,
    ON_BIRTHDAY,
    ON_SCHEDULE,
    STRATA,
    UNDOSED,
    Cohorts,
)

_STRATA = len(STRATA)


@called
def before_birthdays(cohorts: Cohorts, cells: Floats) -> None:
    """End a month of age. The oldest cohort reaches the end of the life table."""
    _wane_mothers(cohorts, cells, AT_THE_END)
    if len(cohorts.course.dying) == 0:
        return
    age = len(cohorts.ages.class_by_month) - 1
    cohort, age_class = cohorts.place[0].youngest + age, cohorts.ages.class_by_month[age]
    for stratum in range(_STRATA):
        for compartment in range(cohorts.shares.shape[1]):
            people = cohorts.shares[stratum, compartment, cohort] * cohorts.sizes[cohort]
            cells[names.OTHER_DEATHS, age_class] += people
            if cohorts.dynamics.health[compartment] == SUSCEPTIBLE:
                cells[names.SUSCEPTIBLE_DEATHS, age_class] += people


@called
def after_birthdays(cohorts: Cohorts, cells: Floats) -> None:
    """Begin a month of age, for every cohort and a new one."""
    course, place = cohorts.course, cohorts.place[0]
    place.youngest -= 1
    cells[names.BIRTHS, 0] += cohorts.sizes[place.youngest]
    for age_years in range(course.dying.shape[1]):
        cohort = place.youngest + 12 * age_years
        cohorts.dying[cohort] = course.dying[(course.newest_cohort - cohort) // 12, age_years]
    _wane_mothers(cohorts, cells, ON_BIRTHDAY)
    for dose in range(len(course.routine_months)):
        age = course.routine_months[dose]
        chances = course.routine_chances[dose, course.newest_cohort - place.youngest - age]
        last = dose + 1 == len(course.routine_months)
        _take_out(cohorts, cells, age, chances[0], chances[1], names.ROUTINE_DOSES)
        _move_stratum(cohorts.shares[:, :, place.youngest + age], ON_SCHEDULE, DOSED)
        for stratum in range(UNDOSED, _STRATA):
            _put_back(cohorts, age, stratum, DOSED if last else ON_SCHEDULE)
    _wane_mothers(cohorts, cells, AFTER_DOSES)


@called
def hold_round(cohorts: Cohorts, cells: Floats, index: int) -> None:
    """Offer a dose to all of some ages whom services reach."""
    held = cohorts.rounds[index]
    for age in range(held.from_months, min(held.below_months, len(cohorts.ages.class_by_month))):
        _take_out(cohorts, cells, age, held.chance, held.chance, names.CAMPAIGN_DOSES)
        for stratum in range(UNDOSED, _STRATA):
            _put_back(cohorts, age, stratum, max(stratum, DOSED))


@called
def _wane_mothers(cohorts: Cohorts, cells: Floats, moment: int) -> None:
    course = cohorts.course
    for age in range(len(course.mothers_kept)):
        cohort, lost = cohorts.place[0].youngest + age, 1 - course.mothers_kept[age, moment]
        for pair in range(len(course.mothers_waning) if lost > 0 else 0):
            protected, susceptible = course.mothers_waning[pair, 0], course.mothers_waning[pair, 1]
            for stratum in range(_STRATA):
                share = lost * cohorts.shares[stratum, protected, cohort]
                cohorts.shares[stratum, protected, cohort] -= share
                cohorts.shares[stratum, susceptible, cohort] += share
                cells[names.WANED, cohorts.ages.class_by_month[age]] += (
                    share * cohorts.sizes[cohort]
                )


@called
def _take_out(
    cohorts: Cohorts, cells: Floats, age: int, chance: float, if_on_schedule: float, lane: int
) -> None:
    """Set those who get a dose aside, so that no one gets it twice, and count them."""
    cohort, age_class = cohorts.place[0].youngest + age, cohorts.ages.class_by_month[age]
    take = cohorts.course.take_by_month[min(age, len(cohorts.course.take_by_month) - 1)]
    for stratum in range(UNDOSED, _STRATA):
        for compartment in range(cohorts.shares.shape[1]):
            share = cohorts.shares[stratum, compartment, cohort]
            share *= if_on_schedule if stratum == ON_SCHEDULE else chance
            cohorts.shares[stratum, compartment, cohort] -= share
            cohorts.moving[stratum, compartment] = share
            people = share * cohorts.sizes[cohort]
            cells[names.DOSES, age_class] += people
            cells[lane, age_class] += people
            cells[names.VACCINATED, age_class] += people * (stratum == UNDOSED)
            if cohorts.dynamics.health[compartment] == SUSCEPTIBLE:
                taken = take * (cohorts.course.after_dose[0, compartment] >= 0)
                cells[names.PROTECTING_DOSES, age_class] += people * taken
                cells[names.FAILED_DOSES, age_class] += people * (1 - taken)


@called
def _put_back(cohorts: Cohorts, age: int, stratum: int, new_stratum: int) -> None:
    course, cohort = cohorts.course, cohorts.place[0].youngest + age
    age = min(age, len(course.take_by_month) - 1)
    for compartment in range(cohorts.shares.shape[1]):
        share = cohorts.moving[stratum, compartment]
        protected = course.after_dose[course.level_by_month[age], compartment]
        taken = share * course.take_by_month[age] if protected >= 0 else 0.0
        cohorts.shares[new_stratum, course.after_failure[compartment], cohort] += share - taken
        cohorts.shares[new_stratum, protected, cohort] += taken


@inlined
def _move_stratum(shares: Floats, source: int, target: int) -> None:
    for compartment in range(shares.shape[1]):
        shares[target, compartment] += shares[source, compartment]
        shares[source, compartment] = 0.0
