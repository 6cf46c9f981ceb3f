"""A stock: its settings, its data, and how it shows them."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from .calendar import Calendar
from .settings.biology import SEX_GROUPS
from .settings.editions import what_is_missed
from .settings.managed import Managed
from .settings.management import Scenario
from .settings.observations import Index, Located
from .settings.schema import Settings
from .settings.sensitivity_changes import in_words

# A change to these sections needs no new fit.
ADVICE_SECTIONS = {"name", "assumed", "economics", "projection", "uptake", "closure", "scenario"}
ADVICE_SECTIONS |= {"diagnostics", "sensitivity", "ensemble", "search", "forecast", "confirmed"}
ADVICE_SECTIONS |= {"advice", "survey"}
# How a note starts, if it is of something that may well be a mistake.
WARNING = "Warning: "
POWER_YEAR = "fishing_power_year"
# The attribute of a stock's data that lists the surveys which only a forecast can use, as JSON.
AHEAD = "surveys_ahead"


class Origin(NamedTuple):
    """The keys as they were given, and where their tables are. Sensitivity runs start from it."""

    keys: Mapping[str, Any] | Managed
    folder: Path
    tables: Mapping[str, pd.DataFrame]


class IndexSeries(NamedTuple):
    """An index, or one region's part of it. ``region`` is empty if the index is one series."""

    source: Index
    region: str
    regions: tuple[int, ...]
    steps: np.ndarray
    values: np.ndarray
    unit: str  # all that is known of it: the header of its column
    variable: str

    @property
    def label(self) -> str:
        return f"{self.source.name}, {self.region}" if self.region else self.source.name


class RowAhead(NamedTuple):
    """A row of an index that the catch series has yet to reach the end of."""

    variable: str
    step: int
    value: float
    cv: float
    power: float


@dataclass(frozen=True, eq=False, repr=False)
class Stock:
    """Validated settings, with the data that they name.

    Attributes
    ----------
    settings
        The stock file, with the same section and key names.
    data
        Catch in kg, effort, indices and compositions. A ``step`` is fishing year × steps a year
        + season.
    notes
        What was left out of the data, or had to be interpreted.
    """

    settings: Settings
    data: xr.Dataset
    notes: tuple[str, ...] = ()
    origin: Origin | None = None

    @property
    def name(self) -> str:
        return self.settings.name

    @property
    def simulated(self) -> bool:
        return self.settings.simulated

    @property
    def warnings(self) -> list[str]:
        """The notes of inputs that look like mistakes."""
        return [note.removeprefix(WARNING) for note in self.notes if note.startswith(WARNING)]

    @property
    def needs_fit(self) -> bool:
        """Whether there are observations to fit."""
        return bool(self.settings.index or self.settings.composition) or self.settings.by_effort

    @property
    def edition_note(self) -> str:
        """What a newer edition would add to its fit, if anything."""
        return what_is_missed(self.settings.edition) if self.needs_fit else ""

    @property
    def calendar(self) -> Calendar:
        return self.settings.time.calendar

    @property
    def scenarios(self) -> tuple[Scenario, ...]:
        return self.settings.scenario

    @property
    def steps(self) -> np.ndarray:
        return self.data["step"].values if "step" in self.data.coords else np.arange(0)

    @property
    def years(self) -> np.ndarray:
        """The fishing years with catch data, whole or not."""
        return np.unique(self.steps // self.calendar.steps_per_year)

    @property
    def next_step(self) -> int:
        """The first step after the data. With none, it is the start of year 1."""
        return int(self.steps[-1]) + 1 if self.steps.size else self.calendar.steps_per_year

    @property
    def rows_ahead(self) -> list[RowAhead]:
        return [RowAhead(*row) for row in json.loads(self.data.attrs.get(AHEAD, "[]"))]

    @property
    def power_year(self) -> int:
        """The year in which a trend in fishing power is 1: the last, before any were peeled off."""
        return int(self.data.attrs.get(POWER_YEAR, self.years[-1]))

    def by_region(self, name: str) -> np.ndarray:
        """A series of the data as [step, region]. A stock with no regions has one."""
        return np.reshape(np.asarray(self.data.get(name, [])), (-1, len(self.settings.regions)))

    def catch(self) -> np.ndarray:
        """Catch in kg, as [step, region]."""
        return self.by_region("catch_kg")

    def catches(self) -> np.ndarray:
        """The same as [fleet, step, region]. Unless there are several catches, there is one."""
        if not self.settings.several_catches:
            return self.catch()[None]
        return np.array([self.by_region(f"catch_kg_{x.slug}") for x in self.settings.catches])

    def total_effort(self) -> np.ndarray:
        """[step, region]. Fleets that record none count at the others' catch rate."""
        effort, unrecorded = (
            self.effort().sum(axis=0),
            [not x.effort for x in self.settings.catches],
        )
        if not (self.settings.several_catches and self.settings.fleets and any(unrecorded)):
            return effort
        recorded = self.catches()[~np.array(unrecorded)].sum(axis=0)
        return effort * np.divide(self.catch(), recorded, np.ones(effort.shape), where=recorded > 0)

    def effort(self) -> np.ndarray:
        """Effort as [fleet, step, region], with NaN where it is not known."""
        series = [self.by_region(f"effort_{fleet.slug}") for fleet in self.settings.fleets]
        return np.reshape(series, (len(series), *self.catch().shape))

    def indices(self) -> list[IndexSeries]:
        regions, found = self.settings.regions, []
        for index in self.settings.index:
            for region in ("", *self.settings.region_names):
                series = self.data.get(name := index.variable(region, regions.keys))
                if series is not None and series.attrs.get("index", index.slug) == index.slug:
                    members = regions.members(region or index.region or "")
                    steps = series[f"{series.name}_step"].values
                    column = regions.each(index.column)[members[0]] or index.name
                    unit = f"{column} / {index.per}" if index.per else column
                    found.append(
                        IndexSeries(index, region, members, steps, series.values, unit, name)
                    )
        return found

    def totals(self) -> dict[str, float]:
        """Three totals by which to check that the data were read as meant."""
        return {
            "steps": len(self.steps),
            "total_catch_kg": float(np.sum(self.data.get("catch_kg", 0.0))),
            "index_observations": sum(len(each.values) for each in self.indices()),
        }

    def model_settings(self) -> dict[str, Any]:
        """Every setting that shapes the posterior."""
        return self.settings.model_dump(mode="json", exclude=self._not_of_model())

    def _not_of_model(self) -> dict[str, Any]:
        where = {*Located.model_fields, "duplicates"}
        ignored: dict[str, Any] = dict.fromkeys([*ADVICE_SECTIONS, "fit", "simulation"], True)
        unread: dict[str, Any] = dict.fromkeys(where, True) | {"cv": where}
        listed = ("index", "fleet", "composition", "covariate")
        ignored |= {key: {"__all__": unread} for key in listed}
        catch = unread | {"annual": True, "annual_pattern": True}
        ignored["catch"] = catch | {"others": {"__all__": catch}}
        ignored["reference_points"] = {"relative_to", "limit", "target", "case"}
        ignored["fishery"] = {"effort_unit", "effort_movement", "recent_years"}
        if not self.settings.by_effort:
            ignored["fishery"].add("q")
        if self.settings.start.state == "unfished":
            ignored["fishery"].add("effort_pattern")
        return ignored

    def fingerprint(self) -> str:
        """A digest of the data and of the model's settings."""
        text = self.settings.model_dump_json(exclude=self._not_of_model())
        digest = sha256(text.encode())
        for name in sorted({*map(str, self.data.variables)} - {"region"}):
            digest.update(self.data[name].values.astype("<f8").tobytes())
        return digest.hexdigest()

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        """In Jupyter, what ``penaeus check`` shows."""
        printer.text(describe_stock(self))

    def __repr__(self) -> str:
        years = f"{self.years[0]} to {self.years[-1]}" if self.years.size else "no data"
        simulated = ", simulated" if self.simulated else ""
        return f"<Stock '{self.name}': {self.settings.model}, {years}{simulated}>"


def labelled(note: str) -> str:
    """A note as it is printed, which starts with "Note" or "Warning"."""
    return note if note.startswith(WARNING) else f"Note: {note}"


def yearly(stock: Stock) -> pd.DataFrame:
    """Each fishing year's steps, catch and effort, and the mean of each index."""
    seasons = stock.calendar.steps_per_year
    years = stock.steps // seasons
    columns = {
        "steps": pd.Series(years).groupby(years).size(),
        "catch (t)": pd.Series(stock.catch().sum(axis=1) / 1000).groupby(years).sum(),
    }
    unit = stock.settings.fishery.effort_unit
    for source, catch in zip(stock.settings.catches, stock.catches(), strict=False):
        if stock.settings.several_catches:
            tonnes = pd.Series(catch.sum(axis=1) / 1000)
            columns[f"catch of {source.name} (t)"] = tonnes.groupby(years).sum()
    for fleet, effort in zip(stock.settings.fleets, stock.effort().sum(axis=2), strict=True):
        name = f"effort of {fleet.name}" if stock.settings.names_fleets else "effort"
        columns[f"{name} ({unit})"] = (
            pd.Series(effort).groupby(years).agg(lambda x: np.sum(x.values))
        )
    for each in stock.indices():
        if not each.region:
            columns[f"mean {each.label} ({each.unit})"] = (
                pd.Series(each.values).groupby(each.steps // seasons).mean()
            )
    return pd.DataFrame(columns).rename_axis("fishing year")


def regional(stock: Stock) -> pd.DataFrame:
    """Each region's catch and effort, and the mean of each index that is by region."""
    names, unit = stock.settings.region_names, stock.settings.fishery.effort_unit
    table = pd.DataFrame({"catch (t)": stock.catch().sum(axis=0) / 1000}, pd.Index(names))
    if stock.settings.fleets:
        table[f"recorded effort ({unit})"] = np.nansum(stock.effort(), axis=(0, 1))
    for each in stock.indices():
        if each.region:
            table.loc[each.region, f"mean {each.source.name}"] = each.values.mean()
    return table.rename_axis("region")


def sources(stock: Stock) -> list[str]:
    """A line on each index and composition."""

    def span(steps: np.ndarray) -> str:
        return "fishing years {} to {}".format(*steps[[0, -1]] // stock.calendar.steps_per_year)

    lines = [
        f"Index '{x.label}' ({x.source.kind}): {len(x.steps)} observations, {span(x.steps)}"
        for x in stock.indices()
    ]
    for source in stock.settings.composition:
        counts, name = stock.data[source.variable], source.variable
        sexes = ", ".join(SEX_GROUPS[sex] for sex in np.unique(counts[f"{name}_sex"]))
        lines.append(
            f"Composition '{source.name}': {len(counts)} samples ({sexes}) that count "
            f"{counts.values.sum():,.0f} by {'weight' if source.by_weight else 'number'}, in "
            f"{counts.shape[1]} bins, {span(counts[f'{name}_step'].values)}"
        )
    for covariate in stock.settings.covariate:
        array, log = stock.data[covariate.variable], " of its log" if covariate.log else ""
        lines.append(
            f"Covariate '{covariate.name}' (on {covariate.on}): a mean{log} of "
            f"{array.attrs['mean']:.4g} and an sd of {array.attrs['sd']:.3g}, known for "
            f"{span(array[array.dims[0]].values)}"
        )
    return lines


def describe_stock(stock: Stock) -> str:
    """The data as they were read, in plain text."""
    settings, calendar, steps = stock.settings, stock.calendar, stock.steps
    lines = [f"{stock.name} (SIMULATED data)" if stock.simulated else stock.name]
    lines.append(
        f"{settings.model} model, by {calendar.step}, driven by {settings.fishery.driven_by}"
    )
    lines += [stock.edition_note] if stock.edition_note else []
    if not steps.size:
        lines.append("No data.")
    else:
        first = stock.years[0] * calendar.steps_per_year
        if calendar.step == "month":
            lines.append(f"Fishing year {stock.years[0]} runs from {calendar.label(first)}")
        total = stock.totals()["total_catch_kg"] / 1000
        span = f"{calendar.label(steps[0])} to {calendar.label(steps[-1])}"
        lines.append(f"Catch: {total:,.1f} t in {len(steps)} steps, {span}")
        lines += sources(stock)
        for table in (*([regional(stock)] if settings.region else []), yearly(stock)):
            shown = table.reset_index().to_string(index=False, na_rep="", float_format=_figures)
            lines += ["", shown]
    if settings.scenario:
        lines += ["", "Scenarios: " + "; ".join(scenario.name for scenario in settings.scenario)]
    lines += [f"Sensitivity '{run.name}': {in_words(run)}" for run in settings.sensitivity]
    lines += map(labelled, stock.notes)
    return "\n".join(lines)


def _figures(value: float) -> str:
    return f"{value:,.0f}" if value >= 1e4 else f"{value:,.5g}"
