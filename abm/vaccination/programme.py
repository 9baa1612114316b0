"""A scenario's routine doses and campaigns, as chances that both engines apply."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..demography.life_tables import FIRST_YEAR, YEARS, Demography, Floats, january
from ..errors import InputError
from ..files.campaigns import read_campaigns
from ..files.coverage import read_coverage
from ..scenario import values
from ..scenario.schema import Scenario
from ..scenario.vaccination import Vaccination


class Round(NamedTuple):
    """One campaign, held at the end of a month."""

    month: int
    from_months: int
    below_months: int
    chance: float


class Programme(NamedTuple):
    """Chances are among those whom services reach, so that coverage is of the whole cohort."""

    routine_months: NDArray[np.int64]
    routine_chances: Floats  # [dose, cohort, whether they had the dose before it]
    rounds: list[Round]
    unreached: float
    notes: list[str]


def build_programme(scenario: Scenario, demography: Demography) -> Programme:
    """Work out the programme, and note all that is assumed or left out on the way."""
    vaccination, notes = scenario.vaccination, []
    reach = 1 - vaccination.unreached
    first, last = january(scenario.years[0] - scenario.run_in_years), january(scenario.years.stop)

    coverages = _routine_coverage(scenario, notes)
    ages = np.array([dose.age_months for _, dose in vaccination.schedule], np.int64)
    chances = np.zeros((len(ages), 12 * len(YEARS), 2))
    before = np.zeros(12 * len(YEARS))
    for index, (_, dose) in enumerate(vaccination.schedule):
        due = np.arange(len(before)) + dose.age_months
        coverage = coverages[index].take(due // 12, mode="clip") * ((first <= due) & (due < last))
        chance = np.minimum(coverage / reach, 1)
        chances[index], before = by_last_dose(chance, before, dose.dependence), chance

    rounds = [
        *_own_rounds(vaccination, scenario.years.stop),
        *_listed_rounds(scenario, demography, notes),
    ]
    rounds = sorted(each for each in rounds if first <= each.month < last)
    if (
        max([each.chance for each in rounds] + [each.max() for each in coverages], default=0)
        > reach
    ):
        notes.append(
            f"Coverage above {reach:.0%}, the share of people whom services can reach, is cut to "
            "that, and the doses beyond it are not counted."
        )
    rounds = [each._replace(chance=min(1, each.chance / reach)) for each in rounds]
    return Programme(ages, chances, rounds, vaccination.unreached, notes)


def by_last_dose(coverage: Floats, before: Floats, dependence: float) -> Floats:
    """A dose's chance for those who missed the one before, and for those who had it.

    The share `dependence` of the doses is kept for those who had it, and the rest are given at
    random. What they cannot use goes to the others, so that coverage is as stated.
    """
    kept = dependence * coverage / np.maximum(before, 1e-300)
    had = np.minimum(1, kept + (1 - dependence) * coverage)
    missed = (coverage - had * before) / np.maximum(1 - before, 1e-12)
    return np.stack([np.where(before < 1, missed.clip(0, 1), (1 - dependence) * coverage), had], -1)


def by_year(table: Mapping[int, float]) -> Floats:
    """A share for each of `YEARS`: zero before the first, joined by lines, and held after."""
    years = np.maximum(YEARS, values.FIRST_YEAR)
    return np.interp(years, list(table), list(table.values()), left=0.0)


def _routine_coverage(scenario: Scenario, notes: list[str]) -> list[Floats]:
    vaccination, coverages = scenario.vaccination, []
    until = vaccination.files_until_year
    estimates = read_coverage(scenario, notes) if vaccination.coverage_file else {}
    for name, dose in vaccination.schedule:
        coverage = by_year(dose.coverage) * (coverages[-1] if dose.relative else 1)
        if dose.series in estimates:
            found = estimates[dose.series]
            reported = by_year(found) if found else 0.0
            coverage = np.where((until or YEARS[-1]) >= YEARS, reported, coverage)
            notes.append(f'Routine dose "{name}": {_describe_file(dose.series, found, until)}')
        elif coverage.any():
            of = " of the dose before it" if dose.relative else ""
            notes.append(
                f'Routine dose "{name}" at {dose.age_months} months: coverage is assumed to be '
                f"{_describe(dose.coverage, of)}."
            )
        coverages.append(coverage)
    return coverages


def _describe(table: Mapping[int, float], of: str) -> str:
    if list(table) == [values.FIRST_YEAR]:
        return f"{table[values.FIRST_YEAR]:.0%}{of} in every year"
    points = ", ".join(f"{share:.0%} in {year}" for year, share in table.items())
    return f"{points}{of and ',' + of}: zero before, along straight lines between, and held after"


def _describe_file(series: str, found: Mapping[int, float], until: int | None) -> str:
    then = f" The scenario's own coverage applies from {until + 1}." if until else ""
    if not found:
        return f"the file has no {series} estimate for this country, so it is not given.{then}"
    first, last = min(found), max(found)
    gaps = ", ".join(str(year) for year in range(first, last) if year not in found)
    return (
        f"coverage is the file's {series} for {first} to {last}. It is zero before {first}, "
        f"{f'interpolated in {gaps}, ' if gaps else ''}and held at {found[last]:.0%} after {last}."
        f"{then}"
    )


def _own_rounds(vaccination: Vaccination, end: int) -> list[Round]:
    replaced_until = (vaccination.campaign_file and vaccination.files_until_year) or 0
    rounds = []
    for name, campaign in vaccination.campaigns.items():
        if campaign.year < min(campaign.coverage):
            raise InputError(
                f"vaccination.campaigns.{name}.coverage starts in {min(campaign.coverage)}, after "
                f"the campaign of {campaign.year}. Give that year's coverage too."
            )
        stop = (campaign.last_year or end) if campaign.every_years else campaign.year
        coverage, ages = by_year(campaign.coverage), list(map(values.months, campaign.ages_years))
        rounds += [
            Round(january(year) + campaign.month - 1, ages[0], ages[1], coverage[year - FIRST_YEAR])
            for year in range(campaign.year, stop + 1, campaign.every_years or 1)
            if year > replaced_until
        ]
    return rounds


def _listed_rounds(scenario: Scenario, demography: Demography, notes: list[str]) -> list[Round]:
    if scenario.vaccination.campaign_file is None:
        return []
    rounds = []
    for row in read_campaigns(scenario, notes):
        month = january(row.year) + row.month - 1
        coverage = row.national_coverage
        if row.doses is not None:
            # A campaign's own coverage is of its local target, and so overstates the nation's.
            people = demography.people(month + 1)[row.from_months : row.below_months].sum()
            coverage = row.doses / max(people, 1)
        rounds.append(Round(month, row.from_months, row.below_months, coverage))
    return rounds
