"""The reading of a stock's catch, effort and indices into one dataset."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .calendar import Calendar
from .errors import InputError
from .observations import KG_PER_UNIT, Catch, Catchable, Fleet, Index, Observed, Source
from .periods import Periods, locate
from .schema import Settings
from .tables import Table, read_table


@dataclass(frozen=True)
class _Rows:
    """A table whose rows have been placed in time."""

    table: Table
    periods: Periods
    calendar: Calendar

    def values(self, column: str) -> np.ndarray:
        values = self.table.numbers(column)
        self.refuse(values < 0, column, "is negative. If it marks a missing value, leave it blank.")
        return values

    def refuse(self, wrong: np.ndarray, column: str, fault: str) -> None:
        if (places := np.flatnonzero(wrong)).size:
            more = f" {len(places)} rows in all are like it." * (len(places) > 1)
            raise InputError(self.table.problem(places[0], column, fault) + more)

    def totals(self, column: str) -> pd.Series:
        """A column summed within each step. A step with a part missing is NaN."""
        if self.periods.length > 1:
            raise InputError(
                f"{self.table.name}: each row of '{column}' covers {self.periods.length} steps. "
                f"Give it by {self.calendar.step}, or set a longer step in [time]."
            )
        groups: Any = pd.Series(self.values(column)).groupby(self.periods.first)
        counts = groups.count()
        return groups.sum().where((counts == groups.size()) & (counts >= self.periods.parts))

    def means(self, column: str) -> pd.Series:
        return pd.Series(pd.Series(self.values(column)).groupby(self.periods.first).mean())


@dataclass
class _Reader:
    settings: Settings
    folder: Path
    frames: Mapping[str, pd.DataFrame]
    data: xr.Dataset = field(default_factory=xr.Dataset)
    notes: list[str] = field(default_factory=list)

    @property
    def calendar(self) -> Calendar:
        return self.settings.time.calendar

    @property
    def steps(self) -> np.ndarray:
        return self.data["step"].values

    def rows(self, source: Source) -> _Rows:
        path = self.folder / Path(source.file.replace("\\", "/")).expanduser()
        table = read_table(
            self.frames.get(source.file, path),
            name=source.file,
            sheet=source.sheet,
            columns=[source.column],
            decimal=source.decimal,
        )
        periods = locate(table, self.calendar, source.time, source.day_first)
        self.notes += [*table.notes, *periods.notes]
        return _Rows(table, periods, self.calendar)

    def listed(self, steps: np.ndarray) -> str:
        shown = ", ".join(self.calendar.label(step) for step in steps[:3])
        return shown + f" and {len(steps) - 3} more" * (len(steps) > 3)

    def read_catch(self, source: Catch) -> None:
        rows = self.rows(source)
        totals = rows.totals(source.column)
        known = totals.dropna().index.to_numpy()
        if not (totals > 0).any():
            raise InputError(f"{source.file}: column '{source.column}' holds no catch above zero.")
        steps = np.arange(known[0], known[-1] + 1)
        if (ends := np.setdiff1d(totals.index, steps)).size:
            self.notes.append(
                f"{source.file}: the catch series leaves out {self.listed(ends)}, where "
                f"'{source.column}' is blank or covers only part of the {self.calendar.step}."
            )
        catch = totals.reindex(steps).to_numpy() * KG_PER_UNIT[source.unit]
        if np.isnan(catch).any():
            raise InputError(
                f"{source.file}: '{source.column}' has no catch for "
                f"{self.listed(steps[np.isnan(catch)])}. A missing catch is not taken as zero: "
                "enter 0 where nothing was caught, or else your best estimate."
            )
        years, seasons = np.divmod(steps, self.calendar.steps_per_year)
        whole = np.bincount(years - years[0]) == self.calendar.steps_per_year
        if not whole.any():
            raise InputError(f"{source.file} holds no whole fishing year of catch. Add more rows.")
        self.data = xr.Dataset(
            {"catch_kg": ("step", catch)},
            {"step": steps, "fishing_year": ("step", years), "season": ("step", seasons)},
        )
        if self.settings.by_effort:
            self.data["catch_cv"] = ("step", self.cv(source, rows, steps))

    def read_fleet(self, fleet: Fleet) -> None:
        rows = self.rows(fleet)
        effort = rows.totals(fleet.column).reindex(self.steps).to_numpy()
        # An unrecorded effort can only have been nil where nothing was caught.
        effort = np.where(np.isnan(effort) & (self.data["catch_kg"].values == 0), 0.0, effort)
        if not (effort > 0).any():
            raise InputError(f"{fleet.file}: '{fleet.column}' has no effort in the catch's years.")
        if (missing := self.steps[np.isnan(effort)]).size:
            text = f"{fleet.file}: '{fleet.column}' has no effort for {self.listed(missing)}."
            if self.settings.by_effort:
                raise InputError(f"{text} A model driven by effort needs it all. Enter 0 for none.")
            self.notes.append(f"{text} Those steps do not help to relate effort to mortality.")
        self.data[f"effort_{fleet.slug}"] = ("step", effort)
        power = self.power(fleet, rows, self.steps, effort > 0)
        self.data[f"effort_{fleet.slug}_power"] = ("step", power)

    def check_effort(self) -> None:
        effort = sum(self.data[f"effort_{fleet.slug}"].values for fleet in self.settings.fleets)
        if (idle := self.steps[(effort == 0) & (self.data["catch_kg"].values > 0)]).size:
            text = f"There is catch but no effort in {self.listed(idle)}."
            if self.settings.by_effort:
                raise InputError(
                    f"{text} A model driven by effort cannot take it. Give the effort."
                )
            self.notes.append(f"{text} Those steps do not help to relate effort to mortality.")
        empty = self.steps[(np.asarray(effort) > 0) & (self.data["catch_kg"].values == 0)]
        catch = self.settings.catch
        if empty.size and self.settings.by_effort and catch and catch.error != "square-root":
            self.notes.append(
                f"The zero catch in {self.listed(empty)} is left out of the fit, as it has no "
                'logarithm. To fit it, set error = "square-root" in [catch].'
            )

    def read_index(self, index: Index) -> None:
        rows = self.rows(index)
        if index.per:
            top, bottom = rows.values(index.column), rows.values(index.per)
            usable = ~np.isnan(top) & (bottom > 0)
            sums: Any = pd.DataFrame({"top": top, "bottom": bottom})[usable]
            sums = sums.groupby(rows.periods.first[usable]).sum()
            series = pd.Series(sums["top"] / sums["bottom"])
        else:
            series = rows.means(index.column).dropna()
        steps, values, length = series.index.to_numpy(), series.to_numpy(), rows.periods.length
        outside = (steps < self.steps[0]) | (steps + length - 1 > self.steps[-1])
        left_out = {
            "outside the catch series": outside,
            "where it is zero": ~outside & (values == 0),
        }
        for reason, dropped in left_out.items():
            if dropped.any():
                when = self.listed(steps[dropped])
                self.notes.append(f"Index '{index.name}' is left out {reason}: {when}.")
        steps, values = (array[~outside & (values > 0)] for array in (steps, values))
        if not steps.size:
            raise InputError(
                f"{index.file}: '{index.column}' has no value above zero from "
                f"{self.calendar.label(self.steps[0])} to {self.calendar.label(self.steps[-1])}, "
                "the span of the catch. Check its dates."
            )
        if length == self.calendar.steps_per_year and index.catchability != "constant":
            raise InputError(f"Index '{index.name}' is annual. Set catchability = \"constant\".")
        name, dim = index.variable, f"{index.variable}_step"
        self.data.coords[dim] = steps
        self.data[name] = (dim, values, {"steps_covered": length})
        self.data[f"{name}_cv"] = (dim, self.cv(index, rows, steps))
        self.data[f"{name}_power"] = (dim, self.power(index, rows, steps, values > 0))

    def note_implied_effort(self) -> None:
        settings = self.settings
        rates = [index for index in settings.index if index.kind == "catch-rate"]
        if settings.fleets or settings.fishery.q is not None or not rates or not settings.catch:
            return
        unit, per_year = rates[0].unit or settings.catch.unit, self.calendar.steps_per_year
        catch = self.data["catch_kg"].values.mean() * per_year / KG_PER_UNIT[unit]
        effort = catch / self.data[rates[0].variable].values.mean()
        effort = float(f"{effort:.2g}")
        self.notes.append(
            f"With no effort series, index '{rates[0].name}' is read as {unit} for a unit of "
            f"effort, which implies about {effort:,g} {settings.fishery.effort_unit} a year. If "
            "that is wrong, so is all advice on effort: set the index's `unit`, or catch.effort."
        )

    def cv(self, source: Observed, rows: _Rows, steps: np.ndarray) -> np.ndarray:
        if not isinstance(source.cv, str):
            return np.full(len(steps), source.cv or 0.0)
        values, used = rows.values(source.cv), np.isin(rows.periods.first, steps)
        rows.refuse(used & (values > 3), source.cv, "is too large for a CV. Give 20% as 0.2.")
        if source.extra_sd == 0:
            rows.refuse(used & (values == 0), source.cv, "leaves no error, as extra_sd is 0.")
        groups = pd.Series(values**2).groupby(rows.periods.first)
        cv = pd.Series((groups.mean() / groups.count()) ** 0.5).reindex(steps).to_numpy()
        blank = np.isin(rows.periods.first, steps[np.isnan(cv)])
        rows.refuse(blank, source.cv, "leaves an observation with no CV. Give one.")
        return cv

    def power(
        self, part: Catchable, rows: _Rows, steps: np.ndarray, needed: np.ndarray
    ) -> np.ndarray:
        """Fishing power at ``steps``, after checking that each block of q has data."""
        years = steps[needed] // self.calendar.steps_per_year
        if len(set(np.searchsorted(part.q_breaks, years, side="right"))) <= len(part.q_breaks):
            raise InputError(
                f"q_breaks of '{part.name}' leaves a block with no data, which run from fishing "
                f"year {years[0]} to {years[-1]}. Each break is the first year of a new block."
            )
        if not part.fishing_power:
            return np.ones(len(steps))
        power = rows.means(part.fishing_power).reindex(steps).to_numpy()
        wrong = np.isin(rows.periods.first, steps[needed & ~(power > 0)])
        rows.refuse(wrong, part.fishing_power, "is no fishing power. Give a multiple, such as 1.2.")
        return pd.Series(power).where(power > 0).ffill().bfill().to_numpy()


def read_series(
    settings: Settings, folder: Path, frames: Mapping[str, pd.DataFrame]
) -> tuple[xr.Dataset, list[str]]:
    """Return the data, and notes on how they were read. All series' problems are raised at once."""
    reader = _Reader(settings, folder, frames)
    if settings.catch is None:
        return reader.data, []
    problems: list[str] = []

    def attempt(read: Callable[..., object], *arguments: object) -> None:
        try:
            read(*arguments)
        except InputError as error:
            problems.extend(error.problems)

    attempt(reader.read_catch, settings.catch)
    if problems:
        for source in (*settings.fleets, *settings.index):
            attempt(lambda source: reader.rows(source).values(source.column), source)
    else:
        for fleet in settings.fleets:
            attempt(reader.read_fleet, fleet)
        if settings.fleets and not problems:
            attempt(reader.check_effort)
        for index in settings.index:
            attempt(reader.read_index, index)
    if problems:
        raise InputError(*dict.fromkeys(problems))
    reader.note_implied_effort()
    return reader.data, list(dict.fromkeys(reader.notes))
