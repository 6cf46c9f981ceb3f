"""The retrospective peels, and Mohn's rho."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ..page import canvas
from ..page.blocks import Block, Picture
from ..page.wording import formatted
from .display import Display
from .evidence import by_label, group, long_table, names
from .run_cautions import refit_caption, refit_heading, refit_table, unconverged_runs
from .run_plots import draw_histories
from .run_tables import run_histories

_CAPTION = (
    "Each peel is a refit without the last years. Ends that keep to one side of the black line "
    "show a bias. Mohn's rho is their mean relative gap, and the verdict rests on biomass."
)
# The years before the shortest peel's end that a retrospective plot shows.
_LEAD_IN = 15


def _plot(diagnosis: xr.DataTree) -> Figure:
    found, key = group(diagnosis, "retrospective"), {}
    ends = found["last_year"].values
    found = found.sel(year=slice(ends.min() - _LEAD_IN, ends.max()))
    figure, axes = canvas.panels(found.sizes["measure"], 2, 2.2)
    for ax, name, rho in zip(axes, names(found["measure"]), found["mohns_rho"].values, strict=True):
        key |= draw_histories(ax, found, name, f"Mohn's rho {formatted(rho, '+z.2f')}")
    return canvas.finish(figure, refit_heading(diagnosis), key, 4)


def _blocks(diagnosis: xr.DataTree) -> Iterator[Block]:
    caption = refit_caption(diagnosis, _CAPTION)
    yield Picture(partial(_plot, diagnosis), "Retrospective peels", caption)
    yield from unconverged_runs(group(diagnosis, "retrospective"))


def _history_table(diagnosis: xr.DataTree) -> pd.DataFrame:
    return refit_table(diagnosis, run_histories(group(diagnosis, "retrospective")))


def _rho_table(diagnosis: xr.DataTree) -> pd.DataFrame:
    found = group(diagnosis, "retrospective")
    found = found.assign(peels=found.sizes["run"] - 1, converged=found["converged"].all())
    frame = long_table(found, ("measure",), "mohns_rho", "peels", "converged")
    return refit_table(diagnosis, frame.rename(columns={"measure": "quantity"}))


def _summary(diagnosis: xr.DataTree) -> dict[str, Any]:
    found = group(diagnosis, "retrospective")
    rho = by_label(found["mohns_rho"])
    return {
        "mohns_rho": rho["biomass_t"],
        "retrospective": {
            "peels": found.sizes["run"] - 1,
            "converged": bool(found["converged"].all()),
            "mohns_rho": rho,
        },
    }


DISPLAY = Display(
    group="retrospective",
    section="Retrospective and forecasts",
    blocks=_blocks,
    plots={"retrospective": _plot},
    tables={"retrospective": _history_table, "mohns_rho": _rho_table},
    summary=_summary,
)
