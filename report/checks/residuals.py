"""The tests of each series' residuals."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from ...data.calendar import MONTHS
from ...data.words import listed
from ..page import canvas
from ..page.blocks import Block, Picture
from ..page.canvas import BLUE, FONT, GREY, ORANGE, YEAR, Key
from ..page.panel_plots import small_panels
from .axes import time_axis
from .display import Display
from .evidence import TEST, group, long_table, names, rows_of
from .noise_plots import CHANCE, RUNNING_SUM, draw_running_sum, draw_statistics

_TESTS = ("coverage", "spread", "autocorrelation", "runs", "season", "trend", "drift")
_CAPTION = (
    "Each point should lie on its grey bar. About one in twenty lies off it by chance, and the "
    "checklist allows for that. A spread above 1 means that the errors are larger than assumed."
)
# The most series whose residuals the page shows in detail.
_DETAILED = 4
_DETAILS = {
    ("coverage", "autocorrelation", "season"): (
        "Points should lie within their grey bars. Coverage is the share inside an interval less "
        "the share expected, so below zero the intervals are too narrow. A high correlation at "
        "short lags means that the data say less than their number suggests. A month that stands "
        "out is a season that the model lacks."
    ),
    ("runs", "drift"): (
        "Long blocks of one colour are runs that the model misses. A running sum that leaves the "
        "grey band shows a trend or a step, near the year of its peak. It is the median over "
        "draws, so it can peak lower than the tested draws."
    ),
}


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
    return draw_running_sum(ax, one["time"].values, one["running_sum"].values, bound)


# How each test is drawn for one series, and its two axes.
_VIEWS = {
    "coverage": (_coverage, "Predictive interval", "Excess (% points)"),
    "autocorrelation": (_autocorrelation, "Lag (observations)", "Correlation (no unit)"),
    "season": (_season, "Month", "Mean residual (sd)"),
    "runs": (_runs, YEAR, "Residual (sd)"),
    "drift": (_drift, YEAR, RUNNING_SUM),
}


def _view(ax: Axes, found: xr.Dataset, series: str, test: str) -> Key:
    return _VIEWS[test][0](ax, rows_of(found, "of", series).sel(series=series))


def _tested(found: xr.Dataset, tests: Sequence[str]) -> xr.DataArray:
    """The p of those series and tests that have any."""
    return found["p"].sel(test=list(tests)).dropna("series", how="all").dropna("test", how="all")


def _plot_statistics(diagnosis: xr.DataTree, tests: Sequence[str]) -> Figure:
    """Each test's statistic, with a row for every series."""
    figure, key = draw_statistics(group(diagnosis, "residuals"), "series", tests)
    return canvas.finish(figure, diagnosis.attrs, key)


def _plot_test(diagnosis: xr.DataTree, test: str) -> Figure:
    """One test, with a panel for each series that is long enough for it."""
    if test not in _VIEWS:
        return _plot_statistics(diagnosis, [test])
    found = group(diagnosis, "residuals")
    series = names(_tested(found, [test])["series"])
    figure, axes = small_panels(series, *_VIEWS[test][1:], columns=2 + (len(series) > 8))
    key: Key = {}
    for ax, name in zip(axes, series, strict=True):
        key |= _view(ax, found, name, test)
    return canvas.finish(figure, diagnosis.attrs, key)


def _plot_series(diagnosis: xr.DataTree, series: Sequence[str], tests: Sequence[str]) -> Figure:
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


def _blocks(diagnosis: xr.DataTree) -> Iterator[Block]:
    found = group(diagnosis, "residuals")
    if not (tests := names(_tested(found, _TESTS)["test"])):
        return
    yield Picture(partial(_plot_statistics, diagnosis, tests), "Tests of each series", _CAPTION)
    for wanted, caption in _DETAILS.items():
        if not (p := _tested(found, wanted)).size:
            continue
        series, tests = _worst(p), names(p["test"])
        if len(series) < p.sizes["series"]:
            caption += (
                f" These are the {len(series)} of {p.sizes['series']} series that do worst; "
                "report.plot_check draws them all."
            )
        draw = partial(_plot_series, diagnosis, series, tests)
        yield Picture(draw, listed(tests).capitalize(), caption)


def _worst(p: xr.DataArray) -> list[str]:
    """Each test's worst series, then those with the least p, in their own order."""
    values = np.nan_to_num(p.transpose("series", "test").values, nan=2)
    ranked = dict.fromkeys([*values.argmin(axis=0), *np.argsort(values.min(axis=1))])
    return names(p["series"][sorted(list(ranked)[:_DETAILED])])


def _table(diagnosis: xr.DataTree) -> pd.DataFrame:
    found = group(diagnosis, "residuals")
    return long_table(found, ("series", "test"), "observations", *TEST).dropna(subset="p")


DISPLAY = Display(
    group="residuals",
    section="Residual checks",
    blocks=_blocks,
    plots={test: partial(_plot_test, test=test) for test in _TESTS},
    tables={"residual_tests": _table},
)
