"""A fit brought up to date with a stock's new rows or settings, in the quickest safe way."""

import json
from typing import Any

import xarray as xr

from ..data.errors import InputError
from ..data.fishery import Fishery
from ..data.progress import say
from ..data.results.ensembles import is_ensemble
from ..data.results.fits import UPDATED, join_fits, species_fits, stock_of
from ..data.results.reuse import update_settings
from ..data.stock import Stock
from ..models.draws import Draws, fixed_fit
from ..models.kernel.first_run import announced
from ..models.random_streams import stream
from ..models.stock_model import StockModel
from .fitting import START, fit_stock, whole_fit
from .reweighting import can_reweight, reweighted


def update_fit(fit: xr.DataTree, stock: Stock | Fishery, *, progress: bool = True) -> xr.DataTree:
    """The fit of a stock that has gained or revised some rows, from its earlier fit.

    The draws are reweighted, in seconds, if their Pareto k allows. Otherwise the stock is fitted
    again, starting where the earlier fit ended.

    Returns
    -------
    xarray.DataTree
        A fit, as from :func:`fit`. Unless nothing that shapes it has changed, its attribute
        ``updated`` says how it was made, as JSON. A fishery's species each have their own.
    """
    before = stock_of(fit)
    if is_ensemble(fit):
        raise InputError("This is an ensemble. Update its runs' fits, and pool them again.")
    if type(before) is not type(stock):
        raise InputError("Give update_fit a stock with its own fit, or a fishery with its own.")
    seed = int(fit.attrs["seed"])
    if isinstance(stock, Fishery):
        old, fits = species_fits(fit), dict(stock.fits)
        for name in (name for name in stock.stocks if name not in fits):
            if name not in old:
                raise InputError(f"The fit has no species '{name}'. Fit the fishery again.")
            say(f"Species '{name}'", progress)
            fits[name] = update_fit(old[name], stock.stocks[name], progress=progress)
        return join_fits(stock, {name: fits[name] for name in stock.stocks}, seed)
    if before.fingerprint() == stock.fingerprint():
        return update_settings(fit, stock)
    if "extended" in fit.attrs:
        raise InputError("This is the fit of an extended model. Extend the new one, and fit that.")
    if not stock.needs_fit:
        return fixed_fit(stock, seed)

    model, why = StockModel(stock), "its draws cannot be reweighted for this change"
    if fit.attrs["method"] == "nuts" and can_reweight(draws := Draws.of(fit), model):
        say("Reweighting the fit's draws", progress)
        with announced(progress):
            found = reweighted(draws, model, stream(seed, "reweighting"))
        if not found.doubt:
            result = whole_fit(found.draws, seed, "nuts")
            for name in {"convergence", "sample_stats"} & set(fit.children):
                result[name] = fit[name].copy()
            result.attrs |= {k: fit.attrs[k] for k in ("converged", START) if k in fit.attrs}
            return _marked(result, before, "reweighted", found.pareto_k, found.effective)
        why = f"reweighting is not to be trusted: {found.doubt}"
    say(f"Fitting again, as {why}", progress)
    method, start = "mode" if fit.attrs["method"] == "mode" else "nuts", fit.attrs.get(START)
    options = stock.settings.fit.model_copy(update={"seed": seed})
    return _marked(fit_stock(stock, options, method, None, progress, start), before, "refitted")


def _marked(fit: xr.DataTree, before: Stock | Fishery, how: str, *weights: float) -> xr.DataTree:
    assert isinstance(before, Stock)
    about: dict[str, Any] = {"how": how, "from": before.calendar.label(before.next_step - 1)}
    about |= dict(zip(("pareto_k", "effective_draws"), weights, strict=False))
    fit.attrs[UPDATED] = json.dumps(about)
    return fit
