"""Plots of the searches about the fit's mode: profiles, and jittered starts."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ..page import canvas
from ..page.canvas import BLUE, GREY, INK, RED, Key
from ..page.wording import titled
from .axes import log_axis
from .evidence import group, names, profiles, quantity_title

# A profile's axis stops at this rise, unless the fitted value lies higher.
_TALLEST = 15
# A gap in log density beyond this calls for a log scale.
_FAR = 30
# So does a profile whose last value is this many times its first.
_WIDE = 10


def plot_profiles(diagnosis: xr.DataTree) -> Figure:
    every, key = list(profiles(diagnosis).values()), {}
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
        y = "Rise in negative log density" * (ax is axes[0])
        canvas.name_axes(ax, "", y)
        ax.set_xlabel(titled(attrs, "ratio").replace(" (", "\n("))
    return canvas.finish(figure, diagnosis.attrs, key | marks, 4)


def plot_jitter(diagnosis: xr.DataTree) -> Figure:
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
