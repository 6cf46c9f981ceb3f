"""A fishery's file: its species, regions and fleets."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from ..calendar import Step
from ..words import slug
from .economics import Costs, FleetCosts
from .editions import EDITIONS, FIRST_EDITION, Edition
from .managed import Managed
from .movement import EffortMatrix, Matrix, in_order_of_regions, is_square
from .priors import GrowthQuantity, NonNegativeQuantity
from .regions import Regions, Seasonal, StockRegion, region_tables
from .sections import Name, NonNegative, Pattern, Section, Seed, Share, refuse_repeats

# A relative weight for each region that has any.
ByRegion = dict[str, Seasonal]


class Region(Section):
    name: Name
    fished_area: NonNegative


class Grade(Section):
    from_mm: NonNegative
    price_per_kg: NonNegative


class Species(Section):
    name: Name
    stock: Name | None = None
    fit: Name | None = None
    abundance: dict[str, NonNegative] | None = None
    abundance_cv: NonNegative = 0.0
    recruitment: ByRegion | None = None
    recruitment_cv: NonNegative = 0.0
    movement: Matrix | None = None
    movement_draws: tuple[Matrix, ...] = ()
    price_per_kg: NonNegativeQuantity | None = None
    grades: tuple[Grade, ...] = ()
    price_pattern: Pattern | None = None
    fishing_power_growth: GrowthQuantity | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.stock and self.fit:
            raise ValueError("Give a species its stock or its fit, not both")
        if self.grades and self.price_per_kg is not None:
            raise ValueError("Give price_per_kg or grades, not both")
        if self.price_pattern and not self.priced:
            raise ValueError("price_pattern multiplies a price, so it needs price_per_kg or grades")
        refuse_repeats([f"from {grade.from_mm:g} mm" for grade in self.grades], "grade")
        return self

    @property
    def priced(self) -> bool:
        return bool(self.grades) or self.price_per_kg is not None

    def price_at(self, lengths: np.ndarray) -> np.ndarray:
        """The price a kg of each length's grade. Below the smallest grade it is zero."""
        edges, prices = zip(*sorted((g.from_mm, g.price_per_kg) for g in self.grades), strict=True)
        return np.array([0.0, *prices])[np.searchsorted(edges, lengths, side="right")]


class RegionalFleet(Section):
    name: Name
    effort_by_region: ByRegion | None = None
    effort_pattern: Pattern | None = None
    effort_share: NonNegative | None = None
    history_weight: Share = 1.0
    costs: FleetCosts | None = None


class Grounds(Section):
    effort_unit: Name = "days"
    currency: Name = "$"
    catchability: Literal["as-fitted", "by-area"] | None = None
    effort_pattern: Pattern | None = None
    effort_movement: EffortMatrix | None = None
    movement_per: Step | None = None
    movement: Matrix | None = None
    movement_draws: tuple[Matrix, ...] = ()


class Seeded(Section):
    seed: Seed = 1


class FisherySettings(Managed):
    """A validated stock file that has ``[[species]]``."""

    edition: Edition | None = None
    species: Annotated[tuple[Species, ...], Field(min_length=1)]
    region: Annotated[tuple[Region, ...], Field(min_length=1)] = (
        Region(name="all", fished_area=1),
    )
    fleet: Annotated[tuple[RegionalFleet, ...], Field(min_length=1)] = (
        RegionalFleet(name="fleet"),
    )
    fishery: Grounds = Grounds()
    economics: Costs | None = None
    fit: Seeded = Seeded()

    _by_name = field_validator("fishery", mode="before")(in_order_of_regions)

    @property
    def fleet_costs(self) -> list[Costs]:
        own = [fleet.costs.given if fleet.costs else {} for fleet in self.fleet]
        if not (self.economics or any(own)):
            return []
        return [(self.economics or Costs()).model_copy(update=each) for each in own]

    @property
    def currency(self) -> str:
        own = self.fishery.currency
        return self.economics.currency if self.economics and own == "$" else own

    @property
    def priced(self) -> bool:
        return all(species.priced for species in self.species)

    @property
    def levelled(self) -> bool:
        """Whether catchability is scaled to give the fishing mortality of the species' fits."""
        usual = EDITIONS[self.edition or FIRST_EDITION].fishery_catchability
        return (self.fishery.catchability or usual) == "as-fitted"

    @property
    def regions(self) -> Regions:
        return Regions(tuple(StockRegion(name=region.name) for region in self.region))

    @property
    def species_names(self) -> tuple[str, ...]:
        return tuple(species.name for species in self.species)

    @model_validator(mode="after")
    def _check(self) -> Self:
        names = self.species_names
        refuse_repeats([slug(name, names) for name in names], "species")
        refuse_repeats(list(self.region_names), "region")
        refuse_repeats([fleet.name for fleet in self.fleet], "fleet")
        if not any(region.fished_area for region in self.region):
            raise ValueError("Give at least one region a fished_area above zero")
        if all(fleet.effort_share == 0 for fleet in self.fleet):
            raise ValueError("Give at least one fleet an effort_share above zero")
        size = len(self.region)
        movers = (self.fishery, *self.species)
        matrices = [matrix for each in movers for matrix in (each.movement, *each.movement_draws)]
        for matrix in (self.fishery.effort_movement, *matrices):
            if matrix is not None and not is_square(matrix, size):
                raise ValueError(f"Give movement {size} rows of {size}, in the regions' order")
        if any(fleet.history_weight < 1 for fleet in self.fleet):
            for species in self.species:
                if not species.priced:
                    raise ValueError(
                        f"Effort follows value where history_weight is below 1, so "
                        f"'{species.name}' needs price_per_kg or grades"
                    )
        if problems := list(dict.fromkeys(self._cost_problems())):
            raise ValueError(". ".join(problems))
        return self

    def _cost_problems(self) -> Iterator[str]:
        for key in ("price_per_kg", "grades", "price_pattern"):
            if getattr(self.economics, key, None):
                yield f"A fishery's prices are its species'. Move economics.{key} to [[species]]"
        if self.economics and self.economics.currency not in ("$", self.currency):
            yield "economics.currency and fishery.currency differ. Keep one"
        for species in self.species if self.fleet_costs else ():
            if not species.priced:
                yield f"There are costs, so '{species.name}' needs price_per_kg or grades"
        for fleet, costs in zip(self.fleet, self.fleet_costs, strict=False):
            whose = f"Fleet '{fleet.name}': " if len(self.fleet) > 1 else ""
            yield from (whose + problem for problem in costs.problems())
            weights: dict[str, Any] = fleet.effort_by_region or {
                region.name: region.fished_area for region in self.region
            }
            fished = self.regions.members(*(name for name, x in weights.items() if np.any(x)))
            for key, table in region_tables(costs):
                own = fleet.costs and key in fleet.costs.given
                place = f"costs.{key} of fleet '{fleet.name}'" if own else f"economics.{key}"
                yield from self.regions.problems(place, table, fished)
