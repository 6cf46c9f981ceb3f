"""How well refits to simulated data recover the truth."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ..page import canvas
from ..page.blocks import Block, Picture
from ..page.canvas import BLUE, GREY, INK, RED
from .display import Display
from .evidence import group, names, records
from .row_plots import name_rows, rows_height
from .run_cautions import UNCONVERGED, refit_caption, refit_heading, refit_table, unconverged_runs
from .run_tables import run_estimates

_CAPTION = (
    "These data are simulated from the fit, and the model is fitted to each set. Errors should "
    "centre on zero, and about nine in ten intervals should hold the truth. With few sets, both "
    "are rough. A pass does not show that the model suits the real stock."
)


def _plot(diagnosis: xr.DataTree) -> Figure:
    found, key = group(diagnosis, "self_test"), {}
    labels, converged = names(found["label"]), found["converged"].values
    y = np.arange(len(labels))
    figure, (left, right) = canvas.panels(2, 2, rows_height(labels) + 0.4)
    doubted = [name.removeprefix("self-test ") for name in names(found["run"][~converged])]
    for words, chosen, marker, colour in (
        ("One simulated data set", converged, "o", BLUE),
        (f"{UNCONVERGED}: self-test {', '.join(doubted)}", ~converged, "X", RED),
    ):
        if chosen.any():
            errors = found["error"].values[chosen]
            rows = np.tile(y, len(errors))
            (key[words],) = left.plot(errors.ravel(), rows, marker, c=colour, mew=0, alpha=0.6)
    (key["Median error"],) = left.plot(found["bias"].values, y, "|", color=INK, ms=12, mew=2.2)
    left.axvline(0, color=GREY, lw=0.8)
    (key["Coverage"],) = right.plot(found["coverage"].values, y, "D", color=INK, ms=5)
    key["90%, as it should be"] = canvas.level(right, 0.9, upright=True)
    right.set_xlim(-0.04, 1.04)
    for ax in (left, right):
        ax.xaxis.set_major_formatter(lambda share, _: f"{100 * share:z,.6g}%")
        name_rows(ax, labels, ax is left)
    canvas.name_axes(left, "Error of the estimate (share of the truth)", "", "Bias")
    canvas.name_axes(right, "Share of 90% intervals that hold the truth", "", "Coverage")
    return canvas.finish(figure, refit_heading(diagnosis, "refits to simulated data"), key, 3)


def _blocks(diagnosis: xr.DataTree) -> Iterator[Block]:
    caption = refit_caption(diagnosis, _CAPTION)
    yield Picture(partial(_plot, diagnosis), "Recovery of a known truth", caption)
    yield from unconverged_runs(group(diagnosis, "self_test"))


def _table(diagnosis: xr.DataTree) -> pd.DataFrame:
    frame = run_estimates(group(diagnosis, "self_test"), "truth", "error", "bias", "coverage")
    return refit_table(diagnosis, frame, "SIMULATED DATA")


def _summary(diagnosis: xr.DataTree) -> dict[str, Any]:
    return {"self_test": records(group(diagnosis, "self_test"), "quantity", "bias", "coverage")}


DISPLAY = Display(
    group="self_test",
    section="Self-test",
    blocks=_blocks,
    plots={"self_test": _plot},
    tables={"self_test": _table},
    summary=_summary,
)
