"""Plots of MEY against fishing power, of past catch rates, and of a whole fishery's yield."""

from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from ...data.errors import InputError
from ...models.draws import flat
from ...projection.reference.past_rates import PAST, yearly_rates
from ..page import canvas
from ..page.panel_plots import small_panels
from ..page.wording import titled
from ..species import pick, species_in, together
from .optima import region_names
from .procedure_words import OPTIMA


def power_curves(points: xr.Dataset) -> list[xr.DataArray]:
    return [each for each in points.data_vars.values() if "fishing_power" in each.dims]


def plot_fishing_power(points: Any) -> Figure:
    """MEY, with its effort, catch rate, vessels and profit, at each level of fishing power.

    A fishery's is that of all its species together.
    """
    if species_in(points):
        points = next(iter(together(points).values()), xr.Dataset())
    if not (curves := power_curves(points)):
        raise InputError("Give economics.fishing_power or economics.by_size, for MEY against it.")
    figure, axes = canvas.panels(len(curves), 2 if len(curves) == 4 else 3, 2.3)
    key: canvas.Key = {}
    for ax, curve in zip(axes, curves, strict=True):
        key |= canvas.fan(ax, points["fishing_power"].values, flat(curve))
        key["The last year's"] = canvas.level(ax, 1, upright=True)
        canvas.from_zero(ax)
        canvas.name_axes(ax, "Fishing power", titled(curve.attrs))
    return canvas.finish(figure, points.attrs, key)


def plot_past_catch_rates(points: Any, *, species: str | None = None) -> Figure:
    """Each year's catch rate at the last year's fishing power, against those at MSY and MEY."""
    points = pick(points, species)
    if PAST not in points:
        raise InputError("Past catch rates need a whole year of data, and a link to effort.")
    (rates, optima), key = yearly_rates(points), {}
    label = f"Catch rate ({points[PAST].attrs['units']})"
    figure, axes = small_panels(region_names(points), canvas.YEAR, label, 2.1, sharex=True)
    for r, ax in enumerate(axes):
        style = canvas.series_style(0, ms=3)
        (key["Past"],) = ax.plot(rates["year"], rates.isel(region=r), **style)
        for (kind, each), line in zip(optima.items(), ("msy", "target", "limit"), strict=False):
            key[f"At {OPTIMA[kind]}"] = canvas.level(ax, each.isel(region=r), line)
        canvas.from_zero(ax)
        canvas.year_ticks(ax.xaxis, 4 if len(axes) > 1 else 10)
    return canvas.finish(figure, points.attrs, key)


def draw_joint_yield(points: xr.DataTree) -> Figure:
    """Each species' equilibrium catch and status, and the fleets' profit, against their effort."""
    every = together(points)
    whole = next(iter(every.values()))
    names = [f"equilibrium_{x}" for x in ("catch_t", "b_over_bmsy", "profit")]
    names, levels = [name for name in names if name in whole], whole["level"].values
    (figure, axes), key = canvas.panels(len(names), 3, 2.8), {}
    for ax, name in zip(axes, names, strict=True):
        if name.endswith("profit"):
            canvas.fan(ax, levels, flat(whole[name]), canvas.GREY)
            ax.axhline(0, color=canvas.GREY, lw=0.6)
        for i, (species, own) in enumerate(() if name.endswith("profit") else every.items()):
            colour = canvas.series_style(i)["color"]
            key[species] = canvas.fan(ax, levels, flat(own[name]), colour, "median")["median"]
        for mark, kind in (("effort_msy", "msy"), ("effort_mey", "target")):
            if mark in whole:
                key[whole[mark].attrs["long_name"]] = canvas.level(ax, whole[mark], kind, True)
        canvas.from_zero(ax)
        canvas.name_axes(ax, titled(whole["level"].attrs), titled(whole[name].attrs), wrap=32)
    axes[1].axhline(1, color=canvas.GREY, lw=0.6)
    return canvas.finish(figure, points.attrs, key)
