"""A fishery, from its settings and its species.

A species may be given as a stored fit, so this is the one part of loading that opens a result.
"""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import xarray as xr

from ..audit.auditing import audit
from ..audit.unused_advice_keys import idle_in_advice
from ..disk import user_path
from ..errors import InputError, suggest
from ..fishery import Fishery
from ..results.fits import single_stock
from ..results.storage import open_fit
from ..settings.files import find_stock_file, read_one_species
from ..settings.fishery import FisherySettings, Species
from ..settings.sections import parse
from ..stock import Origin, Stock
from .stocks import audited_stock


def build_fishery(
    settings: Mapping[str, Any] | FisherySettings,
    species: Mapping[str, Stock | xr.DataTree] | None = None,
) -> Fishery:
    """Make a fishery of one or more species, in regions, from Python objects.

    Parameters
    ----------
    settings
        Nested dictionaries with the keys of a fishery's file.
    species
        A stock, or a fit, by the species' name. Any other is read from its ``stock`` or ``fit``.
    """
    return audited_fishery(Origin(settings, Path.cwd(), {}), species or {}, "settings")


def audited_fishery(
    origin: Origin, given: Mapping[str, Stock | xr.DataTree], source: str
) -> Fishery:
    fishery = with_species(parse(FisherySettings, origin.keys, source), origin, given)
    idle = list(idle_in_advice(fishery.settings, fishery.calendar))
    return replace(fishery, own_notes=tuple(audit(fishery, idle, source)))


def with_species(
    settings: FisherySettings, origin: Origin, given: Mapping[str, Stock | xr.DataTree]
) -> Fishery:
    """Those that are not ``given`` are read. The fishery itself is not yet audited."""
    parts, problems, folder = {}, [], origin.folder
    for name in given.keys() - set(settings.species_names):
        raise InputError(f"There is no species '{name}'. {suggest(name, settings.species_names)}")
    for each in settings.species:
        try:
            own = given.get(each.name)
            parts[each.name] = _species(each, folder, settings.edition) if own is None else own
        except InputError as error:
            problems += [f"Species '{each.name}': {problem}" for problem in error.problems]
    if problems:
        raise InputError(*problems)
    fits = {name: part for name, part in parts.items() if isinstance(part, xr.DataTree)}
    stocks = {
        n: part if isinstance(part, Stock) else single_stock(part) for n, part in parts.items()
    }
    for name, stock in stocks.items():
        if settings.edition not in (None, stock.settings.edition):
            raise InputError(
                f"Species '{name}' is of edition {stock.settings.edition}, and the fishery says "
                f"{settings.edition}. Make them agree, or remove the fishery's edition."
            )
    fishery = Fishery(settings, stocks, fits, origin=origin)
    if problems := list(fishery.problems()):
        raise InputError(*problems)
    return fishery


def _species(species: Species, folder: Path, edition: int | None) -> Stock | xr.DataTree:
    """The fishery's edition is that of a stock file that names none."""
    if species.fit:
        return open_fit(folder / user_path(species.fit.replace("\\", "/")))
    if not species.stock:
        raise InputError("give its `stock` file, or a stored `fit`.")
    path = find_stock_file(species.stock.replace("\\", "/"), folder)
    keys = ({"edition": edition} if edition else {}) | dict(read_one_species(path))
    return audited_stock(Origin(keys, path.absolute().parent, {}), path.name)
