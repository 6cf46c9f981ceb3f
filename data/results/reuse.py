"""Whether a stored result still holds for a stock file, which may have been edited since."""

import json
from collections.abc import Collection
from typing import Any

import xarray as xr

from ..differences import differences
from ..errors import InputError
from ..fishery import Fishery, stocks_in
from ..stock import Stock
from .fits import join_fits, settings_of, single_stock, species_fits, stock_of, versions

_LISTED = 5


def is_fit_of(fit: xr.DataTree, stock: Stock | Fishery) -> bool:
    """Whether a fit had this stock's data and model settings, however it was made."""
    return stock_of(fit).fingerprint() == stock.fingerprint()


def would_repeat(fit: xr.DataTree, stock: Stock | Fishery, mode: bool) -> bool:
    """Whether fitting the stock from this fit's seed would only give the same draws again."""
    releases = (json.loads(text).get("penaeus") for text in (fit.attrs["versions"], versions()))
    return (
        is_fit_of(fit, stock)
        and ("mode" in fit.attrs["method"]) == mode
        and fit.attrs["method"] != "imported"
        and "extended" not in fit.attrs
        and len(set(releases)) == 1
        and _sampling(stock_of(fit)) == _sampling(stock)
    )


def _sampling(subject: Stock | Fishery) -> list[Any]:
    stocks = stocks_in(subject)
    return [(stock.simulated, stock.settings.fit.model_dump(exclude={"seed"})) for stock in stocks]


def same_settings(
    result: xr.DataTree | xr.Dataset, fit: xr.DataTree, ignored: Collection[str] = ()
) -> bool:
    """Whether a result was made with the fit's settings, but for the ``ignored`` sections."""
    own, current = (
        settings_of(each).model_dump(mode="json", exclude=set(ignored)) for each in (result, fit)
    )
    return own == current


def update_settings(fit: xr.DataTree, stock: Stock | Fishery) -> xr.DataTree:
    """The same draws, with the advice settings of an edited stock or fishery."""
    if "ensemble" in fit.attrs:
        raise InputError("This is an ensemble. Update its runs' fits, and pool them again.")
    if (stored := stock_of(fit)).fingerprint() != stock.fingerprint():
        changes = differences(stored, stock) or ["the data differ"]
        more = [f"and {len(changes) - _LISTED} more"] if len(changes) > _LISTED else []
        raise InputError(
            f"The data or the model settings of '{stock.name}' are not those that the stored fit "
            f"of '{fit.attrs['stock']}' was made from: {'; '.join(changes[:_LISTED] + more)}. "
            "Fit it again."
        )
    if isinstance(stock, Fishery):
        old = species_fits(fit)
        fits = {name: update_settings(old[name], each) for name, each in stock.stocks.items()}
        return join_fits(stock, fits | stock.fits, int(fit.attrs["seed"]))
    updated = fit.copy()
    settings = stock.settings.model_copy(update={"fit": single_stock(fit).settings.fit})
    text = settings.model_dump_json(exclude_none=True)
    updated.attrs = fit.attrs | {"settings": text, "stock": stock.name}
    updated.attrs["notes"] = json.dumps(stock.notes)
    return updated
