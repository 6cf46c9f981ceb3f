"""Whether status comes from the data, or from the priors."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from ..labels import UNINFORMED, Caution
from ..page import canvas
from ..page.blocks import Block, Picture
from ..page.canvas import BLUE, ORANGE
from .checklist import lines
from .display import Display
from .evidence import by_label, group, long_table, names

_CAPTION = (
    "How far status moves if one prior is moved up by its own sd, and if all are off together. "
    "Where that passes the dashed line, the priors decide status and the data do not."
)
_SHOWN = 6


def _plot(diagnosis: xr.DataTree) -> Figure:
    found = group(diagnosis, "information")
    chief = np.argsort(-np.abs(found["shift"].values).max(axis=1), kind="stable")[:_SHOWN]
    labels = ["All together, either way", *names(found["label"][chief])]
    figure, axes = canvas.panels(2, 2, 0.9 + 0.25 * len(labels), sharex=True)
    key = {}
    for place, ax in enumerate(axes):
        own = found.isel(quantity=place)
        sizes = [float(own["moved"]), *own["shift"].values[chief]]
        ax.barh(range(len(labels)), sizes, 0.65, color=[ORANGE, *[BLUE] * len(chief)])
        ax.set_yticks(range(len(labels)), [""] * len(labels) if place else labels, parse_math=False)
        ax.invert_yaxis()
        ax.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        key["The most allowed"] = canvas.level(ax, found.attrs["most_moved"], upright=True)
        canvas.name_axes(ax, f"Change in {own['status'].item()} (%)", "", own["status"].item())
    return canvas.finish(figure, diagnosis.attrs, key)


def _blocks(diagnosis: xr.DataTree) -> Iterator[Block]:
    yield Picture(partial(_plot, diagnosis), "What the priors do to status", _CAPTION)


def _table(diagnosis: xr.DataTree) -> pd.DataFrame:
    return long_table(group(diagnosis, "information"), ("parameter", "quantity"), "label", "shift")


def _summary(diagnosis: xr.DataTree) -> dict[str, Any]:
    return {"moved_by_priors": by_label(group(diagnosis, "information")["moved"])}


def _cautions(_: xr.DataTree, diagnosis: xr.DataTree) -> Iterator[Caution]:
    for line in lines(diagnosis):
        if (line.check, line.verdict) == ("information", "fail"):
            text = (
                "The status and risks here rest on the priors, so do not call the stock safe on "
                f"them. {group(diagnosis, 'information').attrs['help']}"
            )
            yield Caution(UNINFORMED, text, grave=True)


DISPLAY = Display(
    group="information",
    section="What the data can tell",
    blocks=_blocks,
    plots={"information": _plot},
    tables={"information": _table},
    summary=_summary,
    cautions=_cautions,
)
