"""A covariate's table, as the value that acts in each step."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..calendar import Calendar
from ..errors import InputError
from ..settings.covariates import RECRUITMENT, Covariate
from ..settings.regions import Regions
from ..stock import Stock
from .rows import WHOLE, Shelf


def read_covariate(source: Covariate, shelf: Shelf, stock: Stock) -> xr.DataArray:
    """From the start of the first fishing year, for as long as its rows reach.

    Its attributes have the ``mean`` and ``sd`` over the data's steps, and whether it is ``yearly``.
    """
    calendar, seasons = stock.calendar, stock.calendar.steps_per_year
    fine, series = _by_week_or_month(source, shelf)
    months, yearly = _period(source, stock)
    a_month, length = fine.steps_per_year / 12, fine.steps_per_year / seasons
    last = (
        int(series.index.to_numpy().max()) + 1 + source.lag_months * a_month
    ) // fine.steps_per_year
    steps = np.arange(stock.years[0] * seasons, (max(int(last), stock.years[-1]) + 1) * seasons)
    ends = ((steps // seasons + 1) * seasons if yearly else steps + 1) * length
    ends = ends - source.lag_months * a_month
    window = source.window_months * a_month if source.window_months else length * seasons**yearly
    units = np.arange(int((ends[0] - window) // 1), int(np.ceil(ends[-1])))
    weights = np.minimum(ends[:, None], units + 1) - np.maximum(ends[:, None] - window, units)
    weights = weights.clip(0).round(9) * (
        fine.share_in(months)[units % fine.steps_per_year] if months else 1
    )
    needed = weights[steps < stock.next_step].sum(axis=0) > 0
    values = _filled(source, series, units, needed, fine, shelf)
    found = np.where(weights @ np.isnan(values), np.nan, weights @ np.nan_to_num(values))
    found = found / weights.sum(axis=1)
    if source.log:
        if (low := np.flatnonzero(found <= 0)).size:
            when = calendar.period_label(steps[low[0]], seasons**yearly)
            raise InputError(f"Covariate '{source.name}' is not above zero for {when}. Remove log.")
        found = np.log(found)
    past, dim = found[np.isin(steps, stock.steps)], f"{source.variable}_time"
    if not past.std() > 1e-12 * abs(past).max():
        raise InputError(f"Covariate '{source.name}' never changes, so it has no effect to find.")
    about = {"mean": past.mean(), "sd": past.std(), "yearly": int(yearly)}
    kept = np.isfinite(found)
    return xr.DataArray(found[kept], {dim: steps[kept]}, dim, attrs=about)


def _period(source: Covariate, stock: Stock) -> tuple[tuple[int, ...], bool]:
    """The months that count, and whether it has one value a year."""
    index = next((each for each in stock.indices() if each.source.name == source.on), None)
    covered = stock.data[index.variable].attrs["steps_covered"] if index else 1
    annual = covered == stock.calendar.steps_per_year
    own = index.source.months if index and not source.window_months else ()
    months = source.months or tuple((month - 1 - source.lag_months) % 12 + 1 for month in own)
    return months, bool(months or annual or source.on == RECRUITMENT)


def _by_week_or_month(source: Covariate, shelf: Shelf) -> tuple[Calendar, pd.Series]:
    """A longer row's value holds in each of its weeks or months, and shorter ones are averaged."""

    def read(calendar: Calendar) -> tuple[Calendar, pd.Series]:
        own = replace(shelf, calendar=calendar, regions=Regions(), notes=[])
        found: dict[int, Any] = {}
        for rows in reversed(own.by_region(source)[WHOLE]):
            values = pd.Series(rows.table.numbers(rows.column)[rows.places])
            means = pd.Series(values.groupby(rows.steps).mean()).dropna()
            for step, value in zip(means.index.tolist(), means.tolist(), strict=True):
                found |= dict.fromkeys(range(step, step + rows.periods.length), value)
        if not found:
            raise InputError(f"{source.file}: column '{source.column}' holds no numbers.")
        shelf.notes += own.notes
        return calendar, pd.Series(found).sort_index()

    monthly = replace(shelf.calendar, step="month")
    try:
        return read(shelf.calendar if shelf.calendar.step == "week" else monthly)
    except InputError as error:
        try:
            return read(monthly if shelf.calendar.step == "week" else replace(monthly, step="week"))
        except InputError:
            raise error from None


def _filled(
    source: Covariate,
    series: pd.Series,
    units: np.ndarray,
    needed: np.ndarray,
    fine: Calendar,
    shelf: Shelf,
) -> np.ndarray:
    """Only the gaps that the data's own steps need are filled."""
    values = series.reindex(units).to_numpy(copy=True)
    if not (gaps := needed & np.isnan(values)).any():
        return values
    when = replace(shelf, calendar=fine).listed(units[gaps])
    what = f"{source.file}: covariate '{source.name}' has no value for {when}."
    if source.missing == "error":
        lag = " Its lag reaches back before the catch." if gaps[0] and source.lag_months else ""
        raise InputError(f'{what}{lag} Add them, or set missing = "mean" or "interpolate".')
    known, count = series.index.to_numpy(), fine.steps_per_year
    means = pd.Series(series.groupby(known % count).mean())
    usual = means.reindex(range(count), fill_value=series.mean())
    usual, how = usual.to_numpy(), f"be the mean for that {fine.step} of the year"
    values[gaps] = usual[units[gaps] % count]
    if source.missing == "interpolate":
        values[gaps] += np.interp(units[gaps], known, series - usual[known % count], 0, 0)
        how = "depart from the usual season as its neighbours do"
    shelf.notes.append(f"{what} Each is ASSUMED to {how}.")
    return values
