"""The stock file's sections on advice: reference points, economics and scenarios."""

from typing import Annotated, Literal, Self

from pydantic import Field, Tag, model_validator

from .priors import GrowthQuantity, NonNegativeQuantity, PositiveQuantity, ShareQuantity
from .sections import Month, Name, NonNegative, Pattern, Positive, Section, Share, by_shape


class ReferencePoints(Section):
    relative_to: Literal["bmsy", "b0"] = "bmsy"
    limit: Positive | None = None
    target: Positive | None = None
    annual_biomass: Literal["mean", "median"] = "mean"

    @property
    def shares(self) -> tuple[float, float]:
        """The limit and the target, as multiples of ``relative_to``."""
        limit, target = (0.5, 1.2) if self.relative_to == "bmsy" else (0.2, 0.48)
        return self.limit or limit, self.target or target

    @model_validator(mode="after")
    def _check(self) -> Self:
        limit, target = self.shares
        if limit > target:
            raise ValueError(f"The limit, {limit:g}, is above the target, {target:g}. Lower it")
        if self.relative_to == "b0" and target > 1:
            raise ValueError("Give shares of B0 from 0 to 1, such as 0.48")
        return self


class Economics(Section):
    """Prices and costs. A *day* is one unit of effort."""

    currency: str = "$"
    price_per_kg: PositiveQuantity
    price_pattern: Pattern | None = None
    crew_share: ShareQuantity = 0.0
    packaging_per_kg: NonNegativeQuantity = 0.0
    fuel_per_day: NonNegativeQuantity = 0.0
    repairs_per_day: NonNegativeQuantity = 0.0
    incidentals_per_day: NonNegativeQuantity = 0.0
    by_product_per_day: NonNegativeQuantity = 0.0
    vessel_cost_per_year: NonNegativeQuantity = 0.0
    vessel_capital: NonNegativeQuantity = 0.0
    fixed_cost_share: ShareQuantity = 1.0
    days_per_vessel: PositiveQuantity | None = None
    interest_rate: Annotated[PositiveQuantity, Field(validate_default=True)] = 0.05
    opportunity_rate: ShareQuantity | None = None
    depreciation_rate: ShareQuantity = 0.0
    crew_shares_by_product: bool = True
    discount_first_year: bool = True

    @property
    def has_fixed_costs(self) -> bool:
        return (self.vessel_cost_per_year, self.vessel_capital) != (0, 0)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.has_fixed_costs and self.days_per_vessel is None:
            raise ValueError("Give days_per_vessel, which spreads a vessel's costs over its effort")
        if isinstance(self.interest_rate, float) and self.interest_rate >= 1:
            raise ValueError("Give interest_rate as a share, such as 0.05")
        return self


class Projection(Section):
    years: Annotated[int, Field(ge=1, le=500)] = 10
    replicates: Annotated[int, Field(ge=1)] | None = None
    recruitment: Literal["drawn", "resampled", "none"] = "drawn"
    recruitment_sigma: NonNegative | None = None
    fishing_power_growth: GrowthQuantity = 0.0


class Closure(Section):
    """A planned closure, or one that a trigger starts and the end of the fishing year lifts."""

    months: tuple[Month, ...] = ()
    after_effort: NonNegative | None = None
    below_catch_rate_kg: Positive | None = None
    watch_months: tuple[Month, ...] = ()
    effort_moved: Share = 1.0

    @property
    def planned(self) -> bool:
        return self.after_effort is None and self.below_catch_rate_kg is None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.planned and not self.months:
            raise ValueError("Give a closure its months, after_effort or below_catch_rate_kg")
        if self.after_effort is not None and self.below_catch_rate_kg is not None:
            raise ValueError("A closure has one trigger. List two closures")
        if self.watch_months and self.below_catch_rate_kg is None:
            raise ValueError("watch_months needs below_catch_rate_kg")
        return self


_Number = Annotated[NonNegative, Tag("<number>")]
_Named = Annotated[Literal["recent", "msy", "mey"], Tag("<text>")]
_Year = Annotated[
    _Number | Annotated[tuple[NonNegative, ...], Tag("<list>")],
    by_shape("a number for the year, or a list with one for each of its steps"),
]
_Years = Annotated[tuple[_Year, ...], Field(min_length=1), Tag("<list>")]
_LEVELS = 'a number, a list with one for each year, "recent", "msy" or "mey"'
Level = Annotated[_Number | _Named | _Years, by_shape(_LEVELS)]
EffortLevel = Annotated[
    _Number | _Named | _Years | Annotated[dict[str, Level], Field(min_length=1), Tag("<table>")],
    by_shape(f"{_LEVELS}, or a table of these by fleet"),
]


class Scenario(Section):
    """One way to fish in future: by ``effort``, ``catch_t`` or ``fishing_mortality`` a year.

    Examples
    --------
    >>> Scenario(name="trigger", effort=10000, closure=[{"after_effort": 6000}])  # doctest: +SKIP
    """

    name: Name
    effort: EffortLevel | None = None
    catch_t: Level | None = None
    fishing_mortality: Level | None = None
    effort_pattern: Pattern | None = None
    fishing_power_growth: GrowthQuantity | None = None
    closure: tuple[Closure, ...] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.effort, self.catch_t, self.fishing_mortality).count(None) != 2:
            raise ValueError("Give one of effort, catch_t and fishing_mortality")
        return self
