"""A fishery: species that are assessed apart, and projected together over regions and fleets."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, Self

import numpy as np
import xarray as xr
from pydantic import Field, model_validator

from .calendar import Calendar, Step
from .errors import suggest
from .settings.management import Managed, Scenario
from .settings.movement import EffortMatrix, Matrix, is_square
from .settings.priors import GrowthQuantity
from .settings.regions import Regions, Seasonal, StockRegion
from .settings.sections import Name, NonNegative, Pattern, Section, Seed, Share, refuse_repeats
from .stock import WARNING, Stock
from .words import slug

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
    price_per_kg: NonNegative | None = None
    grades: tuple[Grade, ...] = ()
    fishing_power_growth: GrowthQuantity | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.stock and self.fit:
            raise ValueError("Give a species its stock or its fit, not both")
        if self.grades and self.price_per_kg is not None:
            raise ValueError("Give price_per_kg or grades, not both")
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


class Grounds(Section):
    effort_unit: Name = "days"
    currency: Name = "$"
    effort_pattern: Pattern | None = None
    effort_movement: EffortMatrix | None = None
    movement_per: Step | None = None
    movement: Matrix | None = None
    movement_draws: tuple[Matrix, ...] = ()


class Seeded(Section):
    seed: Seed = 1


class FisherySettings(Managed):
    """A validated stock file that has ``[[species]]``."""

    species: Annotated[tuple[Species, ...], Field(min_length=1)]
    region: Annotated[tuple[Region, ...], Field(min_length=1)] = (
        Region(name="all", fished_area=1),
    )
    fleet: Annotated[tuple[RegionalFleet, ...], Field(min_length=1)] = (
        RegionalFleet(name="fleet"),
    )
    fishery: Grounds = Grounds()
    fit: Seeded = Seeded()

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
        return self


@dataclass(frozen=True, eq=False, repr=False)
class Fishery:
    """Validated settings, with each species' stock.

    Attributes
    ----------
    stocks
        Every species' stock, by its name.
    fits
        The fits of those species that came with one.
    own_notes
        Notes on the fishery's own file. ``notes`` has the species' too.
    """

    settings: FisherySettings
    stocks: dict[str, Stock]
    fits: dict[str, xr.DataTree] = field(default_factory=dict)
    own_notes: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return self.settings.name

    @property
    def simulated(self) -> bool:
        return self.settings.simulated or any(stock.simulated for stock in self.stocks.values())

    @property
    def needs_fit(self) -> bool:
        return any(each.needs_fit for name, each in self.stocks.items() if name not in self.fits)

    @property
    def calendar(self) -> Calendar:
        return next(iter(self.stocks.values())).calendar

    @property
    def scenarios(self) -> tuple[Scenario, ...]:
        return self.settings.scenario

    @property
    def notes(self) -> tuple[str, ...]:
        return self.own_notes + tuple(
            f"{WARNING if note.startswith(WARNING) else ''}{name}: {note.removeprefix(WARNING)}"
            for name, stock in self.stocks.items()
            for note in stock.notes
        )

    def area_shares(self) -> np.ndarray:
        areas = np.array([region.fished_area for region in self.settings.region])
        return areas / areas.sum()

    def by_region(self, weights: Mapping[str, float | tuple[float, ...]] | None) -> np.ndarray:
        """Shares as [season, region], which by default are those of the fished area."""
        if weights is None:
            return np.tile(self.area_shares(), (self.calendar.steps_per_year, 1))
        table = self.settings.regions.by_season(weights, self.calendar)
        # A season with no weight anywhere takes the year's.
        table[table.sum(axis=1) == 0] = table.sum(axis=0)
        return table / table.sum(axis=1, keepdims=True)

    def totals(self) -> dict[str, float]:
        """The species' totals, added together."""
        each = [stock.totals() for stock in self.stocks.values()]
        return {key: sum(totals[key] for totals in each) for key in each[0]}

    def fingerprint(self) -> str:
        return repr(sorted((name, stock.fingerprint()) for name, stock in self.stocks.items()))

    def problems(self) -> Iterator[str]:
        """What does not fit together, between the settings and the species' stocks."""
        settings = self.settings
        first, model = max(self.stocks.items(), key=lambda item: item[1].years.size > 0)
        for name, stock in self.stocks.items():
            if stock.settings.region:
                yield f"'{name}' has regions of its own. Project it alone, from its stock file."
            elif stock.calendar != model.calendar:
                yield f"'{name}' and '{first}' differ in [time]. Give them the same calendar."
            elif stock.years.size and stock.years[-1] != model.years[-1]:
                yield f"The data of '{name}' and '{first}' end in different years. Align them."
        if (per := settings.fishery.movement_per) not in (None, step := self.calendar.step):
            yield f"fishery.movement is for a {per}, but the step is a {step}. Redo it."
        tables = {
            f"effort_by_region of '{fleet.name}'": fleet.effort_by_region
            for fleet in settings.fleet
        }
        patterns = {f"effort_pattern of '{f.name}'": f.effort_pattern for f in settings.fleet}
        patterns["fishery.effort_pattern"] = settings.fishery.effort_pattern
        for each in settings.species:
            tables[f"abundance of '{each.name}'"] = (
                dict(each.abundance) if each.abundance is not None else None
            )
            tables[f"recruitment of '{each.name}'"] = each.recruitment
        for where, table in tables.items():
            if table is not None and not any(np.any(weight) for weight in table.values()):
                yield f"{where} has no weight above zero. Give one."
            for region, weight in (table or {}).items():
                if region not in settings.region_names:
                    nearest = suggest(region, settings.region_names)
                    yield f"{where}: there is no region '{region}'. {nearest}"
                if isinstance(weight, tuple):
                    patterns[f"{where}, in {region},"] = weight
        for where, pattern in patterns.items():
            if pattern is not None and (fault := self.calendar.misfit(pattern)):
                yield f"{where} {fault}."
        for region in settings.region:
            for fleet in settings.fleet:
                if not region.fished_area and np.any(
                    (fleet.effort_by_region or {}).get(region.name, 0)
                ):
                    yield f"Fleet '{fleet.name}' fishes '{region.name}', which has no fished_area."

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        from .describe import describe

        printer.text(describe(self))

    def __repr__(self) -> str:
        regions = len(self.settings.region)
        return f"<Fishery '{self.name}': {', '.join(self.stocks)}; {regions} regions>"
