"""What happens to cohorts at set ages and dates: birth, loss of maternal protection, doses."""

from ...agents.compiling import called, inlined
from ...agents.states import SUSCEPTIBLE
from ..engine.life_course import MOTHERS_YEARS
from ..results import names
from .dynamics import Floats
from .state import (
    AFTER_DOSES,
    AT_THE_END,
    DOSED,
    EVERYWHERE,
    ON_BIRTHDAY,
    ON_SCHEDULE,
    STRATA,
    UNDOSED,
    Cohorts,
)

_STRATA = len(STRATA)


@called
def before_birthdays(cohorts: Cohorts, cells: Floats, place: int) -> None:
    """End a month of age. The oldest cohort reaches the end of the life table."""
    _wane_mothers(cohorts, cells, place, AT_THE_END)
    if len(cohorts.course.dying) == 0:
        return
    age, shares = len(cohorts.ages.class_by_month) - 1, cohorts.shares[place]
    cohort, age_class = cohorts.position[0].youngest + age, cohorts.ages.class_by_month[age]
    for stratum in range(_STRATA):
        for compartment in range(shares.shape[1]):
            people = shares[stratum, compartment, cohort] * cohorts.sizes[cohort]
            cells[names.OTHER_DEATHS, age_class] += people
            if cohorts.dynamics.health[compartment] == SUSCEPTIBLE:
                cells[names.SUSCEPTIBLE_DEATHS, age_class] += people


@called
def grow_older(cohorts: Cohorts) -> None:
    """Every cohort, in every place, becomes a month older, and a new one is born."""
    course, position = cohorts.course, cohorts.position[0]
    position.youngest -= 1
    for age_years in range(course.dying.shape[1]):
        cohort = position.youngest + 12 * age_years
        cohorts.dying[cohort] = course.dying[(course.newest_cohort - cohort) // 12, age_years]


@called
def after_birthdays(cohorts: Cohorts, cells: Floats, place: int) -> None:
    """Begin a month of age."""
    course, youngest, shares = cohorts.course, cohorts.position[0].youngest, cohorts.shares[place]
    for stratum in range(_STRATA):
        cells[names.BIRTHS, 0] += (
            shares[stratum, course.newborns[0], youngest] * cohorts.sizes[youngest]
        )
    if len(course.vaccine_only):
        _sort_by_mother(cohorts, shares)
    _wane_mothers(cohorts, cells, place, ON_BIRTHDAY)
    for dose in range(len(course.routine_months)):
        age = course.routine_months[dose]
        chances = course.routine_chances[place, dose, course.newest_cohort - youngest - age]
        last = dose + 1 == len(course.routine_months)
        _take_out(cohorts, cells, place, age, chances[0], chances[1], names.ROUTINE_DOSES)
        _move_stratum(shares[:, :, youngest + age], ON_SCHEDULE, DOSED)
        for stratum in range(UNDOSED, _STRATA):
            _put_back(cohorts, place, age, stratum, DOSED if last else ON_SCHEDULE)
    _wane_mothers(cohorts, cells, place, AFTER_DOSES)


@called
def _sort_by_mother(cohorts: Cohorts, shares: Floats) -> None:
    """Give the shorter maternal protection to newborns whose mothers have only vaccine immunity."""
    course, youngest = cohorts.course, cohorts.position[0].youngest
    stop = min(12 * MOTHERS_YEARS[1], len(cohorts.ages.class_by_month))
    mothers = vaccinated = 0.0
    for stratum in range(_STRATA):
        for compartment in range(shares.shape[1]):
            for cohort in range(youngest + 12 * MOTHERS_YEARS[0], youngest + stop):
                people = shares[stratum, compartment, cohort] * cohorts.sizes[cohort]
                mothers += people
                vaccinated += people * course.vaccine_only[compartment]
    for stratum in range(_STRATA if mothers > 0 else 0):
        short = shares[stratum, course.newborns[0], youngest] * vaccinated / mothers
        shares[stratum, course.newborns[0], youngest] -= short
        shares[stratum, course.newborns[1], youngest] += short


@called
def hold_round(cohorts: Cohorts, cells: Floats, place: int, index: int) -> None:
    """Hold a campaign for the people in an age range whom the vaccination services can reach."""
    held = cohorts.rounds[index]
    if held.place != place and held.place != EVERYWHERE:
        return
    for age in range(held.from_months, min(held.below_months, len(cohorts.ages.class_by_month))):
        _take_out(cohorts, cells, place, age, held.chance, held.chance, names.CAMPAIGN_DOSES)
        for stratum in range(UNDOSED, _STRATA):
            _put_back(cohorts, place, age, stratum, max(stratum, DOSED))


@called
def _wane_mothers(cohorts: Cohorts, cells: Floats, place: int, moment: int) -> None:
    course, shares = cohorts.course, cohorts.shares[place]
    for age in range(len(course.mothers_kept)):
        cohort = cohorts.position[0].youngest + age
        for pair in range(len(course.mothers_waning)):
            protected, susceptible = course.mothers_waning[pair, 0], course.mothers_waning[pair, 1]
            lost = 1 - course.mothers_kept[age, moment, course.mothers_waning[pair, 2]]
            for stratum in range(_STRATA if lost > 0 else 0):
                share = lost * shares[stratum, protected, cohort]
                shares[stratum, protected, cohort] -= share
                shares[stratum, susceptible, cohort] += share
                cells[names.WANED, cohorts.ages.class_by_month[age]] += (
                    share * cohorts.sizes[cohort]
                )


@called
def _take_out(
    cohorts: Cohorts,
    cells: Floats,
    place: int,
    age: int,
    chance: float,
    if_on_schedule: float,
    lane: int,
) -> None:
    """Set those who get a dose aside, so that no one gets it twice, and count them."""
    cohort, age_class = cohorts.position[0].youngest + age, cohorts.ages.class_by_month[age]
    take = cohorts.course.take_by_month[min(age, len(cohorts.course.take_by_month) - 1)]
    for stratum in range(UNDOSED, _STRATA):
        for compartment in range(cohorts.shares.shape[2]):
            share = cohorts.shares[place, stratum, compartment, cohort]
            share *= if_on_schedule if stratum == ON_SCHEDULE else chance
            cohorts.shares[place, stratum, compartment, cohort] -= share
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
def _put_back(cohorts: Cohorts, place: int, age: int, stratum: int, new_stratum: int) -> None:
    course, cohort = cohorts.course, cohorts.position[0].youngest + age
    age = min(age, len(course.take_by_month) - 1)
    for compartment in range(cohorts.shares.shape[2]):
        share = cohorts.moving[stratum, compartment]
        protected = course.after_dose[course.level_by_month[age], compartment]
        taken = share * course.take_by_month[age] if protected >= 0 else 0.0
        cohorts.shares[place, new_stratum, course.after_failure[compartment], cohort] += (
            share - taken
        )
        cohorts.shares[place, new_stratum, protected, cohort] += taken


@inlined
def _move_stratum(shares: Floats, source: int, target: int) -> None:
    for compartment in range(shares.shape[1]):
        shares[target, compartment] += shares[source, compartment]
        shares[source, compartment] = 0.0
