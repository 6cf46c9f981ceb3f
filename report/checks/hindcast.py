"""Each peel's forecast of its next year, against a naive one."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ..page import canvas
from ..page.blocks import Block, Picture
from ..page.canvas import BLUE, INK, ORANGE, PINK, YEAR
from ..page.panel_plots import small_panels
from ..page.wording import ratio
from .axes import time_axis
from .display import Display
from .evidence import by_label, group, names, observation_table, rows_of
from .run_cautions import UNCONVERGED, refit_caption, refit_heading, refit_table

_CAPTION = (
    "Each peel forecasts its next year, given that year's catch or effort. The naive forecast "
    "repeats the last observation of the same season. A mean absolute scaled error (MASE) under 1 "
    "beats it."
)
# A line of fewer forecasts than this needs markers to be seen.
_FEW = 3


def _peels_converged(diagnosis: xr.DataTree, last_years: np.ndarray) -> np.ndarray:
    """Whether the peel that ends in each of these years has converged."""
    peels = group(diagnosis, "retrospective")
    return ~np.isin(last_years, peels["last_year"].values[~peels["converged"].values])


def _plot(diagnosis: xr.DataTree) -> Figure:
    found, key = group(diagnosis, "hindcast"), {}
    series = names(found["series"])
    titles = [
        f"MASE {ratio(mase)}: {name}"
        for name, mase in zip(series, found["mase"].values, strict=True)
    ]
    label = "Index or catch rate (its own unit)"
    figure, axes = small_panels(titles, YEAR, label, 1.7, 2 + (len(series) > 8))
    for ax, name in zip(axes, series, strict=True):
        own = rows_of(found, "of", name)
        times, peels = own["time"].values, own["peel"].values
        (key["Observed"],) = ax.plot(times, own["observed"].values, "o", color=INK, ms=3, zorder=3)
        for peel in np.unique(peels):
            chosen = peels == peel
            forecast = ("Forecast", BLUE, "-")
            if not _peels_converged(diagnosis, peel):
                forecast = (f"Forecast of {peel + 1} ({UNCONVERGED})", PINK, ":")
            lines = {"forecast": forecast, "naive": ("Naive: the year before", ORANGE, "--")}
            for column, (words, colour, line) in lines.items():
                marker = {"forecast": "D", "naive": "s"}[column] if chosen.sum() < _FEW else ""
                style = {"color": colour, "ls": line, "lw": 1.3, "marker": marker, "ms": 4}
                (drawn,) = ax.plot(times[chosen], own[column].values[chosen], **style)
                if marker or words not in key:
                    key[words] = drawn
        time_axis(ax, times)
        canvas.from_zero(ax)
    return canvas.finish(figure, refit_heading(diagnosis), key, 3)


def _blocks(diagnosis: xr.DataTree) -> Iterator[Block]:
    mase = group(diagnosis, "hindcast").attrs["mase"]
    caption = refit_caption(diagnosis, f"{_CAPTION} Over all series it is {ratio(mase)}.")
    yield Picture(partial(_plot, diagnosis), "Forecasts against a naive one", caption)


def _table(diagnosis: xr.DataTree) -> pd.DataFrame:
    found = group(diagnosis, "hindcast")
    frame = observation_table(found, "peel", "observed", "forecast", "naive").assign(
        series_mase=found["mase"].sel(series=found["of"].values).values,
        overall_mase=found.attrs["mase"],
        converged=_peels_converged(diagnosis, found["peel"].values),
    )
    return refit_table(diagnosis, frame)


def _summary(diagnosis: xr.DataTree) -> dict[str, Any]:
    found = group(diagnosis, "hindcast")
    return {
        "hindcast_mase": found.attrs["mase"],
        "hindcast": {"observations": found.sizes["observation"], "mase": by_label(found["mase"])},
    }


DISPLAY = Display(
    group="hindcast",
    section="Retrospective and forecasts",
    blocks=_blocks,
    plots={"hindcast": _plot},
    tables={"hindcast": _table},
    summary=_summary,
)
