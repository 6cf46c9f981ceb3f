"""The performance measures of each scenario: their figure, their table and their rows."""

import textwrap
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ...data.errors import InputError
from ..files.frames import stack
from ..findings import StockFindings
from ..page import canvas
from ..page.blocks import Cell, Paragraph, Picture, Section, Table
from ..page.canvas import BLUE, GREY, INK
from ..page.wording import estimate, number, ratio
from ..quantities import BANDS, Quantity, count, interval, performance_measures, quantiles
from ..species import pick


def plot_performance(future: xr.Dataset, *, species: str | None = None) -> Figure:
    """Each scenario's performance measures, as boxes of 50% and whiskers of 90% of draws."""
    future = pick(future, species)
    if not (every := performance_measures(future)):
        baseline = future.attrs["baseline"]
        raise InputError(f"The measures need the baseline, '{baseline}'. Keep that scenario.")
    return _draw(future, every)


def _draw(future: xr.Dataset, every: dict[str, Quantity]) -> Figure:
    names = [textwrap.fill(str(name), 24) for name in future["scenario"].values]
    pitch = 0.03 + 0.14 * max(name.count("\n") + 1 for name in names)
    columns = 2 if len(every) == 4 else 3
    figure, axes = canvas.panels(len(every), columns, 0.6 + max(0.9, pitch * len(names)))
    y, key = np.arange(len(names)), {}
    for i, (ax, (name, each)) in enumerate(zip(axes, every.items(), strict=True)):
        low, lower, middle, upper, high = quantiles(each.values, BANDS)
        (key["Median"],) = ax.plot(middle, y, "|", color=INK, ms=8, mew=1.5, zorder=3)
        if count(future) > 1:
            key["50% of draws"] = ax.hlines(y, lower, upper, color=BLUE, alpha=0.55, lw=7)
            key["90% of draws"] = ax.hlines(y, low, high, color=BLUE, lw=1)
        if name.startswith("relative"):
            key["The baseline's median"] = ax.axvline(1, color=GREY, ls="--", lw=0.9)
        ax.set_yticks(y, names, parse_math=False)
        ax.tick_params(labelleft=i % columns == 0)
        ax.set_ylim(len(y) - 0.4, -0.6)
        ax.grid(axis="y", color="#eef0f3")
        ax.set_axisbelow(True)
        ax.locator_params(axis="x", nbins=4)
        x_label = each.unit or "Relative to the baseline"
        canvas.name_axes(ax, x_label, "Scenario" if i % columns == 0 else "", each.label, 30)
    return canvas.finish(figure, future.attrs, key)


def performance_section(part: StockFindings) -> Section:
    future, every = part.future, part.performance
    if future is None or future.sizes["scenario"] < 2 or not every:
        return Section("Performance", [])
    baseline = future.attrs["baseline"]
    text = (
        "Amounts are over all the projected years. Spawning output and exploitable biomass are "
        f"the last year's. A relative measure is a multiple of the median of scenario '{baseline}'."
    )
    if "relative_npv" in every:
        npv = float(future["npv"].sel(scenario=baseline).median())
        if npv < 0:
            text += (
                f" That scenario makes a loss: its median NPV is {number(npv)} "
                f"({future['npv'].attrs['units']}). So relative NPV is 1 plus the gain on it, as a "
                "share of that loss: 1 is the same loss, 0 is twice the loss, 2 breaks even, and "
                "above 2 is a profit."
            )
    head: list[Cell] = ["Scenario", *((each.label, each.unit) for each in every.values())]
    rows = [
        [
            str(name),
            *(estimate(e.values[:, i], number if e.unit else ratio) for e in every.values()),
        ]
        for i, name in enumerate(future["scenario"].values)
    ]
    note = "Medians, with 90% intervals beneath." if count(future) > 1 else ""
    blocks = [
        Paragraph(text),
        Picture(partial(_draw, future, every), "Performance measures"),
        Table("Performance measures", head, rows, note),
    ]
    return Section("Performance", blocks)


def performance_table(future: xr.Dataset, every: dict[str, Quantity]) -> pd.DataFrame:
    names, frames = [str(name) for name in future["scenario"].values], []
    for name, each in every.items():
        about = {"baseline": future.attrs["baseline"], "quantity": name, "unit": each.unit}
        boxes = dict(zip(("q25", "q75"), quantiles(each.values, (0.25, 0.75)), strict=True))
        frame = pd.DataFrame({"scenario": names} | about | interval(each.values) | boxes)
        frames.append(frame.dropna(subset="median"))
    return stack(frames)
