"""Reading a diagnosis's groups of evidence, and laying them out as tables."""

from typing import Any

import pandas as pd
import xarray as xr

from ..page.wording import with_unit

# The columns of a test against chance.
TEST = ("statistic", "low", "high", "p")
_RENAMED = {"label": "description", "of": "series", "low": "chance_low", "high": "chance_high"}


def group(diagnosis: xr.DataTree, name: str) -> xr.Dataset:
    """It is empty, and so false, if its check was not run."""
    return diagnosis.children[name].to_dataset() if name in diagnosis.children else xr.Dataset()


def names(array: xr.DataArray) -> list[str]:
    return [str(name) for name in array.values]


def rows_of(found: xr.Dataset, column: str, name: str) -> xr.Dataset:
    """The observations, samples or bins of one source, whose name is in ``column``."""
    return found.isel({found[column].dims[0]: found[column].values == name})


def quantity_title(one: xr.Dataset) -> str:
    return with_unit(one["label"].item(), one["unit"].item(), "ratio")


def long_table(found: xr.Dataset, dims: tuple[str, ...], *columns: str) -> pd.DataFrame:
    """A row for each place along ``dims``, with the headers that the CSV files use."""
    frame = found[list(columns)].to_dataframe(dims).reset_index()
    return frame.loc[:, [*dims, *columns]].rename(columns=_RENAMED)


def observation_table(found: xr.Dataset, *columns: str) -> pd.DataFrame:
    return long_table(found, ("observation",), "of", "time", *columns).drop(columns="observation")


def by_label(array: xr.DataArray) -> dict[str, Any]:
    """Plain values, by the labels of the first dimension."""
    return dict(zip(array[array.dims[0]].values.tolist(), array.values.tolist(), strict=True))


def records(found: xr.Dataset, dim: str, *variables: str) -> dict[str, dict[str, Any]]:
    """For each label of ``dim``, the value of each variable."""
    columns = {name: by_label(found[name]) for name in variables}
    return {key: {name: columns[name][key] for name in variables} for key in names(found[dim])}
