"""The scenario: one frozen, validated tree. `docs/scenarios.md` explains each key."""

import math
from operator import attrgetter
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from ..errors import suggest
from .space import AgeMatrix, Complete, EdgeFile, Graph, Random, ScaleFree, Space
from .vaccination import Vaccination, Vaccine
from .values import (
    AgeBounds,
    Amount,
    Duration,
    Period,
    Positive,
    RuleBroken,
    Section,
    Share,
    ShareByAge,
    Text,
    Whole,
    Year,
    named,
)

FORMAT_VERSION = 1
NAIVE = "naive"  # the immunity class of everyone who is in no other

MOST_PEOPLE = 50_000_000
MOST_EDGES = 500_000_000
MOST_DAYS = 73_050
MOST_STEPS = 100_000
YEAR_DAYS = 365.25  # as in `agents`, whose import would make a scenario wait for Numba

# Keys that need births and calendar years.
_CALENDAR_KEYS = (
    "run_in_years",
    "population.size_year",
    "population.national_share",
    "vaccination.routine",
    "vaccination.campaigns",
    "vaccination.unreached",
    "vaccination.campaign_file",
    "vaccination.files_until_year",
    "economics.campaign_dose_cost_usd",
    "economics.from_year",
)


class Population(Section):
    """Who is there on day 0."""

    size: Annotated[Whole, Field(ge=2, le=MOST_PEOPLE)] | None = None
    country: Text | None = None
    year: Year | None = None
    size_year: Year | None = None
    national_share: Annotated[Share, Field(gt=0)] | None = None
    immunity: ShareByAge = Field(default={0.0: 0.0})
    only_susceptible: bool = False

    @model_validator(mode="after")
    def _year_is_a_countrys(self) -> Self:
        if self.year is not None and self.country is None:
            raise RuleBroken(
                "year", "has no effect without population.country. Set it, or remove this"
            )
        return self

    @model_validator(mode="after")
    def _someone_is_susceptible(self) -> Self:
        if self.only_susceptible and min(self.immunity.values()) == 1:
            raise RuleBroken("immunity", "leaves no one for only_susceptible. Lower it")
        return self


class ImmunityClass(Section):
    """People whose past makes them differ from the naive."""

    susceptibility: Share = 1.0
    infectiousness: Amount = 1.0
    infectious_days: Period | None = None
    initial_share: ShareByAge = Field(default={0.0: 0.0})


class Disease(Section):
    """How the infection spreads and runs its course."""

    latent_days: Duration = Duration(mean=0)
    infectious_days: Period
    r0: Amount | None = None
    transmission_rate: Amount | None = None
    immunity_days: Duration | None = None
    maternal_days: Period | None = None
    case_fatality: ShareByAge = Field(default={0.0: 0.0})
    importation_rate: Annotated[Amount, Field(le=1)] = 0.0
    seasonality: Share = 0.0
    season_peak_day: Annotated[Amount, Field(le=366)] = 0.0
    classes: Annotated[dict[str, ImmunityClass], named(100)] = Field(default={})
    class_after_recovery: Text | None = None

    @property
    def class_names(self) -> tuple[str, ...]:
        """The immunity classes, in the order of their codes."""
        return (NAIVE, *self.classes)

    @model_validator(mode="after")
    def _one_rate(self) -> Self:
        if self.r0 is None and self.transmission_rate is None:
            raise RuleBroken("r0", "is missing. Give it, or disease.transmission_rate")
        if self.r0 is not None and self.transmission_rate is not None:
            raise RuleBroken("r0", "and disease.transmission_rate are both given. Remove one")
        return self

    @model_validator(mode="after")
    def _classes_fit(self) -> Self:
        if NAIVE in self.classes:
            raise RuleBroken(f"classes.{NAIVE}", "is the built-in class. Choose another name")
        after = self.class_after_recovery
        if after is not None and after not in self.class_names:
            mend = suggest(after, self.class_names)
            raise RuleBroken("class_after_recovery", f"is not among disease.classes. {mend}")
        tables = [each.initial_share for each in self.classes.values()]
        for age in sorted({age for table in tables for age in table}):
            total = sum(table[max(low for low in table if low <= age)] for table in tables)
            if total > 1 + 1e-9:
                raise RuleBroken(
                    "classes",
                    f"have initial shares that add up to {total:g} from age {age:g}. "
                    "They may add up to 1 at most",
                )
        return self


class Seeding(Section):
    """The index cases."""

    infections: Annotated[Whole, Field(ge=0)] = 1


class Economics(Section):
    """Unit costs, and how health and money are weighed over time."""

    dose_cost_usd: Amount = 0.0
    campaign_dose_cost_usd: Amount | None = None
    case_cost_usd: Amount = 0.0
    dalys_per_case: Amount = 0.0
    discount_rate: Share = 0.0
    from_year: Year | None = None


class Lanes(Section):
    """The shape of the time × age matrices."""

    ages_years: AgeBounds | None = None


class Scenario(Section):
    """All that defines a run but its replicate number. Get one from `load_scenario`.

    Example:
        >>> load_scenario("village-mkole").disease.latent_days.mean
        8.0
    """

    format_version: Literal[1] = FORMAT_VERSION
    title: Text = "Untitled scenario"
    days: Annotated[Positive, Field(le=MOST_DAYS)] | None = None
    start_year: Year | None = None
    end_year: Year | None = None
    run_in_years: Annotated[Whole, Field(ge=0, le=100)] = 0
    step_days: Positive | None = None
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = 1
    population: Population = Population()
    disease: Disease
    space: Space = Complete()
    seeding: Seeding = Seeding()
    vaccine: Vaccine = Vaccine()
    vaccination: Vaccination = Vaccination()
    economics: Economics = Economics()
    lanes: Lanes = Lanes()
    strategies: dict[str, dict[str, Any]] = Field(default={})

    # Otherwise mesa.batch_run would sweep over a scenario's fields.
    __iter__ = None  # pyright: ignore[reportAssignmentType]

    @property
    def years(self) -> range:
        """A calendar run's years. It is empty for a run that is counted in days."""
        if self.start_year is None or self.end_year is None:
            return range(0)
        return range(self.start_year, self.end_year + 1)

    @property
    def last_day(self) -> float:
        """The run's length."""
        return len(self.years) * YEAR_DAYS or self.days or 365.0

    @property
    def days_per_step(self) -> float:
        """`step_days`, or its default: a month in a calendar run, and otherwise a day."""
        return self.step_days or (YEAR_DAYS / 12 if self.years else 1.0)

    def end_of_step(self, step: int) -> float:
        """The day on which a step ends, counting steps from 1."""
        return self.last_day if step == self.steps else step * self.days_per_step

    @property
    def steps(self) -> int:
        """The number of steps. The last is cut short if it would pass the end."""
        return max(1, math.ceil(self.last_day / self.days_per_step - 1e-9))

    def as_table(self) -> dict[str, Any]:
        """The scenario in plain values, as a TOML file would hold it."""
        return self.model_dump(mode="json", exclude_none=True)

    @model_validator(mode="after")
    def _calendar_keys_have_a_calendar(self) -> Self:
        if (self.start_year is None) != (self.end_year is None):
            missing = "start_year" if self.start_year is None else "end_year"
            raise RuleBroken(missing, "is missing. Give both start_year and end_year, or days")
        if self.start_year is not None and not self.years:
            raise RuleBroken("end_year", f"is before start_year, {self.start_year}. Raise it")
        for key in () if self.years else _CALENDAR_KEYS:
            if attrgetter(key)(self):
                raise RuleBroken(key, "needs a calendar run. Set start_year and end_year")
        return self

    @model_validator(mode="after")
    def _calendar_fits(self) -> Self:
        if not self.years:
            return self
        for key in ("days", "population.year", "population.only_susceptible"):
            if attrgetter(key)(self):
                raise RuleBroken(key, "has no place in a run with start_year. Remove it")
        if self.population.country is None:
            raise RuleBroken("population.country", "is missing. A calendar run needs its births")
        if not isinstance(self.space, Complete | AgeMatrix):
            raise RuleBroken(
                "space.kind", 'has no place for newborns. Use "complete" or "age-matrix"'
            )
        for key in ("population.size_year", "economics.from_year"):
            if attrgetter(key)(self) not in (None, *self.years):
                raise RuleBroken(
                    key, f"is outside the run. Use a year from {self.start_year} to {self.end_year}"
                )
        return self

    @model_validator(mode="after")
    def _steps_fit(self) -> Self:
        if self.last_day / self.days_per_step > MOST_STEPS:
            raise RuleBroken(
                "step_days",
                f"makes over {MOST_STEPS:,} steps. Use {self.last_day / MOST_STEPS:g} or more: "
                "the step sets how often results are recorded, and not how exact they are",
            )
        return self

    @model_validator(mode="after")
    def _mothers_matter(self) -> Self:
        if self.disease.maternal_days and self.population.only_susceptible:
            raise RuleBroken(
                "disease.maternal_days",
                "has no effect with population.only_susceptible, which leaves out all who are "
                "immune. Remove one of the two",
            )
        return self

    @model_validator(mode="after")
    def _space_fits(self) -> Self:
        size, space = self.population.size, self.space
        if size is None:
            if isinstance(space, EdgeFile | Graph):
                return self
            raise RuleBroken("population.size", "is missing. Give the number of people")
        if isinstance(space, Random | ScaleFree):
            most = min(size - 1, 2 * MOST_EDGES // size)
            if space.mean_degree > most:
                raise RuleBroken(
                    "space.mean_degree", f"can be {most:,} at most for {size:,} people"
                )
        if isinstance(space, AgeMatrix) and not (space.daily_contacts or self.population.country):
            raise RuleBroken(
                "space.kind",
                "needs a matrix. Set population.country, or space.ages_years and "
                "space.daily_contacts",
            )
        return self
