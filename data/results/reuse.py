"""Whether a stored result still holds for a stock file, which may have been edited since."""

import json
from collections.abc import Collection
from pathlib import Path
from typing import Any

import xarray as xr

from ..differences import differences
from ..errors import InputError, InUseError
from ..fishery import Fishery, stocks_in
from ..stock import Stock
from .fits import UPDATED, join_fits, settings_of, single_stock, species_fits, stock_of, versions
from .storage import open_fit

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
        and not {"extended", UPDATED} & fit.attrs.keys()
        and len(set(releases)) == 1
        and _sampling(stock_of(fit)) == _sampling(stock)
    )


def _sampling(subject: Stock | Fishery) -> list[Any]:
    stocks = stocks_in(subject)
    return [(stock.simulated, stock.settings.fit.model_dump(exclude={"seed"})) for stock in stocks]


def same_settings(
    result: xr.DataTree | xr.Dataset, fit: xr.DataTree, ignored: Collection[str] = ()
) -> bool:
    """Whether a result has the fit's settings, but for forecasts, surveys and the ``ignored``."""
    own, current = (
        settings_of(each).model_dump(mode="json", exclude={*ignored, "forecast", "survey"})
        for each in (result, fit)
    )
    return own == current


def is_current(name: str, result: xr.DataTree | xr.Dataset, fit: xr.DataTree) -> bool:
    """Whether the result in the file of this name has those of the fit's settings that it uses."""
    unused = {"advice.nc": (), "search.nc": ("advice",)}.get(name, ("search", "advice"))
    return same_settings(result, fit, unused)


def same_fit(*paths: Path) -> bool:
    """Whether two files have the same data, settings and draws. A damaged one is like no other."""
    try:
        one, other = map(open_fit, paths)
    except InUseError:
        raise
    except InputError:
        return False
    if not (same_settings(one, other) and is_fit_of(one, stock_of(other))):
        return False
    ours, theirs = ([x for x in fit.subtree if x.name == "posterior"] for fit in (one, other))
    return len(ours) == len(theirs) and all(map(xr.DataTree.equals, ours, theirs))


def same_model(one: Stock | Fishery, other: Stock | Fishery) -> bool:
    """Whether nothing that shapes the posterior differs, but the data."""

    def model(subject: Stock | Fishery) -> Any:
        if isinstance(subject, Stock):
            return subject.model_settings()
        return {name: stock.model_settings() for name, stock in subject.stocks.items()}

    return model(one) == model(other)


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
    if "constant_data" in updated:
        updated["constant_data"].attrs = dict(stock.data.attrs)
    return updated
