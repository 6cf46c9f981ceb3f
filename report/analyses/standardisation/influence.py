"""What each term does to the index."""

from functools import partial

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ....data.analyses.standardisation.settings import Standardisation
from ...page import canvas
from ...page.blocks import Picture, Section, Table
from ...page.canvas import BLUE, GREY, INK, YEAR, Key
from ...page.wording import change, proportion
from ..write_up import WriteUp
from .plots import log_limits


def write_up(result: xr.DataTree, settings: Standardisation) -> WriteUp:
    found = result["influence"].to_dataset()
    rows = found[["influence", "log_se"]].to_dataframe(["term", "fishing_year"]).reset_index()
    low, high = log_limits(rows["influence"].to_numpy(), rows.pop("log_se").to_numpy())
    terms = {
        str(name): {"overall": float(overall), "trend": float(trend)}
        for name, overall, trend in zip(
            *(found[x].values for x in ("term", "overall", "trend")), strict=True
        )
    }
    caption = (
        "Above 1, that year's records were such that the term raised their catch, so the index is "
        "lowered by as much. A term that rises through the years makes the index fall against the "
        "nominal catch rate."
    )
    if settings.zeros == "two-part":
        caption += " This is for the catches above zero, and leaves out the chance of a catch."
    table = Table(
        "Influence over all years",
        ["Term", "Mean size", "Trend a year"],
        [[k, proportion(v["overall"]), change(100 * v["trend"])] for k, v in terms.items()],
    )
    picture = Picture(partial(influence_plot, result), "What each term does to the index", caption)
    return WriteUp(
        about="",
        brief=[],
        sections=[Section("Influence of the terms", [picture, table])],
        summary={"influence": terms},
        tables={"influence": rows.assign(influence_q05=low, influence_q95=high)},
    )


def influence_plot(result: xr.DataTree) -> Figure:
    found = result["influence"].to_dataset()
    years, values = found["fishing_year"].values, found["influence"].values
    low, high = log_limits(values, found["log_se"].values)
    count = values.shape[1] + (values.shape[1] > 1)
    columns = 2 if count in (2, 4) else 3
    figure, axes = canvas.panels(count, columns, 1.7 if count > 3 else 2.4, sharey=True)
    key: Key = {}
    for place, (ax, name) in enumerate(zip(axes, [*found["term"].values, ""], strict=False)):
        if name:
            key["Influence"] = ax.plot(years, values[:, place], ".-", color=BLUE, lw=1.3)[0]
            key["90% interval"] = canvas.band(ax, years, low[:, place], high[:, place], BLUE, 0.22)
        else:
            ax.plot(years, values.prod(axis=1), ".-", color=INK, lw=1.3)
        ax.axhline(1, color=GREY, lw=0.8, ls=":")
        canvas.year_ticks(ax.xaxis, 4)
        x, y = YEAR if place >= count - columns else "", "" if place % columns else "Influence"
        canvas.name_axes(ax, x, y, str(name) or "All terms together", 36)
    # A level that never has a count has an interval without bound, which must not set the scale.
    axes[0].set_ylim(top=min(axes[0].get_ylim()[1], 2 * np.max([*values.T, values.prod(axis=1)])))
    return canvas.finish(figure, result.attrs, key)
