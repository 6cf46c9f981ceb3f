"""The runs that each leave out one source of data."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ..page.blocks import Block, Picture
from .display import Display
from .evidence import group
from .run_cautions import refit_caption, refit_heading, refit_table, unconverged_runs
from .run_plots import plot_runs
from .run_tables import run_estimates, run_histories, run_summary, run_table

_CAPTION = (
    "Each run drops one source of data. Bars are 90% intervals. A bar that only widens has lost "
    "information; one that moves clear of the grey band shows that the sources disagree."
)


def _plot(diagnosis: xr.DataTree) -> Figure:
    return plot_runs(group(diagnosis, "leave_out"), refit_heading(diagnosis))


def _blocks(diagnosis: xr.DataTree) -> Iterator[Block]:
    found, caption = group(diagnosis, "leave_out"), refit_caption(diagnosis, _CAPTION)
    yield Picture(partial(_plot, diagnosis), "Leaving out each source", caption)
    yield from unconverged_runs(found)
    yield run_table(found, "Results without each source")


def _estimate_table(diagnosis: xr.DataTree) -> pd.DataFrame:
    return refit_table(diagnosis, run_estimates(group(diagnosis, "leave_out")))


def _history_table(diagnosis: xr.DataTree) -> pd.DataFrame:
    return refit_table(diagnosis, run_histories(group(diagnosis, "leave_out")))


def _summary(diagnosis: xr.DataTree) -> dict[str, Any]:
    return {"leave_out": run_summary(group(diagnosis, "leave_out"))}


DISPLAY = Display(
    group="leave_out",
    section="Leaving out and sensitivity",
    blocks=_blocks,
    plots={"leave_out": _plot},
    tables={"leave_out": _estimate_table, "leave_out_history": _history_table},
    summary=_summary,
)
