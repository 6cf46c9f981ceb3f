"""How far each parameter, and the advice, rests on the priors."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from ...models.biology.recruitment import UNFISHED
from ..page import canvas
from ..page.blocks import Block, Cell, Picture, Table
from ..page.canvas import GREY
from ..page.wording import formatted
from .display import Display
from .evidence import group, long_table, names, records

_CAPTION = (
    "In the first panel, a parameter left of the upright line is mostly its prior, and one "
    "beyond the level lines is at odds with it. In the second, one above the level line moves "
    "when the priors are given a little more or less weight; if it is also left of the upright "
    "line, the data hardly move it."
)
# Gravest first.
_READINGS = ("at odds with its prior", "mostly its prior", "leans on the priors", "set by the data")
# The most parameters that get a marker of their own.
_NAMED = 12
_FIRST = ("msy_t", "b_over_bmsy", "steepness", "natural_mortality", UNFISHED)
# Each parameter's figures, with their format on the page.
_FIGURES = {
    "contraction": "z.0%",
    "shift": "+z.1f",
    "prior_sensitivity": ".3f",
    "likelihood_sensitivity": ".3f",
}

# Readies a panel, and gives each parameter's place in it.
_View = Callable[[Axes, xr.Dataset], tuple[np.ndarray, np.ndarray]]


def _by_gravity(found: xr.Dataset) -> xr.Dataset:
    order = np.argsort([_READINGS.index(each) for each in names(found["reading"])], kind="stable")
    return found.isel(parameter=order)


def _contraction(ax: Axes, found: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    canvas.level(ax, found.attrs["mostly_prior"], upright=True)
    for side in (-1, 1):
        canvas.level(ax, side * found.attrs["at_odds"])
    ax.update_datalim([(0, 0), (1, 0)])
    ax.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    x, y = "Contraction (share of the prior's variance removed)", "Shift (prior's sds)"
    canvas.name_axes(ax, x, y, "What the data add to each prior")
    return found["contraction"].values, found["shift"].values


def _power_scaling(ax: Axes, found: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    for upright in (False, True):
        canvas.level(ax, found.attrs["sensitive"], upright=upright)
    ax.update_datalim([(0, 0)])
    x, y = (f"Sensitivity to {what} (no unit)" for what in ("data", "priors"))
    canvas.name_axes(ax, x, y, "Power-scaling")
    return found["likelihood_sensitivity"].values, found["prior_sensitivity"].values


def _plot(diagnosis: xr.DataTree, views: Sequence[_View]) -> Figure:
    """The advice, the stock's own parameters and then the gravest readings are named."""
    found, key = _by_gravity(group(diagnosis, "priors")), {}
    parameters, labels = names(found["parameter"]), names(found["label"])
    order = sorted(range(len(labels)), key=lambda i: parameters[i] not in _FIRST)
    named, rest = order[:_NAMED], order[_NAMED:]
    figure, axes = canvas.panels(len(views), 2, 3.2)
    for ax, view in zip(axes, views, strict=True):
        x, y = view(ax, found)
        for place, i in enumerate(named):
            if np.isfinite(x[i] + y[i]):
                style = canvas.series_style(place, ls="", ms=7, mec="white", mew=0.4, zorder=3)
                (key[labels[i]],) = ax.plot(x[i], y[i], **style)
        if rest:
            (key["Other parameters"],) = ax.plot(x[rest], y[rest], ".", color=GREY, alpha=0.6)
    key["Threshold"] = axes[0].lines[0]
    return canvas.finish(figure, diagnosis.attrs, key, 3)


def _reading_table(diagnosis: xr.DataTree) -> Table:
    found = _by_gravity(group(diagnosis, "priors"))
    figures = [[formatted(x, form) for x in found[name].values] for name, form in _FIGURES.items()]
    rows = list(zip(names(found["label"]), names(found["reading"]), *figures, strict=True))
    head: list[Cell] = ["Parameter or result", "Reading", "Contraction", ("Shift", "prior's sds")]
    head += [("Sensitivity", "to the priors"), ("Sensitivity", "to the data")]
    note = (
        "A parameter is at odds with its prior if its shift is beyond ±{at_odds:g}, and mostly its "
        "prior if its contraction is under {mostly_prior:.0%}: it is then assumed, not estimated. "
        "It leans on the priors if its sensitivity to them is {sensitive:g} or more."
    ).format(**found.attrs)
    return Table("What sets each parameter", head, rows, note, words=2)


def _blocks(diagnosis: xr.DataTree) -> Iterator[Block]:
    draw = partial(_plot, diagnosis, [_contraction, _power_scaling])
    yield Picture(draw, "Priors against data", _CAPTION)
    yield _reading_table(diagnosis)


def _table(diagnosis: xr.DataTree) -> pd.DataFrame:
    return long_table(group(diagnosis, "priors"), ("parameter",), "label", "reading", *_FIGURES)


def _summary(diagnosis: xr.DataTree) -> dict[str, Any]:
    return {"priors": records(group(diagnosis, "priors"), "parameter", *_FIGURES)}


DISPLAY = Display(
    group="priors",
    section="Checks of the priors",
    blocks=_blocks,
    plots={
        "prior_conflict": partial(_plot, views=[_contraction]),
        "contraction": partial(_plot, views=[_contraction]),
        "prior_sensitivity": partial(_plot, views=[_power_scaling]),
    },
    tables={"prior_influence": _table},
    summary=_summary,
)
