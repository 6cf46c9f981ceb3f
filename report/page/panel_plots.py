"""Figures with a small panel for each region, route or series."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from . import canvas
from .canvas import BLUE, GREEN, ORANGE, YEAR, Key

# For each panel by its title, each line's values as [draw, x]. A lone line's name is empty.
Fans = Mapping[str, Mapping[str, np.ndarray]]


def small_panels(
    titles: Sequence[str], x: str, y: str, height: float = 1.8, columns: int = 0, **shared: Any
) -> tuple[Figure, list[Axes]]:
    """Titled panels, whose axes are named only at the left and at the foot."""
    count = len(titles)
    columns = min(count, columns or canvas.scenario_columns(count))
    figure, axes = canvas.panels(
        count, columns, height if count > columns else height + 0.5, **shared
    )
    for i, (ax, title) in enumerate(zip(axes, titles, strict=True)):
        left, foot = i % columns == 0, i >= count - columns
        canvas.name_axes(ax, x if foot else "", "", title, 90 // columns)
        ax.yaxis.label.set_text(textwrap.fill(y, 22) if left else "")
        ax.tick_params(labelleft=left or not shared.get("sharey"))
    return figure, axes


def _draw(axes: Sequence[Axes], x: np.ndarray, fans: Fans) -> Key:
    key: Key = {}
    for ax, lines in zip(axes, fans.values(), strict=True):
        for colour, (name, values) in zip((BLUE, ORANGE, GREEN), lines.items(), strict=False):
            own = canvas.fan(ax, x, values, colour, name)
            key |= own if len(lines) == 1 else {name: own[name]}
    for ax in axes:
        canvas.from_zero(ax)
    if "Median" in key:
        key.pop("Estimate", None)  # Panels with no interval have the same line as the rest.
    return key


def year_fans(attrs: Mapping[Any, Any], years: np.ndarray, fans: Fans, label: str) -> Figure:
    """Each panel has its own scale."""
    figure, axes = small_panels(list(fans), YEAR, label, sharex=True)
    key = _draw(axes, years, fans)
    canvas.year_ticks(axes[0].xaxis, 4)
    return canvas.finish(figure, attrs, key)


def season_fans(
    attrs: Mapping[Any, Any], seasons: Sequence[str], fans: Fans, label: str, same: bool = True
) -> Figure:
    """With ``same``, the panels share a scale."""
    x_label = canvas.season_label(len(seasons))
    figure, axes = small_panels(list(fans), x_label, label, sharey=same)
    key = _draw(axes, np.arange(len(seasons)), fans)
    for ax in axes:
        canvas.season_ticks(ax, seasons, 4 if len(axes) > 2 else 6)
    return canvas.finish(figure, attrs, key)
