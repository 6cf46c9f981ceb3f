"""The plots of a growth fit."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ....data.analyses.growth.settings import POOLED
from ....data.analyses.tags import DAYS_PER_YEAR
from ....data.calendar import MONTHS
from ....models.arrays import evenly
from ....models.biology.growth_transitions import draws_of, groups_of, settings_of
from ....models.fitted.growth import k_among_animals, mean_length, seasonal_rate
from ...page import canvas
from ...page.canvas import GREY, INK, Key
from ..parts import COLOURS

_COLOURS = COLOURS | {POOLED: COLOURS["both"], "other": GREY}
_MOST_DRAWS, _MOST_POINTS = 200, 1500


def group_name(group: str) -> str:
    return "All tags" if group == POOLED else f"{group.capitalize()}s"


def shown_groups(result: xr.DataTree) -> list[str]:
    """The sexes if both have a fit, and otherwise the pooled fit with any that has."""
    groups = groups_of(result)
    return groups[1:] if len(groups) == 3 else groups


def _thinned(result: xr.DataTree, group: str) -> dict[str, np.ndarray]:
    draws = draws_of(result["posterior"], group)
    return {name: each[evenly(len(each), _MOST_DRAWS)] for name, each in draws.items()}


def _fan(ax: Axes, x: np.ndarray, values: np.ndarray, group: str) -> Key:
    low, middle, high = np.quantile(values, (0.05, 0.5, 0.95), axis=0)
    canvas.band(ax, x, low, high, _COLOURS[group], 0.2)
    style = "--" if group == "male" else "-"
    return {group_name(group): ax.plot(x, middle, color=_COLOURS[group], lw=1.6, ls=style)[0]}


def curves(result: xr.DataTree) -> Figure:
    """Mean length against time, beside the rate by season or the spread of k if there is one."""
    settings, tags, key = settings_of(result), result["tags"], {}
    varies = settings.k_variation != "none"
    figure, axes = canvas.panels(1 + (settings.seasonal or varies), 2, 2.8)
    start, groups = tags["release_mm"].min().item(), shown_groups(result)
    slowest = min(np.median(_thinned(result, group)["k_per_year"]) for group in groups)
    years = np.linspace(0, 3 / slowest, 40)
    for group in groups:
        draws = _thinned(result, group)
        key |= _fan(axes[0], years, mean_length(draws, settings.k_variation, start, years), group)
        if settings.seasonal:
            month = np.linspace(-0.5, 11.5, 73)  # The middle of January is 0.
            _fan(axes[1], month, seasonal_rate(draws, (month + 0.5) / 12), group)
        if varies:
            k, density = k_among_animals(draws, settings.k_variation)
            _fan(axes[1], k, density[None], group)
    canvas.name_axes(axes[0], f"Years from a length of {start:g} mm", "Mean length (mm)")
    if settings.seasonal:
        canvas.season_ticks(axes[1], [month[:3] for month in MONTHS], 6)
        canvas.name_axes(axes[1], "Month", "Growth rate (per year)")
    if varies:
        canvas.name_axes(axes[1], "An animal's k (per year)", "Density")
    for ax in axes[1:]:
        canvas.from_zero(ax)
    return canvas.finish(figure, result.attrs, key)


def residuals(result: xr.DataTree) -> Figure:
    tags, key = result["tags"].to_dataset(), {}
    figure, axes = canvas.panels(3, 3, 2.6)
    sexes = groups_of(result)[1:]
    own = np.where(np.isin(tags["sex"], sexes), tags["sex"], "other" if sexes else POOLED)
    start = tags["release_mm"].values
    pairs = (
        (tags["expected_mm"].values - start, tags["recapture_mm"].values - start),
        (start, tags["residual"].values),
        (tags["years"].values * DAYS_PER_YEAR, tags["residual"].values),
    )
    for group, marker in zip(np.unique(own), "o^s", strict=False):
        name = "Other tags" if group == "other" else group_name(group)
        for ax, (x, y) in zip(axes, pairs, strict=True):
            (key[name],) = ax.plot(
                x[own == group], y[own == group], marker, ms=3, mew=0, alpha=0.55,
                color=_COLOURS[group], rasterized=len(own) > _MOST_POINTS,
            )  # fmt: skip
    axes[0].axline((0, 0), slope=1, color=INK, ls="--", lw=1)
    canvas.name_axes(axes[0], "Expected growth (mm)", "Observed growth (mm)")
    for ax, label in zip(axes[1:], ("Length at release (mm)", "Days at liberty"), strict=True):
        ax.axhline(0, color=INK, ls="--", lw=1)
        canvas.name_axes(ax, label, "Residual (sd)")
    return canvas.finish(figure, result.attrs, key)


def transitions(result: xr.DataTree, matrices: dict[str, xr.DataArray]) -> Figure:
    figure, axes = canvas.panels(len(matrices), 2, 3.2)
    top, mesh = max(np.median(each.max("to_mm")) for each in matrices.values()), None
    for ax, (group, matrix) in zip(axes, matrices.items(), strict=True):
        lengths = matrix["from_mm"].values
        half = (lengths[1] - lengths[0]) / 2
        ends = (lengths[0] - half, lengths[-1] + half)
        mesh = ax.imshow(
            matrix.values.T, "Blues", origin="lower", extent=(*ends, *ends), vmin=0,
            vmax=min(1.5 * top, 1), interpolation="none", aspect="auto",
        )  # fmt: skip
        ax.plot(ends, ends, color=GREY, ls="--", lw=0.8)
        canvas.name_axes(ax, "From (mm)", "To (mm)", group_name(group))
    canvas.colour_scale(figure, mesh, "Chance", True, extend="max" if 1.5 * top < 1 else "neither")
    return canvas.finish(figure, result.attrs, {})
