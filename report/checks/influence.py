"""How much each observation moves the fit by itself."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ..page import canvas
from ..page.blocks import Block, Picture
from ..page.canvas import BLUE, INK, RED, YEAR
from .axes import time_axis
from .display import Display
from .evidence import group, names, observation_table
from .row_plots import name_rows, rows_height

_CAPTION = (
    "An observation whose Pareto k is above the line moves the fit much by itself. A few such are "
    "usual in a short series."
)


def _plot(diagnosis: xr.DataTree) -> Figure:
    """Pareto k over time, and by source. One that is not finite is drawn as the highest."""
    found, key = group(diagnosis, "loo"), {}
    k, times, bound = found["pareto_k"].values, found["time"].values, found.attrs["high_k"]
    k = np.where(np.isposinf(k), k[np.isfinite(k)].max(initial=1), k)
    sources = list(dict.fromkeys(names(found["of"])))
    rows = np.array([sources.index(name) for name in names(found["of"])])
    high = zip(sources, np.bincount(rows[k > bound], minlength=len(sources)), strict=True)
    counts = [f"{name} ({count} high)" if count else name for name, count in high]
    figure, (left, right) = canvas.panels(2, 2, max(2.1, rows_height(counts)))
    for label, chosen, style in (
        ("Observation", k <= bound, {"marker": "o", "color": BLUE, "ms": 3, "alpha": 0.5}),
        ("High", k > bound, {"marker": "X", "color": RED, "ms": 6}),
    ):
        if chosen.any():
            (key[label],) = left.plot(times[chosen], k[chosen], ls="", mew=0, **style)
    highest = [np.fmax.reduce(k[rows == i]) for i in range(len(sources))]
    key["Highest of the source"] = right.plot(highest, range(len(sources)), "D", color=INK, ms=4)[0]
    canvas.level(right, bound, "limit", upright=True)
    key[f"k = {bound:g}"] = canvas.level(left, bound, "limit")
    right.update_datalim([(0, 0)])
    time_axis(left, times)
    name_rows(right, counts, True)
    canvas.name_axes(left, YEAR, "Pareto k (no unit)")
    canvas.name_axes(right, "Pareto k (no unit)")
    return canvas.finish(figure, diagnosis.attrs, key)


def _blocks(diagnosis: xr.DataTree) -> Iterator[Block]:
    yield Picture(partial(_plot, diagnosis), "Influence of single observations", _CAPTION)


def _table(diagnosis: xr.DataTree) -> pd.DataFrame:
    return observation_table(group(diagnosis, "loo"), "elpd", "pareto_k")


def _summary(diagnosis: xr.DataTree) -> dict[str, Any]:
    totals = group(diagnosis, "loo").attrs
    return {"loo": {key: totals[key] for key in ("elpd", "elpd_se", "effective_parameters")}}


DISPLAY = Display(
    group="loo",
    section="Residual checks",
    blocks=_blocks,
    plots={"influence": _plot},
    tables={"pareto_k": _table},
    summary=_summary,
)
