"""The `[space]` table. Each kind of space has its own keys."""

from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self, get_args

from pydantic import BeforeValidator, Field, model_validator

from .values import AgeBounds, AgeRange, Amount, Number, Positive, RuleBroken, Section, Share, Whole


def _as_columns(value: Any) -> Any:
    if isinstance(value, str):
        return [name.strip() for name in value.split(",")]
    return [str(name) for name in value] if isinstance(value, list | tuple) else [str(value)]


Columns = Annotated[tuple[str, ...], BeforeValidator(_as_columns), Field(min_length=1)]
Side = Annotated[Whole, Field(ge=3, le=10_000)]


MOST_PLACES = 500
MOST_AGE_GROUPS = 200

Hours = Annotated[Amount, Field(le=24)]
GroupSize = Annotated[Number, Field(ge=1)]
DayOfYear = Annotated[Amount, Field(le=366)]


class _Kind(Section):
    has_schools: ClassVar[bool] = False
    mixes: ClassVar[bool] = False  # whether anyone can meet anyone


class Drawn(_Kind):
    """A space that is drawn anew for each run, with its people's ages, unless it has a seed."""

    seed: Annotated[Whole, Field(ge=0, lt=2**63)] | None = None


class Complete(Drawn):
    """Everyone meets everyone alike."""

    mixes = True

    kind: Literal["complete"] = "complete"


class AgeMatrix(Drawn):
    """People meet by age: by their country's matrix, or by one written here or in a file."""

    mixes = True

    kind: Literal["age-matrix"]
    ages_years: Annotated[AgeBounds, Field(max_length=MOST_AGE_GROUPS)] | None = None
    daily_contacts: tuple[tuple[Amount, ...], ...] | None = None
    contacts_file: Path | None = None

    @model_validator(mode="after")
    def _square(self) -> Self:
        if self.contacts_file and (self.ages_years or self.daily_contacts):
            raise RuleBroken(
                "contacts_file", "replaces space.ages_years and space.daily_contacts. Remove them"
            )
        if self.ages_years is None and self.daily_contacts is not None:
            raise RuleBroken(
                "ages_years", "is missing. Give each group's lowest age, as in [0, 18]"
            )
        if self.ages_years is not None:
            groups = len(self.ages_years)
            if [len(row) for row in self.daily_contacts or ()] != [groups] * groups:
                raise RuleBroken(
                    "daily_contacts",
                    f"must have {groups} rows of {groups} numbers, one for each of ages_years",
                )
        return self


class Region(Section):
    """One place. Its population counts only beside the others'."""

    population: Positive
    latitude: Annotated[Number, Field(ge=-90, le=90)]
    longitude: Annotated[Number, Field(ge=-180, le=360)]


class Regions(Drawn):
    """Places whose people meet mostly among themselves: by age, if there is a country."""

    mixes = True

    kind: Literal["regions"]
    places: Annotated[dict[str, Region], Field(min_length=1, max_length=MOST_PLACES)] | None = None
    file: Path | None = None
    by_age: bool = True
    travel_share: Share = 0.02
    distance_power: Annotated[Amount, Field(le=10)] = 2.0
    travel: tuple[tuple[Share, ...], ...] | None = None
    travel_file: Path | None = None

    @model_validator(mode="after")
    def _one_of_each(self) -> Self:
        for key, other in (("file", "places"), ("travel_file", "travel")):
            if getattr(self, key) and getattr(self, other):
                raise RuleBroken(key, f"and space.{other} are both given. Remove one")
        for key in ("travel_share", "distance_power") if self.travel or self.travel_file else ():
            if getattr(self, key) != Regions.model_fields[key].default:
                raise RuleBroken(key, "has no effect beside a matrix of travel. Remove one")
        return self


class Wired(Drawn):
    """A network that is made by a rule."""

    mean_degree: Positive = 10.0
    contacts: Literal["per-edge", "per-person"] = "per-edge"


class Random(Wired):
    """Each pair is linked with the same chance."""

    kind: Literal["random"]


class ScaleFree(Wired):
    """Newcomers link to those who already have many links."""

    kind: Literal["scale-free"]
    mean_degree: Annotated[Number, Field(ge=2)] = 10.0


class AllInRange(Wired):
    """People are scattered over a square, and linked to all within a radius."""

    kind: Literal["all-in-range"]


class SmallWorld(Wired):
    """All in range, with some links moved to anyone."""

    kind: Literal["small-world"]
    rewiring_probability: Share = 0.05
    newborns: Literal["by-place", "by-birth-order"] = "by-place"


class Sited(Drawn):
    """People are at home, unless it is the hour for another site of theirs."""

    school_ages_years: AgeRange = (4.0, 16.0)
    working_share: Share = 2 / 3
    home_intensity: Annotated[Amount, Field(le=100)] = 1.0


class MixingSites(Sited):
    """Home by night, and school or work from 9 to 5 (Rahmandad et al. 2011)."""

    has_schools = True

    kind: Literal["mixing-sites"]
    mean_degree: Annotated[Number, Field(ge=4)] = 10.0
    household_size: GroupSize = 7.0


class Villages(Sited):
    """Villages that meet only at a weekly market (Rahmandad et al. 2011)."""

    kind: Literal["villages"]
    village_size: GroupSize = 1000.0
    markets: Annotated[Whole, Field(ge=1, le=1_000_000)] = 10
    market_hours: Hours = 12.0


class Households(Sited):
    """One village of households, school classes and workplaces, where all meet in the evening."""

    has_schools = True

    kind: Literal["households"]
    school_ages_years: AgeRange = (5.0, 20.0)
    household_size: GroupSize = 7.0
    class_size: GroupSize = 45.0
    workplace_size: GroupSize = 10.0
    school_hours: Hours = 7.0
    work_hours: Hours = 8.0
    community_hours: Hours = 2.0
    holidays: Annotated[tuple[tuple[DayOfYear, DayOfYear], ...], Field(max_length=50)] = ()

    @model_validator(mode="after")
    def _day_fits(self) -> Self:
        if (total := max(self.school_hours, self.work_hours) + self.community_hours) > 24:
            raise RuleBroken(
                "community_hours", f"makes a day of {total:g} hours with school or work. Lower it"
            )
        if any(first >= end for first, end in self.holidays):
            raise RuleBroken(
                "holidays",
                "must each end after they begin. Split one that spans the new year in two",
            )
        if self.home_intensity == 0 and not (
            self.school_hours or self.work_hours or self.community_hours
        ):
            raise RuleBroken("home_intensity", "leaves no contacts at all. Raise it")
        return self


class EdgeFile(_Kind):
    """Links from a table, with a row for each pair."""

    kind: Literal["edges"]
    file: Path
    from_columns: Columns | None = None
    to_columns: Columns | None = None
    weight_column: Annotated[str, Field(coerce_numbers_to_str=True)] | None = None
    header: bool | None = None

    @model_validator(mode="after")
    def _ends_match(self) -> Self:
        if len(self.from_columns or ()) != len(self.to_columns or ()):
            raise RuleBroken("to_columns", "must name as many columns as space.from_columns")
        return self


class Graph(_Kind):
    """Links from the NetworkX graph that is passed to the model."""

    kind: Literal["graph"]


class Grid(Drawn):
    """People meet those in their own cell and the eight around it."""

    kind: Literal["grid"]
    width: Side | None = None
    height: Side | None = None
    torus: bool = True
    moves_per_day: Annotated[Amount, Field(le=1_000)] = 0.0
    cell_capacity: Annotated[Whole, Field(ge=1, le=10_000)] | None = None


def _complete_by_default(value: Any) -> Any:
    return {"kind": "complete", **value} if isinstance(value, dict) else value


AnySpace = (
    Complete
    | AgeMatrix
    | Regions
    | Random
    | ScaleFree
    | AllInRange
    | SmallWorld
    | EdgeFile
    | Graph
    | Grid
    | MixingSites
    | Villages
    | Households
)
Space = Annotated[AnySpace, Field(discriminator="kind"), BeforeValidator(_complete_by_default)]

KINDS: dict[str, type[Section]] = {
    get_args(kind.model_fields["kind"].annotation)[0]: kind for kind in get_args(AnySpace)
}
