"""The settings of `penaeus costs`."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, Tag

from ...settings.sections import Name, Positive, Whole, by_shape
from ...settings.table_file import TableFile
from ..jobs import Analysis

CountedAs = Literal[
    "vessel", "year", "region", "days", "all_days", "catch", "share", "revenue", "by_product",
    "crew", "packaging", "fuel", "repairs", "incidentals", "vessel_cost", "shore_cost",
    "vessel_capital", "depreciation", "finance", "purchases", "excluded_capital", "ignore",
    "price_per_kg", "by_product_per_day", "crew_share", "packaging_per_kg", "fuel_per_day",
    "repairs_per_day", "incidentals_per_day", "vessel_cost_per_year", "fixed_cost_share",
    "days_per_vessel", "depreciation_rate", "interest_rate", "opportunity_rate",
]  # fmt: skip
Answers = Literal["days", "catch", "income", "running_costs"]


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


class CostsSettings(Analysis, TableFile):
    columns: dict[str, CountedAs] | None = None
    rates: Annotated[tuple[Name, ...], BeforeValidator(_listed)] | None = None
    catch_unit: Literal["kg", "t", "lb"] | None = None
    days_per_vessel: Positive | None = None
    whole_year: Annotated[tuple[Answers, ...], BeforeValidator(_listed)] | None = None
    revenue_includes_by_product: bool | None = None
    price: bool = True
    by_region: bool = False
    fleet_size: Annotated[Whole, Field(ge=2)] | None = None
    currency: Name | None = None
    year: Name | None = None
    price_index: Annotated[
        Annotated[Positive, Tag("<number>")] | Annotated[dict[str, Positive], Tag("<table>")],
        by_shape('a multiple, or one for each year, as { "2007" = 1.4, "2008" = 1.35 }'),
    ] = 1.0
