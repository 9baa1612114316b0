"""The `[disease]` and `[seeding]` tables."""

from collections.abc import Iterable
from typing import Annotated, Self

from pydantic import Field, model_validator

from ..common.errors import suggest
from .values import (
    Amount,
    Duration,
    Names,
    Period,
    RuleBroken,
    Section,
    Share,
    ShareByAge,
    Text,
    Whole,
    named,
    share_at,
    words_only,
)

NAIVE = "naive"  # the immunity class of everyone who is in no other


class ImmunityClass(Section):
    """A group whose past infections or doses make them differ from naive people."""

    susceptibility: Share = 1.0
    infectiousness: Amount = 1.0
    infectious_days: Period | None = None
    initial_share: ShareByAge = Field(default={0.0: 0.0})
    wanes_to: Text | None = None
    lasts_days: Period | None = None

    @model_validator(mode="after")
    def _waning_is_whole(self) -> Self:
        if (self.wanes_to is None) != (self.lasts_days is None):
            missing = "wanes_to" if self.wanes_to is None else "lasts_days"
            raise RuleBroken(missing, "is missing. Give both wanes_to and lasts_days, or neither")
        return self


class Outcome(Section):
    """Something that follows some infections, such as paralysis."""

    probability: ShareByAge
    classes: Names | None = None
    delay_days: Duration = Duration(mean=0)
    cost_usd: Amount = 0.0
    dalys: Amount = 0.0


class Disease(Section):
    """How the infection spreads and runs its course."""

    latent_days: Duration = Duration(mean=0)
    infectious_days: Period
    r0: Amount | None = None
    transmission_rate: Amount | None = None
    immunity_days: Duration | None = None
    maternal_days: Period | None = None
    maternal_days_if_vaccinated: Period | None = None
    case_fatality: ShareByAge = Field(default={0.0: 0.0})
    importation_rate: Annotated[Amount, Field(le=1)] = 0.0
    seasonality: Share = 0.0
    season_peak_day: Annotated[Amount, Field(le=366)] = 0.0
    classes: Annotated[dict[str, ImmunityClass], named(100)] = Field(default={})
    class_after_recovery: Text | None = None
    outcomes: Annotated[dict[str, Outcome], named(20), words_only] = Field(default={})

    @property
    def class_names(self) -> tuple[str, ...]:
        """The immunity classes, in the order of their codes."""
        return (NAIVE, *self.classes)

    def check_classes(self, key: str, names: Iterable[str | None]) -> None:
        """Refuse a key that names a class which this disease lacks."""
        names = list(names)
        for name in names:
            if name is not None and name not in self.class_names:
                which = f'has "{name}", which ' if len(names) > 1 else ""
                advice = suggest(name, self.class_names)
                raise RuleBroken(key, f"{which}is not among disease.classes. {advice}")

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
        self.check_classes("class_after_recovery", [self.class_after_recovery])
        for name, each in self.classes.items():
            self.check_classes(f"classes.{name}.wanes_to", [each.wanes_to])
        for name, outcome in self.outcomes.items():
            self.check_classes(f"outcomes.{name}.classes", outcome.classes or ())
        tables = [each.initial_share for each in self.classes.values()]
        for age in sorted({age for table in tables for age in table}):
            total = sum(share_at(table, age) for table in tables)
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
    immunity_class: Text | None = None
    place: Text | None = None
