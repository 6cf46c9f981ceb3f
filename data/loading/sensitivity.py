"""A stock's sensitivity runs, each as a stock of its own."""

import warnings
from dataclasses import replace
from functools import reduce

import numpy as np
import xarray as xr

from ..audit.auditing import audit_run
from ..errors import InputError, InputWarning, suggest
from ..settings.diagnostics import Scale
from ..settings.schema import Settings
from ..settings.sections import parse
from ..settings.sensitivity_changes import scale_in_words
from ..stock import Stock
from .stocks import naming_run, origin_of_run, with_data


def sensitivity_runs(stock: Stock) -> dict[str, Stock]:
    """Each ``[[sensitivity]]`` of a stock's file as a stock of its own, by name."""
    if stock.origin is None and stock.settings.sensitivity:
        raise InputError(
            f"The sensitivity runs of '{stock.name}' read its tables again. Pass the result of "
            "load_stock or build_stock, not the stock of a stored fit."
        )
    runs = {}
    for run in stock.settings.sensitivity:
        assert stock.origin
        with naming_run(run):
            origin = origin_of_run(run, stock.origin, stock.name)
            own = with_data(parse(Settings, origin.keys, "its settings"), origin)[0]
            audit_run(run, own)
            runs[run.name] = reduce(_scaled, run.scale, own)
        for doubt in (doubt for doubt in own.warnings if doubt not in stock.warnings):
            warnings.warn(doubt, InputWarning, stacklevel=2)
    return runs


def _scaled(stock: Stock, scale: Scale) -> Stock:
    """The stock, with a series multiplied."""
    settings, data = stock.settings, stock.data.copy()
    for problem in settings.regions.unknown("scale", *scale.regions):
        raise InputError(f"{problem}.")
    wanted = settings.regions.members(*scale.regions)
    everywhere = settings.regions.members()
    # Each name's variables, with the regions that a variable covers if it has no axis of them.
    known: dict[str, list[tuple[str, tuple[int, ...]]]] = {"catch": [("catch_kg", everywhere)]}
    for fleet in settings.fleets:
        for name in ["effort", fleet.name] if settings.fleet else ["effort"]:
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
