"""Plots of the checks on size compositions, and on the weight of single observations."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from ..page import canvas
from ..page.canvas import BLUE, GREY, INK, RED, YEAR, Key
from .axes import time_axis
from .evidence import group, names, rows_of
from .row_plots import draw_statistic, name_rows, rows_height, stacked


def plot_sizes(diagnosis: xr.DataTree) -> Figure:
    """The tests of every composition, then each one's pooled sizes and errors in mean size."""
    found, key = group(diagnosis, "compositions"), {}
    sources, tests = names(found["composition"]), names(found["test"])
    figure, (above, below) = stacked(
        (len(tests), 3, rows_height(sources) + 0.2), (2 * len(sources), 2, 1.8)
    )
    for ax, test in zip(above, tests, strict=True):
        key |= draw_statistic(ax, found.sel(test=test), "composition", ax is above[0])
    for name, left, right in zip(sources, below[::2], below[1::2], strict=True):
        key |= _pooled(left, rows_of(found, "bin_of", name))
        key |= _mean_errors(right, rows_of(found, "sample_of", name))
        canvas.name_axes(
            left,
            "Lower edge of the size class (mm)",
            "Share of the sample",
            f"Pooled sizes: {name}",
            45,
        )
        canvas.name_axes(right, YEAR, "Error (standard errors)", f"Mean size: {name}", 45)
    return canvas.finish(figure, diagnosis.attrs, key, 4)


def _pooled(ax: Axes, own: xr.Dataset) -> Key:
    x, (low, _, high) = own["from_mm"].values, own["predicted"].values
    band = canvas.band(ax, x, low, high, BLUE, 0.35, bars=len(x) < 10)
    (dots,) = ax.plot(x, own["observed"].values, "o", color=INK, ms=3)
    ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    canvas.from_zero(ax)
    return {"Observed": dots, "90% predictive interval": band}


def _mean_errors(ax: Axes, own: xr.Dataset) -> Key:
    ax.axhline(0, color=GREY, lw=0.8)
    bounds = [ax.axhline(side, color=GREY, lw=0.8, ls=":") for side in (-2, 2)]
    ax.plot(own["time"].values, own["residual"].values, "o", color=INK, ms=3)
    time_axis(ax, own["time"].values)
    return {"Two standard errors": bounds[0]}


def plot_influence(diagnosis: xr.DataTree) -> Figure:
    """Pareto k over time, and by source. One that is not finite is drawn as the highest."""
    found, key = group(diagnosis, "loo"), {}
    k, times, bound = found["pareto_k"].values, found["time"].values, found.attrs["high_k"]
    k = np.where(np.isposinf(k), k[np.isfinite(k)].max(initial=1), k)
    sources = list(dict.fromkeys(names(found["of"])))
    rows = np.array([sources.index(name) for name in names(found["of"])])
    high = zip(sources, np.bincount(rows[k > bound], minlength=len(sources)), strict=True)
    counts = [f"{name} ({count} high)" if count else name for name, count in high]
    figure, (left, right) = canvas.panels(2, 2, max(2.1, rows_height(counts)))
    for label, chosen, style in (
        ("Observation", k <= bound, {"marker": "o", "color": BLUE, "ms": 3, "alpha": 0.5}),
        ("High", k > bound, {"marker": "X", "color": RED, "ms": 6}),
    ):
        if chosen.any():
            (key[label],) = left.plot(times[chosen], k[chosen], ls="", mew=0, **style)
    highest = [np.fmax.reduce(k[rows == i]) for i in range(len(sources))]
    key["Highest of the source"] = right.plot(highest, range(len(sources)), "D", color=INK, ms=4)[0]
    canvas.level(right, bound, "limit", upright=True)
    key[f"k = {bound:g}"] = canvas.level(left, bound, "limit")
    right.update_datalim([(0, 0)])
    time_axis(left, times)
    name_rows(right, counts, True)
    canvas.name_axes(left, YEAR, "Pareto k (no unit)")
    canvas.name_axes(right, "Pareto k (no unit)")
    return canvas.finish(figure, diagnosis.attrs, key)
