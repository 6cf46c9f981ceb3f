"""What a fit carries with it: its stock, its labels, and how it was made."""

import json
from collections.abc import Mapping
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from typing import Any

import xarray as xr

from ..errors import InputError
from ..fishery import Fishery
from ..settings.fishery import FisherySettings
from ..settings.schema import Settings
from ..settings.sections import parse
from ..stock import Stock
from ..words import slug
from .formats import FORMAT

# The attribute of a fit that was brought up to date from another. It says how, as JSON.
UPDATED = "updated"
_LIBRARIES = ("penaeus", "pymc", "pytensor", "nutpie", "arviz", "numba", "numpy", "xarray")


def versions() -> str:
    found = {}
    for library in _LIBRARIES:
        with suppress(PackageNotFoundError):
            found[library] = version(library)
    return json.dumps(found)


def provenance(stock: Stock | Fishery, seed: int, method: str) -> dict[str, Any]:
    """The attributes from which, with its ``constant_data``, a fit's stock can be rebuilt."""
    own = {}
    if isinstance(stock, Stock):
        own["default_priors"] = json.dumps(
            stock.settings.defaults.as_keys(stock.settings.by_production)
        )
    return {
        "penaeus_format": FORMAT,
        "method": method,
        "seed": seed,
        "settings": stock.settings.model_dump_json(exclude_none=True),
        "notes": json.dumps(stock.notes),
        "versions": versions(),
        **own,
        **labels(stock.name, stock.simulated, None),
    }


def labels(name: str, simulated: bool, converged: bool | None) -> dict[str, str]:
    """What every result says of itself. netCDF attributes cannot be booleans."""
    verdict = {True: "yes", False: "no", None: "not sampled"}[converged]
    return {"stock": name, "data": "simulated" if simulated else "observed", "converged": verdict}


def inherited(fit: xr.DataTree) -> dict[str, Any]:
    """The attributes that a result takes over from its fit."""
    keys = ("penaeus_format", "stock", "data", "converged", "method", "seed", "settings")
    keys += ("verdicts", "ensemble", "uninformed")
    return {key: fit.attrs[key] for key in keys if key in fit.attrs}


def settings_of(result: xr.DataTree | xr.Dataset) -> Settings | FisherySettings:
    """The settings that a result was made with. A key that is newer than it has its default."""
    kind = FisherySettings if is_fishery(result) else Settings
    return parse(kind, json.loads(result.attrs["settings"]), "the stored settings")


def single_stock(fit: xr.DataTree) -> Stock:
    """The stock, settings and data both, that a fit was made from."""
    if not isinstance(fit, xr.DataTree) or "settings" not in fit.attrs:
        raise InputError(
            "This is not a penaeus fit. Pass the result of assessment.fit or data.open_fit, or "
            "wrap draws made elsewhere with projection.import_draws."
        )
    if is_fishery(fit):
        raise InputError("This is a fishery's fit. Take one species' from data.species_fits(fit).")
    settings = settings_of(fit)
    assert isinstance(settings, Settings)
    data = fit["constant_data"].to_dataset() if "constant_data" in fit else xr.Dataset()
    return Stock(settings, data, tuple(json.loads(fit.attrs["notes"])))


def join_fits(fishery: Fishery, fits: Mapping[str, xr.DataTree], seed: int) -> xr.DataTree:
    """A fishery's fit: its settings at the root, and each species' fit as a child."""
    joined = xr.DataTree(children={slug(name, fits): fit.copy() for name, fit in fits.items()})
    joined.attrs = provenance(fishery, seed, "") | combined_labels(fits)
    return joined


def combined_labels(fits: Mapping[str, xr.DataTree]) -> dict[str, str]:
    """What a result of several fits says of their methods and convergence."""
    each = {name: {k: fit.attrs[k] for k in ("method", "converged")} for name, fit in fits.items()}
    methods, verdicts = ({own[k] for own in each.values()} for k in ("method", "converged"))
    return {
        "method": " and ".join(sorted(methods)),
        "converged": next(v for v in ("no", "yes", "not sampled") if v in verdicts),
        "verdicts": json.dumps(each),
    }


def is_fishery(result: xr.DataTree | xr.Dataset) -> bool:
    settings = json.loads(getattr(result, "attrs", {}).get("settings", "{}"))
    return isinstance(settings.get("species"), list)


def species_fits(fit: xr.DataTree) -> dict[str, xr.DataTree]:
    """Each species' own fit, by name, from a fishery's. It is empty for a single stock's."""
    listed = json.loads(fit.attrs["settings"])["species"] if is_fishery(fit) else []
    names = [each["name"] for each in listed]
    return {name: fit.children[slug(name, names)].copy() for name in names}


def stock_of(fit: xr.DataTree) -> Stock | Fishery:
    """The stock or the fishery that a fit was made from."""
    if not is_fishery(fit):
        return single_stock(fit)
    settings = settings_of(fit)
    assert isinstance(settings, FisherySettings)
    fits = species_fits(fit)
    return Fishery(settings, {name: single_stock(each) for name, each in fits.items()}, fits)


def fails_information(diagnosis: xr.DataTree) -> bool:
    """Whether the data of its stock, or of any of its species, cannot give status."""
    lists = (each for each in diagnosis.subtree if each.name == "checklist")
    return any(each["verdict"].to_series().get("information") == "fail" for each in lists)
