"""Plots that set runs side by side: peels, their forecasts, other runs and self-tests."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..page import canvas
from ..page.canvas import BLUE, GREY, INK, ORANGE, PINK, RED, YEAR, Key
from ..page.panel_plots import small_panels
from ..page.wording import MISSING, ratio, titled
from .axes import time_axis
from .evidence import (
    UNCONVERGED,
    group,
    heading,
    names,
    peels_converged,
    quantity_title,
    rows_of,
    run_titles,
)
from .row_plots import name_rows, rows_height, stacked

# The years before the shortest peel's end that a retrospective plot shows.
_LEAD_IN = 15


def rho_in_words(rho: float) -> str:
    return f"{rho:+z.2f}" if np.isfinite(rho) else MISSING


def _run_style(i: int, converged: bool) -> dict[str, Any]:
    """The first run is what the rest are compared with."""
    style = (
        canvas.series_style(i - 1 + (i - 1) // 6) if i else {"color": INK, "lw": 2, "marker": ""}
    )
    return style if converged else style | {"ls": (0, (1, 1)), "mfc": "white"}


def _histories(ax: Axes, found: xr.Dataset, name: str, title: str = "") -> Key:
    """Each run's median, with a marker at its end, over the first run's interval."""
    years, values, key = found["year"].values, found[name].values, {}
    for i, label in enumerate(run_titles(found)):
        style = _run_style(i, found["converged"].values[i])
        last = np.flatnonzero(np.isfinite(values[i, 1]))[-1:].tolist()
        (key[label],) = ax.plot(years, values[i, 1], markevery=last, **style)
    band = canvas.band(ax, years, values[0, 0], values[0, 2], GREY, 0.18)
    time_axis(ax, years)
    canvas.from_zero(ax)
    attrs = found[name].attrs
    canvas.name_axes(ax, YEAR, titled(attrs, "ratio"), title)
    return key | {f"90% interval of {run_titles(found)[0]}": band}


def plot_retrospective(diagnosis: xr.DataTree) -> Figure:
    found, key = group(diagnosis, "retrospective"), {}
    ends = found["last_year"].values
    found = found.sel(year=slice(ends.min() - _LEAD_IN, ends.max()))
    figure, axes = canvas.panels(found.sizes["measure"], 2, 2.2)
    for ax, name, rho in zip(axes, names(found["measure"]), found["mohns_rho"].values, strict=True):
        key |= _histories(ax, found, name, f"Mohn's rho {rho_in_words(rho)}")
    return canvas.finish(figure, heading(diagnosis, "retrospective"), key, 4)


def plot_hindcast(diagnosis: xr.DataTree) -> Figure:
    found, key = group(diagnosis, "hindcast"), {}
    series = names(found["series"])
    titles = [
        f"MASE {ratio(mase)}: {name}"
        for name, mase in zip(series, found["mase"].values, strict=True)
    ]
    label = "Index or catch rate (its own unit)"
    figure, axes = small_panels(titles, YEAR, label, 1.7, 2 + (len(series) > 8))
    for ax, name in zip(axes, series, strict=True):
        own = rows_of(found, "of", name)
        times, peels = own["time"].values, own["peel"].values
        (key["Observed"],) = ax.plot(times, own["observed"].values, "o", color=INK, ms=3, zorder=3)
        for peel in np.unique(peels):
            chosen = peels == peel
            forecast = ("Forecast", BLUE, "-")
            if not peels_converged(diagnosis, peel):
                forecast = (f"Forecast of {peel + 1} ({UNCONVERGED})", PINK, ":")
            lines = {"forecast": forecast, "naive": ("Naive: the year before", ORANGE, "--")}
            for column, (words, colour, line) in lines.items():
                marker = ("D" if column == "forecast" else "s") * bool(chosen.sum() < 3)
                style = {"color": colour, "ls": line, "lw": 1.3, "marker": marker, "ms": 4}
                (drawn,) = ax.plot(times[chosen], own[column].values[chosen], **style)
                if marker or words not in key:
                    key[words] = drawn
        time_axis(ax, times)
        canvas.from_zero(ax)
    return canvas.finish(figure, heading(diagnosis, "hindcast"), key, 3)


def known_quantities(found: xr.Dataset, wanted: tuple[str, ...]) -> list[xr.Dataset]:
    """Those of which some run has an estimate."""
    every = (found.sel(quantity=name) for name in wanted)
    return [one for one in every if one["estimate"].notnull().any()]


def plot_runs(diagnosis: xr.DataTree, name: str) -> Figure:
    """The advice from each run of a group, above their histories."""
    found, key = group(diagnosis, name), {}
    advice = known_quantities(found, ("msy_t", "b_over_bmsy", "f_over_fmsy"))
    titles = run_titles(found)
    yearly = [each for each in ("biomass_t", "b_over_bmsy") if each in found and found[each].size]
    bands = [(len(advice), 3, rows_height(titles) + 0.2)] + [(len(yearly), 2, 2.4)] * bool(yearly)
    figure, (above, *below) = stacked(*bands)
    for ax, one in zip(above, advice, strict=True):
        estimates = one["estimate"].values
        ax.axvspan(estimates[0, 0], estimates[0, 2], color=GREY, alpha=0.18, lw=0)
        for i, own in enumerate(estimates):
            style = _run_style(i, found["converged"].values[i])
            style.update(marker=style["marker"] or "o", ms=5.5)
            ax.plot(own, [i] * 3, markevery=[1], **style)
        ax.use_sticky_edges = False
        ax.locator_params(axis="x", nbins=3)
        name_rows(ax, titles, ax is above[0])
        canvas.name_axes(ax, quantity_title(one))
    for ax, each in zip(below[0] if yearly else [], yearly, strict=True):
        key |= _histories(ax, found, each)
    return canvas.finish(figure, heading(diagnosis, name), key, 3)


def plot_self_test(diagnosis: xr.DataTree) -> Figure:
    found, key = group(diagnosis, "self_test"), {}
    labels, converged = names(found["label"]), found["converged"].values
    y = np.arange(len(labels))
    figure, (left, right) = canvas.panels(2, 2, rows_height(labels) + 0.4)
    doubted = [name.removeprefix("self-test ") for name in names(found["run"][~converged])]
    for words, chosen, marker, colour in (
        ("One simulated data set", converged, "o", BLUE),
        (f"{UNCONVERGED}: self-test {', '.join(doubted)}", ~converged, "X", RED),
    ):
        if chosen.any():
            errors = found["error"].values[chosen]
            rows = np.tile(y, len(errors))
            (key[words],) = left.plot(errors.ravel(), rows, marker, c=colour, mew=0, alpha=0.6)
    (key["Median error"],) = left.plot(found["bias"].values, y, "|", color=INK, ms=12, mew=2.2)
    left.axvline(0, color=GREY, lw=0.8)
    (key["Coverage"],) = right.plot(found["coverage"].values, y, "D", color=INK, ms=5)
    key["90%, as it should be"] = canvas.level(right, 0.9, upright=True)
    right.set_xlim(-0.04, 1.04)
    for ax in (left, right):
        ax.xaxis.set_major_formatter(lambda share, _: f"{100 * share:z,.6g}%")
        name_rows(ax, labels, ax is left)
    canvas.name_axes(left, "Error of the estimate (share of the truth)", "", "Bias")
    canvas.name_axes(right, "Share of 90% intervals that hold the truth", "", "Coverage")
    return canvas.finish(figure, heading(diagnosis, "self_test"), key, 3)
