"""Several fits of one stock, pooled into one that projects like any other."""

import json
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Literal

import numpy as np
import xarray as xr

from ..data.errors import InputError
from ..data.results.ensembles import RUNS, apportioned, is_ensemble, naming, pooled
from ..data.results.fits import (
    combined_labels,
    fails_information,
    is_fishery,
    provenance,
    single_stock,
)
from ..data.settings.schema import Settings
from ..data.settings.sections import parse
from ..data.stock import Stock
from ..data.words import slug
from ..models.random_streams import stream
from .checks.cross_validation import compare_fits

# The draws of an ensemble whose runs have one draw each.
_DRAWS_OF_FIXED = 1000
_FROM_FIRST = {"scenario", "projection", "forecast"}


def ensemble(
    fits: Mapping[str, xr.DataTree],
    weights: Literal["equal", "stacking"] | Mapping[str, float] = "equal",
    *,
    name: str | None = None,
    diagnoses: Mapping[str, xr.DataTree] | None = None,
) -> xr.DataTree:
    """Pool fits of one stock, by giving each a share of the draws.

    They may differ in data, settings and structure, but must share their time steps and their last
    year. The scenarios and ``[projection]`` are those of the first.

    Parameters
    ----------
    fits
        By the name of each run.
    weights
        ``"stacking"`` gives the mixture that best predicts observations that are left out (see
        :func:`compare_fits`). Weights by name are scaled to sum to 1.
    name
        By default that of the first fit's stock.
    diagnoses
        The runs' by name. If one with weight fails ``information``, every output says so.

    Returns
    -------
    xarray.DataTree
        ``posterior`` has what the runs have in common, as one chain that is as long as the
        shortest sampled fit. Pass it to ``reference_points``, ``project`` and the report.
    """
    stocks = _stocks(fits)
    shares = _shares(fits, weights)
    sizes = [
        fit["posterior"].sizes["chain"] * fit["posterior"].sizes["draw"] for fit in fits.values()
    ]
    counts = apportioned(shares, min((n for n in sizes if n > 1), default=_DRAWS_OF_FIXED))
    seed = int(next(iter(fits.values())).attrs["seed"])
    runs = {name: _share(fits[name], count, seed, name) for name, count in counts.items()}

    lead = _lead(next(iter(stocks.values())), [stocks[run] for run in runs], name)
    posterior = pooled({name: run["posterior"].to_dataset() for name, run in runs.items()})
    result = xr.DataTree.from_dict({"posterior": posterior, "constant_data": lead.data})
    result[RUNS] = xr.DataTree(children={slug(name, shares): run for name, run in runs.items()})
    result.attrs = provenance(lead, seed, "") | combined_labels(runs)
    result.attrs["ensemble"] = json.dumps(shares)
    checked = (diagnoses or {}).items()
    if uninformed := [run for run, each in checked if run in runs and fails_information(each)]:
        result.attrs["uninformed"] = json.dumps(uninformed)
    return result


def _stocks(fits: Mapping[str, xr.DataTree]) -> dict[str, Stock]:
    if len({slug(name, fits) for name in fits}) < max(len(fits), 2):
        raise InputError("An ensemble needs two fits or more, with names that differ.")
    stocks = {}
    for name, fit in fits.items():
        with naming(name):
            if is_ensemble(fit) or is_fishery(fit):
                raise InputError("give the fit of one stock, not of a fishery or an ensemble.")
            stocks[name] = single_stock(fit)
    shared = {
        "time steps and fishing year": lambda stock: stock.calendar,
        "last step of data": lambda stock: stock.steps[-1:].tolist(),
        "unit of effort": lambda stock: stock.settings.fishery.effort_unit,
    }
    (first, base), *others = stocks.items()
    for name, stock in others:
        for what in (what for what, of in shared.items() if of(stock) != of(base)):
            raise InputError(
                f"Runs '{first}' and '{name}' differ in their {what}, so they cannot be pooled. "
                "Make them agree, or leave one out of the ensemble."
            )
    if len({stock.settings.region_names for stock in stocks.values()} - {()}) > 1:
        raise InputError("The runs of an ensemble that have regions need the same regions.")
    return stocks


def _shares(
    fits: Mapping[str, xr.DataTree], weights: str | Mapping[str, float]
) -> dict[str, float]:
    if weights == "stacking":
        weights = dict(zip(fits, compare_fits(fits)["weight"].values.tolist(), strict=True))
    elif weights == "equal":
        weights = dict.fromkeys(fits, 1.0)
    if not isinstance(weights, Mapping) or set(weights) != set(fits):
        raise InputError(
            f'Give weights as "equal", "stacking", or a number for each of: {", ".join(fits)}.'
        )
    if not all(0 <= each < math.inf for each in weights.values()) or not any(weights.values()):
        raise InputError("Give weights of zero or more, and at least one above zero.")
    return {name: float(weights[name] / sum(weights.values())) for name in fits}


def _share(fit: xr.DataTree, count: int, seed: int, name: str) -> xr.DataTree:
    """So many draws, evenly spaced. Each run gets a seed of its own, for a future of its own."""
    posterior = fit["posterior"].to_dataset()
    length = posterior.sizes["draw"]
    chain, draw = np.divmod(np.arange(count) * posterior.sizes["chain"] * length // count, length)
    posterior = posterior.isel(chain=xr.Variable("row", chain), draw=xr.Variable("row", draw))
    posterior = posterior.drop_vars(["chain", "draw"]).rename_dims(
        {"row": "draw"} if posterior.data_vars else {}
    )
    posterior = posterior.assign_coords(draw=np.arange(count))
    groups = {"posterior": posterior.expand_dims(chain=[0])}
    for key in {"constant_data", "convergence", "sample_stats"} & set(fit.children):
        groups[key] = fit[key].to_dataset()
    share = xr.DataTree.from_dict(dict(sorted(groups.items())))
    share.attrs = fit.attrs | {"seed": int(stream(seed, f"run {name}").integers(2**31))}
    return share


def _lead(first: Stock, stocks: list[Stock], name: str | None) -> Stock:
    """The stock that stands for all. It has regions only if all do."""
    lead = min(stocks, key=lambda stock: len(stock.settings.region))
    keys = lead.settings.model_dump(exclude_none=True)
    keys |= first.settings.model_dump(include=_FROM_FIRST, exclude_none=True)
    keys |= {"simulated": any(stock.simulated for stock in stocks), "ensemble": None}
    keys["assumed"] = list(dict.fromkeys(x for stock in stocks for x in stock.settings.assumed))
    keys |= {"name": name or first.name, "sensitivity": first.settings.sensitivity}
    return replace(lead, settings=parse(Settings, keys, "the ensemble"))
