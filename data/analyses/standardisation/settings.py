"""The keys of `penaeus standardise`."""

from typing import Annotated, Literal, Self

from pydantic import Field, Tag, model_validator

from ...settings.schema import Time
from ...settings.sections import Name, NonNegative, Number, Positive, Section, by_shape
from ...settings.table_file import TableFile
from ..jobs import Analysis

_Price = Annotated[
    Annotated[Positive, Tag("<number>")] | Annotated[Name, Tag("<text>")],
    by_shape("a price, or the name of a column of prices"),
]
_Held = Annotated[
    Annotated[Number, Tag("<number>")] | Annotated[Name, Tag("<text>")],
    by_shape("a number, or one of the column's labels"),
]


class Split(Section):
    """Effort, split between species by the value of their catch."""

    prices: Annotated[dict[str, _Price], Field(min_length=2)]
    by: Literal["largest", "share"] = "largest"
    effort_column: Name | None = None
    targeted_only: bool = False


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
        return self
