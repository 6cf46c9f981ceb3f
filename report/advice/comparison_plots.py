"""Plots that weigh one way of fishing against another."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...data.errors import InputError
from ...projection.comparison import Change, Contrast, contrasts
from ..page import canvas
from ..page.canvas import GREY, Key
from ..page.wording import titled
from ..quantities import quantiles
from ..species import each_species
from .comparison_words import COMPARED


def plot_comparison(future: xr.Dataset, *, species: str | None = None) -> Figure:
    """Each scenario's percent change from its own baseline, draw by draw.

    Each baseline has a row of panels with its own scales, so that small changes show.
    """
    every = {name: contrasts(own, COMPARED) for name, own in each_species(future, species).items()}
    return draw_comparison(every, future.attrs)


def draw_comparison(every: Mapping[str, Sequence[Contrast]], attrs: Mapping[Any, Any]) -> Figure:
    first = next(iter(every.values()))
    if not first:
        raise InputError("A comparison needs a scenario and its baseline. Project two or more.")
    groups: dict[str, list[int]] = {}
    for i, each in enumerate(first):
        groups.setdefault(each.baseline, []).append(i)
    measures = list(first[0].changes)
    names = [textwrap.fill(each.scenario, 22) for each in first]
    pitch = max(0.1 + 0.09 * len(every), 0.16 * max(name.count("\n") + 1 for name in names))
    heights = [0.15 + pitch * len(rows) for rows in groups.values()]
    figure, axes = canvas.panels(
        len(groups) * len(measures), len(measures), 0.8 + float(np.mean(heights)), heights
    )
    free, key = iter(axes), {}
    for baseline, rows in groups.items():
        for column, measure in enumerate(measures):
            ax, y = next(free), np.arange(len(rows))
            ax.axvline(0, color=GREY, lw=0.8)
            for k, (name, own) in enumerate(every.items()):
                shift = 0.7 * (k - (len(every) - 1) / 2) / len(every)
                changes = [own[i].changes[measure] for i in rows]
                key[name or "Median and 90% interval"] = _intervals(ax, y + shift, changes, k)
            ax.set_yticks(y, [names[i] if column == 0 else "" for i in rows], parse_math=False)
            ax.set_ylim(len(rows) - 0.5, -0.5)
            ax.set_xlim(*np.array(ax.get_xlim()) + 0.05 * np.ptp(ax.get_xlim()) * np.array([-1, 1]))
            title = ", ".join(COMPARED[measure])
            x_label = f"% from '{baseline}'"
            canvas.name_axes(ax, x_label, "Scenario" if column == 0 else "", title, 26)
    return canvas.finish(figure, attrs, key)


def _intervals(ax: Axes, y: np.ndarray, changes: list[Change], series: int) -> object:
    values = np.column_stack([each.percent for each in changes])
    low, middle, high = quantiles(values, (0.05, 0.5, 0.95))
    style = canvas.series_style(series, ls="")
    ax.hlines(y, low, high, color=style["color"], lw=2, alpha=0.6)
    for place in y[np.isnan(middle)] if series == 0 else ():
        where = ax.get_yaxis_transform()
        ax.text(0.03, round(place), "n/a", transform=where, va="center", size=8, color=GREY)
    return ax.plot(middle, y, **style)[0]


def plot_risk_by_effort(future: xr.Dataset, *, species: str | None = None) -> Figure:
    """The last year's risks against a constant effort, for one species by name or for all."""
    if "curve_risk_below_bmsy" not in future:
        raise InputError(
            "This projection has no risk curve. List efforts in projection.risk_curve_effort."
        )
    figure, axes = canvas.panels(2, 2, 2.8, sharey=True)
    effort, every = future["effort_level"], each_species(future, species)
    key: Key = {}
    for ax, (level, words) in zip(axes, canvas.RISKS.items(), strict=True):
        for i, (name, own) in enumerate(every.items()):
            (key[name],) = ax.plot(effort, own[f"curve_{level}"], **canvas.series_style(i))
        canvas.probability_axis(ax)
        title = f"Biomass below {words} in the last year"
        canvas.name_axes(ax, titled(effort.attrs), "Probability", title)
    return canvas.finish(figure, future.attrs, {} if "" in key else key)
