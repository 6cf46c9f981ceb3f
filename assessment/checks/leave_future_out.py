"""Scores for leaving out the future (Bürkner, Gabry and Vehtari 2020).

The model is refitted without each of the last few years, and run on through that year's catch or
effort. Each observation in it is scored by its density given all that came before it.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import logsumexp, softmax

from ...data.results.fits import single_stock
from ...data.stock import Stock
from ...data.subsets import peeled
from ...models.draws import Draws, missing_parameters
from ...models.parallel.threads import in_threads
from ...models.random_streams import stream
from ...models.simulation.replicates import log_feasibility
from ...models.stock_model import StockModel
from .refits import last_years, refit_method, short_fit

# The years that are left out, unless the stock file has more peels.
_YEARS = 5
# A year's data pin its recruitment down, so few draws from the prior of that come near them.
_FUTURES = 4000


def need_refits(fits: Iterable[xr.DataTree]) -> bool:
    """Whether, in any of these, an observation's error tells of its neighbours'."""
    models = (StockModel(single_stock(fit)) for fit in fits)
    return any(x.walks or any(each.autocorrelation for each in x.series) for x in models)


def _ends(stock: Stock) -> list[int]:
    model = StockModel(stock)
    return last_years(model, max(model.settings.diagnostics.peels, _YEARS))


def why_no_future(fit: xr.DataTree) -> str:
    """What stops a fit from being scored. It is empty if nothing does."""
    if "extended" in fit.attrs:
        return "leaving out the future needs refits, which an extended model cannot have"
    return "" if _ends(single_stock(fit)) else "there are too few years to leave out the future"


def a_year_on(stock: Stock, peel: Draws, rng: np.random.Generator) -> Draws | None:
    """A peel's draws, run on through the next year of ``stock``, with new deviations."""
    year, known = int(peel.model.years[-1]) + 1, peel.model.settings
    later = peeled(stock, year)
    model = StockModel(replace(later, settings=known))
    draws = peel.continued(model, rng)
    # A fleet that is new in that year has no catchability yet.
    new_fleet = model.by_effort and len(later.settings.fleet) > len(known.fleet)
    return None if new_fleet or missing_parameters(draws) else draws


def scores_of_last_year(draws: Draws) -> dict[tuple[int, str, int], float]:
    """By step, source and row, the log density of each observation given the earlier ones.

    The draws have seen none of that year, so they are weighted by what has been seen of it so far.
    """
    model, found = draws.model, {}
    predicted = draws.predicted_series() | draws.predicted_shares()
    for source in (each for each in model.sources if each.name in predicted):
        pointwise = predicted[source.name].log_likelihood(source.observed)
        for row in np.flatnonzero(source.steps // model.form.seasons == model.years[-1]):
            found[int(source.steps[row]), source.name, int(row)] = pointwise[:, row]
    keys = sorted(found)
    terms = np.array([log_feasibility(draws), *(found[key] for key in keys)])
    so_far = np.nan_to_num(terms, nan=-1e30, neginf=-1e30).cumsum(axis=0)
    return dict(zip(keys, np.diff(np.asarray(logsumexp(so_far, axis=1))).tolist(), strict=True))


def _scores(stock: Stock, seed: int, end: int) -> tuple[dict[tuple[int, str, int], float], bool]:
    model = StockModel(peeled(stock, end))
    posterior, converged = short_fit(model, f"to {end}", refit_method(model), seed, None)
    peel = Draws.from_dataset(model, posterior)
    many = peel.take(np.arange(_FUTURES) % peel.count)
    draws = a_year_on(stock, many, stream(seed, f"future {end}"))
    return scores_of_last_year(draws) if draws else {}, converged


def future_scores(fits: Mapping[str, xr.DataTree]) -> tuple[dict[str, np.ndarray], dict[str, bool]]:
    """By run: the scores of the observations that all can predict, and if its refits converged."""
    seeds = {name: int(fit.attrs["seed"]) for name, fit in fits.items()}
    shared, converged = stock_scores({x: single_stock(fit) for x, fit in fits.items()}, seeds)
    return {name: shared[name].to_numpy() for name in fits}, converged


def stock_scores(
    stocks: Mapping[str, Stock], seeds: Mapping[str, int]
) -> tuple[pd.DataFrame, dict[str, bool]]:
    """A column for each stock, and a row for each step, source and row that all can predict."""
    ends, scores, converged = _ends(next(iter(stocks.values()))), {}, {}
    for name, stock in stocks.items():
        years = in_threads(partial(_scores, stock, seeds[name]), ends)
        scores[name] = pd.Series(
            {key: x for own, _ in years for key, x in own.items()}, None, float
        )
        converged[name] = all(ok for _, ok in years)
    return pd.DataFrame(scores).dropna(), converged


def future_weights(scores: Mapping[str, np.ndarray]) -> dict[str, float]:
    """The stacking weights: those whose mixture has the best score. They are found by EM."""
    densities = softmax(np.array(list(scores.values())), axis=0)
    weights = np.full(len(scores), 1 / len(scores))
    for _ in range(5000 if densities.size else 0):
        weights = weights * (densities / (weights @ densities)).mean(axis=1)
    return dict(zip(scores, weights.tolist(), strict=True))
