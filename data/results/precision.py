"""Results without the digits that mean nothing, so that they compress to a third of the size.

A draw's parameters and deviations, from which all else is replayed, are left exact.
"""

from typing import TypeVar

import numpy as np
import xarray as xr

Result = TypeVar("Result", xr.Dataset, xr.DataTree)
# The bits that are kept: six significant figures, or three for what is drawn from a prior or with
# an observation's error.
_BITS, _ROUGH_BITS = 20, 9
# A likelihood is kept to one part in four thousand.
_LOG_STEP = 2.0**-11
# Only a fit in two stages has this variable.
FREE_LEVEL = "recruitment_level"
_WORKED_OUT = {
    "biomass_t", "exploitable_t", "spawners", "spawner_ratio", "fishing_mortality", "harvest_rate",
    "catch_t", "catch_excess",
}  # fmt: skip
# Smaller arrays, which include every reference point, are not worth rounding.
_FEWEST = 20_000


def shortened(result: Result) -> Result:
    """With its large arrays by draw rounded. Rounding again changes nothing."""
    if isinstance(result, xr.Dataset):
        return _shortened(result, "")
    copy = result.copy()
    for node in copy.subtree:
        node.dataset = _shortened(node.to_dataset(inherit=False), node.name or "")
    return copy


def _shortened(dataset: xr.Dataset, group: str) -> xr.Dataset:
    bits = _ROUGH_BITS if group == "prior" or group.endswith("_predictive") else _BITS
    # A fit in two stages is replayed from its recruitment.
    worked_out = _WORKED_OUT | (set() if FREE_LEVEL in dataset else {"recruitment"})
    return dataset.assign({
        name: each.variable.copy(data=_rounded(each.values, bits, group == "log_likelihood"))
        for name, each in dataset.data_vars.items()
        if each.dtype == np.float64 and each.size >= _FEWEST
        and "draw" in each.dims and each.ndim > 2
        and (group not in ("posterior", "prior") or name in worked_out)
    })  # fmt: skip


def _rounded(values: np.ndarray, bits: int, logs: bool) -> np.ndarray:
    """To the nearest number whose fraction has only so many bits, or ``logs`` to a fixed step."""
    if logs:
        return np.round(values / _LOG_STEP) * _LOG_STEP
    dropped = 52 - bits
    whole = np.add(values.view(np.int64), 1 << (dropped - 1), order="C")
    whole &= -1 << dropped
    return whole.view(np.float64)
