"""Tests of residuals, each drawn against the range that chance gives."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..page import canvas
from ..page.canvas import BLUE, GREY, INK, RED, Key
from .axes import time_axis
from .evidence import names
from .row_plots import name_rows, rows_height

CHANCE = "95% range by chance"
RUNNING_SUM = "Running sum (sd)"
_STATISTICS = {
    "coverage": ("Coverage", "Share within the 90% bounds"),
    "spread": ("Spread", "Root mean square (sd)"),
    "autocorrelation": ("Autocorrelation", "Correlation with the next"),
    "runs": ("Runs", "Runs per observation"),
    "season": ("Season", "Share of variance by month"),
    "trend": ("Trend", "Correlation with time"),
    "drift": ("Drift", "Largest running sum (sd)"),
    "shape": ("Pooled shape", "Largest gap (share)"),
}


def draw_statistic(ax: Axes, one: xr.Dataset, dim: str, left: bool) -> Key:
    """One test's statistic for each source, against the range that chance gives."""
    test = str(one["test"].item())
    per = one["observations"].values if test == "runs" else 1
    value, low, high = (one[name].values / per for name in ("statistic", "low", "high"))
    y, outside = np.arange(len(value)), (value < low) | (value > high)
    key: Key = {CHANCE: ax.hlines(y, low, high, color=GREY, alpha=0.3, lw=7)}
    for label, chosen, marker, colour in (
        ("Within it", np.isfinite(value) & ~outside, "o", BLUE),
        ("Outside it", outside, "X", RED),
    ):
        if chosen.any():
            (key[label],) = ax.plot(value[chosen], y[chosen], marker, color=colour, ms=6, mew=0)
    for row in y[np.isnan(value)]:
        place = {"transform": ax.get_yaxis_transform(), "ha": "center", "va": "center"}
        ax.text(0.5, row, "not tested", color=GREY, fontsize=canvas.FONT - 1.5, **place)
    if np.isnan(value).all():
        ax.set_xticks([])
    name_rows(ax, names(one[dim]), left)
    title, label = _STATISTICS[test]
    canvas.name_axes(ax, label, "", title, 28)
    return key


def draw_statistics(found: xr.Dataset, dim: str, tests: Sequence[str]) -> tuple[Figure, Key]:
    figure, axes = canvas.panels(len(tests), 3, rows_height(names(found[dim])))
    key: Key = {}
    for i, (ax, test) in enumerate(zip(axes, tests, strict=True)):
        key |= draw_statistic(ax, found.sel(test=test), dim, i % 3 == 0)
    return figure, key


def draw_running_sum(ax: Axes, times: np.ndarray, sums: np.ndarray, bound: float) -> Key:
    chance = ax.axhspan(-bound, bound, color=GREY, alpha=0.18, lw=0)
    ax.axhline(0, color=GREY, lw=0.8)
    ax.use_sticky_edges = False
    time_axis(ax, times)
    return {CHANCE: chance, "Running sum": ax.plot(times, sums, color=INK, lw=1.2)[0]}
