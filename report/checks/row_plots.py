"""Panels with a row for each series, run or quantity."""

import textwrap
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..page import canvas

_WRAP = 34


def rows_height(labels: Sequence[str]) -> float:
    """The inches that a panel needs for these rows."""
    lines = max(len(textwrap.wrap(label, _WRAP)) for label in labels)
    return 0.75 + len(labels) * (0.04 + 0.13 * lines)


def name_rows(ax: Axes, labels: Sequence[str], shown: bool) -> None:
    """The first row is at the top."""
    wrapped = [textwrap.fill(label, _WRAP) if shown else "" for label in labels]
    ax.set_yticks(range(len(labels)), wrapped, parse_math=False)
    ax.set_ylim(len(labels) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)
    ax.grid(axis="y", color="#eef0f3")
    ax.set_axisbelow(True)


def stacked(*bands: tuple[int, int, float]) -> tuple[Figure, list[list[Axes]]]:
    """Bands of panels, each as its count, columns and row height, with margins of its own."""
    heights = [-(-count // columns) * height for count, columns, height in bands]
    figure = canvas.Plot((canvas.WIDTH, sum(heights) + 0.7), layout="constrained")
    parts = figure.subfigures(len(bands), squeeze=False, height_ratios=heights)[:, 0]
    every = []
    for part, (count, columns, _) in zip(parts, bands, strict=True):
        grid = part.add_gridspec(-(-count // columns), min(count, columns))
        every.append([part.add_subplot(grid[place]) for place in range(count)])
        for ax in every[-1]:
            canvas.style_axes(ax, 4)
    return figure, every
