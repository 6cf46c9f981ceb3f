"""What ``penaeus maturity`` adds when its table has regions."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import expit

from ...page import canvas
from ...page.blocks import Picture, Section, Table
from ...page.wording import estimate, number
from ...quantities import Quantity
from ..parts import frame, p_is
from ..write_up import WriteUp

_CLASSES = 30
_LABELS = {"l50_mm": "Length at 50% ripe", "width_mm": "From 50% to 95% ripe"}
_MOST_PANELS = 24


def with_regions(whole: WriteUp, result: xr.DataTree) -> WriteUp:
    if "regions" not in result:
        return whole
    fit, draws = result["regions"].to_dataset(), result["region_draws"].to_dataset()
    names, p = fit["region"].values.tolist(), fit["p_regions_alike"].item()
    estimates = {
        f"{key}[{name}]": Quantity(f"{label}, {name}", "mm", draws[key].values[:, place])
        for key, label in _LABELS.items()
        for place, name in enumerate(names)
    }
    verdict = f"{'differ' if p < 0.05 else 'may be alike'} ({p_is(p)})"
    if math.isnan(p):
        verdict = "cannot be compared, as they share no month"
    text, l50 = f"The {len(names)} regions {verdict}.", fit["l50_mm"].values
    includes = dict(whole.includes)
    if fit["complete"]:
        least, most = (f"{number(l50[i])} mm in {names[i]}" for i in (l50.argmin(), l50.argmax()))
        text += f" The length at 50% ripe runs from {least} to {most}."
        curves = {key: dict(zip(names, fit[key].values.tolist(), strict=True)) for key in _LABELS}
        includes["length-spatial-by-region"] = {"biology": {"maturity": curves}}
    rows = [
        [name, f"{females:,.0f}", *(estimate(estimates[f"{x}[{name}]"].values) for x in _LABELS)]
        for name, females in zip(names, fit["examined"].values, strict=True)
    ]
    head = ["Region", "Females", *(f"{label} (mm)" for label in _LABELS.values())]
    caption = "Each region's females, over the months that are pooled."
    if len(names) > _MOST_PANELS:
        caption += f" The first {_MOST_PANELS} regions are drawn."
    blocks = [
        Picture(partial(_plot_regions, result), "Share ripe at length, by region", caption),
        Table("Each region's curve", head, rows),
    ]
    return replace(
        whole,
        brief=[*whole.brief, text],
        sections=[*whole.sections, Section("Regions", blocks)],
        estimates={**whole.estimates, **estimates},
        summary={**whole.summary, "p_regions_alike": p},
        tables={**whole.tables, "regions": frame(fit, "region")},
        includes=includes,
    )


def draw_shares(ax: Axes, records: xr.Dataset, own: np.ndarray) -> canvas.Key:
    """The shares ripe in length classes, among some of the records."""
    lengths, examined, ripe = (records[key].values for key in ("length_mm", "examined", "ripe"))
    classes = ((lengths - lengths.min()) / np.ptp(lengths) * _CLASSES).astype(int)
    sums = [np.bincount(classes[own], x[own]) for x in (examined, examined * lengths, ripe)]
    count, length, ripened = (each[sums[0] > 0] for each in sums)
    sizes = 4 + 30 * count / count.max()
    return {"Observed": ax.scatter(length / count, ripened / count, sizes, canvas.INK, lw=0)}


def _plot_regions(result: xr.DataTree) -> Figure:
    draws, records = result["region_draws"].to_dataset(), result["region_records"].to_dataset()
    names, lengths = draws["region"].values[:_MOST_PANELS], records["length_mm"].values
    grid, pooled = np.linspace(lengths.min(), lengths.max(), 60), result["fit"].to_dataset()
    shared = expit(np.log(19) * (grid - pooled["l50_mm"].item()) / pooled["width_mm"].item())
    figure, axes = canvas.panels(len(names), canvas.scenario_columns(len(names)), 2.0, sharex=True)
    key: canvas.Key = {}
    for place, (ax, name) in enumerate(zip(axes, names, strict=True)):
        intercept, slope = (draws[each].values[:, place, None] for each in ("intercept", "slope"))
        key = canvas.fan(ax, grid, expit(intercept + slope * grid), name="Fitted")
        (key["All regions"],) = ax.plot(grid, shared, color=canvas.RED, ls="--", lw=1.2)
        key |= draw_shares(ax, records, records["region"].values == name)
        canvas.probability_axis(ax)
        canvas.name_axes(ax, "Length (mm)", "Ripe", str(name), 30)
    return canvas.finish(figure, result.attrs, key)
