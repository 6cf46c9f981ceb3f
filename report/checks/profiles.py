"""The profile of each parameter, by source of data."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ..files.frames import stack
from ..page import canvas
from ..page.blocks import Block, Picture
from ..page.canvas import GREY, INK, Key
from ..page.wording import titled, unit_of
from .axes import log_axis
from .display import Display
from .evidence import group, long_table, names

_CAPTION = (
    "Each line is lowest at the value that it prefers. A flat line says nothing, and steep lines "
    "with lows far apart are in conflict. The total leaves out the parameter's own prior. High "
    "values are cut off."
)
# A profile's axis stops at this rise, unless the fitted value lies higher.
_TALLEST = 15
# A profile whose last value is this many times its first calls for a log scale.
_WIDE = 10


def _profiles(diagnosis: xr.DataTree) -> dict[str, xr.Dataset]:
    """By the name of the parameter."""
    groups = (name for name in diagnosis.children if name.startswith("profile_"))
    return {name.removeprefix("profile_"): group(diagnosis, name) for name in groups}


def _plot(diagnosis: xr.DataTree) -> Figure:
    every, key = list(_profiles(diagnosis).values()), {}
    components = list(dict.fromkeys(name for own in every for name in names(own["component"])))
    figure, axes = canvas.panels(len(every), 3, 2.8)
    marks: Key = {}
    for ax, own in zip(axes, every, strict=True):
        x, total, fitted = own["value"].values, own["total"].values, own.attrs["fitted"]
        (key["Total"],) = ax.plot(x, total, color=INK, lw=2.4)
        for name in names(own["component"]):
            one, i = own.sel(component=name), components.index(name)
            style = canvas.series_style(i + i // 6, ms=3, ls="-" if one["is_data"] else "--")
            (key[name if one["is_data"] else f"{name} (not data)"],) = ax.plot(
                x, one["change"].values, **style
            )
        estimated = own.attrs["estimated"] == "yes"
        line = ax.axvline(fitted, color=GREY, lw=1.2, ls="-" if estimated else "-.")
        marks["Posterior median" if estimated else "Fixed value"] = line
        marks["End of the 95% interval"] = ax.axhline(own.attrs["interval"], color=GREY, ls=":")
        top = min(ax.get_ylim()[1], np.fmax(_TALLEST, 1.3 * np.interp(fitted, x, total)))
        ax.set_ylim(-0.03 * top, top)
        if x.max() > _WIDE * x.min():
            log_axis(ax, "x")
        attrs = own["value"].attrs
        y = "Rise in negative log density" if ax is axes[0] else ""
        canvas.name_axes(ax, "", y)
        ax.set_xlabel(titled(attrs, "ratio").replace(" (", "\n("))
    return canvas.finish(figure, diagnosis.attrs, key | marks, 4)


def _blocks(diagnosis: xr.DataTree) -> Iterator[Block]:
    yield Picture(partial(_plot, diagnosis), "Profiles by source of data", _CAPTION)


def _rows(name: str, found: xr.Dataset) -> pd.DataFrame:
    parts = long_table(found, ("component", "value"), "is_data", "change")
    total = {"component": "total", "is_data": False, "change": found["total"].values}
    frame = stack([parts, pd.DataFrame({"value": found["value"].values} | total)])
    frame.insert(0, "parameter", name)
    frame.insert(3, "unit", unit_of(found["value"].attrs))
    return frame.assign(fitted=found.attrs["fitted"], estimated=found.attrs["estimated"])


def _table(diagnosis: xr.DataTree) -> pd.DataFrame:
    return stack(_rows(name, found) for name, found in _profiles(diagnosis).items())


DISPLAY = Display(
    group="profile_*",
    section="Profiles and starts",
    blocks=_blocks,
    plots={"profiles": _plot},
    tables={"profiles": _table},
)
