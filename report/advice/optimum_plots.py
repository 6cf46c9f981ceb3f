"""Plots of MSY and MEY through the year: their catch rates, and the best patterns of effort."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ...data.errors import InputError
from ..page import canvas
from ..page.panel_plots import season_fans, small_panels
from ..species import pick
from .optima import catch_rate_points, catch_rate_points_unit, region_names
from .procedure_words import OPTIMA


def plot_catch_rate_points(points: Any, *, species: str | None = None) -> Figure:
    """The catch rates that go with MSY and each MEY, in each step of the year and each region."""
    points = pick(points, species)
    if not (rates := catch_rate_points(points)):
        raise InputError("Nothing links effort to fishing mortality, so there are no catch rates.")
    fans = {
        region: {OPTIMA[kind]: values[..., r] for kind, values in rates.items()}
        for r, region in enumerate(region_names(points))
    }
    label = f"Catch rate ({catch_rate_points_unit(points)})"
    return season_fans(points.attrs, points["season"].values.tolist(), fans, label, same=False)


def draw_effort_pattern(points: xr.Dataset, case: str) -> Figure:
    """One case's spread of each region's effort over the year, for each optimum."""
    regions, seasons = region_names(points), points["season"].values.tolist()
    shares = points["case_effort_share"].sel(case=case).transpose("optimum", "season", ...)
    x_label = canvas.season_label(len(seasons))
    figure, axes = small_panels(regions, x_label, "Share of all effort (%)", 1.6)
    key: canvas.Key = {}
    for r, ax in enumerate(axes):
        for i, kind in enumerate(shares["optimum"].values):
            values = 100 * np.atleast_3d(shares.values)[i, :, r]
            (key[OPTIMA[kind]],) = ax.plot(values, **canvas.series_style(i, ms=3))
        canvas.from_zero(ax)
        canvas.season_ticks(ax, seasons, 4 if len(axes) > 2 else 6)
    return canvas.finish(figure, points.attrs, key)
