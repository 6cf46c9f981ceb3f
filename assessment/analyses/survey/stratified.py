"""The stratified mean: each region's mean catch rate, with no spatial model."""

import numpy as np
import xarray as xr

from ....data.analyses.survey.tows import Tows


def stratified(tows: Tows) -> xr.Dataset:
    """By survey and region. One tow gives no standard error, and none gives no mean."""
    shape = len(tows.surveys.names), len(tows.region_names)
    used = tows.known & (tows.regions >= 0)
    cells = np.ravel_multi_index((tows.surveys.places[used], tows.regions[used]), shape)

    def total(values: np.ndarray | None) -> np.ndarray:
        return np.bincount(cells, values, shape[0] * shape[1]).reshape(shape)

    count, rates = total(None), tows.rates[used]
    mean = total(rates) / np.where(count > 0, count, np.nan)
    squares = total((rates - mean.flat[cells]) ** 2)
    found = {
        "tows": count,
        "empty_tows": total(1.0 * (rates == 0)).astype(int),
        "catch_rate": mean,
        "standard_error": np.sqrt(squares / np.where(count > 1, count * (count - 1), np.nan)),
    }
    return xr.Dataset({name: (("survey", "region"), each) for name, each in found.items()})
