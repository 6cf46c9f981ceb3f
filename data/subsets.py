"""A stock with other data: its last years peeled off, a source left out, or later rows added."""

from dataclasses import replace
from typing import TypeVar

import numpy as np
import xarray as xr

from .settings.observations import Catchable, Composition, Index
from .stock import POWER_YEAR, Stock

Part = TypeVar("Part", bound=Catchable)


def between(data: xr.Dataset, first: int, end: int) -> xr.Dataset:
    """The data from one step until another. An index or a composition that has none there goes."""
    data = data.sel(step=slice(first, end - 1)).drop_attrs(deep=False)
    for name in [str(name) for name, each in data.items() if "steps_covered" in each.attrs]:
        steps = data[f"{name}_step"].values
        kept = (first <= steps) & (steps + data[name].attrs["steps_covered"] <= end)
        data = data.isel({data[name].dims[0]: kept}) if kept.any() else _dropped(data, name)
    return data


def peeled(stock: Stock, last_year: int) -> Stock:
    """The stock as it was known at the end of a fishing year.

    A series that is left with no data goes, as does a block of catchability that has yet to begin.
    """
    settings, seasons = stock.settings, stock.calendar.steps_per_year
    data = between(stock.data, int(stock.steps[0]), (last_year + 1) * seasons)
    cut = replace(stock, data=data.assign_attrs({POWER_YEAR: stock.power_year}))

    def begun(part: Part, series: list[np.ndarray]) -> Part:
        last = min(steps[-1] for steps in series) // seasons
        return part.model_copy(update={"q_breaks": tuple(y for y in part.q_breaks if y <= last)})

    indices, fleets = [], []
    for index in settings.index:
        if series := [each.steps for each in cut.indices() if each.source is index]:
            indices.append(begun(index, series))
    for fleet, effort in zip(settings.fleet, cut.effort(), strict=False):
        if series := [cut.steps[each > 0] for each in effort.T if (each > 0).any()]:
            fleets.append(begun(fleet, series))
        else:
            names = [f"effort_{fleet.slug}", f"effort_{fleet.slug}_power"]
            cut = replace(cut, data=cut.data.drop_vars(names))
    fishery = settings.fishery
    if (span := fishery.min_harvest_fraction_years) and span[0] > last_year:
        fishery = fishery.model_copy(update={"min_harvest_fraction": None})
    compositions = tuple(each for each in settings.composition if each.variable in data)
    kept = {"index": tuple(indices), "fleet": tuple(fleets), "composition": compositions}
    return replace(cut, settings=settings.model_copy(update=kept | {"fishery": fishery}))


def without(stock: Stock, source: Index | Composition) -> Stock:
    settings, data = stock.settings, stock.data
    names = [each.variable for each in stock.indices() if each.source == source]
    for name in names if isinstance(source, Index) else [source.variable]:
        data = _dropped(data, name)
    # A survey's lengths go with it, as they have no meaning without its selectivity.
    lengths = [x for x in settings.composition if isinstance(source, Index) and x.of == source.name]
    for each in lengths:
        data = _dropped(data, each.variable)
    kept = {
        key: tuple(each for each in getattr(settings, key) if each not in (source, *lengths))
        for key in ("index", "composition")
    }
    return replace(stock, settings=settings.model_copy(update=kept), data=data)


def _dropped(data: xr.Dataset, name: str) -> xr.Dataset:
    return data.drop_dims(data[name].dims)


def with_rows_ahead(stock: Stock) -> Stock:
    """The stock to the end of the season ahead, unfished, with its surveys of that season."""
    seasons, data = stock.calendar.steps_per_year, stock.data
    steps = np.arange(stock.steps[0], (stock.next_step // seasons + 1) * seasons)
    data = data.reindex(
        step=steps, fill_value={name: float(str(name).endswith("_power")) for name in data}
    )
    for row in stock.rows_ahead:
        name, dim = row.variable, f"{row.variable}_step"
        added = {name: row.value, f"{name}_cv": row.cv, f"{name}_power": row.power}
        data = data.reindex({dim: [*data[dim].values, row.step]}, fill_value=added)
    return replace(stock, data=data.assign_attrs({POWER_YEAR: stock.power_year}))
