"""Plots of status, reference points and scenarios."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from ...data.errors import InputError, suggest
from ...models.arrays import evenly
from ...models.draws import flat
from ...projection.probabilities import kobe_quadrants
from ..findings import check_together
from ..page import canvas
from ..page.canvas import BLUE, GREEN, GREY, INK, ORANGE, RED, YEAR, YELLOW, Key
from ..page.wording import percent, scenario_title, titled
from ..quantities import count
from ..species import beside, pick
from .season_plots import draw_risk_grid

_CLOUD = 500
_HISTORY_YEARS = 20


def plot_kobe(points: Any, *, species: str | None = None) -> Figure:
    """The median path of B/BMSY and F/FMSY, with the last whole year's draws."""
    points = pick(points, species)
    if not points.sizes.get("year"):
        raise InputError("A Kobe plot needs at least one whole year of data.")
    figure, (ax,) = canvas.panels(1, 1, 4.2)
    key = draw_kobe(ax, points)
    ax.locator_params(nbins=8)
    canvas.name_axes(ax, "Biomass, B/BMSY", "Fishing mortality, F/FMSY")
    return canvas.finish(figure, points.attrs, key, 3)


def draw_kobe(ax: Axes, points: xr.Dataset) -> Key:
    years, draws = points["year"].values, count(points)
    b, f = flat(points["b_over_bmsy"]), flat(points["f_over_fmsy"])
    x, y, b, f = np.median(b, axis=0), np.median(f, axis=0), b[:, -1], f[:, -1]
    right = 1.08 * max(1.8, x.max(), np.quantile(b, 0.99))
    # Draws that collapse have a huge F, which must not flatten the path.
    top = 1.15 * max(1.6, y.max(), min(np.quantile(f, 0.99), 3 * max(1, y.max())))
    key: Key = {}
    quadrants = kobe_quadrants(points)
    for low, over, colour, words in (
        (False, False, GREEN, "B above BMSY, F below FMSY"),
        (False, True, ORANGE, "B above BMSY, F above FMSY"),
        (True, False, YELLOW, "B below BMSY, F below FMSY"),
        (True, True, RED, "B below BMSY, F above FMSY"),
    ):
        size = (1 if low else right, top if over else 1)
        patch = Rectangle((0 if low else 1, float(over)), *size, color=colour, alpha=0.25, lw=0)
        share = quadrants[low, over]
        key[f"{words}: {percent(share, draws)}" if draws > 1 else words] = ax.add_patch(patch)
    canvas.level(ax, 1)
    canvas.level(ax, 1, upright=True)
    key["Limit"] = canvas.level(ax, points["limit_t"] / points["bmsy_t"], "limit", True)
    key["Target"] = canvas.level(ax, points["target_t"] / points["bmsy_t"], "target", True)
    if draws > 1:
        some = evenly(draws, _CLOUD)
        (key[f"Draws for {years[-1]}"],) = ax.plot(b[some], f[some], ".", c=BLUE, alpha=0.3, mew=0)
    (key["Each year"],) = ax.plot(x, y, "o-", color=INK, lw=0.8, ms=2.5)
    for place, marker in ((0, "s"), (-1, "o")):
        style = {"ms": 9, "mfc": "white" if place else GREY, "mec": INK, "mew": 1.5}
        (key[str(years[place])],) = ax.plot(x[place], y[place], marker, clip_on=False, **style)
    ax.set(xlim=(0, right), ylim=(0, top))
    return key


def plot_projection(
    future: xr.Dataset,
    fit: xr.DataTree | None = None,
    points: Any = None,
    *,
    quantity: str = "b_over_bmsy",
    species: str | None = None,
) -> Figure:
    """A fan for each scenario, joined to the recent history where ``fit`` or ``points`` has it.

    Parameters
    ----------
    quantity
        Any variable of ``future`` by draw and year, such as ``"catch_t"`` or ``"profit"``.
    species
        Which of a fishery's species.
    """
    check_together(future=future, fit=fit, points=points)
    future, fit, points = pick(future, species), beside(fit, species), beside(points, species)
    dims = {"scenario", "chain", "draw", "year"}
    choices = [str(name) for name, array in future.data_vars.items() if set(array.dims) == dims]
    if quantity not in choices:
        raise InputError(f"The projection has no '{quantity}'. {suggest(quantity, choices)}")
    names, years = future["scenario"].values, future["year"].values
    sources = (points, None if fit is None else fit["posterior"].to_dataset())
    past = next((each[quantity] for each in sources if each is not None and quantity in each), None)
    if past is not None:
        past = past.sel(year=slice(years[0] - _HISTORY_YEARS, years[0] - 1))
    columns = canvas.scenario_columns(len(names))
    height = 1.6 if len(names) > 12 else 2.2
    figure, axes = canvas.panels(len(names), columns, height, sharex=True, sharey=True)
    key: Key = {}
    for i, (ax, name) in enumerate(zip(axes, names, strict=True)):
        x, values = years, flat(future[quantity].isel(scenario=i))
        if past is not None and past.size:
            key["History"] = canvas.fan(ax, past["year"].values, flat(past), GREY, "past")["past"]
            before = flat(past)[:, -1]
            if past["year"][-1] == years[0] - 1 and np.isfinite(before).all():
                # The fans meet in the last fitted year, though their draws may differ in number.
                before = np.quantile(before, np.linspace(0, 1, len(values)))
                x, values = np.r_[years[0] - 1, years], np.column_stack([before, values])
        key |= canvas.fan(ax, x, values, name="Projection")
        if quantity == "b_over_bmsy":
            key["BMSY"] = canvas.level(ax, 1)
            if points is not None:
                key["Limit"] = canvas.level(ax, points["limit_t"] / points["bmsy_t"], "limit")
        elif quantity == "catch_t" and points is not None:
            key["MSY"] = canvas.level(ax, points["msy_t"])
        canvas.year_ticks(ax.xaxis, 4)
        ax.tick_params(labelleft=i % columns == 0)
        y_label = titled(future[quantity].attrs) if i % columns == 0 else ""
        x_label = YEAR if i >= len(names) - columns else ""
        canvas.name_axes(ax, x_label, y_label, scenario_title(name), 90 // columns)
    if not (future[quantity] < 0).any():
        canvas.from_zero(axes[0])
        axes[0].set_ylim(bottom=-0.02 * axes[0].get_ylim()[1])
    return canvas.finish(figure, future.attrs, key)


def plot_risk(future: xr.Dataset, *, species: str | None = None) -> Figure:
    """Each scenario's risk, by year, that biomass is below BMSY and below the limit."""
    future = pick(future, species)
    if future.sizes["scenario"] > canvas.MANY:
        return draw_risk_grid(future)
    figure, axes = canvas.panels(2, 2, 2.8, sharey=True)
    years, key = future["year"].values, {}
    for ax, (level, words) in zip(axes, canvas.RISKS.items(), strict=True):
        for i, name in enumerate(future["scenario"].values):
            style = canvas.series_style(i, markevery=-(-len(years) // 15))
            (key[str(name)],) = ax.plot(years, future[level].isel(scenario=i), **style)
        canvas.probability_axis(ax)
        canvas.year_ticks(ax.xaxis, 6)
        canvas.name_axes(ax, YEAR, "Probability", f"Biomass below {words}")
    return canvas.finish(figure, future.attrs, key, 3 if max(map(len, key)) > 12 else 6)


def plot_yield(points: Any, *, species: str | None = None) -> Figure:
    """Equilibrium catch, biomass and profit against effort, or against F if effort is unknown."""
    points = pick(points, species)
    curves = [points[name] for name in points.data_vars if "level" in points[name].dims]
    figure, axes = canvas.panels(len(curves), 3, 2.8)
    marks = ("effort_msy", "effort_mey") if "effort_msy" in points else ("fmsy",)
    key: Key = {}
    for ax, curve in zip(axes, curves, strict=True):
        key |= canvas.fan(ax, points["level"].values, flat(curve))
        for name, kind in zip(marks, ("msy", "target"), strict=False):
            if name in points:
                key[points[name].attrs["long_name"]] = canvas.level(ax, points[name], kind, True)
        canvas.from_zero(ax)
        if ax.get_ylim()[0] < 0:
            ax.axhline(0, color=GREY, lw=0.6)
        ax.set_xlim(left=0)
        ax.spines["left"].set_position(("outward", 4))
        canvas.name_axes(ax, titled(points["level"].attrs), titled(curve.attrs), wrap=32)
    return canvas.finish(figure, points.attrs, key)
