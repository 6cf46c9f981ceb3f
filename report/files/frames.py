"""Labelled arrays as long tables."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...models.draws import flat
from ..page.wording import unit_of
from ..quantities import Quantity, interval

_ORDER = ("case", "optimum", "scenario", "trigger", "year", "season", "region", "effort_level")


def stack(frames: Iterable[pd.DataFrame]) -> pd.DataFrame:
    frames = [frame for frame in frames if len(frame)]
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()


def estimate_table(quantities: Mapping[str, Quantity], **first: Any) -> pd.DataFrame:
    return pd.DataFrame(
        first | {"quantity": name, "description": x.label, "unit": x.unit} | interval(x.values)
        for name, x in quantities.items()
    )


def along(result: xr.Dataset, dim: str, **first: Any) -> pd.DataFrame:
    """The median and interval of each variable that runs along ``dim`` in every draw."""
    arrays = {
        name: result[name]
        for name, each in result.data_vars.variables.items()
        if set(each.dims) == {"chain", "draw", dim}
    }
    if not arrays:
        return pd.DataFrame()
    labels, found = result[dim].values, [interval(flat(each)) for each in arrays.values()]
    columns = {
        dim: np.tile(labels, len(arrays)),
        "quantity": np.repeat(np.array([*arrays], dtype=object), len(labels)),
        "unit": np.repeat([unit_of(each.attrs) for each in arrays.values()], len(labels)),
    }
    columns |= {key: np.concatenate([each[key] for each in found]) for key in found[0]}
    return stack([pd.DataFrame(first | columns).dropna(subset="median")])


def over_draws(values: np.ndarray, axes: Mapping[str, Any], **first: Any) -> pd.DataFrame:
    """The median and interval of ``values[draw, ...]``, whose other axes have these labels."""
    labels = pd.MultiIndex.from_product([list(each) for each in axes.values()], names=list(axes))
    where = {name: labels.get_level_values(name) for name in axes}
    return pd.DataFrame(first | where | interval(values.reshape(len(values), -1)))


def long(result: xr.Dataset, columns: Mapping[str, str]) -> pd.DataFrame:
    """A row for each known value of some variables, under new names. Empty if they are absent."""
    if not all(name in result for name in columns):
        return pd.DataFrame()
    chosen = result[list(columns)].reset_coords(drop=True)
    frame = chosen.to_dataframe([dim for dim in _ORDER if dim in chosen.dims])
    return frame.dropna().rename(columns=columns).reset_index()
