"""Where the searches from jittered starts ended."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ..page import canvas
from ..page.blocks import Block, Picture
from ..page.canvas import BLUE, GREY, RED
from .display import Display
from .evidence import group, long_table, names, quantity_title

_CAPTION = (
    "Each point is the end of a search from a scattered start. One far below the mode's density is "
    "harmless. One near or above it, with other advice, is a rival to the fit."
)
# A gap in log density beyond this calls for a log scale.
_FAR = 30


def _plot(diagnosis: xr.DataTree) -> Figure:
    found, key = group(diagnosis, "jitter"), {}
    gap = found["gap"].values
    starts, same = np.arange(1, len(gap) + 1), np.abs(gap) < found.attrs["same"]
    views = [("Gap in log density", gap, 0.0, 1.0)]
    for name in names(found["quantity"]):
        one = found.sel(quantity=name)
        at_mode = float(one["at_mode"])
        views.append((quantity_title(one), one["estimate"].values, at_mode, 0.15 * at_mode))
    figure, axes = canvas.panels(len(views), 3, 2.1)
    for ax, (label, values, at_mode, margin) in zip(axes, views, strict=True):
        key["The fit's mode"] = canvas.level(ax, at_mode)
        for words, chosen, marker, colour in (
            ("Ended as high", same, "o", BLUE),
            ("Ended lower", ~same & (gap < 0), "v", GREY),
            ("Ended higher", ~same & (gap > 0), "^", RED),
        ):
            if chosen.any():
                (key[words],) = ax.plot(
                    starts[chosen], values[chosen], marker, c=colour, ms=5, mew=0
                )
        # Without a margin, rounding errors would fill the axis.
        ax.update_datalim([(1, at_mode - margin), (1, at_mode + margin)])
        ax.autoscale_view()
        ax.set_xlim(0.3, len(gap) + 0.7)
        ax.locator_params(axis="x", integer=True, min_n_ticks=1)
        canvas.name_axes(ax, "Start (number)", label)
    if (np.abs(gap) > _FAR).any():
        axes[0].set_yscale("symlog", linthresh=1)
        axes[0].set_ylim(min(-1.2, 3 * np.nanmin(gap)), max(1.2, 3 * np.nanmax(gap)))
        axes[0].yaxis.set_major_formatter("{x:,g}")
    if lost := int(np.isnan(gap).sum()):
        axes[0].set_title(f"{lost} of {len(gap)} found no fit", fontsize=canvas.FONT, loc="left")
    return canvas.finish(figure, diagnosis.attrs, key)


def _blocks(diagnosis: xr.DataTree) -> Iterator[Block]:
    yield Picture(partial(_plot, diagnosis), "Jittered starts", _CAPTION)


def _table(diagnosis: xr.DataTree) -> pd.DataFrame:
    found = group(diagnosis, "jitter")
    found = found.assign_coords(start=np.arange(found.sizes["start"]) + 1)
    frame = long_table(found, ("start", "quantity"), "label", "unit", "estimate", "at_mode", "gap")
    return frame.rename(columns={"gap": "log_density_gap"})


DISPLAY = Display(
    group="jitter",
    section="Profiles and starts",
    blocks=_blocks,
    plots={"jitter": _plot},
    tables={"jitter": _table},
)
