"""The plots of a search."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from ...projection.scenario_measures import is_chance
from ..page import canvas
from .search_results import Searched


def plot_frontier(search: xr.DataTree) -> Figure:
    """Each candidate's objective against its risk, with the frontier and the winner."""
    found = Searched(search)
    figure, (ax,) = canvas.panels(1, 1, 3.4)
    x, y, frontier = found.traded, found.objective, found.frontier()
    key = _scatter(ax, found, found.candidates[x].values, y)
    key["Frontier, ± one Monte Carlo error"] = ax.errorbar(
        frontier[x], frontier[y], frontier[f"{y}_error"], frontier[f"{x}_error"],
        color=canvas.INK, lw=1.2, elinewidth=0.7, zorder=3,
    )  # fmt: skip
    for name, _, bound in found.limits:
        if name in (x, y):
            key["Limit"] = canvas.level(ax, bound, "limit", upright=name == x)
    if winner := found.winner:
        key["Winner, on fresh numbers"] = _star(ax, winner[x].item(), winner[y].item())
    _chances(ax.xaxis, x)
    canvas.name_axes(ax, found.axis(x), found.axis(y))
    return canvas.finish(figure, search.attrs, key, 3)


def plot_search(search: xr.DataTree) -> Figure:
    """The objective and the risk of every candidate, against each setting that was varied."""
    found, key = Searched(search), {}
    figure, axes = canvas.panels(2 * len(found.keys), 2, 2.1)
    for row, (path, name) in enumerate(found.keys.items()):
        values, labels = found.candidates[name].values, None
        if values.dtype.kind not in "fiu":
            labels = list(dict.fromkeys(values))
            values = np.array([labels.index(each) for each in values])
        for ax, measure in zip(axes[2 * row :], (found.objective, found.traded), strict=False):
            key |= _scatter(ax, found, values, measure)
            for bound in (bound for name, _, bound in found.limits if name == measure):
                key["Limit"] = canvas.level(ax, bound, "limit")
            if winner := found.winner:
                place = float(values[int(winner["candidate"])])
                key["Winner, on fresh numbers"] = _star(ax, place, winner[measure].item())
            if labels:
                short = [text if len(text) < 16 else f"{text[:14]}…" for text in map(str, labels)]
                tilt = {"rotation": 30, "ha": "right"} if len("".join(short)) > 30 else {}
                ax.set_xticks(range(len(short)), short, parse_math=False, **tilt)
            canvas.name_axes(ax, found.key_axis(path), found.axis(measure), wrap=50)
    return canvas.finish(figure, search.attrs, key, 4)


def _scatter(ax: Axes, found: Searched, x: np.ndarray, measure: str) -> canvas.Key:
    y, met, key = found.candidates[measure].values, found.candidates["meets_limits"].values, {}
    looks = (
        ("Meets the limits", met, canvas.BLUE, "o"),
        ("Breaks a limit", ~met, canvas.ORANGE, "x"),
    )
    for label, which, colour, marker in (each for each in looks if each[1].any()):
        (key[label],) = ax.plot(x[which], y[which], marker, ms=4, alpha=0.7, color=colour)
    _chances(ax.yaxis, measure)
    return key


def _star(ax: Axes, x: float, y: float) -> object:
    return ax.plot(x, y, "*", ms=14, mfc=canvas.YELLOW, mec=canvas.INK, mew=0.8, zorder=4)[0]


def _chances(axis: Axis, measure: str) -> None:
    if is_chance(measure):
        axis.set_major_formatter(PercentFormatter(1))
