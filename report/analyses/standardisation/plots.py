"""The plots of a standardisation."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ....data.calendar import Calendar
from ...page import canvas
from ...page.canvas import BLUE, GREEN, GREY, INK, ORANGE, RED, YEAR, Key
from ..parts import settings_of

Z90 = 1.6449


def log_limits(values: np.ndarray, log_se: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The 90% interval of values whose logs are normal. An error without bound is cut short."""
    spread = np.exp(Z90 * np.minimum(log_se, 10))
    return values / spread, values * spread


def index_plot(result: xr.DataTree) -> Figure:
    figure, (ax,) = canvas.panels(1, 1, 2.8)
    key = _series(ax, result["index"].to_dataset(), result.attrs)
    canvas.name_axes(ax, YEAR, _mean_catch(result))
    return canvas.finish(figure, result.attrs, key)


def regional_plot(result: xr.DataTree) -> Figure:
    table, key = result["regional_index"].to_dataset(), {}
    count = table.sizes["region"]
    figure, axes = canvas.panels(count, 1 if count < 4 else 2, 1.8, sharex=True)
    for place, ax in enumerate(axes):
        key |= _series(ax, table.isel(region=place), result.attrs)
        last = place >= count - (1 if count < 4 else 2)
        name = str(table["region"].values[place])
        canvas.name_axes(ax, YEAR * last, _mean_catch(result), name)
    return canvas.finish(figure, result.attrs, key)


def _mean_catch(result: xr.DataTree) -> str:
    return f"Mean {result.attrs['catch_column']} a record"


def _series(ax: Axes, table: xr.Dataset, attrs: Any) -> Key:
    steps = np.arange(table["step"].values[0], table["step"].values[-1] + 1)
    imputed = table["imputed"] if "imputed" in table else table["imputed_share"] > 0
    marked = table["index"].where(imputed).reindex(step=steps).values
    table, x = table.reindex(step=steps), Calendar(attrs["step"]).time(steps)
    index, spread = table["index"].values, np.exp(Z90 * np.sqrt(np.log1p(table["cv"].values ** 2)))
    few = len(steps) < 45
    key: Key = {
        "Standardised": ax.plot(
            x, index, "o" if few else ".-", color=BLUE, lw=1, ms=5 if few else 2
        )[0],
        "90% interval": canvas.band(ax, x, index / spread, index * spread, BLUE, 0.22, few),
        "Nominal": ax.plot(x, table["nominal"].values, "x", color=GREY, ms=5 if few else 2.5)[0],
    }
    if np.isfinite(marked).any():
        label = "Imputed" if "imputed" in table else "Partly imputed"
        key[label] = ax.plot(x, marked, "o", color=RED, mfc="none", ms=5)[0]
    canvas.year_ticks(ax.xaxis, 8)
    canvas.from_zero(ax)
    return key


def power_plot(result: xr.DataTree) -> Figure:
    power, key = result["fishing_power"].to_dataset(), {}
    figure, axes = canvas.panels(3, 3, 2.4, sharey=True)
    years = power["fishing_year"].values
    parts = {"total": ("Total", BLUE), "gear": ("Gear", ORANGE), "fleet": ("Fleet make-up", GREEN)}
    for ax, (name, (title, colour)) in zip(axes, parts.items(), strict=True):
        drawn = canvas.fan(ax, years, power[name].values, colour)
        key = key or drawn
        ax.axhline(1, color=GREY, lw=0.8, ls=":")
        canvas.year_ticks(ax.xaxis, 4)
        canvas.name_axes(ax, YEAR, f"Relative to {years[0]}" if name == "total" else "", title)
    return canvas.finish(figure, result.attrs, key)


def residual_plot(result: xr.DataTree) -> Figure:
    points = result["residuals"]
    figure, (left, right) = canvas.panels(2, 2, 2.5)
    left.plot(points["fitted"], points["residual"], ".", color=BLUE, ms=2.5, alpha=0.5)
    left.axhline(0, color=INK, lw=0.8)
    canvas.name_axes(left, "Fitted value, on the log scale", "Standardised residual")
    right.plot(points["normal"], points["ordered"], ".", color=BLUE, ms=2.5)
    right.axline((0, 0), slope=1, color=INK, lw=0.8)
    canvas.name_axes(right, "Normal quantile", "Ordered residual")
    return canvas.finish(figure, result.attrs, {})


def effort_plot(result: xr.DataTree) -> Figure:
    effort = result["effort"].to_dataset()["effort"].groupby("fishing_year").sum()
    figure, (ax,) = canvas.panels(1, 1, 2.4)
    key = {
        str(name): ax.plot(effort["fishing_year"], own, **canvas.series_style(place))[0]
        for place, name in enumerate(effort["species"].values)
        if (own := effort.isel(species=place)).any()
    }
    canvas.year_ticks(ax.xaxis)
    canvas.from_zero(ax)
    unit = settings_of(result)["split"].get("effort_column", "records")
    canvas.name_axes(ax, YEAR, f"Effort ({unit})")
    return canvas.finish(figure, result.attrs, key)
