"""Stocks and fisheries, from files, from the bundled examples or from Python."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from .errors import InputError, suggest
from .files import EXAMPLES, read_stock_file
from .fishery import Fishery, FisherySettings, Species
from .schema import Settings
from .sections import parse
from .series import read_series
from .stock import Stock
from .storage import open_fit, stock_of


def load_stock(path: str | PathLike[str]) -> Stock | Fishery:
    """Read a stock file and all that it names. One with ``[[species]]`` gives a Fishery."""
    path = Path(path)
    given = read_stock_file(path)
    if "species" in given:
        return _gather(parse(FisherySettings, given, path.name), path.parent, {})
    return _assemble(parse(Settings, given, path.name), path.parent, {})


def load_example(name: str) -> Stock | Fishery:
    """Read a bundled example, such as ``"king-prawn"``."""
    return load_stock(example_file(name))


def build_stock(
    settings: Mapping[str, Any] | Settings, tables: Mapping[str, pd.DataFrame] | None = None
) -> Stock:
    """Make a stock from Python objects.

    Parameters
    ----------
    settings
        Nested dictionaries with the keys of a stock file.
    tables
        DataFrames, under the names that the ``file`` keys give. Any other ``file`` is a path.
    """
    return _assemble(parse(Settings, settings, "settings"), Path(), tables or {})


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
    return _gather(parse(FisherySettings, settings, "settings"), Path(), species or {})


def _gather(
    settings: FisherySettings, folder: Path, given: Mapping[str, Stock | xr.DataTree]
) -> Fishery:
    parts, problems = {}, []
    for name in given.keys() - set(settings.species_names):
        raise InputError(f"There is no species '{name}'. {suggest(name, settings.species_names)}")
    for each in settings.species:
        try:
            parts[each.name] = given[each.name] if each.name in given else _species(each, folder)
        except InputError as error:
            problems += [f"Species '{each.name}': {problem}" for problem in error.problems]
    if problems:
        raise InputError(*problems)
    fits = {name: part for name, part in parts.items() if isinstance(part, xr.DataTree)}
    stocks = {n: part if isinstance(part, Stock) else stock_of(part) for n, part in parts.items()}
    fishery = Fishery(settings, stocks, fits)
    if problems := list(fishery.problems()):
        raise InputError(*problems)
    return fishery


def _species(species: Species, folder: Path) -> Stock | xr.DataTree:
    if species.fit:
        return open_fit(folder / species.fit.replace("\\", "/"))
    if not species.stock:
        raise InputError("give its `stock` file, or a stored `fit`.")
    path = find_stock_file(species.stock.replace("\\", "/"), folder)
    return _assemble(load_settings(path), path.parent, {})


def _assemble(settings: Settings, folder: Path, tables: Mapping[str, pd.DataFrame]) -> Stock:
    data, notes = read_series(settings, folder, tables)
    return Stock(settings, data, (*notes, *settings.biology.notes(settings.time.step)))


def load_settings(path: Path) -> Settings:
    given = read_stock_file(path)
    if "species" in given:
        raise InputError(f"{path} is a fishery of [[species]]. Give one species' own stock file.")
    return parse(Settings, given, path.name)


def example_names() -> list[str]:
    return sorted(path.parent.name for path in EXAMPLES.glob("*/stock.toml"))


def example_file(name: str) -> Path:
    if name not in example_names():
        raise InputError(f"There is no example '{name}'. {suggest(name, example_names())}")
    return EXAMPLES / name / "stock.toml"


def find_stock_file(name: str, folder: Path = Path()) -> Path:
    """The stock file that a path, a folder or a bundled example's name stands for."""
    for path in (folder / name, folder / name / "stock.toml"):
        if path.is_file():
            return path
    if name in example_names():
        return example_file(name)
    raise InputError(
        f"'{name}' is neither a stock file nor an example. Check the path, or choose from: "
        f"{', '.join(example_names())}."
    )
