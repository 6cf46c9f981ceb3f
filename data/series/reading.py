"""The reading of a stock's catch, effort and indices into one dataset."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..doubts import Doubt
from ..errors import InputError, gathering
from ..settings.observations import (
    KG_PER_UNIT,
    AnnualCatch,
    Catch,
    Catchable,
    Composition,
    Fleet,
    Index,
    Source,
)
from ..settings.power_schedule import PowerSchedule
from ..settings.regions import region_tables
from ..settings.schema import Settings
from ..stock import AHEAD, RowAhead, Stock
from .compositions import read_composition
from .covariates import read_covariate
from .cvs import read_cvs
from .odd_columns import outlying, unit_doubt
from .rows import WHOLE, Rows, Shelf
from .totals import by_step, interpolated


@dataclass
class _Reader:
    settings: Settings
    shelf: Shelf
    data: xr.Dataset = field(default_factory=xr.Dataset)
    problems: list[str] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)
    catch_rows: dict[int, Rows] = field(default_factory=dict)

    @property
    def stock(self) -> Stock:
        return Stock(self.settings, self.data)

    @property
    def steps(self) -> np.ndarray:
        return self.data["step"].values

    def note(self, text: str) -> None:
        self.shelf.notes.append(text)

    def warn(self, label: str, text: str) -> None:
        self.doubts.append(Doubt(label, text))

    def table(self, columns: Mapping[int, Any], otherwise: float) -> np.ndarray:
        """Each region's values by step, as [step, region]."""
        table = np.full((len(self.steps), len(self.shelf.regions)), otherwise)
        for region, values in columns.items():
            table[:, region] = values
        return table

    def put(self, name: str, table: np.ndarray) -> None:
        regional = bool(self.settings.region)
        self.data[name] = (("step", "region"), table) if regional else ("step", table[:, 0])

    def when(self, cells: np.ndarray) -> str:
        """The first few of some ``cells[step, region]``, in words."""
        found = np.flatnonzero(cells.any(axis=0))
        more = f", and at times in {len(found) - 1} more regions" if len(found) > 1 else ""
        return self.shelf.listed(self.steps[cells[:, found[0]]]) + self.shelf.where(found[0]) + more

    def totals(
        self, parts: dict[int, list[Rows]], annual: Source | None, catch: Catch
    ) -> pd.DataFrame:
        """By step and region, with the ``annual`` table's totals spread where they are needed."""
        every = {region: list(rows) for region, rows in parts.items()}
        unit = annual.unit if isinstance(annual, AnnualCatch) else None
        multiple = KG_PER_UNIT[unit or catch.unit] / KG_PER_UNIT[catch.unit]
        for region, listed in (self.shelf.by_region(annual) if annual else {}).items():
            if (
                any(rows.periods.length == 1 for rows in listed)
                and self.shelf.calendar.step != "year"
            ):
                raise InputError(f"{listed[0].table.name} is catch.annual. Give it a row a year.")
            every.setdefault(region, []).extend(replace(x, multiple=multiple) for x in listed)
        where = self.shelf.where
        return pd.DataFrame({r: by_step(x, catch, self.shelf, where(r)) for r, x in every.items()})

    def doubt(self, name: str, rows: Rows, unit: str | None = None) -> None:
        """Warn of a header that names another unit, and of values that look like codes."""
        if unit:
            self.doubts += unit_doubt(rows.table.name, rows.table.header(rows.column), unit)
        odd = rows.only(outlying(rows.values(rows.column)))
        fault = "is far above the rest. If it marks a missing value, leave it blank."
        for place, step in zip(odd.places, odd.steps, strict=True):
            when = self.shelf.calendar.period_label(step, rows.periods.length)
            self.warn(f"{name} in {when}", rows.table.problem(place, rows.column, fault))

    def is_catch(self, region: int, rows: Rows) -> bool:
        """Whether the values are the catch's own. Two constant columns can match by chance."""
        own, values = self.catch_rows.get(region), rows.values(rows.column)
        if own is None or pd.Series(values).nunique() < 2:
            return False
        return np.array_equal(values, own.values(own.column), equal_nan=True)

    def read_catches(self) -> None:
        """Their span is from the first step that any has, to the last."""
        sources, calendar = list(self.settings.catches), self.shelf.calendar
        every = [self.shelf.by_region(source) for source in sources]
        tables = [self.totals(x, own.annual, own) for x, own in zip(every, sources, strict=True)]
        self.catch_rows = _main(every[0])
        for source, totals, parts in zip(sources, tables, map(_main, every), strict=True):
            for rows in parts.values():
                self.doubt(f"catch of {source.name}" if source.name else "catch", rows, source.unit)
            if not (totals.to_numpy() > 0).any():
                raise InputError(
                    f"{source.file}: column '{_column(parts)}' holds no catch above zero."
                )
        known = np.concatenate([each.dropna(how="all").index.to_numpy() for each in tables])
        steps = np.arange(known.min(), known.max() + 1)
        years, seasons = np.divmod(steps, calendar.steps_per_year)
        coords = {"step": steps, "fishing_year": ("step", years), "season": ("step", seasons)}
        self.data = xr.Dataset(coords=coords)
        if self.settings.region:
            self.data.coords["region"] = list(self.settings.region_names)
        catches = [*map(self.catch_kg, sources, tables, map(_column, map(_main, every)))]
        if not (np.bincount(years - years[0]) == calendar.steps_per_year).any():
            raise InputError(
                f"{sources[0].file} holds no whole fishing year of catch. Add more rows."
            )
        self.put("catch_kg", np.sum(catches, axis=0))
        for source, catch in zip(sources, catches, strict=True) if len(sources) > 1 else ():
            self.put(f"catch_kg_{source.slug}", catch)
        if self.settings.by_effort:
            parts = self.catch_rows.items()
            cvs = {r: read_cvs(sources[0], rows, steps, self.shelf, r) for r, rows in parts}
            self.put("catch_cv", np.nan_to_num(self.table(cvs, 0.0)))

    def catch_kg(self, source: Catch, totals: pd.DataFrame, column: str) -> np.ndarray:
        """[step, region]. One of several fleets needs no rows where it does not fish."""
        steps, calendar = self.steps, self.shelf.calendar
        if (ends := np.setdiff1d(totals.index, steps)).size:
            self.note(
                f"{source.file}: the catch series leaves out {self.shelf.listed(ends)}, where "
                f"'{column}' is blank or covers only part of the {calendar.step}."
            )
        absent = 0.0 if self.settings.several_catches else np.nan
        catch = self.table({r: totals[r].reindex(steps) for r in totals.columns.tolist()}, absent)
        if (missing := np.isnan(catch)).any():
            what = f"{source.file}: '{column}' has no catch for {self.when(missing)}."
            if source.missing == "interpolate":
                catch = interpolated(catch, steps, calendar.steps_per_year)
            if source.missing != "zero" and np.isnan(catch).any():
                fill = ', or set missing = "interpolate"' if source.missing == "error" else ""
                self.problems.append(
                    f"{what} A missing catch is not taken as zero. Enter 0 where nothing was "
                    f'caught, or set missing = "zero". Otherwise enter your best estimate{fill}.'
                )
            between = f"ASSUMED to lie between the same {calendar.step}'s in the nearest years"
            self.note(f"{what} Each is {'taken as zero' if source.missing == 'zero' else between}.")
        return np.nan_to_num(catch) * KG_PER_UNIT[source.unit]

    def read_fleet(self, fleet: Fleet) -> None:
        every, sources = self.shelf.by_region(fleet), self.settings.catches
        place = next((i for i, each in enumerate(sources) if each.name == fleet.name), 0)
        annual = sources[place].annual if sources[place].effort else None
        keys = annual.model_dump(include=set(Source.model_fields)) if annual else {}
        annual = (
            Source.model_validate(keys | {"column": annual.effort})
            if annual and annual.effort
            else None
        )
        totals, parts = self.totals(every, annual, sources[place]).reindex(self.steps), _main(every)
        column = next(iter(parts.values())).column
        # A fleet with no rows for a region does not fish there.
        effort = self.table({r: totals[r] for r in parts}, 0.0)
        for rows in parts.values():
            self.doubt("effort", rows)
        # An unrecorded effort can only have been nil where nothing was caught.
        effort[np.isnan(effort) & (self.stock.catches()[place] == 0)] = 0.0
        if not (effort > 0).any():
            raise InputError(f"{fleet.file}: '{column}' has no effort in the catch's years.")
        if (missing := np.isnan(effort)).any():
            text = f"{fleet.file}: '{column}' has no effort for {self.when(missing)}."
            if self.settings.by_effort:
                raise InputError(f"{text} A model driven by effort needs it all. Enter 0 for none.")
            self.note(f"{text} Those steps do not help to relate effort to mortality.")
        fished = {r: rows for r, rows in parts.items() if (effort[:, r] > 0).any()}
        self.check_tables(fleet, tuple(fished))
        self.put(f"effort_{fleet.slug}", effort)
        power = {r: self.power(fleet, x, self.steps, effort[:, r] > 0) for r, x in fished.items()}
        self.put(f"effort_{fleet.slug}_power", self.table(power, 1.0))

    def check_tables(self, part: Fleet | Index, regions: tuple[int, ...]) -> None:
        for key, table in region_tables(part):
            if WHOLE in regions and not key.endswith("column"):
                raise InputError(f"'{part.name}' is one series. Give its {key} one value.")
            for problem in self.shelf.regions.problems(f"{key} of '{part.name}'", table, regions):
                raise InputError(f"{problem}.")

    def check_effort(self) -> None:
        recording = [bool(each.effort or self.settings.fleet) for each in self.settings.catches]
        effort, catch = self.stock.effort().sum(axis=0), self.stock.catches()[recording].sum(axis=0)
        if (idle := (effort == 0) & (catch > 0)).any():
            text = f"There is catch but no effort in {self.when(idle)}."
            if self.settings.by_effort:
                raise InputError(
                    f"{text} A model driven by effort cannot take it. Give the effort."
                )
            self.note(f"{text} Those steps do not help to relate effort to mortality.")
        empty, source = (effort > 0) & (catch == 0), self.settings.catch
        if empty.any() and self.settings.by_effort and source and source.error != "square-root":
            self.note(
                f"The zero catch in {self.when(empty)} is left out of the fit, as it has no "
                'logarithm. To fit it, set error = "square-root" in [catch].'
            )

    def read_index(self, index: Index) -> None:
        every, label = self.shelf.by_region(index, index.region), self.shelf.calendar.label
        parts = _main(every)
        if not index.per and any(self.is_catch(r, rows) for r, rows in parts.items()):
            self.warn(
                f"index.{index.name}.column",
                f"Index '{index.name}' is the catch itself, which is no measure of abundance. Set "
                "its `per` to the column of effort, or name a column of catch rates.",
            )
        for rows, *annual in every.values():
            self.doubt(f"index {index.name}", rows)
            if annual and (annual[0].values(rows.column) > 0).any():
                self.note(
                    f"Index '{index.name}' is left out in the rows that give only a year. To fit "
                    "those, put them in a table and an index of their own."
                )
        if len(self.shelf.regions.members(index.region or "")) == 1:
            parts = dict(zip([WHOLE], parts.values(), strict=False))
        seen = tuple(r for r, rows in parts.items() if self.read_region(index, r, rows))
        if not seen:
            column = next((f"'{rows.column}'" for rows in parts.values()), f"'{index.region}'")
            raise InputError(
                f"{index.file}: {column} has no value above zero from {label(self.steps[0])} to "
                f"{label(self.steps[-1])}, the span of the catch. Check its dates."
            )
        self.check_tables(index, seen)
        regions, recruiting = self.shelf.regions, set(self.settings.recruiting)
        for region in seen if index.kind == "recruitment" else ():
            if recruiting.isdisjoint(
                regions.members(index.region or "") if region < 0 else [region]
            ):
                raise InputError(
                    f"Index '{index.name}' counts recruits{self.shelf.where(region)}, where "
                    "recruitment.unfished has none. Add that region there, or set `region`."
                )

    def read_region(self, index: Index, region: int, rows: Rows) -> bool:
        """Read one series of an index, and say whether it has any observation."""
        if index.per:
            top, bottom = rows.values(rows.column), rows.values(index.per)
            usable = ~np.isnan(top) & (bottom > 0)
            sums: Any = pd.DataFrame({"top": top, "bottom": bottom})[usable]
            sums = sums.groupby(rows.steps[usable]).sum()
            series = pd.Series(sums["top"] / sums["bottom"])
        else:
            series = rows.means(rows.column).dropna()
        steps, values, length = series.index.to_numpy(), series.to_numpy(), rows.periods.length
        outside = (steps < self.steps[0]) | (steps + length - 1 > self.steps[-1])
        ahead = outside & (values > 0) & self.can_count(index, steps, length)
        left_out = {
            "outside the catch series": outside & ~ahead,
            "where it is zero": ~outside & (values == 0),
        }
        for reason, dropped in left_out.items():
            if dropped.any():
                when = self.shelf.listed(steps[dropped]) + self.shelf.where(region)
                self.note(f"Index '{index.name}' is left out {reason}: {when}.")
        later, seen = steps[ahead], values[ahead]
        steps, values = (array[~outside & (values > 0)] for array in (steps, values))
        if not steps.size:
            return False
        if index.kind == "catch-rate" and (low := outlying(1 / values)).any():
            when = self.shelf.listed(steps[low]) + self.shelf.where(region)
            self.warn(
                f"index {index.name} in {self.shelf.calendar.period_label(steps[low][0], length)}",
                f"Index '{index.name}' is far below the rest in {when}, which can sway "
                "the whole fit. Check the entry and its unit.",
            )
        annual = length == self.shelf.calendar.steps_per_year
        if annual and index.catchability not in (None, "constant"):
            raise InputError(f"Index '{index.name}' is annual. Set catchability = \"constant\".")
        if index.months and not annual:
            raise InputError(f"Index '{index.name}' has rows within the year. Remove its months.")
        regions = self.shelf.regions
        name = index.variable("" if region == WHOLE else regions.names[region], regions.keys)
        if name in self.data:
            raise InputError(f"Two series would be {name}. Rename an index.")
        dim = f"{name}_step"
        self.data.coords[dim] = steps
        self.data[name] = (dim, values, {"steps_covered": length, "index": index.slug})
        self.data[f"{name}_cv"] = (dim, read_cvs(index, rows, steps, self.shelf, region))
        self.data[f"{name}_power"] = (dim, self.power(index, rows, steps, values > 0))
        if later.size:
            cvs = read_cvs(index, rows, later, self.shelf, region)
            power = self.power(index.model_copy(update={"q_breaks": ()}), rows, later, seen > 0)
            listed = zip(later.tolist(), seen.tolist(), cvs.tolist(), power.tolist(), strict=True)
            every = [*self.stock.rows_ahead, *(RowAhead(name, *row) for row in listed)]
            self.data.attrs[AHEAD] = json.dumps(every)
            when = ", ".join(self.shelf.calendar.period_label(step, length) for step in later)
            self.note(
                f"Index '{index.name}' is outside the catch series in {when}"
                f"{self.shelf.where(region)}. A forecast counts it, and the fit leaves it out."
            )
        return True

    def can_count(self, index: Index, steps: np.ndarray, length: int) -> np.ndarray:
        """Which rows are of the season ahead, and depend on no catch that is yet to be recorded."""
        calendar, first = self.shelf.calendar, self.stock.next_step
        within = np.flatnonzero(calendar.share_in(index.months)) if index.months else [length - 1]
        # Unless it is an average, biomass is counted before the step's catch is taken.
        counted = first - self.settings.mean_biomass
        latest = {"recruitment": np.inf, "biomass": counted, "catch-rate": first - 1}[index.kind]
        this_year = steps // calendar.steps_per_year == first // calendar.steps_per_year
        return this_year & (steps + within[-1] <= latest)

    def read_composition(self, source: Composition) -> None:
        self.data.update(read_composition(source, self.shelf, self.stock))

    def note_implied_effort(self) -> None:
        settings, stock = self.settings, self.stock
        rates = [each for each in stock.indices() if each.source.kind == "catch-rate"]
        if settings.fleets or settings.fishery.q is not None or not rates or not settings.catch:
            return
        index, per_year = rates[0].source, stock.calendar.steps_per_year
        unit, catch = index.unit or settings.catch.unit, stock.catch().mean(axis=0) * per_year
        effort = sum(
            catch[list(each.regions)].sum() / KG_PER_UNIT[unit] / each.values.mean()
            for each in rates
            if each.source is index
        )
        self.note(
            f"With no effort series, index '{index.name}' is read as {unit} for a unit of effort, "
            f"which implies about {float(f'{effort:.2g}'):,g} {settings.fishery.effort_unit} a "
            "year. If that is wrong, so is all advice on effort: set the index's `unit`, or "
            "catch.effort."
        )

    def power(
        self, part: Catchable, rows: Rows, steps: np.ndarray, needed: np.ndarray
    ) -> np.ndarray:
        """Fishing power at ``steps``, after checking that each block of q has data."""
        years = steps[needed] // self.shelf.calendar.steps_per_year
        if len(set(np.searchsorted(part.q_breaks, years, side="right"))) <= len(part.q_breaks):
            raise InputError(
                f"q_breaks of '{part.name}' leaves a block with no data, which run from fishing "
                f"year {years[0]} to {years[-1]}. Each break is the first year of a new block."
            )
        if part.schedule:
            self.check_schedule(part, part.schedule, rows, years)
        if not (part.fishing_power and isinstance(part.fishing_power, str)):
            return np.ones(len(steps))
        power = rows.means(part.fishing_power).reindex(steps).to_numpy()
        wrong = np.isin(rows.steps, steps[needed & ~(power > 0)])
        rows.refuse(wrong, part.fishing_power, "is no fishing power. Give a multiple, such as 1.2.")
        return pd.Series(power).where(power > 0).ffill().bfill().to_numpy()

    def check_schedule(
        self, part: Catchable, schedule: PowerSchedule, rows: Rows, years: np.ndarray
    ) -> None:
        """It must reach back over the ``years`` with data, and must not be in them already."""
        written = all(map(rows.table.has, ("index", "nominal", "converged", "caution")))
        if written and rows.table.header(rows.column) == "index":
            raise InputError(
                f"'{part.name}' is an index from `penaeus standardise`, which has taken fishing "
                "power out of it. To give it fishing_power would count that twice. Remove it."
            )
        first, last = schedule.years[0], schedule.years[-1]
        if years[0] < first:
            raise InputError(
                f"'{part.name}' has data from fishing year {years[0]}, and fishing_power only from "
                f"{first}. Carry it back: for `penaeus standardise`, set from_year = {years[0]} in "
                "[fishing_power]."
            )
        if years[-1] > last:
            self.warn(
                f"fishing power of {part.name} after {last}",
                f"'{part.name}' has data after {last}, where its fishing_power ends and is held "
                "level. Any growth since then is read as more stock. To carry it on with `penaeus "
                "standardise`, set to_year in [fishing_power].",
            )


def _main(every: dict[int, list[Rows]]) -> dict[int, Rows]:
    return {region: listed[0] for region, listed in every.items()}


def _column(parts: dict[int, Rows]) -> str:
    return next(iter(parts.values())).column


def _check_cells(shelf: Shelf, sources: list[Source], problems: list[str]) -> None:
    """Find the faults in each table that do not depend on any other."""
    for source in sources:
        with gathering(problems):
            table = shelf.series_table(source)
            for column in source.columns:
                with gathering(problems):
                    table.amounts(column)
            shelf.by_region(source, getattr(source, "region", None))


def _sources(settings: Settings) -> list[Source]:
    catches = (each for catch in settings.catches for each in (catch, catch.annual) if each)
    return [*catches, *settings.fleets, *settings.index]


def check_tables(settings: Settings, folder: Path, frames: Mapping[str, pd.DataFrame]) -> None:
    """Check the tables alone, where the rest of the settings cannot be relied on."""
    reader = _Reader(settings, Shelf(settings.time.calendar, settings.regions, folder, frames))
    _check_cells(reader.shelf, _sources(settings), reader.problems)
    if settings.catch:
        with gathering(reader.problems):
            reader.read_catches()
    if reader.problems:
        raise InputError(*dict.fromkeys(reader.problems))


def read_series(
    settings: Settings, folder: Path, frames: Mapping[str, pd.DataFrame]
) -> tuple[xr.Dataset, list[str], list[Doubt]]:
    """The data, notes on how they were read, and doubts. All problems are raised at once."""
    shelf = Shelf(settings.time.calendar, settings.regions, folder, frames)
    reader = _Reader(settings, shelf)
    if settings.catch is None:
        return reader.data, [], []
    problems = reader.problems
    with gathering(problems):
        reader.read_catches()
    if "catch_kg" in reader.data:
        for fleet in settings.fleets:
            with gathering(problems):
                reader.read_fleet(fleet)
        if settings.fleets and not problems:
            with gathering(problems):
                reader.check_effort()
        for index in settings.index:
            with gathering(problems):
                reader.read_index(index)
        for composition in settings.composition:
            with gathering(problems):
                reader.read_composition(composition)
        for covariate in settings.covariate:
            with gathering(problems):
                reader.data[covariate.variable] = read_covariate(covariate, shelf, reader.stock)
    if problems:
        _check_cells(shelf, _sources(settings), problems)
        raise InputError(*dict.fromkeys(problems))
    reader.note_implied_effort()
    return reader.data, list(dict.fromkeys(shelf.notes)), reader.doubts
