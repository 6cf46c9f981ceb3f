"""The cells of a stock's old data that its new data give otherwise."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...data.settings.biology import SEX_GROUPS
from ...data.stock import Stock
from ...data.subsets import between

COLUMNS = ("series", "period", "where", "old", "new")
_PARTS = {"": "", "_cv": ", CV", "_power": ", fishing power"}


def shared_span(old: Stock, new: Stock) -> tuple[int, int] | None:
    """The first step that both have, and the one after the last. None if none can be matched."""
    alike = old.calendar == new.calendar and old.settings.region_names == new.settings.region_names
    if not (alike and np.intersect1d(old.steps, new.steps).size):
        return None
    return int(max(old.steps[0], new.steps[0])), min(old.next_step, new.next_step)


def revisions(old: Stock, new: Stock) -> pd.DataFrame:
    """Of the series and steps that both have. A cell that only one has is blank in the other."""
    rows: list[tuple[Any, ...]] = []
    if span := shared_span(old, new):
        before, after = (between(each.data, *span) for each in (old, new))
        for name, label in _labels(old):
            if name in old.data and name in new.data:
                rows += _changed(old, label, before, after, name)
    return pd.DataFrame(rows, columns=pd.Index(COLUMNS))


def _labels(stock: Stock) -> Iterator[tuple[str, str]]:
    settings = stock.settings
    named = {"catch_kg": "catch (kg)", "catch_cv": "catch, CV"}
    sources = {
        f"effort_{x.slug}": f"effort of {x.name}" if settings.names_fleets else "effort"
        for x in settings.fleets
    }
    sources |= {each.variable: f"index {each.label}" for each in stock.indices()}
    named |= {
        name + end: label + part for name, label in sources.items() for end, part in _PARTS.items()
    }
    named |= {each.variable: f"composition {each.name}" for each in settings.composition}
    named |= {f"catch_kg_{x.slug}": f"catch of {x.name} (kg)" for x in settings.catches}
    named |= {each.variable: f"covariate {each.name}" for each in settings.covariate}
    yield from named.items()


def _changed(
    stock: Stock, label: str, before: xr.Dataset, after: xr.Dataset, name: str
) -> Iterator[tuple[Any, ...]]:
    old, new = (_cells(stock, each[name]) if name in each else {} for each in (before, after))
    # A row's CV and fishing power come and go with it, and are no revisions of their own.
    of_row = name.endswith(("_cv", "_power"))
    source = name.removesuffix("_cv").removesuffix("_power") if of_row else name
    length = int(stock.data.get(source, stock.data[name]).attrs.get("steps_covered", 1))
    for cell in sorted(
        old.keys() & new.keys()
        if of_row or name.startswith("covariate_")
        else old.keys() | new.keys()
    ):
        was, now = old.get(cell, np.nan), new.get(cell, np.nan)
        if not np.isclose(was, now, rtol=1e-9, atol=0, equal_nan=True):
            yield label, stock.calendar.period_label(cell[0], length), cell[1], was, now


def _cells(stock: Stock, array: xr.DataArray) -> dict[tuple[int, str], float]:
    """By the step, and by the region, sex and size where there are such."""
    name, regions = array.name, stock.settings.region_names
    if f"{name}_bin" not in array.dims:
        steps, columns = array[array.dims[0]].values, regions if array.ndim > 1 else [""]
        keys = [(int(step), where) for step in steps for where in columns]
        return dict(zip(keys, array.values.ravel().tolist(), strict=True))
    samples = [array[f"{name}_{what}"].values.tolist() for what in ("step", "region", "sex")]
    keys = [
        (step, ", ".join([*regions[region:][: region >= 0], SEX_GROUPS[sex], f"from {edge:g} mm"]))
        for step, region, sex in zip(*samples, strict=True)
        for edge in array[f"{name}_bin"].values
    ]
    return {
        key: count for key, count in zip(keys, array.values.ravel().tolist(), strict=True) if count
    }
