"""Panels with a row for each series, run or quantity."""

import textwrap
from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..page import canvas
from ..page.canvas import BLUE, GREY, RED, Key
from .evidence import names

CHANCE = "95% range by chance"
_WRAP = 34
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


def rows_height(labels: Sequence[str]) -> float:
    """The inches that a panel needs for these rows."""
    lines = max(len(textwrap.wrap(label, _WRAP)) for label in labels)
    return 0.75 + len(labels) * (0.04 + 0.13 * lines)


def name_rows(ax: Axes, labels: Sequence[str], shown: bool) -> None:
    """The first row is at the top."""
    wrapped = [textwrap.fill(label, _WRAP) * shown for label in labels]
    ax.set_yticks(range(len(labels)), wrapped, parse_math=False)
    ax.set_ylim(len(labels) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)
    ax.grid(axis="y", color="#eef0f3")
    ax.set_axisbelow(True)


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


def stacked(*bands: tuple[int, int, float]) -> tuple[Figure, list[list[Axes]]]:
    """Bands of panels, each as its count, columns and row height, with margins of its own."""
    heights = [-(-count // columns) * height for count, columns, height in bands]
    figure = canvas.Plot((canvas.WIDTH, sum(heights) + 0.7), layout="constrained")
    parts = figure.subfigures(len(bands), squeeze=False, height_ratios=heights)[:, 0]
    every = []
    for part, (count, columns, _) in zip(parts, bands, strict=True):
        grid = part.add_gridspec(-(-count // columns), min(count, columns))
        every.append([part.add_subplot(grid[place]) for place in range(count)])
        for ax in every[-1]:
            canvas.style_axes(ax, 4)
    return figure, every
