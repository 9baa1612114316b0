"""The `[space]` table. Each kind of space has its own keys."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, Field, model_validator

from .values import AgeBounds, Amount, Number, Positive, RuleBroken, Section, Whole


def _as_columns(value: Any) -> Any:
    if isinstance(value, str):
        return [name.strip() for name in value.split(",")]
    return [str(name) for name in value] if isinstance(value, list | tuple) else [str(value)]


Columns = Annotated[tuple[str, ...], BeforeValidator(_as_columns), Field(min_length=1)]
Side = Annotated[Whole, Field(ge=3, le=10_000)]


class Complete(Section):
    """Everyone meets everyone alike."""

    kind: Literal["complete"] = "complete"


class AgeMatrix(Section):
    """People meet by age: by their country's matrix, or by one written here."""

    kind: Literal["age-matrix"]
    ages_years: Annotated[AgeBounds, Field(max_length=200)] | None = None
    daily_contacts: tuple[tuple[Amount, ...], ...] | None = None

    @model_validator(mode="after")
    def _square(self) -> Self:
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


class Random(Section):
    """Each pair is linked with the same chance."""

    kind: Literal["random"]
    mean_degree: Positive = 10.0


class ScaleFree(Section):
    """Newcomers link to those who already have many links."""

    kind: Literal["scale-free"]
    mean_degree: Annotated[Number, Field(ge=2)] = 10.0


class EdgeFile(Section):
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


class Graph(Section):
    """Links from the NetworkX graph that is passed to the model."""

    kind: Literal["graph"]


class Grid(Section):
    """People meet those in their own cell and the eight around it."""

    kind: Literal["grid"]
    width: Side | None = None
    height: Side | None = None
    torus: bool = True
    moves_per_day: Annotated[Amount, Field(le=1_000)] = 0.0
    cell_capacity: Annotated[Whole, Field(ge=1, le=10_000)] | None = None


def _complete_by_default(value: Any) -> Any:
    return {"kind": "complete", **value} if isinstance(value, dict) else value


AnySpace = Complete | AgeMatrix | Random | ScaleFree | EdgeFile | Graph | Grid
Space = Annotated[AnySpace, Field(discriminator="kind"), BeforeValidator(_complete_by_default)]

KINDS: dict[str, type[Section]] = {
    get_args(kind.model_fields["kind"].annotation)[0]: kind for kind in get_args(AnySpace)
}
