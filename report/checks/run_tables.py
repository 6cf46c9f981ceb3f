"""Runs side by side, as tables for the page, the CSV files and the summary."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..files.frames import stack
from ..page.blocks import Cell, Table
from ..page.wording import number, ratio, unit_of
from ..quantities import INTERVAL
from .evidence import by_label, long_table
from .run_cautions import run_titles, run_verdicts

_COMPARED = (
    "steepness",
    "production_r",
    "msy_t",
    "effort_msy",
    "b_over_bmsy",
    "b_over_b0",
    "f_over_fmsy",
)


def known_quantities(found: xr.Dataset, wanted: tuple[str, ...]) -> list[xr.Dataset]:
    """Those of which some run has an estimate."""
    every = (found.sel(quantity=name) for name in wanted if name in found["quantity"])
    return [one for one in every if one["estimate"].notnull().any()]


def _interval(values: np.ndarray, show: Callable[[float], str]) -> Cell:
    low, middle, high = map(show, values)
    return middle, "" if low == high else f"{low} to {high}"


def run_table(found: xr.Dataset, title: str, wanted: tuple[str, ...] = _COMPARED) -> Table:
    """A row for each run, with what it changes if that is known."""
    columns = known_quantities(found, wanted)
    head: list[Cell] = ["Run", *((one["label"].item(), one["unit"].item()) for one in columns)]
    note = "Medians, with 90% intervals beneath. Status is that of each run's last whole year."
    rows: list[list[Cell]] = []
    for i, run in enumerate(run_titles(found)):
        change = str(found["change"].values[i]) if "change" in found else ""
        figures = [
            _interval(one["estimate"].values[i], number if one["unit"].item() else ratio)
            for one in columns
        ]
        rows.append([(run, change), *figures])
    return Table(title, head, rows, note)


def _levels(values: xr.DataArray) -> dict[str, xr.DataArray]:
    return {name: values.sel(quantile=level, drop=True) for name, level in INTERVAL.items()}


def run_estimates(found: xr.Dataset, *more: str) -> pd.DataFrame:
    columns = ("label", "unit", *INTERVAL, *more, "converged")
    frame = long_table(found.assign(_levels(found["estimate"])), ("run", "quantity"), *columns)
    return frame.dropna(subset="median")


def run_histories(found: xr.Dataset) -> pd.DataFrame:
    frames = []
    for name, array in found.data_vars.items():
        if "year" in array.dims:
            frame = long_table(
                found.assign(_levels(array)), ("run", "year"), *INTERVAL, "converged"
            )
            frame.insert(2, "quantity", str(name))
            frame.insert(3, "unit", unit_of(array.attrs))
            frames.append(frame.dropna(subset="median"))
    return stack(frames)


def run_summary(found: xr.Dataset) -> dict[str, Any]:
    """By run: whether it converged, and the interval of each quantity that it has."""
    runs: dict[str, Any] = {}
    for run, verdict in run_verdicts(found).items():
        runs[run] = {"converged": {"yes": True, "no": False}.get(verdict)}
        estimates = found["estimate"].sel(run=run).transpose("quantity", ...)
        for name, values in by_label(estimates).items():
            if np.isfinite(values).all():
                runs[run][name] = dict(zip(("q05", "median", "q95"), values, strict=True))
    return runs
