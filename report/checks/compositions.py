"""The tests of each size composition."""

from collections.abc import Iterator
from functools import partial

import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from ..page import canvas
from ..page.blocks import Block, Picture
from ..page.canvas import BLUE, GREY, INK, YEAR, Key
from .axes import time_axis
from .display import Display
from .evidence import TEST, group, long_table, names, rows_of
from .noise_plots import draw_statistic
from .row_plots import rows_height, stacked

_CAPTION = (
    "Spread and drift are of the errors in each sample's mean size. Observed shares should lie in "
    "their intervals, and errors in mean size should be mostly within ±2, with no trend."
)


def _plot(diagnosis: xr.DataTree) -> Figure:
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


def _blocks(diagnosis: xr.DataTree) -> Iterator[Block]:
    yield Picture(partial(_plot, diagnosis), "Tests of the size compositions", _CAPTION)


def _table(diagnosis: xr.DataTree) -> pd.DataFrame:
    found = group(diagnosis, "compositions")
    return long_table(found, ("composition", "test"), *TEST).dropna(subset="p")


DISPLAY = Display(
    group="compositions",
    section="Residual checks",
    blocks=_blocks,
    plots={"compositions": _plot},
    tables={"composition_tests": _table},
)
