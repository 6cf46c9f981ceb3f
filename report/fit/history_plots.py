"""Plots of the stock's past: biomass, fishing and recruitment."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...data.errors import InputError
from ...data.results.fits import single_stock
from ...data.stock import Stock
from ...models.draws import Draws, flat
from ...models.fitted.recruitment import recruit_timing, stock_recruit_curve
from ...models.processes.recruitment_deviations import DEVIATION
from ..findings import check_together
from ..page import canvas
from ..page.canvas import BLUE, GREEN, GREY, INK, ORANGE, PINK, SKY, YEAR, Key
from ..page.wording import titled
from ..quantities import quantiles
from ..species import beside, pick


def _fished(fit: xr.DataTree) -> Stock:
    if not (stock := single_stock(fit)).steps.size:
        raise InputError(f"'{fit.attrs['stock']}' has no data, so it has no history to plot.")
    return stock


def _over_time(
    fit: xr.DataTree,
    name: str,
    lines: dict[str, tuple[xr.DataArray, str]],
    unfished: xr.DataArray | None = None,
) -> Figure:
    _fished(fit)
    series = fit["posterior"].to_dataset()[name]
    figure, (ax,) = canvas.panels(1, 1, 2.5)
    key = canvas.fan(ax, series["year"].values, flat(series))
    key |= {label: canvas.level(ax, *line) for label, line in lines.items()}
    if unfished is not None:
        middle = np.median(flat(unfished), axis=0)
        (key["Dynamic B0"],) = ax.plot(unfished["year"].values, middle, color=GREY, lw=1.2)
    canvas.from_zero(ax)
    canvas.year_ticks(ax.xaxis)
    canvas.name_axes(ax, YEAR, titled(series.attrs))
    return canvas.finish(figure, fit.attrs, key)


def plot_biomass(fit: xr.DataTree, points: Any = None, *, species: str | None = None) -> Figure:
    """Biomass by year, with the medians of BMSY, the limit, the target and dynamic B0."""
    check_together(fit=fit, points=points)
    fit, points = pick(fit, species), beside(points, species)
    levels = {"BMSY": ("bmsy_t", "msy"), "Limit": ("limit_t", "limit")}
    levels["Target"] = ("target_t", "target")
    lines = {} if points is None else {k: (points[v], kind) for k, (v, kind) in levels.items()}
    return _over_time(
        fit, "biomass_t", lines, None if points is None else points.get("dynamic_b0_t")
    )


def plot_fishing_mortality(
    fit: xr.DataTree, points: Any = None, *, species: str | None = None
) -> Figure:
    """Fishing mortality by year, with the median of FMSY."""
    check_together(fit=fit, points=points)
    fit, points = pick(fit, species), beside(points, species)
    lines = {} if points is None else {"FMSY": (points["fmsy"], "msy")}
    return _over_time(fit, "fishing_mortality", lines)


def draw_spawning(fit: xr.DataTree) -> Figure:
    return _over_time(fit, "spawner_ratio", {})


def plot_catch(fit: xr.DataTree, points: Any = None, *, species: str | None = None) -> Figure:
    """Recorded catch and effort by year. Hatched bars are totals for part of a year."""
    check_together(fit=fit, points=points)
    fit, points = pick(fit, species), beside(points, species)
    stock = _fished(fit)
    years, seasons, settings = stock.years, stock.calendar.steps_per_year, stock.settings
    place = stock.steps // seasons - years[0]
    parts = [("Catch (t)", "msy_t", {"Catch": stock.catch().sum(axis=1) / 1000})]
    if settings.several_catches:
        names = [f"Catch, {each.name}" for each in settings.catches]
        tonnes = dict(zip(names, stock.catches().sum(axis=2) / 1000, strict=True))
        parts = [("Catch (t)", "msy_t", tonnes)]
    if settings.fleets:
        names = [
            f"Effort, {x.name}" if settings.names_fleets else "Effort" for x in settings.fleets
        ]
        efforts = dict(zip(names, stock.effort().sum(axis=2), strict=True))
        parts.append((f"Effort ({settings.fishery.effort_unit})", "effort_msy", efforts))
    # The bars are only what was recorded, and a line for more than that would flatter them.
    levels = (
        {} if points is None else {x: points[x] for x in ("msy_t", "effort_msy") if x in points}
    )
    if settings.several_catches and not all(each.effort for each in settings.catches):
        levels.pop("effort_msy", None)
    if "msy_t" in levels and any(each.uncertain for each in settings.catches):
        del levels["msy_t"]
    figure, axes = canvas.panels(len(parts), 1, 1.9, sharex=True)
    key: Key = {}
    for ax, (label, point, stack) in zip(axes, parts, strict=True):
        below = np.zeros(len(years))
        colours = (BLUE, SKY, GREY, PINK) if point == "msy_t" else (ORANGE, GREEN, PINK, SKY, GREY)
        for i, (name, values) in enumerate(stack.items()):
            total = np.bincount(place, np.nan_to_num(values))
            part = np.bincount(place, np.isfinite(values)) < seasons
            colour = colours[i % len(colours)]
            key[name] = ax.bar(years, total, bottom=below, color=colour)
            if part.any():
                style = {"fill": False, "hatch": "////", "ec": INK, "lw": 0}
                key["Part of a year"] = ax.bar(years[part], total[part], 0.8, below[part], **style)
            below = below + total
        if point in levels:
            key["At MSY"] = canvas.level(ax, levels[point])
        canvas.from_zero(ax)
        canvas.year_ticks(ax.xaxis)
        canvas.name_axes(ax, YEAR if ax is axes[-1] else "", label)
    return canvas.finish(figure, fit.attrs, key, 4)


def plot_recruitment(fit: xr.DataTree, *, species: str | None = None) -> Figure:
    """Recruits and their deviations by year, the stock-recruit curve, and timing in the year."""
    fit = pick(fit, species)
    draws, past = Draws.of(fit), fit["posterior"].to_dataset()
    model = draws.model
    seasonal = model.form.seasons > 1
    deviations = bool(model.years.size and draws.each(DEVIATION).any())
    figure, axes = canvas.panels(bool(model.years.size) + deviations + 1 + seasonal, 2, 2.5)
    free, key = iter(axes), {}
    if model.years.size:
        ax = next(free)
        key |= canvas.fan(ax, model.years, flat(past["recruitment"]) / 1e6)
        canvas.from_zero(ax)
        canvas.year_ticks(ax.xaxis, 6)
        canvas.name_axes(ax, YEAR, "Recruits (millions)", "Recruitment")
    if deviations:
        ax = next(free)
        low, middle, high = quantiles(draws.each(DEVIATION), (0.05, 0.5, 0.95))
        ax.axhline(0, color=GREY, lw=0.8)
        ax.vlines(model.years, low, high, color=BLUE, alpha=0.35, lw=2)
        ax.plot(model.years, middle, "o", color=BLUE, ms=3)
        canvas.year_ticks(ax.xaxis, 6)
        canvas.name_axes(ax, YEAR, "ln(recruits / curve)", "Deviations from the curve")
    key |= _stock_recruit(next(free), draws, past)
    if seasonal:
        ax = next(free)
        canvas.fan(ax, np.arange(model.form.seasons), 100 * recruit_timing(draws))
        canvas.from_zero(ax)
        canvas.season_ticks(ax, model.calendar.season_names(), 6)
        x_label = canvas.season_label(model.form.seasons)
        canvas.name_axes(ax, x_label, "Share of recruits (%)", "Timing")
    return canvas.finish(figure, fit.attrs, key)


def _stock_recruit(ax: Axes, draws: Draws, past: xr.Dataset) -> Key:
    """One year's spawning gives the next year's recruits."""
    key, most = {}, 1.0
    if len(draws.model.years) > 1:
        parents = np.median(flat(past["spawner_ratio"]), axis=0)[:-1]
        recruits = np.median(flat(past["recruitment"]), axis=0)[1:] / 1e6
        (key["Each year"],) = ax.plot(parents, recruits, "o", color=INK, ms=3, zorder=3)
        most = max(most, np.nanmax(parents))
    spawners = np.linspace(0, 1.05 * most, 61)
    key = canvas.fan(ax, spawners, stock_recruit_curve(draws, spawners) / 1e6) | key
    canvas.from_zero(ax)
    ax.set_xlim(left=0)
    x_label = "Spawning output the year before (share of unfished)"
    canvas.name_axes(ax, x_label, "Recruits (millions)", "Stock and recruitment")
    return key
