"""Axes that the plots of several checks share."""

from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullLocator

from ..page import canvas


def time_axis(ax: Axes, times: np.ndarray, most: int = 5) -> None:
    canvas.year_ticks(ax.xaxis, most)
    if np.ptp(times) < 2:
        ax.set_xlim(times.min() - 0.55, times.max() + 0.55)


def log_axis(ax: Axes, which: Literal["x", "y"]) -> None:
    """A log scale, whose ticks still read as plain numbers."""
    axis = ax.xaxis if which == "x" else ax.yaxis
    plain = axis.get_major_formatter()
    ax.set(**{f"{which}scale": "log"})
    low, high = axis.get_view_interval()
    steps = (1, 2, 5) if high < 15 * low else (1, 3) if high < 150 * low else (1,)
    axis.set_major_locator(LogLocator(subs=steps, numticks=7))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(plain)
