"""Plots of what the priors allow, and of how far the estimates rest on them."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from ...models.biology.recruitment import UNFISHED
from ..page import canvas
from ..page.canvas import GREY, INK, ORANGE, YEAR
from ..page.panel_plots import small_panels
from .axes import log_axis, time_axis
from .evidence import group, names

# Gravest first.
READINGS = ("at odds with its prior", "mostly its prior", "leans on the priors", "set by the data")
# The most parameters that get a marker of their own.
_NAMED = 12
_FIRST = ("msy_t", "b_over_bmsy", "steepness", "natural_mortality", UNFISHED)


def plot_prior_predictive(diagnosis: xr.DataTree) -> Figure:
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


def by_gravity(found: xr.Dataset) -> xr.Dataset:
    order = np.argsort([READINGS.index(each) for each in names(found["reading"])], kind="stable")
    return found.isel(parameter=order)


def _contraction(ax: Axes, found: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    canvas.level(ax, found.attrs["mostly_prior"], upright=True)
    for side in (-1, 1):
        canvas.level(ax, side * found.attrs["at_odds"])
    ax.update_datalim([(0, 0), (1, 0)])
    ax.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    x, y = "Contraction (share of the prior's variance removed)", "Shift (prior's sds)"
    canvas.name_axes(ax, x, y, "What the data add to each prior")
    return found["contraction"].values, found["shift"].values


def _power_scaling(ax: Axes, found: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    for upright in (False, True):
        canvas.level(ax, found.attrs["sensitive"], upright=upright)
    ax.update_datalim([(0, 0)])
    x, y = (f"Sensitivity to {what} (no unit)" for what in ("data", "priors"))
    canvas.name_axes(ax, x, y, "Power-scaling")
    return found["likelihood_sensitivity"].values, found["prior_sensitivity"].values


def plot_prior_influence(diagnosis: xr.DataTree, views: Sequence[str]) -> Figure:
    """The advice, the stock's own parameters and then the gravest readings are named."""
    found, key = by_gravity(group(diagnosis, "priors")), {}
    parameters, labels = names(found["parameter"]), names(found["label"])
    order = sorted(range(len(labels)), key=lambda i: parameters[i] not in _FIRST)
    named, rest = order[:_NAMED], order[_NAMED:]
    figure, axes = canvas.panels(len(views), 2, 3.2)
    for ax, view in zip(axes, views, strict=True):
        x, y = {"contraction": _contraction, "power": _power_scaling}[view](ax, found)
        for place, i in enumerate(named):
            if np.isfinite(x[i] + y[i]):
                style = canvas.series_style(place, ls="", ms=7, mec="white", mew=0.4, zorder=3)
                (key[labels[i]],) = ax.plot(x[i], y[i], **style)
        if rest:
            (key["Other parameters"],) = ax.plot(x[rest], y[rest], ".", color=GREY, alpha=0.6)
    key["Threshold"] = axes[0].lines[0]
    return canvas.finish(figure, diagnosis.attrs, key, 3)
