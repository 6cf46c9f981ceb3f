"""The production curve of a surplus-production model, and its process error."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ...data.errors import InputError
from ...models.arrays import NUMPY
from ...models.draws import Draws, flat
from ...models.dynamics.production import Curve
from ..page import canvas
from ..page.canvas import BLUE, GREY, INK, YEAR
from ..quantities import quantiles
from ..species import pick


def plot_production(fit: xr.DataTree, *, species: str | None = None) -> Figure:
    """Surplus production against B/K, with each year's catch; and the process error by year."""
    fit = pick(fit, species)
    draws, past = Draws.of(fit), fit["posterior"].to_dataset()
    if not (model := draws.model).settings.by_production:
        raise InputError(f"A {model.settings.model} model has recruits. Use plot_recruitment.")
    errors = draws.each(model.dynamics.deviations.name)
    figure, (ax, *more) = canvas.panels(1 + bool(errors.any()), 2, 2.7)
    r, p, log_kg = (np.reshape(x, (-1, 1)) for x in Curve.of(NUMPY, draws.values))
    shares, k = np.linspace(1e-6, 1, 61), np.exp(log_kg) / 1000
    key = canvas.fan(ax, shares, -r * k * shares * np.expm1(p * np.log(shares)) / p)
    if model.ended_years:
        path = np.median(flat(past["biomass_t"]) / k, axis=0), np.median(flat(past["catch_t"]), 0)
        (key["Each year's catch"],) = ax.plot(*path, "o-", color=INK, lw=0.6, ms=2.5)
        last = (each[model.ended_years - 1] for each in path)
        (key[str(model.years[model.ended_years - 1])],) = ax.plot(*last, "o", mfc="w", c=INK)
    canvas.from_zero(ax)
    canvas.name_axes(ax, "Biomass, B/K", "Tonnes a year", "Surplus production")
    for ax in more:
        low, middle, high = quantiles(errors, (0.05, 0.5, 0.95))
        ax.axhline(0, color=GREY, lw=0.8)
        ax.vlines(model.years, low, high, color=BLUE, alpha=0.35, lw=2)
        ax.plot(model.years, middle, "o", color=BLUE, ms=3)
        canvas.year_ticks(ax.xaxis, 6)
        canvas.name_axes(ax, YEAR, "ln(multiple of biomass)", "Process error")
    return canvas.finish(figure, fit.attrs, key)
