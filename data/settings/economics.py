"""The stock file's section on prices and costs."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from .priors import NonNegativeQuantity, PositiveQuantity, ShareQuantity
from .regions import Regional, RegionalPattern, Regions
from .sections import NonNegative, Positive, Section, refuse_repeats

# The multiples of fishing power at which MEY is found, if only the vessels' sizes bound them.
_LEVELS = 7


class PricedGrade(Section):
    from_mm: NonNegative
    price_per_kg: Regional[NonNegativeQuantity]
    price_pattern: RegionalPattern | None = None


class Prices(Section):
    currency: str = "$"
    price_per_kg: Regional[PositiveQuantity] | None = None
    grades: tuple[PricedGrade, ...] = ()
    price_pattern: RegionalPattern | None = None


class BySize(Section):
    """Costs at some sizes of vessel. Only their ratios are used."""

    sizes: Annotated[tuple[Positive, ...], Field(min_length=2)]
    fuel_per_day: Regional[tuple[Positive, ...]] | None = None
    repairs_per_day: Regional[tuple[Positive, ...]] | None = None
    incidentals_per_day: Regional[tuple[Positive, ...]] | None = None
    vessel_cost_per_year: Regional[tuple[Positive, ...]] | None = None
    vessel_capital: Regional[tuple[Positive, ...]] | None = None

    @property
    def costs(self) -> dict[str, Any]:
        return {key: each for key, each in self if each is not None and key != "sizes"}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not all(small < large for small, large in pairwise(self.sizes)):
            raise ValueError("List the sizes from the smallest to the largest")
        if not self.costs:
            raise ValueError("Give a cost at each size, such as fuel_per_day")
        for key, given in self.costs.items():
            lists = given.values() if isinstance(given, dict) else [given]
            if any(len(each) != len(self.sizes) for each in lists):
                raise ValueError(f"Give {key} one value for each of the {len(self.sizes)} sizes")
        return self


class FleetCosts(Section):
    """What one fleet of a fishery pays, where that differs from its ``[economics]``."""

    crew_share: Regional[ShareQuantity] | None = None
    packaging_per_kg: Regional[NonNegativeQuantity] | None = None
    fuel_per_day: Regional[NonNegativeQuantity] | None = None
    repairs_per_day: Regional[NonNegativeQuantity] | None = None
    incidentals_per_day: Regional[NonNegativeQuantity] | None = None
    by_product_per_day: Regional[NonNegativeQuantity] | None = None
    vessel_cost_per_year: Regional[NonNegativeQuantity] | None = None
    vessel_capital: Regional[NonNegativeQuantity] | None = None
    fixed_cost_share: Regional[ShareQuantity] | None = None
    days_per_vessel: Regional[PositiveQuantity] | None = None
    opportunity_rate: Regional[ShareQuantity] | None = None
    depreciation_rate: Regional[ShareQuantity] | None = None
    vessel_size: Regional[Positive] | None = None

    @property
    def given(self) -> dict[str, Any]:
        return {key: each for key, each in self if each is not None}


class Costs(Prices):
    """A fishery's ``[economics]``, whose prices are its species'. A *day* is one unit of effort."""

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
    vessel_size: Regional[Positive] | None = None
    by_size: BySize | None = None
    fishing_power: Annotated[tuple[Positive, ...], Field(min_length=1, max_length=50)] | None = None

    @property
    def has_fixed_costs(self) -> bool:
        return (self.vessel_cost_per_year, self.vessel_capital) != (0, 0)

    def problems(self) -> Iterator[str]:
        """What one fleet's costs lack."""
        if self.has_fixed_costs and self.days_per_vessel is None:
            yield "Give days_per_vessel, which spreads a vessel's costs over its effort"
        if bool(self.by_size) != (self.vessel_size is not None):
            yield "Give both vessel_size, for today's vessels, and the table by_size, or neither"
        elif self.by_size:
            (low, high), levels = self.power_range, self.fishing_power or ()
            span = f"{self.by_size.sizes[0]:g} to {self.by_size.sizes[-1]:g}"
            if not low <= 1 <= high:
                yield f"Give a vessel_size within the sizes of by_size, {span}"
            elif not all(low - 1e-9 <= level <= high + 1e-9 for level in levels):
                yield (
                    f"by_size has costs for sizes of {span}. Give fishing_power from {low:.3g} to "
                    f"{high:.3g}, or more sizes"
                )

    @property
    def power_range(self) -> tuple[float, float]:
        """The multiples of fishing power at which every vessel is of a size with known costs."""
        assert self.by_size and self.vessel_size is not None
        now = self.vessel_size
        now = list(now.values()) if isinstance(now, dict) else [now]
        return self.by_size.sizes[0] / min(now), self.by_size.sizes[-1] / max(now)

    def growth_with_size(self, key: str, power: float, regions: Regions) -> np.ndarray:
        """[region] the multiple of a cost, if vessels are ``power`` times their size."""
        if not self.by_size or key not in self.by_size.costs:
            return np.ones(len(regions))
        sizes, found = self.by_size.sizes, []
        each = regions.each(self.vessel_size, 1.0), regions.each(self.by_size.costs[key], sizes)
        for now, costs in zip(*each, strict=True):
            then, today = np.interp([power * now, now], sizes, np.log(costs))
            found.append(np.exp(then - today))
        return np.array(found)

    @model_validator(mode="after")
    def _check_rate(self) -> Self:
        if isinstance(self.interest_rate, float) and self.interest_rate >= 1:
            raise ValueError("Give interest_rate as a share, such as 0.05")
        return self


class Economics(Costs):
    """One stock's prices and costs."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if bool(self.grades) == (self.price_per_kg is not None):
            raise ValueError("Give either price_per_kg, or grades with their prices")
        refuse_repeats([f"from {grade.from_mm:g} mm" for grade in self.grades], "grade")
        for problem in self.problems():
            raise ValueError(problem)
        return self


def power_levels(every: list[Costs]) -> list[float]:
    """The multiples of fishing power at which to find MEY, given each fleet's costs."""
    if not every or not (every[0].fishing_power or every[0].by_size):
        return []
    if not (levels := every[0].fishing_power):
        low, high = np.transpose([each.power_range for each in every])
        ends = np.ceil(100 * low.max()) / 100, np.floor(100 * high.min()) / 100
        levels = np.linspace(*ends, _LEVELS).round(2).tolist()
    return sorted({1.0, *levels})
