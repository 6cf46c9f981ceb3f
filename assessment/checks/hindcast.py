"""The skill with which each retrospective peel forecasts its next year."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...data.stock import Stock
from ...data.words import listed
from ...models.draws import Draws
from ...models.observations.prediction import PredictedSeries
from ...models.observations.series import Series
from ...models.random_streams import stream
from ...models.stock_model import StockModel
from .check import Check, Context, Needs, Requirement
from .leave_future_out import a_year_on
from .refits import compared, doubted, why_no_peels
from .verdicts import NOT_RUN, PASS, WARN, Checked, Line, not_run


def _run(context: Context) -> Checked:
    refitter, rng = context.refitter, stream(context.seed, "hindcast")
    if why := why_no_peels(refitter.model):
        return not_run("hindcast", why)
    _, *peels = refitter.peels.values()
    rows = [row for peel in peels for row in forecasts(refitter.model.stock, peel.draws, rng)]
    if not rows or not (skill := hindcast(pd.concat(rows, ignore_index=True))).attrs["mase"] >= 0:
        why = "No series has observations both in a peel and in the year after it."
        return Checked([refitter.noted(Line("hindcast", NOT_RUN, why))])
    line = doubted(_line(skill), compared(refitter.peels))
    return Checked([refitter.noted(line)], {"hindcast": skill})


def forecasts(stock: Stock, peel: Draws, rng: np.random.Generator) -> Iterator[pd.DataFrame]:
    """The next year's observations, as a peel expects them given only that year's catch or effort.

    The naive forecast is the last observation of the same season. A catch series is used only
    where there is no index, and then as catch per unit of effort.
    """
    if not (draws := a_year_on(stock, peel, rng)):
        return
    model, predicted = draws.model, draws.predicted_series()
    for series in model.series:
        if series.name in predicted and (series.kind == "catch") != bool(stock.settings.index):
            log = _log_forecast(model, series, predicted[series.name])
            if len(table := _beside_naive(model, series, np.exp(np.median(log, axis=0)))):
                yield table


def _log_forecast(model: StockModel, series: Series, predicted: PredictedSeries) -> np.ndarray:
    """With autocorrelation, the last error that the peel saw fades, and nothing is added to it."""
    if not series.autocorrelation:
        return predicted.log_expected
    seen = series.steps // model.form.seasons < model.years[-1]
    return np.log(predicted.at(predicted.residuals(series.observed) * seen) + 1e-300)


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


def _line(skill: xr.Dataset) -> Line:
    mase = skill.attrs["mase"]
    text = (
        f"MASE is {mase:.2f} over {skill.sizes['observation']:,} observations: forecasts a year "
        f"ahead erred by {abs(mase - 1):.0%} {'more' if mase > 1 else 'less'} than repeating the "
        "year before."
    )
    worse = [f"'{name}'" for name in skill["series"].values[skill["mase"].values > 1]]
    if worse and skill.sizes["series"] > 1:
        text += f" It is above 1 for {listed(worse, 4)}."
    return Line("hindcast", WARN if mase > 1 else PASS, text)


CHECK = Check(
    _run,
    Needs.REFITS,
    {
        "hindcast": Requirement(
            "Forecasts beat a naive one",
            "Trust short-term forecasts no more than last year's catch rates. A recruitment "
            "survey would help most.",
        ),
    },
)
