"""Plots of the checks on each series' residuals, and on recruitment deviations."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from ...data.calendar import MONTHS
from ..page import canvas
from ..page.canvas import BLUE, FONT, GREY, INK, ORANGE, YEAR, Key
from ..page.panel_plots import small_panels
from .axes import time_axis
from .evidence import group, names, rows_of
from .row_plots import CHANCE, draw_statistics

_SUM = "Running sum (sd)"


def _running_sum(ax: Axes, times: np.ndarray, sums: np.ndarray, bound: float) -> Key:
    chance = ax.axhspan(-bound, bound, color=GREY, alpha=0.18, lw=0)
    ax.axhline(0, color=GREY, lw=0.8)
    ax.use_sticky_edges = False
    time_axis(ax, times)
    return {CHANCE: chance, "Running sum": ax.plot(times, sums, color=INK, lw=1.2)[0]}


def _against_chance(
    ax: Axes, x: np.ndarray, values: np.ndarray, low: np.ndarray, high: np.ndarray
) -> Key:
    chance = ax.vlines(x, low, high, color=GREY, alpha=0.25, lw=5)
    ax.axhline(0, color=GREY, lw=0.8)
    return {CHANCE: chance, "Found": ax.plot(x, values, "o", color=BLUE, ms=3.5)[0]}


def _coverage(ax: Axes, one: xr.Dataset) -> Key:
    x = one["nominal"].values
    gaps = (100 * (one[name].values - x) for name in ("covered", "covered_low", "covered_high"))
    ax.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    return _against_chance(ax, x, *gaps)


def _autocorrelation(ax: Axes, one: xr.Dataset) -> Key:
    bound = one["correlation_bound"].values
    ax.locator_params(axis="x", integer=True)
    return _against_chance(ax, one["lag"].values, one["correlation"].values, -bound, bound)


def _season(ax: Axes, one: xr.Dataset) -> Key:
    bound = one["month_bound"].values
    key = _against_chance(ax, np.arange(12), one["month_mean"].values, -bound, bound)
    canvas.season_ticks(ax, [MONTHS[month - 1][:3] for month in one["month"].values], 4)
    return key


def _runs(ax: Axes, one: xr.Dataset) -> Key:
    """A bar for each residual, whose colour shows the runs of one sign."""
    times, values, key = one["time"].values, one["residual"].values, {}
    for label, chosen, colour in (("Above", values > 0, BLUE), ("Below", values <= 0, ORANGE)):
        # One broken line draws far faster than a collection of many.
        x, y = np.repeat(times[chosen], 3), np.outer(values[chosen], [0, 1, np.nan]).ravel()
        width = float(np.clip(150 / len(times), 0.6, 3))
        (key[f"{label} expected"],) = ax.plot(x, y, color=colour, lw=width, solid_capstyle="butt")
    ax.axhline(0, color=GREY, lw=0.8)
    time_axis(ax, times)
    return key


def _drift(ax: Axes, one: xr.Dataset) -> Key:
    bound = float(one["high"].sel(test="drift"))
    return _running_sum(ax, one["time"].values, one["running_sum"].values, bound)


# How each test is drawn for one series, and its two axes.
_VIEWS = {
    "coverage": (_coverage, "Predictive interval", "Excess (% points)"),
    "autocorrelation": (_autocorrelation, "Lag (observations)", "Correlation (no unit)"),
    "season": (_season, "Month", "Mean residual (sd)"),
    "runs": (_runs, YEAR, "Residual (sd)"),
    "drift": (_drift, YEAR, _SUM),
}


def _view(ax: Axes, found: xr.Dataset, series: str, test: str) -> Key:
    return _VIEWS[test][0](ax, rows_of(found, "of", series).sel(series=series))


def tested(found: xr.Dataset, tests: Sequence[str]) -> xr.DataArray:
    """The p of those series and tests that have any."""
    return found["p"].sel(test=list(tests)).dropna("series", how="all").dropna("test", how="all")


def plot_tests(diagnosis: xr.DataTree, tests: Sequence[str]) -> Figure:
    """Each test's statistic, with a row for every series."""
    figure, key = draw_statistics(group(diagnosis, "residuals"), "series", tests)
    return canvas.finish(figure, diagnosis.attrs, key)


def plot_test(diagnosis: xr.DataTree, test: str) -> Figure:
    """One test, with a panel for each series that is long enough for it."""
    if test not in _VIEWS:
        return plot_tests(diagnosis, [test])
    found = group(diagnosis, "residuals")
    series = names(tested(found, [test])["series"])
    figure, axes = small_panels(series, *_VIEWS[test][1:], columns=2 + (len(series) > 8))
    key: Key = {}
    for ax, name in zip(axes, series, strict=True):
        key |= _view(ax, found, name, test)
    return canvas.finish(figure, diagnosis.attrs, key)


def plot_series(diagnosis: xr.DataTree, series: Sequence[str], tests: Sequence[str]) -> Figure:
    """A row for each series, and a column for each test."""
    found, key = group(diagnosis, "residuals"), {}
    figure, axes = canvas.panels(len(series) * len(tests), len(tests), 1.7)
    for i, ax in enumerate(axes):
        name, test = series[i // len(tests)], tests[i % len(tests)]
        _, x, y = _VIEWS[test]
        if np.isfinite(found["p"].sel(series=name, test=test)):
            key |= _view(ax, found, name, test)
        else:
            ax.set_axis_off()
            ax.text(
                0.5, 0.5, "too few observations to test", color=GREY, fontsize=FONT, ha="center"
            )
        canvas.name_axes(ax, x, y, f"{test.capitalize()}: {name}", 84 // len(tests))
    return canvas.finish(figure, diagnosis.attrs, key)


def plot_deviations(diagnosis: xr.DataTree) -> Figure:
    found = group(diagnosis, "recruitment")
    years, (low, middle, high) = found["year"].values, found["score"].values
    figure, (left, right) = canvas.panels(2, 2, 2.1)
    left.axhline(0, color=GREY, lw=0.8)
    left.vlines(years, low, high, color=BLUE, alpha=0.45, lw=1.5)
    key: Key = {"Median and 90% interval": left.plot(years, middle, "o", color=BLUE, ms=3.5)[0]}
    time_axis(left, years)
    bound = float(found["high"].sel(test="drift"))
    key |= _running_sum(right, years, found["running_sum"].values, bound)
    correlation = float(found["statistic"].sel(test="autocorrelation"))
    title = f"Correlation with the next year: {correlation:z.2f}"
    canvas.name_axes(left, YEAR, "Recruitment deviation (sd)", title)
    canvas.name_axes(right, YEAR, _SUM, "Drift")
    return canvas.finish(figure, diagnosis.attrs, key)
