"""Plots that set runs side by side."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..page import canvas
from ..page.canvas import GREY, INK, YEAR, Key
from ..page.wording import titled
from .axes import time_axis
from .evidence import quantity_title
from .row_plots import name_rows, rows_height, stacked
from .run_cautions import run_titles
from .run_tables import known_quantities


def _run_style(i: int, converged: bool) -> dict[str, Any]:
    """The first run is what the rest are compared with."""
    style = (
        canvas.series_style(i - 1 + (i - 1) // 6) if i else {"color": INK, "lw": 2, "marker": ""}
    )
    return style if converged else style | {"ls": (0, (1, 1)), "mfc": "white"}


def draw_histories(ax: Axes, found: xr.Dataset, name: str, title: str = "") -> Key:
    """Each run's median, with a marker at its end, over the first run's interval."""
    years, values, key = found["year"].values, found[name].values, {}
    for i, label in enumerate(run_titles(found)):
        style = _run_style(i, found["converged"].values[i])
        last = np.flatnonzero(np.isfinite(values[i, 1]))[-1:].tolist()
        (key[label],) = ax.plot(years, values[i, 1], markevery=last, **style)
    band = canvas.band(ax, years, values[0, 0], values[0, 2], GREY, 0.18)
    time_axis(ax, years)
    canvas.from_zero(ax)
    attrs = found[name].attrs
    canvas.name_axes(ax, YEAR, titled(attrs, "ratio"), title)
    return key | {f"90% interval of {run_titles(found)[0]}": band}


def plot_runs(found: xr.Dataset, heading: Mapping[Any, Any]) -> Figure:
    """The advice from each run of a group, above their histories."""
    key: Key = {}
    advice = known_quantities(found, ("msy_t", "b_over_bmsy", "f_over_fmsy"))
    titles = run_titles(found)
    yearly = [each for each in ("biomass_t", "b_over_bmsy") if each in found and found[each].size]
    bands = [(len(advice), 3, rows_height(titles) + 0.2)]
    if yearly:
        bands.append((len(yearly), 2, 2.4))
    figure, (above, *below) = stacked(*bands)
    for ax, one in zip(above, advice, strict=True):
        estimates = one["estimate"].values
        ax.axvspan(estimates[0, 0], estimates[0, 2], color=GREY, alpha=0.18, lw=0)
        for i, own in enumerate(estimates):
            style = _run_style(i, found["converged"].values[i])
            style.update(marker=style["marker"] or "o", ms=5.5)
            ax.plot(own, [i] * 3, markevery=[1], **style)
        ax.use_sticky_edges = False
        ax.locator_params(axis="x", nbins=3)
        name_rows(ax, titles, ax is above[0])
        canvas.name_axes(ax, quantity_title(one))
    for ax, each in zip(below[0] if yearly else [], yearly, strict=True):
        key |= draw_histories(ax, found, each)
    return canvas.finish(figure, heading, key, 3)
