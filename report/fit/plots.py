"""Plots by which to judge a fit: its series, residuals, priors and chains."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...data.convergence import MAX_RHAT, MIN_ESS
from ...data.errors import InputError, suggest
from ...models.draws import Draws
from ...models.fitted.series import Fitted, fitted_series
from ...models.parameters import Parameter, density, quantile
from ..page import canvas
from ..page.canvas import BLUE, GREY, INK, ORANGE, RED, YEAR, Key
from ..page.wording import with_unit
from ..quantities import quantiles
from ..species import pick

# A long series is cut into rows of about this many steps.
_ROW = 260
_KINDS = {"catch-rate": "Catch rate", "biomass": "Biomass index", "recruitment": "Recruit index"}
_KINDS |= {"catch": "Catch"}


def _chosen(fit: xr.DataTree, name: str | None) -> list[Fitted]:
    every = fitted_series(fit)
    if not every:
        raise InputError(f"'{fit.attrs['stock']}' has no fitted series to plot.")
    if chosen := [f for f in every if name in (None, f.series.label, f.series.source_name)]:
        return chosen
    names = [each.series.label for each in every]
    raise InputError(f"There is no series '{name}'. {suggest(str(name), names)}")


def plot_fit(fit: xr.DataTree, series: str | None = None, *, species: str | None = None) -> Figure:
    """Observations with their predictive bands: of one index by name, of ``"catch"``, or of all.

    A series that is by region has a panel for each, and ``"logbook, north"`` names one of them.
    """
    fit = pick(fit, species)
    return draw_fit(_chosen(fit, series), fit.attrs)


def draw_fit(every: Sequence[Fitted], attrs: Mapping[Any, Any]) -> Figure:
    """Several regions' series get half a row each. Otherwise a long series gets several rows."""
    compact = sum(bool(each.series.region) for each in every) > 1
    rows = [
        (each, part)
        for each in every
        for part in np.array_split(
            np.arange(len(each.times)), 1 if compact else min(4, -(-len(each.times) // _ROW))
        )
    ]
    figure, axes = canvas.panels(len(rows), 2 if compact else 1, 1.9 if compact else 2.2)
    key: Key = {}
    for ax, (each, part) in zip(axes, rows, strict=True):
        key |= _fit_row(ax, each, part, compact)
        series = each.series
        label = with_unit(_KINDS[series.kind], series.unit)
        ax.set_ylim(0, 1.05 * max(series.observed.max(), each.predicted[-1].max()))
        canvas.year_ticks(ax.xaxis, 6 if compact else 10)
        x_label = YEAR if not compact or ax in axes[-2:] else ""
        title = series.label if part[0] == 0 else ""
        canvas.name_axes(ax, x_label, label, title, 45 if compact else 90)
    return canvas.finish(figure, attrs, key)


def _fit_row(ax: Axes, each: Fitted, part: np.ndarray, compact: bool) -> Key:
    """Lines and bands break at gaps, and an observation between two gaps gets bars."""
    x, steps = each.times[part], each.series.steps[part]
    gaps = np.diff(steps) > each.length
    alone = np.r_[True, gaps] & np.r_[gaps, True]
    values = np.vstack([x, each.expected[part], each.predicted[:, part]])
    broken = np.insert(values, np.flatnonzero(gaps) + 1, np.nan, axis=1)
    key: Key = {}
    size = 4.5 if len(x) < 60 else 1.5 if compact else 2.3
    (key["Observed"],) = ax.plot(x, each.series.observed[part], "o", c=INK, ms=size, zorder=3)
    (key["Expected"],) = ax.plot(broken[0], broken[1], color=BLUE, lw=0.7 if compact else 1.1)
    for words, low, high, alpha in (("50%", 3, 5, 0.3), ("90%", 2, 6, 0.18)):
        band = canvas.band(ax, broken[0], broken[low], broken[high], BLUE, alpha)
        key[f"{words} predictive interval"] = band
        width = 7 if len(x) < 60 else 2
        ax.vlines(*values[[0, low, high]][:, alone], color=BLUE, alpha=alpha, lw=width)
    ax.plot(x[alone], values[1, alone], "_", color=BLUE, ms=2 * size, mew=1.5)
    if np.ptp(x) < 2:
        ax.set_xlim(x[0] - 1, x[-1] + 1)
    return key


def plot_residuals(
    fit: xr.DataTree, series: str | None = None, *, species: str | None = None
) -> Figure:
    """Standardised residuals over time and by season, of one series by name or of all."""
    fit = pick(fit, species)
    return draw_residuals(_chosen(fit, series), fit.attrs)


def draw_residuals(every: Sequence[Fitted], attrs: Mapping[Any, Any]) -> Figure:
    views = [(each, False) for each in every]
    views += [(each, True) for each in every if len(set(each.seasons)) > 1]
    views.sort(key=lambda view: (len(set(view[0].seasons)) == 1, every.index(view[0])))
    figure, axes = canvas.panels(len(views), 2, 1.4 if len(views) > 8 else 2.2)
    key: Key = {}
    for ax, (each, by_season) in zip(axes, views, strict=True):
        z, groups = each.residual, each.seasons if by_season else each.years
        x = each.times
        if by_season:
            x = groups + 0.5 * (each.years - each.years.mean()) / max(np.ptp(each.years), 1)
        ax.axhline(0, color=GREY, lw=0.8)
        for side in (-2, 2):
            key["Two standard deviations"] = ax.axhline(side, color=GREY, lw=0.8, ls=":")
        style: dict[str, Any] = {"ms": 5} if len(z) < 60 else {"ms": 3, "alpha": 0.5}
        (key["Residual"],) = ax.plot(x, z, "o", color=BLUE, mew=0, **style)
        if len(levels := np.unique(groups)) < len(z):
            means = [z[groups == level].mean() for level in levels]
            (key["Mean of the year or season"],) = ax.plot(levels, means, "D", color=RED, ms=3)
        if by_season:
            canvas.season_ticks(ax, each.calendar.season_names(), 6)
        else:
            canvas.year_ticks(ax.xaxis, 6)
            ax.set_xlim(x[0] - 1, x[-1] + 1)
        x_label = canvas.season_label(each.calendar.steps_per_year) if by_season else YEAR
        if len(views) > 8 and ax not in axes[-2 - len(views) % 2 :]:
            x_label = ""
        canvas.name_axes(ax, x_label, "Residual (sd)", each.series.label, 45)
    return canvas.finish(figure, attrs, key)


def estimated(draws: Draws) -> list[Parameter]:
    return [p for p in draws.model.parameters.values() if p.prior and p.name in draws.values]


def plot_priors(fit: xr.DataTree, *, species: str | None = None) -> Figure:
    """Each estimated parameter's posterior against its prior. Default priors are dashed."""
    fit = pick(fit, species)
    draws = Draws.of(fit)
    if not (parameters := estimated(draws)):
        raise InputError(f"'{fit.attrs['stock']}' has no estimated parameters to plot.")
    return draw_priors(draws, parameters, fit.attrs)


def draw_priors(draws: Draws, parameters: Sequence[Parameter], attrs: Mapping[Any, Any]) -> Figure:
    figure, axes = canvas.panels(len(parameters), 3, 1.75)
    key: Key = {}
    for i, (ax, p) in enumerate(zip(axes, parameters, strict=True)):
        title, value = p.label, with_unit("Value", p.unit, "no unit")
        if p.labels:
            key |= _levels(ax, p, draws.each(p.name))
            canvas.name_axes(ax, "Level", value, title, 32)
        else:
            key |= _density(ax, p, draws.each(p.name))
            canvas.name_axes(ax, value, "Density" if i % 3 == 0 else "", title, 32)
    return canvas.finish(figure, attrs, key, 5)


def _prior_style(p: Parameter) -> tuple[str, dict[str, Any]]:
    if p.default:
        return "Default prior", {"color": INK, "ls": "--", "lw": 1.3}
    return "Prior", {"color": ORANGE, "lw": 1.8}


def _density(ax: Axes, p: Parameter, values: np.ndarray) -> Key:
    """The axis takes in the prior's bulk, unless that would squeeze the posterior to a spike."""
    assert p.prior
    key: Key = {}
    tallest = np.inf
    low, high = np.quantile(values, (0.001, 0.999))
    first, last = quantile(p.prior, np.array([0.002, 0.998] if high > low else [0.002, 0.9]))
    if high > low:
        heights, edges = np.histogram(values, 30, (low, high), density=True)
        key["Posterior"] = ax.stairs(heights, edges, fill=True, color=BLUE, alpha=0.55)
        reach, tallest = 2 * (high - low), 2 * heights.max()
        first, last = max(first, low - reach), min(last, high + reach)
    else:
        key["Estimate"] = ax.axvline(low, color=BLUE, lw=2)
    x = np.linspace(min(first, low), max(last, high), 200)
    y = np.full(len(x), 1 / 12) if p.circular else density(p.prior, x)
    label, style = _prior_style(p)
    (key[label],) = ax.plot(x, y, zorder=3, **style)
    ax.set_yticks([])
    ax.set_ylim(0, min(ax.get_ylim()[1], tallest))
    ax.locator_params(axis="x", nbins=4)
    return key


def _levels(ax: Axes, p: Parameter, values: np.ndarray) -> Key:
    """A vector's elements side by side, against the prior's 5%, 50% and 95% points."""
    assert p.prior
    low, middle, high = quantiles(values, (0.05, 0.5, 0.95))
    x, (label, style) = np.arange(len(p.labels)), _prior_style(p)
    ax.vlines(x, low, high, color=BLUE, alpha=0.55, lw=3)
    (dots,) = ax.plot(x, middle, "o", color=BLUE, ms=3.5)
    marks = quantile(p.prior, np.array([0.05, 0.5, 0.95]))
    marks = marks * np.sqrt(1 - 1 / len(x)) if p.zero_sum else marks
    reach = 3 * (high.max() - low.min())
    key: Key = {"Median and 90% interval" if len(values) > 1 else "Estimate of a level": dots}
    for mark in marks[(low.min() - reach < marks) & (marks < high.max() + reach)]:
        key[label] = ax.axhline(mark, **style)
    canvas.season_ticks(ax, [name.replace(" ", "\n") for name in p.labels], 4)
    return key


def plot_convergence(fit: xr.DataTree, *, species: str | None = None) -> Figure:
    """Every parameter's R-hat and effective sample sizes, against the tests of convergence."""
    fit = pick(fit, species)
    if "convergence" not in fit:
        raise InputError("This fit was not sampled here, so it has no convergence to plot.")
    table = fit["convergence"].to_dataset()
    figure, axes = canvas.panels(3, 3, 1.9)
    tests = (
        ("rhat", "R-hat", MAX_RHAT),
        ("ess_bulk", "Bulk ESS (draws)", MIN_ESS),
        ("ess_tail", "Tail ESS (draws)", MIN_ESS),
    )
    key: Key = {}
    for ax, (name, label, bound) in zip(axes, tests, strict=True):
        values = table[name].values[np.isfinite(table[name].values)]
        span = values.min(initial=bound), values.max(initial=bound)
        key["Parameters"] = ax.stairs(*np.histogram(values, 20, span), fill=True, color=BLUE)
        key["Most R-hat, and least ESS, allowed"] = canvas.level(ax, bound, "limit", True)
        ax.locator_params(axis="y", integer=True)
        canvas.name_axes(ax, label, "Number of parameters" if ax is axes[0] else "")
    return canvas.finish(figure, fit.attrs, key)
