"""Draws made by other software, as a fit."""

from collections.abc import Collection, Mapping
from difflib import get_close_matches

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from ..data.errors import InputError, suggest
from ..data.settings.biology import AFTERWARDS
from ..data.stock import Stock
from ..models.draws import SAMPLE, Draws, as_fit, missing_parameters
from ..models.parameters import ANY
from ..models.stock_model import StockModel


def import_draws(
    stock: Stock,
    draws: xr.Dataset | pd.DataFrame | Mapping[str, ArrayLike],
    *,
    seed: int | None = None,
) -> xr.DataTree:
    """Wrap draws made elsewhere, so that they can be projected and reported like any fit.

    Parameters
    ----------
    draws
        Each parameter that the stock file does not fix, named as in a posterior: a Dataset over
        ``chain`` and ``draw``, or arrays with a first axis of draws. ``recruitment_deviation``
        and a walk in ln q have a last axis of years, and are zero if left out. Catchabilities may
        be left out, and so may all that edition 2 adds, which then has no effect.
    """
    if stock.settings.in_two_stages:
        raise InputError(f"Draws made elsewhere bring their own curve. Remove {AFTERWARDS}.")
    model = StockModel(stock)
    series = {each.name: model.years.shape for each in model.processes}
    shapes = {name: p.shape for name, p in model.parameters.items()} | series
    chains = 1
    if isinstance(draws, xr.Dataset):
        chains = draws.sizes.get("chain", 1)
        order = [dim for dim in SAMPLE if dim in draws.dims]
        if "draw" not in order:
            raise InputError("The draws need a dimension named draw.")
        stacked = _by_label(model, draws, shapes).stack(sample=order)
        arrays = {str(k): v.transpose("sample", ...).values for k, v in stacked.data_vars.items()}
    else:
        arrays = {str(name): np.asarray(draws[name], dtype=float) for name in draws}
    count = max((len(np.atleast_1d(array)) for array in arrays.values()), default=0)
    for name, array in arrays.items():
        if name not in shapes:
            raise InputError(f"The model has no parameter '{name}'. {suggest(name, shapes)}")
        if array.shape != (count, *shapes[name]):
            raise InputError(f"{name} has shape {array.shape}. It needs {(count, *shapes[name])}.")
        low, high = ANY if name in series else model.parameters[name].bounds
        if not (np.isfinite(array) & (low <= array) & (array <= high)).all():
            raise InputError(f"{name} has draws that are missing, or outside {low:g} to {high:g}.")
    absent = {name: np.array(value, float) for name, value in model.absent_values().items()}
    imported = Draws(model, model.fixed_values() | absent | arrays, (chains, count // chains))
    if (missing := missing_parameters(imported)) or not count:
        raise InputError(f"The draws lack {', '.join(missing) or 'any values'}. Add or fix each.")
    return as_fit(imported, stock.settings.fit.seed if seed is None else seed, "imported")


def _by_label(model: StockModel, draws: xr.Dataset, names: Collection[str]) -> xr.Dataset:
    """The model's own variables, in the order of its years and levels. Any others are left out."""
    others = [str(name) for name in draws.data_vars if name not in names]
    for name in (name for name in names if name not in draws):
        for near in get_close_matches(name, others, 1, 0.9):
            raise InputError(f"The model has no parameter '{near}'. Did you mean '{name}'?")
    own = draws.drop_vars(others)
    labels = {p.dims[0]: list(p.labels) for p in model.parameters.values() if p.labels}
    for dim, wanted in (labels | {"year": model.years.tolist()}).items():
        if dim in own.coords and any(dim in each.dims for each in own.values()):
            if missing := [x for x in wanted if x not in own[dim].values.tolist()]:
                raise InputError(f"The draws have no {dim} {missing[0]}. Check their labels.")
            own = own.sel({dim: wanted})
    return own
