"""Plots of the fit to length frequencies and size grades, with a panel a region and sex."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from ...data.errors import InputError, suggest
from ...models.arrays import evenly
from ...models.draws import Draws
from ...models.fitted.compositions import FittedComposition, Group, fitted_compositions
from ..page import canvas
from ..page.canvas import BLUE, INK, RED, YEAR, Key
from ..page.panel_plots import small_panels
from ..quantities import quantiles
from ..species import pick

_SIGNED = LinearSegmentedColormap.from_list("signed", [RED, "#f7f7f7", BLUE])
# Lengths at the two ends are left out if none is observed, and less than this share expected.
_SLIGHT = 1e-3


def plot_composition(
    fit: xr.DataTree, name: str | None = None, view: str = "pooled", *, species: str | None = None
) -> Figure:
    """The fit to one composition, for each region and sex.

    Parameters
    ----------
    name
        Which composition. It may be left out if there is only one.
    view
        ``"pooled"`` for shares over all samples, ``"residuals"`` for each sample's Pearson
        residuals, or ``"mean"`` for each sample's mean size.
    """
    views = {"pooled": draw_pooled, "residuals": draw_pearson, "mean": draw_means}
    if view not in views:
        raise InputError(f"There is no view '{view}'. {suggest(view, views)}")
    fit = pick(fit, species)
    draws = Draws.of(fit)
    if not (names := [each.source.name for each in draws.model.compositions]):
        raise InputError(f"'{fit.attrs['stock']}' has no compositions to plot.")
    if name is None and len(names) > 1:
        raise InputError(f"Name one composition: {' or '.join(map(repr, names))}.")
    if name is not None and name not in names:
        raise InputError(f"There is no composition '{name}'. {suggest(name, names)}")
    every = fitted_compositions(draws, int(fit.attrs["seed"]))
    return views[view](every[names.index(name or names[0])], fit.attrs)


def _panels(
    groups: Sequence[Group], x: str, y: str, wide: bool = False, **shared: Any
) -> tuple[Figure, list[Axes]]:
    """Where every region has two sexes, they sit side by side."""
    count = len(groups)
    paired = count == 2 * len({group.region for group in groups})
    columns = 2 if wide or count < 5 else 4 if paired or count > 9 else 3
    return small_panels([group.label for group in groups], x, y, 1.7, columns, **shared)


def _span(each: FittedComposition) -> slice:
    seen = each.observed.any(axis=0) | (each.expected.mean(axis=0).max(axis=0) > _SLIGHT)
    first, last = np.flatnonzero(seen)[[0, -1]]
    return slice(None) if each.grades else slice(first, last + 1)


def _size_label(each: FittedComposition) -> str:
    return "Grade" if each.grades else "Length (mm)"


def _interval(each: FittedComposition) -> tuple[str, np.ndarray]:
    if each.predicted is None:
        return "90% interval of the expected", each.expected
    return "90% predictive interval", each.predicted


def draw_pooled(each: FittedComposition, attrs: Mapping[Any, Any]) -> Figure:
    span, (words, spread), graded = _span(each), _interval(each), bool(each.grades)
    y_label = f"Share by {'weight' if each.data.source.by_weight else 'number'} (%)"
    figure, axes = _panels(each.groups, _size_label(each), y_label, graded)
    x, key = each.middles[span], {}
    for ax, group in zip(axes, each.groups, strict=True):
        observed, expected, predicted = (
            100 * each.pooled(shares, group)[..., span]
            for shares in (each.observed, each.expected, spread)
        )
        (key["Observed"],) = ax.plot(x, observed, "o", c=INK, ms=4 if graded else 2, zorder=3)
        style: dict[str, Any] = {"marker": "_", "ms": 16, "ls": ""} if graded else {"lw": 1.2}
        (key["Expected"],) = ax.plot(x, np.median(expected, axis=0), color=BLUE, **style)
        low, high = quantiles(predicted, (0.05, 0.95))
        key[words] = canvas.band(ax, x, low, high, BLUE, 0.25, graded)
        canvas.from_zero(ax)
        if graded:
            width = max(4, (100 if len(axes) == 1 else 45) // len(x))
            names = [textwrap.fill(name, width) for name in each.grades]
            ax.set_xticks(x, names, parse_math=False)
            ax.set_xlim(0.5, len(x) + 0.5)
    return canvas.finish(figure, attrs, key)


def draw_pearson(each: FittedComposition, attrs: Mapping[Any, Any]) -> Figure:
    """Samples sit side by side in order of time, however far apart they were taken."""
    if each.residual is None:
        raise InputError(f"Residuals of '{each.name}' need theta_{each.data.source.slug}. Add it.")
    span, calendar = _span(each), each.model.calendar
    y = each.middles[span]
    half = (y[1] - y[0]) / 2 if len(y) > 1 else 0.5
    wide = max(len(group.samples) for group in each.groups) > 36
    figure, axes = _panels(each.groups, "Sample", _size_label(each), wide, sharey=True)
    images = []
    for ax, group in zip(axes, each.groups, strict=True):
        count = len(group.samples)
        images.append(
            ax.imshow(
                each.residual[group.samples, span].T, _SIGNED, vmin=-3, vmax=3, aspect="auto",
                interpolation="none", origin="lower",
                extent=(-0.5, count - 0.5, y[0] - half, y[-1] + half),
            )
        )  # fmt: skip
        most = 10 if len(axes) == 1 else 5 if wide else 3
        places = evenly(count, most)
        steps = each.data.steps[group.samples[places]]
        names = [calendar.label(step).replace(" ", "\n") for step in steps]
        if each.data.length >= calendar.steps_per_year:
            names = [str(step // calendar.steps_per_year) for step in steps]
        ax.set_xticks(places, names)
    if each.grades:
        axes[0].set_yticks(y, each.grades)
        for ax in axes:
            for label in ax.get_yticklabels():
                label.set_parse_math(False)
    place = {"location": "bottom", "shrink": 0.5, "aspect": 30, "extend": "both"}
    canvas.colour_scale(figure, images[0], "Pearson residual", False, **place)
    figure.set_figheight(figure.get_figheight() + 0.5)
    return canvas.finish(figure, attrs, {})


def draw_means(each: FittedComposition, attrs: Mapping[Any, Any]) -> Figure:
    """Of the groups with more than one sample, if there are any."""
    groups = [group for group in each.groups if len(group.samples) > 1] or each.groups
    y_label = "Mean grade (1 is the smallest)" if each.grades else "Mean length (mm)"
    figure, axes = _panels(groups, YEAR, y_label, max(len(g.samples) for g in groups) > 36)
    words, spread = _interval(each)
    times = each.model.calendar.time(each.data.steps, each.data.length)
    key: Key = {}
    for ax, (_, _, own) in zip(axes, groups, strict=True):
        observed, expected, predicted = (
            shares[..., own, :] @ each.middles for shares in (each.observed, each.expected, spread)
        )
        x, (low, high) = times[own], quantiles(predicted, (0.05, 0.95))
        (key["Observed"],) = ax.plot(x, observed, "o", c=INK, ms=2.5, zorder=3)
        gaps = np.flatnonzero(np.diff(each.data.steps[own]) > each.data.length) + 1
        line = np.insert([x, np.median(expected, axis=0)], gaps, np.nan, axis=1)
        (key["Expected"],) = ax.plot(*line, color=BLUE, lw=1, marker="_", ms=3)
        key[words] = ax.vlines(x, low, high, color=BLUE, alpha=0.25, lw=2.5)
        canvas.year_ticks(ax.xaxis, 8 if len(axes) == 1 else 3)
        ax.set_xlim(round(x[0]) - 0.55, round(x[-1]) + 0.55)
    return canvas.finish(figure, attrs, key)
