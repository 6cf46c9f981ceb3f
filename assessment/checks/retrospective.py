"""Refits without the last years: Mohn's rho, and the skill of each one's forecast."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...data.stock import Stock
from ...data.subsets import peeled
from ...data.words import listed
from ...models.draws import Draws, missing_parameters
from ...models.observations.series import Series
from ...models.random_streams import stream
from ...models.stock_model import StockModel
from .refits import Refitter, doubted
from .run_estimates import YEARLY, side_by_side
from .verdicts import FAIL, NOT_RUN, PASS, WARN, Check, Checked

# Hurtado-Ferro et al. (2015) give the first range for long-lived species, and the second for short.
_WARN_BEYOND, _FAIL_BEYOND = (-0.15, 0.20), (-0.22, 0.30)
_FEWEST_YEARS = 4


def mohns_rho(whole: Mapping[int, float], terminal: Mapping[int, float]) -> float:
    """The mean over peels of (the peel's estimate of its last year / the whole data's) − 1."""
    ratios = [value / whole[year] for year, value in terminal.items() if whole[year] > 0]
    return float(np.mean(ratios)) - 1 if ratios else np.nan


def last_years(model: StockModel) -> list[int]:
    """Where each peel ends. The shortest keeps four years with observations."""
    steps = np.concatenate([each.steps for each in (*model.series, *model.compositions)])
    seen, last = np.unique(steps // model.form.seasons), int(model.years[0]) + model.ended_years - 1
    years = range(last - 1, last - 1 - model.settings.diagnostics.peels, -1)
    return [year for year in years if (seen <= year).sum() >= _FEWEST_YEARS]


def retrospective(refitter: Refitter) -> Checked:
    stock = refitter.model.stock
    if not (years := last_years(refitter.model)):
        why = f"It needs more than {_FEWEST_YEARS} whole years with observations."
        why = why if stock.settings.diagnostics.peels else "The stock file asks for no peels."
        return Checked([Check(key, NOT_RUN, why) for key in ("retrospective", "hindcast")])
    peels = dict(refitter.refits({f"to {year}": peeled(stock, year) for year in years}))
    runs = {"all years": refitter.base} | peels
    found = side_by_side({name: (run.measured, run.converged) for name, run in runs.items()})
    found["last_year"] = ("run", [years[0] + 1, *years])
    rho, median = {}, found.sel(quantile=0.5)
    for name in YEARLY:
        whole, *each = (own.to_series().to_dict() for own in median[name])
        rho[name] = mohns_rho(whole, {y: own[y] for y, own in zip(years, each, strict=True)})
    found = found.assign(mohns_rho=("measure", list(rho.values()))).assign_coords(measure=list(rho))
    checks, groups = (
        [doubted(_rho_check(rho["biomass_t"], len(years)), found)],
        {"retrospective": found},
    )

    rng = stream(refitter.seed, "hindcast")
    rows = [row for peel in peels.values() for row in forecasts(stock, peel.draws, rng)]
    if not rows or not (skill := hindcast(pd.concat(rows, ignore_index=True))).attrs["mase"] >= 0:
        why = "No series has observations both in a peel and in the year after it."
        return Checked([*checks, Check("hindcast", NOT_RUN, why)], groups)
    return Checked([*checks, doubted(_skill_check(skill), found)], groups | {"hindcast": skill})


def _rho_check(rho: float, peels: int) -> Check:
    bounds = ((FAIL, _FAIL_BEYOND), (WARN, _WARN_BEYOND))
    verdict = next((word for word, (low, high) in bounds if not low <= rho <= high), PASS)
    text = (
        f"Mohn's rho for biomass is {rho:+.2f} over {peels} peel{'s' * (peels > 1)}: a year's "
        f"first estimate was on average {abs(rho):.0%} {'above' if rho > 0 else 'below'} today's. "
        "From {:+.2f} to {:+.2f} passes.".format(*_WARN_BEYOND)
    )
    return Check("retrospective", verdict, text)


def forecasts(stock: Stock, peel: Draws, rng: np.random.Generator) -> Iterator[pd.DataFrame]:
    """The next year's observations, as a peel expects them given only that year's catch or effort.

    The naive forecast is the last observation of the same season. A catch series is used only
    where there is no index, and then as catch per unit of effort.
    """
    year, known = int(peel.model.years[-1]) + 1, peel.model.settings
    later = peeled(stock, year)
    model = StockModel(replace(later, settings=known))
    values = dict(peel.values)
    for before, after in zip(peel.model.processes, model.processes, strict=True):
        states = peel.each(before.name)
        new = before.continued(peel.values, states, np.array([year]), rng)[0] * after.estimated[-1]
        values[before.name] = np.column_stack([states, new])
    draws = Draws(model, values, peel.shape)
    # A fleet that is new in that year has no catchability yet.
    if missing_parameters(draws) or (
        model.by_effort and len(later.settings.fleet) > len(known.fleet)
    ):
        return
    expected = draws.expected()
    for series in model.series:
        if series.name in expected and (series.kind == "catch") != bool(stock.settings.index):
            table = _beside_naive(model, series, np.exp(np.median(expected[series.name], axis=0)))
            if len(table):
                yield table


def _beside_naive(model: StockModel, series: Series, forecast: np.ndarray) -> pd.DataFrame:
    per, stock = 1.0, model.stock
    if series.kind == "catch":
        per = stock.effort().sum(axis=0)[series.steps - stock.steps[0], series.members[0]]
    years, seasons = np.divmod(series.steps, model.form.seasons)
    times = model.calendar.time(series.steps, series.length)
    columns = {"of": series.label, "peel": years - 1, "time": times}
    table = pd.DataFrame(columns | {"observed": series.observed / per, "forecast": forecast / per})
    observed = table["observed"].where(series.observed > 0)
    table["naive"] = observed.groupby(seasons).transform(lambda x: x.ffill().shift())
    return table.loc[(years == model.years[-1]) & (series.observed > 0)].dropna()


def hindcast(table: pd.DataFrame) -> xr.Dataset:
    """MASE: the forecasts' mean absolute error over the naive ones', on the log scale."""
    table = table.sort_values("time", kind="stable", ignore_index=True)
    errors: Any = table[["forecast", "naive"]].div(table["observed"], axis=0).map(np.log).abs()
    sums, total = errors.groupby(table["of"], sort=False).sum(), errors.sum()
    found = xr.Dataset({key: ("observation", table[key].tolist()) for key in table})
    found["mase"] = ("series", (sums["forecast"] / sums["naive"].where(sums["naive"] > 0)).tolist())
    overall = float(total["forecast"] / total["naive"]) if total["naive"] else np.nan
    return found.assign_coords(series=sums.index.tolist()).assign_attrs(mase=overall)


def _skill_check(skill: xr.Dataset) -> Check:
    mase = skill.attrs["mase"]
    text = (
        f"MASE is {mase:.2f} over {skill.sizes['observation']:,} observations: forecasts a year "
        f"ahead erred by {abs(mase - 1):.0%} {'more' if mase > 1 else 'less'} than repeating the "
        "year before."
    )
    worse = [f"'{name}'" for name in skill["series"].values[skill["mase"].values > 1]]
    if worse and skill.sizes["series"] > 1:
        text += f" It is above 1 for {listed(worse, 4)}."
    return Check("hindcast", WARN if mase > 1 else PASS, text)
