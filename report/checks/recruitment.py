"""The tests for a pattern in recruitment deviations."""

from collections.abc import Iterator
from functools import partial

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ..page import canvas
from ..page.blocks import Block, Picture
from ..page.canvas import BLUE, GREY, YEAR, Key
from .axes import time_axis
from .display import Display
from .evidence import TEST, group, long_table
from .noise_plots import RUNNING_SUM, draw_running_sum

_CAPTION = (
    "Deviations should scatter about zero, and their running sum should stay in the grey band. "
    "They take up what the model lacks, so a change in catchability may show only here."
)


def _plot(diagnosis: xr.DataTree) -> Figure:
    found = group(diagnosis, "recruitment")
    years, (low, middle, high) = found["year"].values, found["score"].values
    figure, (left, right) = canvas.panels(2, 2, 2.1)
    left.axhline(0, color=GREY, lw=0.8)
    left.vlines(years, low, high, color=BLUE, alpha=0.45, lw=1.5)
    key: Key = {"Median and 90% interval": left.plot(years, middle, "o", color=BLUE, ms=3.5)[0]}
    time_axis(left, years)
    bound = float(found["high"].sel(test="drift"))
    key |= draw_running_sum(right, years, found["running_sum"].values, bound)
    correlation = float(found["statistic"].sel(test="autocorrelation"))
    title = f"Correlation with the next year: {correlation:z.2f}"
    canvas.name_axes(left, YEAR, "Recruitment deviation (sd)", title)
    canvas.name_axes(right, YEAR, RUNNING_SUM, "Drift")
    return canvas.finish(figure, diagnosis.attrs, key)


def _blocks(diagnosis: xr.DataTree) -> Iterator[Block]:
    yield Picture(partial(_plot, diagnosis), "Pattern in recruitment", _CAPTION)


def _table(diagnosis: xr.DataTree) -> pd.DataFrame:
    return long_table(group(diagnosis, "recruitment"), ("test",), *TEST)


DISPLAY = Display(
    group="recruitment",
    section="Residual checks",
    blocks=_blocks,
    plots={"recruitment": _plot},
    tables={"recruitment_tests": _table},
)
