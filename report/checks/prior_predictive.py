"""Each series against those that the priors allow."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ..page import canvas
from ..page.blocks import Block, Picture
from ..page.canvas import INK, ORANGE, YEAR
from ..page.panel_plots import small_panels
from .axes import log_axis, time_axis
from .display import Display
from .evidence import group, long_table, names

_CAPTION = (
    "Each series is divided by its own geometric mean, so this shows its trend and variation, but "
    "not its level. Points far outside their bars mean that the priors rule it out."
)


def _plot(diagnosis: xr.DataTree) -> Figure:
    found, key = group(diagnosis, "prior_predictive"), {}
    series = names(found["series"])
    figure, axes = small_panels(series, YEAR, "Yearly mean over its average (ratio)", 1.6)
    for ax, name in zip(axes, series, strict=True):
        own = found.sel(series=name)
        years, observed = own["year"].values, own["observed"].values
        low, middle, high = own["predicted"].values
        seen = np.isfinite(observed)
        (key["Observed"],) = ax.plot(years, observed, "o", color=INK, ms=3, zorder=3)
        (key["Median from the priors"],) = ax.plot(years, middle, "_", color=ORANGE, ms=5, mew=1.5)
        key["90% interval"] = ax.vlines(years, low, high, color=ORANGE, alpha=0.35, lw=3)
        time_axis(ax, years[seen], 4)
        # A very wide prior may not stretch the axis far past the data.
        least = max(min(np.nanmin(low), np.nanmin(observed)), np.nanmin(observed) / 30, 1e-6)
        most = min(max(np.nanmax(high), np.nanmax(observed)), np.nanmax(observed) * 30)
        ax.set_ylim(min(least, 0.5) / 1.15, max(most, 2) * 1.15)
        log_axis(ax, "y")
    return canvas.finish(figure, diagnosis.attrs, key)


def _blocks(diagnosis: xr.DataTree) -> Iterator[Block]:
    yield Picture(partial(_plot, diagnosis), "Data that the priors allow", _CAPTION)


def _table(diagnosis: xr.DataTree) -> pd.DataFrame:
    return long_table(group(diagnosis, "prior_predictive"), ("series", "feature"), "p").dropna()


DISPLAY = Display(
    group="prior_predictive",
    section="Checks of the priors",
    blocks=_blocks,
    plots={"prior_predictive": _plot},
    tables={"prior_predictive": _table},
)
