"""The keys of `penaeus standardise`."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, Tag, model_validator

from ...settings.schema import Time
from ...settings.sections import Name, NonNegative, Number, Positive, Section, Whole, by_shape
from ...settings.table_file import TableFile
from ...words import slug
from ..jobs import Analysis

_Price = Annotated[
    Annotated[Positive, Tag("<number>")] | Annotated[Name, Tag("<text>")],
    by_shape("a price, or the name of a column of prices"),
]
_Held = Annotated[
    Annotated[Number, Tag("<number>")] | Annotated[Name, Tag("<text>")],
    by_shape("a number, or one of the column's labels"),
]
_Names = Annotated[
    tuple[Name, ...],
    BeforeValidator(lambda given: given if isinstance(given, list | tuple) else [given]),
    Field(min_length=1),
]


class Split(Section):
    """Effort, split between species by the value of their catch."""

    prices: Annotated[dict[str, _Price], Field(min_length=2)]
    by: Literal["largest", "share"] = "largest"
    effort_column: Name | None = None
    targeted_only: bool = False


class CarriedPower(Section):
    """Fishing power beyond the logbooks' years, and whose it is in a stock file."""

    from_year: Whole | None = None
    to_year: Whole | None = None
    before: Literal["trend", "level"] | None = None
    after: Literal["trend", "level"] | None = None
    index: _Names = ("nominal",)
    fleet: _Names = ("fleet",)

    @model_validator(mode="after")
    def _check(self) -> Self:
        for how, year in (("before", "from_year"), ("after", "to_year")):
            if getattr(self, how) and getattr(self, year) is None:
                raise ValueError(f"`{how}` has no years to act on. Give {year}, or remove it")
        return self


class Grades(Section):
    """Commercial size grades: a row for each, or with ``columns``, a column for each."""

    small: _Names
    columns: _Names | None = None
    grade_column: Name | None = None
    index_name: Name = "small grades"

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.columns and self.grade_column:
            raise ValueError("Give columns or grade_column, not both")
        return self


class EffortMovement(Section):
    """Where a closed region's effort would go, from where else its vessels fish."""

    from_year: Whole | None = None
    effort_column: Name | None = None
    groups: tuple[_Names, ...] = ()


class Standardisation(Analysis, TableFile):
    time: Time = Time()
    formula: Annotated[str, Field(max_length=5000)] | None = None
    family: Literal["lognormal", "poisson"] = "lognormal"
    zeros: Literal["drop", "two-part"] | None = None
    gear: tuple[Name, ...] | None = None
    missing_gear: Literal["drop", "carry-forward"] = "drop"
    standard: dict[str, _Held] = Field(default_factory=dict)
    reference_year: int | None = None
    min_records: Annotated[int, Field(ge=1)] = 5
    areas: dict[str, NonNegative] | None = None
    split: Split | None = None
    fishing_power: CarriedPower | None = None
    grades: Grades | None = None
    effort_movement: EffortMovement | None = None
    index_name: Name = "standardised"
    kind: Literal["catch-rate", "biomass", "recruitment"] | None = None
    catch_column: Name | None = None
    date_column: Name | None = None
    year_column: Name | None = None
    month_column: Name | None = None
    vessel_column: Name | None = None
    region_column: Name | None = None
    grid_column: Name | None = None
    record_weight_column: Name | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.family == "poisson" and self.zeros:
            raise ValueError("The Poisson model fits zeros as they are. Remove `zeros`")
        if self.missing_gear == "carry-forward" and not self.gear:
            raise ValueError('List the columns to carry forward, as in gear = ["engine_hp"]')
        if self.date_column and (self.year_column or self.month_column):
            raise ValueError("Give date_column, or year_column and month_column, but not both")
        own = slug(self.index_name)
        if self.fishing_power and own in map(slug, self.fishing_power.index):
            raise ValueError(
                f"'{self.index_name}' is the standardised index, which has fishing power taken out "
                "already. In fishing_power.index, name the stock's nominal catch rates"
            )
        if self.grades and own == slug(self.grades.index_name):
            raise ValueError("index_name and grades.index_name are the same. Change one")
        if self.grades and self.split and not self.grades.columns:
            raise ValueError(
                "[split] needs a row for each record, so give each grade a column, and list them "
                "in grades.columns"
            )
        return self
