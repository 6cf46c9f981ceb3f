"""What ``penaeus maturity`` has to say."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from scipy.special import expit

from ....data.calendar import MONTHS
from ....data.words import listed
from ...page import canvas
from ...page.blocks import Picture, Section, Table
from ...page.wording import estimate, number
from ...quantities import Quantity
from ..parts import SAMPLING, cards, frame, p_is, settings_of, with_interval
from ..write_up import WriteUp
from .maturity_regions import draw_shares, with_regions


def write_up(result: xr.DataTree) -> WriteUp:
    fit, draws, records = (result[name].to_dataset() for name in ("fit", "draws", "records"))
    settings, seasonal = settings_of(result), bool(fit["seasonal"])
    months, sampled = fit["month"].values.tolist(), fit["examined"].values > 0
    l50 = (-draws["intercept"] / draws["slope"].where(draws["slope"] > 0)).values
    estimates = {
        "l50_mm": Quantity("Length at 50% ripe", "mm", draws["l50_mm"].values),
        "width_mm": Quantity("From 50% to 95% ripe", "mm", draws["width_mm"].values),
    }
    headline = cards(estimates.values())
    maturity: dict[str, Any] = {}
    for key, unit in (("intercept", ""), ("slope", "per mm")):
        values, drawn = fit[key].values, draws[key].values
        if seasonal and (key == "slope" or settings["by_month"] == "both"):
            maturity[key] = values.tolist()
            for place, month in enumerate(months):
                label = f"{key.capitalize()}, {month}"
                estimates[f"{key}[{month}]"] = Quantity(label, unit, drawn[:, place])
        else:
            maturity[key] = values[0].item()
            estimates[key] = Quantity(key.capitalize(), unit, drawn[:, 0])

    includes: dict[str, Any] = {"age-length": {"biology": {"maturity": maturity}}}
    females = int(records["examined"].sum())
    pooled = listed([MONTHS[m - 1][:3] for m in settings["spawning_months"]] or ["all the samples"])
    if fit["l50_mm"].item() > 0:
        curve = {key: fit[key].item() for key in ("l50_mm", "width_mm")}
        includes["length-spatial"] = {"biology": {"maturity": curve}}
        half = with_interval(draws["l50_mm"].values, "mm")
        brief = [f"Half of females are ripe at {half}, over {pooled}."]
    else:
        brief = [f"Over {pooled}, the share that is ripe does not rise through 50% at any length."]
    if seasonal:
        first, p = MONTHS[settings["time"]["year_starts"] - 1], fit["p_months_alike"].item()
        # The lists mean nothing without their first month, so a stock that differs is refused.
        includes["age-length"]["time"] = {"year_starts": first}
        if filled := [month for month, has in zip(months, sampled, strict=True) if not has]:
            includes["age-length"]["assumed"] = [
                f"Maturity in {listed(filled)} is filled in from the months that were sampled."
            ]
        brief += [
            f"The {sampled.sum()} sampled months {'differ' if p < 0.05 else 'may be alike'} "
            f"({p_is(p)}).",
            f"The twelve monthly values start in {first}. If the stock's fishing year does not, "
            "set time.year_starts and run this again.",
        ]
    if (dispersion := fit["dispersion"].item()) > 1.05:
        brief.append(
            f"The counts have {dispersion:.2f} times the binomial variance, as do the errors."
        )

    curves = frame(fit, "month")
    curves["l50_mm"] = (-fit["intercept"] / fit["slope"].where(fit["slope"] > 0)).values
    rows = [
        [
            month if seasonal else "All",
            f"{curves['examined'][place] if seasonal else females:,.0f}"
            if sampled[place] or not seasonal
            else "filled in",
            *(estimate(draws[key].values[:, place]) for key in ("intercept", "slope")),
            estimate(l50[:, place]),
        ]
        for place, month in enumerate(months if seasonal else months[:1])
    ]
    head = ["Month", "Females", "Intercept", "Slope (per mm)", "Length at 50% (mm)"]
    note = "A filled month's interval leaves out any error in the way that it was filled."
    caption = "Points are the shares ripe in length classes. A larger point has more females."
    blocks = [Picture(partial(_plot_curves, result), "Share ripe at length", caption)]
    if seasonal:
        blocks.append(
            Picture(partial(_plot_year, result), "Through the year", _year_caption(records))
        )
    table = Table("logit(share ripe) = intercept + slope × length", head, rows, note * seasonal)
    whole = WriteUp(
        about=f"Maturity at length of {females:,} females, by logistic regression",
        brief=brief,
        sections=[
            Section("Pooled curve", [headline, SAMPLING]),
            Section("Curves", [*blocks, table]),
        ],
        estimates=estimates,
        summary={"females": females}
        | {key: fit[key].item() for key in ("p_months_alike", "dispersion", "penalised")},
        tables={"curves": curves, "fitted": frame(records, "record")},
        includes=includes,
    )
    return with_regions(whole, result)


def _plot_curves(result: xr.DataTree) -> Figure:
    fit, draws = result["fit"].to_dataset(), result["draws"].to_dataset()
    records = result["records"].to_dataset()
    month, lengths = records["month"].values, records["length_mm"].values
    seasonal = bool(fit["seasonal"])
    shown = np.flatnonzero(fit["examined"].values) if seasonal else np.zeros(1, int)
    grid = np.linspace(lengths.min(), lengths.max(), 60)
    columns = canvas.scenario_columns(len(shown))
    figure, axes = canvas.panels(len(shown), columns, 2.0 if seasonal else 3.0, sharex=True)
    key: canvas.Key = {}
    for ax, place in zip(axes, shown, strict=True):
        name = str(fit["month"].values[place])
        own = (month == name) | (not seasonal)
        intercept, slope = (draws[each].values[:, place, None] for each in ("intercept", "slope"))
        key = canvas.fan(ax, grid, expit(intercept + slope * grid), name="Fitted")
        key |= draw_shares(ax, records, own)
        canvas.probability_axis(ax)
        canvas.name_axes(ax, "Length (mm)", "Ripe", name if seasonal else "")
    return canvas.finish(figure, result.attrs, key)


def _typical_length(records: xr.Dataset) -> float:
    return float(np.average(records["length_mm"].values, weights=records["ripe"].values))


def _year_caption(records: xr.Dataset) -> str:
    return f"The share ripe at {number(_typical_length(records))} mm, a ripe female's mean length."


def _plot_year(result: xr.DataTree) -> Figure:
    fit, draws = result["fit"].to_dataset(), result["draws"].to_dataset()
    length = _typical_length(result["records"].to_dataset())
    shares = expit((draws["intercept"] + draws["slope"] * length).values)
    figure, (ax,) = canvas.panels(1, 1, 2.2)
    key = canvas.fan(ax, np.arange(12), shares, name="Fitted or filled in")
    sampled = np.flatnonzero(fit["examined"].values)
    middle = np.median(shares, axis=0)[sampled]
    (key["Sampled month"],) = ax.plot(sampled, middle, "o", color=canvas.INK, ms=5)
    canvas.probability_axis(ax)
    canvas.season_ticks(ax, fit["month"].values.tolist())
    canvas.name_axes(ax, "Month of the fishing year", "Ripe")
    return canvas.finish(figure, result.attrs, key)
