"""Past catch rates, on the scale of those at MSY and MEY (Courtney et al. 2014, Figure 17-14)."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from ...data.words import catch_rate_unit
from ...models.arrays import evenly
from ...models.draws import SAMPLE, Draws
from ...models.kernel.system import AVERAGE
from ...models.observations.series import Series
from .effort import catch_rates
from .optima import OPTIMA, Assessed

# Medians over draws are taken over this many.
_FEW = 40
PAST, SHARES = "past_catch_rate_kg", "effort_share"


def past_rates(assessed: Assessed) -> xr.Dataset:
    """What today's fleet would have caught, by year, season and region. NaN where none is known.

    It is the fitted rate at the last year's catchability, times the observed over the fitted. So
    it is rid of every change in fishing power that the fit allows for, and keeps all the noise.
    Where no catch rate is fitted, it is the catch over the effort.
    """
    model, stock = assessed.draws.model, assessed.draws.model.stock
    if not (assessed.effort.basis and model.ended_years):
        return xr.Dataset()
    few = assessed.take(evenly(assessed.draws.count, _FEW))
    seasons = np.arange(model.places) % model.form.seasons
    kg = few.draws.from_histories(lambda _, past: {"": past.trace[..., AVERAGE].copy()})[""]
    if own := few.effort.hyperstability:
        kg = kg * own.over_steps(kg, seasons)
    fitted = np.median(few.effort.of_all_fleets[:, seasons] * kg, axis=0)[model.lead :]
    effort, expected = stock.total_effort(), few.draws.expected()
    rates = stock.catch() / np.where(effort > 0, effort, np.nan)
    for region in range(model.form.regions):
        if (series := _followed(few.draws, region)) and series.name in expected:
            ratio = series.observed / np.exp(np.median(expected[series.name], axis=0))
            steps = np.add.outer(series.steps - stock.steps[0], np.arange(series.length))
            rates[:, region] = np.nan
            rates[steps, region] = ratio[:, None] * fitted[steps, region]
    table = np.full((len(model.years) * model.form.seasons, model.form.regions), np.nan)
    table[model.lead : model.places] = rates
    table = table.reshape(len(model.years), model.form.seasons, -1)[: model.ended_years]
    what = {
        "long_name": "Catch rate, at the last year's fishing power",
        "units": catch_rate_unit(stock.settings.fishery.effort_unit),
    }
    shares = assessed.effort.cells.sum(axis=0), {"long_name": "Usual share of the year's effort"}
    return xr.Dataset(
        {
            PAST: (("year", "season", "region"), table, what),
            SHARES: (("season", "region"), *shares),
        },
        {"year": model.years[: model.ended_years]},
    )


def _followed(draws: Draws, region: int) -> Series | None:
    """A region's catch rates; or else its catch, if effort drives the model."""
    catches = (x for x in draws.model.series if x.kind == "catch" and list(x.members) == [region])
    return catch_rates(draws, region) or next(catches, None)


def yearly_rates(points: xr.Dataset) -> tuple[xr.DataArray, Mapping[str, xr.DataArray]]:
    """Each year's catch rate, and that at each optimum, as means over the usual year's effort.

    The steps that a year has are scaled up by the usual season, so that gaps do not move it. All
    have a ``region`` axis.
    """
    points = points if "region" in points.dims else points.expand_dims("region")
    shares = points[SHARES] + 1e-9
    weights, names = shares / shares.sum("season"), (f"step_catch_rate_{k}_kg" for k in OPTIMA)
    usual = {k: points[x].median(SAMPLE) for k, x in zip(OPTIMA, names, strict=True) if x in points}
    optima = {kind: (weights * each).sum("season") for kind, each in usual.items()}
    seen = (weights * usual["msy"]).where(points[PAST].notnull()).sum("season")
    return (weights * points[PAST]).sum("season") * optima["msy"] / seen.where(seen > 0), optima
