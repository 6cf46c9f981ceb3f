"""The stock file's section on prices and costs."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from .priors import NonNegativeQuantity, PositiveQuantity, ShareQuantity
from .regions import Regional, RegionalPattern
from .sections import NonNegative, Section, refuse_repeats


class PricedGrade(Section):
    from_mm: NonNegative
    price_per_kg: Regional[NonNegativeQuantity]
    price_pattern: RegionalPattern | None = None


class Economics(Section):
    """Prices and costs. A *day* is one unit of effort."""

    currency: str = "$"
    price_per_kg: Regional[PositiveQuantity] | None = None
    grades: tuple[PricedGrade, ...] = ()
    price_pattern: RegionalPattern | None = None
    crew_share: Regional[ShareQuantity] = 0.0
    packaging_per_kg: Regional[NonNegativeQuantity] = 0.0
    fuel_per_day: Regional[NonNegativeQuantity] = 0.0
    repairs_per_day: Regional[NonNegativeQuantity] = 0.0
    incidentals_per_day: Regional[NonNegativeQuantity] = 0.0
    by_product_per_day: Regional[NonNegativeQuantity] = 0.0
    vessel_cost_per_year: Regional[NonNegativeQuantity] = 0.0
    vessel_capital: Regional[NonNegativeQuantity] = 0.0
    fixed_cost_share: Regional[ShareQuantity] = 1.0
    days_per_vessel: Regional[PositiveQuantity] | None = None
    interest_rate: Annotated[PositiveQuantity, Field(validate_default=True)] = 0.05
    opportunity_rate: Regional[ShareQuantity] | None = None
    depreciation_rate: Regional[ShareQuantity] = 0.0
    crew_shares_by_product: bool = True
    discount_first_year: bool = True

    @property
    def has_fixed_costs(self) -> bool:
        return (self.vessel_cost_per_year, self.vessel_capital) != (0, 0)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if bool(self.grades) == (self.price_per_kg is not None):
            raise ValueError("Give either price_per_kg, or grades with their prices")
        refuse_repeats([f"from {grade.from_mm:g} mm" for grade in self.grades], "grade")
        if self.has_fixed_costs and self.days_per_vessel is None:
            raise ValueError("Give days_per_vessel, which spreads a vessel's costs over its effort")
        if isinstance(self.interest_rate, float) and self.interest_rate >= 1:
            raise ValueError("Give interest_rate as a share, such as 0.05")
        return self
