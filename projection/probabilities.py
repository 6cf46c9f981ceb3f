"""Probabilities of a stock's status and of its reference points, as shares of the draws."""

from itertools import product

import numpy as np
import xarray as xr

from ..models.draws import flat
from ..models.status import status_events


def status_risks(fit: xr.DataTree, points: xr.Dataset) -> dict[str, float]:
    """In the last whole year. A stock with no past has none."""
    return {name: float(event.mean()) for name, event in status_events(fit, points).items()}


def kobe_quadrants(points: xr.Dataset) -> dict[tuple[bool, bool], float]:
    """In the last whole year, by whether biomass is below BMSY and whether F is above FMSY."""
    last = points.isel(year=-1)
    low, over = flat(last["b_over_bmsy"]) < 1, flat(last["f_over_fmsy"]) > 1
    return {
        (is_low, is_over): float(np.mean((low == is_low) & (over == is_over)))
        for is_low, is_over in product((False, True), repeat=2)
    }


def msy_at_bound(points: xr.Dataset) -> float:
    """That yield still rises at the highest F searched."""
    return float(points["msy_at_bound"].mean())


def zero_mey(mey_t: np.ndarray, msy_t: np.ndarray) -> float:
    """That no lasting level of fishing covers its costs."""
    return float(np.mean(mey_t < 1e-6 * msy_t))


def harvest_capped(fit: xr.DataTree) -> tuple[float, np.ndarray]:
    """That the modelled stock could not give some recorded catch, and the years in any draw."""
    posterior = fit["posterior"].to_dataset()
    if "catch_excess" not in posterior:
        return 0.0, np.arange(0)
    capped = flat(posterior["catch_excess"]) > 0
    return float(capped.any(axis=1).mean()), posterior["year"].values[capped.any(axis=0)]
