"""Whether each covariate earns its place, by forecasts that were left out of the fit."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from ...data.words import listed
from ...models.draws import Draws
from .check import Check, Context, Needs, Requirement
from .leave_future_out import stock_scores, why_no_future
from .verdicts import PASS, QUANTILES, WARN, Checked, Line, not_run


def _run(context: Context) -> Checked:
    if why := why_no_future(context.fit):
        return not_run("covariates", f"{why.capitalize()}.")
    context.refitter.say("Forecasting with and without each covariate")
    found = worth(context.draws, context.seed)
    return Checked([context.refitter.noted(_line(found))], {"covariates": found})


def worth(draws: Draws, seed: int) -> xr.Dataset:
    """The gain is in the log score, and its standard error takes years as independent.

    A covariate is credited if it gains, and the 90% interval of its effect leaves out 0.
    """
    stock, drivers = draws.model.stock, draws.model.covariates
    names, stocks = [each.source.name for each in drivers], {"": stock}
    for name in names:
        rest = tuple(each for each in stock.settings.covariate if each.name != name)
        stocks[name] = replace(
            stock, settings=stock.settings.model_copy(update={"covariate": rest})
        )
    scores, converged = stock_scores(stocks, dict.fromkeys(stocks, seed))
    years = [step // stock.calendar.steps_per_year for step, *_ in scores.index]
    by_year = pd.DataFrame(scores.groupby(np.array(years)).sum())
    gains = by_year[[""]].to_numpy() - by_year[names].to_numpy()
    effects = [draws.each(each.parameter.name) for each in drivers]
    low, middle, high = np.quantile(effects, QUANTILES, axis=1)
    columns = {
        "on": [each.source.on for each in drivers],
        "effect": middle,
        "effect_q05": low,
        "effect_q95": high,
        "gain": gains.sum(axis=0),
        "gain_se": np.sqrt(len(gains) * gains.var(axis=0, ddof=min(1, len(gains) - 1))),
        "credited": (gains.sum(axis=0) > 0) & (low * high > 0),
        "converged": [converged[""] and converged[name] for name in names],
    }
    variables = {key: ("covariate", column) for key, column in columns.items()}
    return xr.Dataset(variables, {"covariate": names}, {"years": len(gains)})


def _line(found: xr.Dataset) -> Line:
    said, years = [], found.attrs["years"]
    for name in found["covariate"].values:
        own = found.sel(covariate=name)
        gain = f"its log score changes by {own['gain'].item():+.1f} ± {own['gain_se'].item():.1f}"
        does = "improves" if own["gain"] > 0 else "does not improve"
        unclear = ", but its effect may be nil" if own["gain"] > 0 and not own["credited"] else ""
        said.append(f"'{name}' {does} the forecasts of {years} years left out ({gain}){unclear}.")
    if doubted := [f"'{x}'" for x in found["covariate"].values[~found["converged"].values]]:
        said.append(f"NOT CONVERGED, so this is in doubt: {listed(doubted, 4)}.")
    passes = found["credited"].all() and not doubted
    return Line("covariates", PASS if passes else WARN, " ".join(said))


CHECK = Check(
    _run,
    Needs.REFITS,
    {
        "covariates": Requirement(
            "Covariates improve forecasts",
            "Do not base a scenario or a forecast on that covariate, or leave it out.",
        ),
    },
    applies=lambda settings: bool(settings.covariate),
)
