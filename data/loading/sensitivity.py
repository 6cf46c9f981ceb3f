"""Sensitivity runs, each as a stock or a fishery of its own."""

import warnings
from dataclasses import replace
from functools import reduce
from typing import TypeVar

import numpy as np
import xarray as xr

from ..audit.auditing import audit_run
from ..audit.unmet_needs import unmet_needs
from ..errors import InputError, InputWarning, suggest
from ..fishery import Fishery
from ..settings.diagnostics import Scale, Sensitivity
from ..settings.files import find_stock_file, read_stock_file
from ..settings.fishery import FisherySettings
from ..settings.fishery_changes import split_by_species
from ..settings.schema import Settings
from ..settings.sections import parse
from ..settings.sensitivity_changes import changed, scale_in_words
from ..stock import Origin, Stock
from .fisheries import with_species
from .stocks import naming_run, origin_of_run, with_data

Subject = TypeVar("Subject", Stock, Fishery)


def sensitivity_runs(stock: Subject) -> dict[str, Subject]:
    """Each ``[[sensitivity]]`` of a file as a stock, or a fishery, of its own, by name.

    In a fishery's runs, a species that is not changed keeps any fit that it came with.
    """
    runs = {}
    for run in stock.settings.sensitivity:
        with naming_run(run):
            if isinstance(stock, Stock):
                runs[run.name] = _of_stock(stock, run)
            else:
                runs[run.name] = _of_fishery(stock, run)
    return runs


def _origin(subject: Stock | Fishery) -> Origin:
    if subject.origin is None:
        raise InputError(
            f"the runs of '{subject.name}' read its tables again. Pass the result of load_stock "
            "or build_stock, not the stock of a stored fit."
        )
    return subject.origin


def _of_stock(stock: Stock, run: Sensitivity) -> Stock:
    origin = origin_of_run(run, _origin(stock), stock.name)
    own = with_data(parse(Settings, origin.keys, "its settings"), origin)[0]
    audit_run(run, own)
    for doubt in (doubt for doubt in own.warnings if doubt not in stock.warnings):
        warnings.warn(doubt, InputWarning, stacklevel=3)
    return reduce(_scaled, run.scale, own)


def _of_fishery(fishery: Fishery, run: Sensitivity) -> Fishery:
    base, settings = _origin(fishery), fishery.settings
    whole, of_species = split_by_species(run, settings)
    if run.stock:
        path = find_stock_file(run.stock.replace("\\", "/"), base.folder)
        base = Origin(read_stock_file(path), path.parent, {})
    origin = base._replace(keys=changed(base.keys, whole) | {"name": f"{fishery.name}: {run.name}"})
    own, before = parse(FisherySettings, origin.keys, "its settings"), settings.species
    same = {(x.name, x.stock, x.fit) for x in before} & {
        (x.name, x.stock, x.fit) for x in own.species
    }
    kept = [] if run.stock or own.edition != settings.edition else [name for name, *_ in same]
    found = with_species(own, origin, {n: fishery.fits.get(n, fishery.stocks[n]) for n in kept})
    stocks = dict(found.stocks)
    for name in stocks.keys() & of_species.keys():
        if name in found.fits:
            raise InputError(f"'{name}' is given as a fit, and cannot be changed. Give its stock.")
        try:
            stocks[name] = _of_stock(stocks[name], of_species[name])
        except InputError as error:
            problems = (each.removeprefix("its settings: ") for each in error.problems)
            raise InputError(*(f"species '{name}': {each}" for each in problems)) from None
    found = replace(found, stocks=stocks)
    if problems := [*found.problems(), *unmet_needs(found)]:
        raise InputError(*problems)
    audit_run(whole, found)
    return found


def _scaled(stock: Stock, scale: Scale) -> Stock:
    """The stock, with a series multiplied."""
    settings, data = stock.settings, stock.data.copy()
    for problem in settings.regions.unknown("scale", *scale.regions):
        raise InputError(f"{problem}.")
    wanted = settings.regions.members(*scale.regions)
    everywhere = settings.regions.members()
    # Each name's variables, with the regions that a variable covers if it has no axis of them.
    known: dict[str, list[tuple[str, tuple[int, ...]]]] = {"catch": [("catch_kg", everywhere)]}
    catches = {f"catch.{x.name}": f"catch_kg_{x.slug}" for x in settings.catches if x.name}
    for name, variable in catches.items() if settings.several_catches else ():
        known[name] = [(variable, everywhere)]
        known["catch"] += known[name]
    for fleet in settings.fleets:
        for name in ["effort", fleet.name] if settings.names_fleets else ["effort"]:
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
    if settings.several_catches:
        data["catch_kg"] = sum(data[each] for each in catches.values())
    if not touched:
        raise InputError(f"'{scale.series}' has no data in the years and regions to be scaled.")
    return replace(
        stock, data=data, notes=(*stock.notes, f"Changed here: {scale_in_words(scale)}.")
    )
