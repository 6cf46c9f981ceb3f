"""A bridge's waterfall, and its trajectories overlaid."""

import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..page import canvas
from ..page.wording import number, ratio
from .steps import LABELS, Step

_BEFORE, _NOW = "As published before", "As published now"


def draw_waterfall(steps: list[Step], attrs: Mapping[Any, Any]) -> Figure:
    shown = [name for name in LABELS if all(name in step.estimates for step in steps)]
    names = [textwrap.fill(step.name, 36, max_lines=3, placeholder=" …") for step in steps]
    pitch = 0.16 + 0.13 * max(name.count("\n") + 1 for name in names)
    figure, axes = canvas.panels(len(shown), 2, pitch * (len(steps) + 1) + 0.3, sharey=True)
    key = {}
    for ax, name in zip(axes, shown, strict=True):
        every = [step.estimates[name] for step in steps]
        for row, each in ((0, every[0]), (len(steps), every[-1])):
            ax.hlines(row, each.q05, each.q95, color=canvas.GREY, lw=1.2)
            (key["Median, and 90% interval"],) = ax.plot(each.median, row, "o-", color=canvas.INK)
            text = (ratio if name == "b_over_bmsy" else number)(each.median)
            ax.annotate(
                text, (each.median, row), (4, 4), textcoords="offset points", size=canvas.FONT - 1
            )
        for row, each in enumerate(every):
            ax.vlines(each.median, row, row + 1, color=canvas.GREY, lw=0.7, zorder=0)
            if row:
                label, colour = (
                    ("Higher", canvas.BLUE) if each.change > 0 else ("Lower", canvas.ORANGE)
                )
                if each.within_error:
                    label, colour = "Within Monte Carlo error", "#b8bdc6"
                key[label] = ax.barh(
                    row, each.change, 0.6, each.median - each.change, color=colour, ec=colour
                )
        if name == "b_over_bmsy":
            key["BMSY"] = canvas.level(ax, 1, upright=True)
        ax.use_sticky_edges = False
        ax.margins(x=0.1)
        ax.set_yticks(range(len(steps) + 1), [*names, _NOW], parse_math=False)
        ax.set_ylim(len(steps) + 0.5, -0.7)
        ax.tick_params(labelleft=ax is axes[0])
        canvas.name_axes(ax, LABELS[name])
    return canvas.finish(figure, attrs, key)


def draw_trajectories(
    steps: list[Step], as_fished: pd.DataFrame, attrs: Mapping[Any, Any]
) -> Figure:
    """``as_fished`` has the old assessment's projection, under the fishing that followed."""
    figure, axes = canvas.panels(2, 1, 2.3, sharex=True)
    key = {}
    for ax, (name, label) in zip(
        axes, {"b_over_bmsy": "B/BMSY", "biomass_t": "Biomass (t)"}.items(), strict=True
    ):
        series = [step.yearly[f"{name}_by_year"].transpose("quantile", "year") for step in steps]
        years = series[0]["year"].values
        for title, own, colour in (
            (_BEFORE, series[0], canvas.ORANGE),
            (_NOW, series[-1], canvas.BLUE),
        ):
            (key[title],) = ax.plot(years, own[1], color=colour, lw=1.8, zorder=3)
            canvas.band(ax, years, own[0], own[2], colour, 0.16)
        for own in series[1:-1]:
            (key["The steps between"],) = ax.plot(years, own[1], color=canvas.GREY, lw=0.6)
        if len(as_fished) and len(rows := as_fished[as_fished["quantity"] == name]):
            x, low, middle, high = (np.asarray(rows[k]) for k in ("year", "q05", "median", "q95"))
            style = {"color": canvas.RED, "marker": "D", "ms": 4, "ls": "", "lw": 1.2, "zorder": 4}
            key["Projected before"] = ax.errorbar(x, middle, [middle - low, high - middle], **style)
        canvas.name_axes(ax, canvas.YEAR if ax is axes[-1] else "", label)
        canvas.year_ticks(ax.xaxis)
        canvas.from_zero(ax)
    key["BMSY"] = canvas.level(axes[0], 1)
    return canvas.finish(figure, attrs, key)
