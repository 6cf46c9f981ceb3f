"""Ensembles as they are stored, and the pooling of their runs' results."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import xarray as xr

from ..errors import InputError
from ..words import slug

RUNS = "runs"


def is_ensemble(result: Any) -> bool:
    return "ensemble" in getattr(result, "attrs", {})


def weights_of(result: xr.DataTree | xr.Dataset) -> dict[str, float]:
    """Each run's weight. They sum to 1, and there are none unless this is an ensemble's result."""
    return json.loads(result.attrs.get("ensemble", "{}"))


def ensemble_fits(fit: xr.DataTree) -> dict[str, xr.DataTree]:
    """Each run's share of an ensemble's draws, as a fit, by name. It is empty for any other fit."""
    stored = fit.children[RUNS].children if is_ensemble(fit) else {}
    names = weights_of(fit)
    groups = {name: slug(name, names) for name in names}
    return {name: stored[group].copy() for name, group in groups.items() if group in stored}


def apportioned(weights: Mapping[str, float], total: int) -> dict[str, int]:
    """Whole shares of a total, by largest remainders. A run whose share is 0 is left out."""
    exact = total * np.array(list(weights.values())) / sum(weights.values())
    counts = np.floor(exact).astype(int)
    counts[np.argsort(counts - exact, kind="stable")[: total - counts.sum()]] += 1
    return {name: int(count) for name, count in zip(weights, counts, strict=True) if count}


@contextmanager
def naming(run: str) -> Iterator[None]:
    """Say which run an error is about, if it has a name."""
    try:
        yield
    except InputError as error:
        if not run:
            raise
        raise InputError(*(f"Run '{run}': {each}" for each in error.problems)) from None


def pooled(results: Mapping[str, xr.Dataset]) -> xr.Dataset:
    """The runs' draws end to end, with ``run`` saying whose each is. Each run has one chain.

    What is not by draw, such as a risk, is a mean over all the draws. Only the years that all runs
    have are kept, and the variables that mean the same in all.
    """
    every = list(results.values())
    every = xr.align(*every, join="inner", exclude={d for e in every for d in e.dims} - {"year"})
    counts, out = [each.sizes["draw"] for each in every], xr.Dataset()
    for name, first in every[0].data_vars.items():
        if not all(name in each and _alike(first, each[name]) for each in every):
            continue
        arrays = [each[name].drop_vars(["chain", "draw"], errors="ignore") for each in every]
        if "draw" in first.dims:
            out[name] = xr.concat(arrays, "draw", coords="minimal", compat="override")
        else:
            mean = np.average([each.values for each in arrays], axis=0, weights=counts)
            out[name] = first.copy(data=mean)
    run = ("draw", np.repeat(list(results), counts))
    return out.assign_coords(chain=[0], draw=np.arange(sum(counts)), run=run)


def _alike(one: xr.DataArray, other: xr.DataArray) -> bool:
    if one.dims != other.dims or one.attrs.get("units") != other.attrs.get("units"):
        return False
    return all(np.array_equal(one[dim], other[dim]) for dim in one.dims if dim != "draw")
