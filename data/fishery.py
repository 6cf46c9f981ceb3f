"""A fishery: species that are assessed apart, and projected together over regions and fleets."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .calendar import Calendar
from .errors import suggest
from .settings.fishery import FisherySettings
from .settings.management import Scenario
from .settings.sensitivity_changes import in_words
from .stock import WARNING, Origin, Stock, describe_stock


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
    origin: Origin | None = None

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
            patterns[f"price_pattern of '{each.name}'"] = each.price_pattern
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
        printer.text(describe_fishery(self))

    def __repr__(self) -> str:
        regions = len(self.settings.region)
        return f"<Fishery '{self.name}': {', '.join(self.stocks)}; {regions} regions>"


# What a stock file describes.
Subject = Stock | Fishery


def stocks_in(subject: Subject) -> list[Stock]:
    """A fishery's species, or else the one stock."""
    return [subject] if isinstance(subject, Stock) else list(subject.stocks.values())


def describe_fishery(fishery: Fishery) -> str:
    """Each species' data as they were read, and the shares by region, in plain text."""
    settings = fishery.settings
    columns = {"fished area": fishery.area_shares()}
    columns |= {each.name: fishery.by_region(each.abundance)[0] for each in settings.species}
    columns |= {
        f"{f.name} effort": fishery.by_region(f.effort_by_region).mean(0) for f in settings.fleet
    }
    shares = pd.DataFrame(columns, index=pd.Index(settings.region_names))
    parts = [f"Species '{name}': {describe_stock(each)}" for name, each in fishery.stocks.items()]
    parts.append(f"{fishery.name}: shares by region\n{shares.round(3).to_string()}")
    parts.append("Scenarios: " + ("; ".join(s.name for s in settings.scenario) or "the usual ones"))
    parts += [f"Sensitivity '{run.name}': {in_words(run)}" for run in settings.sensitivity]
    return "\n\n".join([*parts, *(f"Note: {note}" for note in fishery.own_notes)])
