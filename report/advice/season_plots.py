"""Grids through the fishing year: closures, triggers, and effort and spawners by region."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from ...data.errors import InputError, suggest
from ..page import canvas
from ..page.wording import percent, scenario_title
from ..quantities import count, trigger_timing, triggers
from ..species import pick
from .scenario_words import trigger_in_words

_BLUES = LinearSegmentedColormap.from_list("blues", ["#e3eef8", "#5ba3d0", "#08306b"])


def plot_closures(future: xr.Dataset) -> Figure:
    """The chance that a closure is in force in each step, and in each region."""
    chances = future["closed_probability"].mean("year")
    if future.sizes.get("region", 1) > 1:
        return _by_region(future, chances, "Chance of closure", share=True, most=1)
    chances = chances.squeeze("region") if "region" in chances.dims else chances
    chances = chances.transpose("scenario", "season")
    if chances.any():
        chances = chances.isel(scenario=chances.values.any(axis=1))
    names = [str(name) for name in chances["scenario"].values]
    planned = [not triggers(future, name) for name in names]
    return _chances(future, chances.values, names, planned, "Chance of closure")


def plot_triggers(future: xr.Dataset) -> Figure:
    """The chance that each trigger closure starts in each step, over all the projected years."""
    if not (every := trigger_timing(future)):
        raise InputError("No scenario of this projection has a trigger.")
    names = [f"{each.scenario}: {trigger_in_words(each.closure)}" for each in every]
    values = np.array([each.chances for each in every])
    return _chances(future, values, names, [False] * len(names), "Chance that it starts")


def plot_regional_projection(
    future: xr.Dataset, *, quantity: str = "effort", species: str | None = None
) -> Figure:
    """Projected ``"effort"``, or one species' ``"spawners"``, by region and step of the year.

    Each scenario has a panel, of means over draws and years.
    """
    if "region" not in future.dims:
        raise InputError("This is the projection of a single stock that has no regions.")
    if quantity == "effort":
        effort = future["step_effort"]
        label = f"Effort ({effort.attrs['units']})"
        return _by_region(future, effort.mean("year"), label, share=False)
    if quantity != "spawners":
        choices = ["effort", "spawners"]
        raise InputError(f"There is no '{quantity}' by region. {suggest(quantity, choices)}")
    own = pick(future, species)
    label = "Spawning output (share of an unfished year's)"
    return _by_region(own, own["step_spawner_ratio"].mean("year"), label, share=True)


def draw_risk_grid(future: xr.Dataset) -> Figure:
    """The risks with a row for each scenario and a column for each year."""
    names = [textwrap.fill(str(name), 24) for name in future["scenario"].values]
    pitch = 0.05 + 0.14 * max(name.count("\n") + 1 for name in names)
    figure, axes = canvas.panels(2, 2, 0.5 + pitch * len(names))
    meshes = []
    for ax, (level, words) in zip(axes, canvas.RISKS.items(), strict=True):
        meshes.append(_grid(ax, future[level].transpose("scenario", "year").values, names, 1))
        ax.tick_params(labelleft=ax is axes[0])
        canvas.season_ticks(ax, future["year"].values.tolist(), 5)
        canvas.name_axes(
            ax, canvas.YEAR, "Scenario" if ax is axes[0] else "", f"Biomass below {words}"
        )
    canvas.colour_scale(figure, meshes[0], "Probability (white is none)", True)
    return canvas.finish(figure, future.attrs, {})


def _grid(ax: Axes, values: np.ndarray, names: Sequence[str], most: float) -> Any:
    x, y = np.arange(values.shape[1] + 1) - 0.5, np.arange(len(names) + 1) - 0.5
    shown = np.ma.masked_equal(values, 0)  # None at all is white, to tell it from very little.
    mesh = ax.pcolormesh(x, y, shown, cmap=_BLUES, vmin=0, vmax=most, ec="white", lw=0.5)
    ax.hlines(y[1:-1], x[0], x[-1], color="#e5e7eb", lw=0.5)
    ax.set_yticks(range(len(names)), names, parse_math=False)
    ax.invert_yaxis()
    return mesh


def _chances(
    future: xr.Dataset, values: np.ndarray, names: list[str], planned: list[bool], label: str
) -> Figure:
    names, seasons = [textwrap.fill(name, 34) for name in names], future["season"].values.tolist()
    lines = max(1.5, *(name.count("\n") + 1 for name in names))
    figure, (ax,) = canvas.panels(1, 1, 0.7 + max(0.9, 0.19 * lines * len(names)))
    mesh = _grid(ax, values, names, 1)
    for (row, column), share in np.ndenumerate(values):
        if share > 0 and len(seasons) <= 12:
            text = "planned" if share == 1 and planned[row] else percent(share, count(future))
            colour = "white" if share > 0.55 else canvas.INK
            size = 6 if text == "planned" else 7.5  # The word must fit within a month's cell.
            ax.text(column, row, text, ha="center", va="center", fontsize=size, color=colour)
    canvas.season_ticks(ax, seasons, 13)
    canvas.name_axes(ax, canvas.season_label(len(seasons)), "Scenario")
    canvas.colour_scale(
        figure, mesh, label, True, ticks=[0, 0.5, 1], aspect=max(10, 2 * len(names))
    )
    return canvas.finish(figure, future.attrs, {})


def _by_region(
    future: xr.Dataset, array: xr.DataArray, label: str, share: bool, most: float = 0
) -> Figure:
    values = array.transpose("scenario", "region", "season").values
    regions = [textwrap.shorten(str(n), 24, placeholder="…") for n in future["region"].values]
    columns = canvas.scenario_columns(len(values))
    figure, axes = canvas.panels(len(values), columns, 0.85 + 0.15 * len(regions))
    meshes = []
    for i, (ax, name) in enumerate(zip(axes, future["scenario"].values, strict=True)):
        meshes.append(_grid(ax, values[i], regions, most or values.max() or 1))
        ax.tick_params(labelleft=i % columns == 0)
        canvas.season_ticks(ax, future["season"].values.tolist(), 4)
        x_label = canvas.season_label(values.shape[-1]) if i >= len(values) - columns else ""
        y_label = "Region" if i % columns == 0 else ""
        canvas.name_axes(ax, x_label, y_label, scenario_title(name), 90 // columns)
    canvas.colour_scale(figure, meshes[0], label, share, location="bottom", shrink=0.5, aspect=30)
    figure.set_figheight(figure.get_figheight() + 0.3)
    return canvas.finish(figure, future.attrs, {})
