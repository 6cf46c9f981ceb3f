"""Plots of a fit by region: history, recruits, movement, selectivity and catchability."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ...data.errors import InputError, suggest
from ...data.stock import Stock
from ...models.draws import Draws
from ...models.fitted.regions import (
    HISTORY,
    arrivals,
    movement,
    regional_history,
    routes,
    selectivity,
)
from ..page import canvas
from ..page.canvas import BLUE, ORANGE, YEAR, Key
from ..page.panel_plots import season_fans, small_panels, year_fans
from ..page.wording import with_unit
from ..species import pick

MOST_ROUTES = 24


def plot_regional_history(
    fit: xr.DataTree, *, quantity: str = "biomass_t", species: str | None = None
) -> Figure:
    """Each region's history, by whole year.

    Parameters
    ----------
    quantity
        ``"biomass_t"``, ``"exploitable_t"``, ``"spawner_ratio"``, ``"fishing_mortality"`` or
        ``"catch_t"``.
    """
    fit = pick(fit, species)
    if quantity not in HISTORY:
        raise InputError(f"There is no '{quantity}' by region. {suggest(quantity, HISTORY)}")
    draws = Draws.of(fit)
    if not (draws.model.settings.region and draws.model.ended_years):
        raise InputError("A history by region needs [[region]] tables and a whole year of data.")
    return draw_history(draws, regional_history(draws), quantity, fit.attrs)


def draw_history(
    draws: Draws, history: Mapping[str, np.ndarray], quantity: str, attrs: Mapping[Any, Any]
) -> Figure:
    model, (label, unit) = draws.model, HISTORY[quantity]
    fans = {name: {"": history[quantity][..., r]} for r, name in enumerate(model.regions.names)}
    label = with_unit(label.partition(" /")[0], unit, "share")
    return year_fans(attrs, model.years[: model.ended_years], fans, label)


def draw_fishing(stock: Stock, attrs: Mapping[Any, Any]) -> Figure:
    """Each region's recorded catch and effort. A year with any effort unknown has none shown."""
    place = stock.steps // stock.calendar.steps_per_year - stock.years[0]
    regions, unit = stock.settings.region_names, stock.settings.fishery.effort_unit
    figure, axes = small_panels(regions, YEAR, "Catch (t)", sharex=True)
    key: Key = {}
    for r, ax in enumerate(axes):
        tonnes = np.bincount(place, stock.catch()[:, r]) / 1000
        edges = np.r_[stock.years, stock.years[-1] + 1] - 0.5
        key["Catch (t), left"] = ax.stairs(tonnes, edges, fill=True, color=BLUE, alpha=0.6)
        canvas.from_zero(ax)
        if stock.settings.fleets:
            effort, twin = np.bincount(place, stock.effort()[..., r].sum(axis=0)), ax.twinx()
            (key[f"Effort ({unit}), right"],) = twin.plot(stock.years, effort, ".-", c=ORANGE, ms=2)
            canvas.style_axes(twin, 4, "right")
            canvas.from_zero(twin)
            if (r + 1) % canvas.scenario_columns(len(axes)) == 0 or ax is axes[-1]:
                canvas.name_axes(twin, y=f"Effort ({unit})")
    canvas.year_ticks(axes[0].xaxis, 3)
    return canvas.finish(figure, attrs, key)


def draw_arrivals(draws: Draws, attrs: Mapping[Any, Any]) -> Figure:
    model, shares = draws.model, 100 * arrivals(draws)
    fans = {model.regions.names[r]: {"": shares[..., r]} for r in model.settings.recruiting}
    label = "Share of all recruits (%)"
    return season_fans(attrs, model.calendar.season_names(), fans, label, same=False)


def plot_movement(fit: xr.DataTree, *, species: str | None = None) -> Figure:
    """The share of a region's animals that takes each route, through the year."""
    fit = pick(fit, species)
    draws = Draws.of(fit)
    return draw_movement(draws, movement(draws), fit.attrs)


def draw_movement(draws: Draws, matrices: np.ndarray, attrs: Mapping[Any, Any]) -> Figure:
    """Among very many routes, those that are estimated come first, and then the busiest."""
    if not (pairs := routes(matrices)):
        raise InputError(f"Nothing moves between regions in '{attrs['stock']}'. See [movement].")
    fixed, mean = ~np.ptp(matrices, axis=0).any(axis=0), matrices.mean(axis=(0, 1))
    pairs = sorted(sorted(pairs, key=lambda pair: (fixed[pair], -mean[pair]))[:MOST_ROUTES])
    names, calendar = draws.model.regions.names, draws.model.calendar
    fans = {f"{names[i]} to {names[j]}": {"": 100 * matrices[:, :, i, j]} for i, j in pairs}
    label = f"Moving (% a {calendar.step})"
    return season_fans(attrs, calendar.season_names(), fans, label)


def plot_selectivity(fit: xr.DataTree, *, species: str | None = None) -> Figure:
    """Selectivity by length in each region, beside the share of females that are mature."""
    fit = pick(fit, species)
    return draw_selectivity(Draws.of(fit), fit.attrs)


def draw_selectivity(draws: Draws, attrs: Mapping[Any, Any]) -> Figure:
    regions = draws.model.regions.names
    if not (ogives := selectivity(draws)):
        raise InputError(f"'{attrs['stock']}' has no [biology.selectivity] to plot.")
    lengths, selected, mature = ogives
    gears = list(draws.model.settings.gears)
    gears = gears if len(gears) > 1 else [""]
    titles = [", ".join(filter(None, (gear, region))) for gear in gears for region in regions]
    figure, axes = small_panels(titles, "Length (mm)", "Share", sharex=True, sharey=True)
    key: Key = {}
    for r, ax in enumerate(axes):
        key |= canvas.fan(ax, lengths, selected[:, r], name="Selected")
        if mature is not None:
            (key["Mature females"],) = ax.plot(
                lengths, mature[r % len(regions)], "--", c=ORANGE, lw=1.4
            )
        canvas.probability_axis(ax)
        ax.locator_params(axis="x", nbins=8)
    return canvas.finish(figure, attrs, key)
