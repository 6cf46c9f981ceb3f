"""A sensitivity run's changes, to a stock file's keys and to the series that were read."""

from collections.abc import Iterator, Mapping
from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from pydantic import BaseModel

from .errors import InputError, suggest
from .settings.diagnostics import Scale, Sensitivity
from .stock import Stock


def changed(base: Mapping[str, Any] | BaseModel, run: Sensitivity) -> dict[str, Any]:
    """The keys of a stock file, after the run's removals and then its changes."""
    keys = _plain(base)
    for key in ("sensitivity", "ensemble", "search"):
        keys.pop(key, None)
    for path in run.remove:
        _remove(keys, path, path)
    return _merged(keys, _plain(run.model_extra or {}))


def touches(run: Sensitivity, key: str) -> bool:
    """Whether the run itself sets or removes a key, a table that holds it, or a part of it."""

    def within(inner: str, outer: str) -> bool:
        return inner == outer or inner.startswith((f"{outer}.", f"{outer}["))

    paths = (*run.remove, *(path for path, _ in _leaves("", _plain(run.model_extra or {}))))
    return any(within(key, path) or within(path, key) for path in paths)


def _leaves(path: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Each value or prior within some tables, by its path."""
    if not isinstance(value, dict) or "prior" in value:
        yield path, value
        return
    for key, each in value.items():
        yield from _leaves(f"{path}.{key}".lstrip("."), each)


def _plain(value: Any) -> Any:
    if isinstance(value, BaseModel):
        value = value.model_dump(exclude_unset=True)
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    return [_plain(each) for each in value] if isinstance(value, list | tuple) else deepcopy(value)


def _by_name(value: Any) -> dict[str, Any] | None:
    """A list of named tables, such as ``[[index]]``, by those names."""
    named = isinstance(value, list) and all(isinstance(x, dict) and "name" in x for x in value)
    return {str(each["name"]): each for each in value} if named else None


def _remove(within: Any, path: str, whole: str) -> None:
    table = within if isinstance(within, dict) else _by_name(within) or {}
    if path in table:
        within.pop(path) if isinstance(within, dict) else within.remove(table[path])
        return
    # A name may itself hold a dot.
    for key in (key for key in table if path.startswith(f"{key}.")):
        return _remove(table[key], path.removeprefix(f"{key}."), whole)
    nearest = suggest(path.partition(".")[0], table) if table else ""
    raise InputError(f"there is no {whole} to remove. {nearest}".strip())


def _merged(own: Any, change: Any) -> Any:
    """Tables merge, and so do those of a list by their names. A prior is replaced whole."""
    if not isinstance(change, dict) or "prior" in change:
        return change
    if isinstance(own, dict):
        return own | {key: _merged(own.get(key), each) for key, each in change.items()}
    if not (named := _by_name(own)):
        return change
    for name, each in change.items():
        if not isinstance(each, dict):
            raise InputError(f"say whose {name} to change, as in index.{next(iter(named))}.{name}.")
        if name not in named and not each.keys() & {
            "file",
            "effort",
            "catch_t",
            "fishing_mortality",
        }:
            raise InputError(f"there is no '{name}' to change. {suggest(name, named)}")
        named[name] = _merged(named.get(name, {"name": name}), each)
    return list(named.values())


def scaled(stock: Stock, scale: Scale) -> Stock:
    """The stock, with a series multiplied."""
    settings, data = stock.settings, stock.data.copy()
    for problem in settings.regions.unknown("scale", *scale.regions):
        raise InputError(f"{problem}.")
    wanted = settings.regions.members(*scale.regions)
    everywhere = settings.regions.members()
    # Each name's variables, with the regions that a variable covers if it has no axis of them.
    known: dict[str, list[tuple[str, tuple[int, ...]]]] = {"catch": [("catch_kg", everywhere)]}
    for fleet in settings.fleets:
        for name in ("effort", *[fleet.name] * bool(settings.fleet)):
            known.setdefault(name, []).append((f"effort_{fleet.slug}", everywhere))
    for each in stock.indices():
        known.setdefault(each.source.name, []).append((each.variable, each.regions))
    if scale.series not in known or not stock.steps.size:
        nearest = suggest(scale.series, known) if stock.steps.size else "The stock has no data."
        raise InputError(f"there is no series '{scale.series}' to scale. {nearest}")

    touched = False
    for name, regions in known[scale.series]:
        dim = str(data[name].dims[0])
        years = data[dim].values // stock.calendar.steps_per_year
        first, last = scale.years or (years[0], years[-1])
        chosen = xr.DataArray((first <= years) & (years <= last), dims=dim)
        if "region" in data[name].dims:
            chosen = chosen & xr.DataArray(np.isin(regions, wanted), dims="region")
        elif not set(regions) <= set(wanted):
            continue
        points = sorted(scale.by.items()) if isinstance(scale.by, dict) else [(0, scale.by)]
        multiple = xr.DataArray(np.interp(years, *np.transpose(points)), dims=dim)
        data[name] = data[name].copy(data=(data[name] * multiple.where(chosen, 1.0)).values)
        touched |= bool(chosen.any())
    if not touched:
        raise InputError(f"'{scale.series}' has no data in the years and regions to be scaled.")
    return replace(
        stock, data=data, notes=(*stock.notes, f"Changed here: {scale_in_words(scale)}.")
    )


def scale_in_words(scale: Scale) -> str:
    by = scale.by
    if isinstance(by, dict):
        by = " to ".join(f"{each:g} in {year}" for year, each in sorted(by.items()))
    text = f"{scale.series} × {by if isinstance(by, str) else format(by, 'g')}"
    text += ", from {} to {}".format(*scale.years) if scale.years else ""
    return text + f", in {', '.join(scale.regions)}" * bool(scale.regions)


def in_words(run: Sensitivity) -> str:
    """What a run changes, on one line."""

    def shown(value: Any) -> str:
        if not isinstance(value, dict):
            return str(value)
        given = ", ".join(f"{key} {each}" for key, each in value.items() if key != "prior")
        return f"{value['prior']}({given})"

    parts = [f"from {run.stock}"] if run.stock else []
    parts += [f"without {key}" for key in run.remove]
    parts += [f"{path} = {shown(x)}" for path, x in _leaves("", _plain(run.model_extra or {}))]
    return "; ".join(parts + [scale_in_words(each) for each in run.scale])
