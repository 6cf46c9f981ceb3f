"""Stocks and fisheries, from files, from the bundled examples or from Python."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import reduce
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from .audit.auditing import audit, audit_run, idle_keys, refusals
from .audit.doubts import Doubt, as_notes, needless
from .audit.odd_series import series_doubts
from .audit.plausibility import biology_doubts, step_doubts
from .audit.unused_advice_keys import idle_in_advice
from .errors import InputError, InputWarning, gathering, suggest
from .fishery import Fishery, FisherySettings, Species
from .results.disk import user_path
from .results.fits import single_stock
from .results.storage import open_fit
from .sensitivity_changes import changed, scaled
from .series.reading import check_tables, read_series
from .settings.biology import Biology
from .settings.diagnostics import Sensitivity
from .settings.files import EXAMPLES, read_stock_file
from .settings.observations import Catch, Fleet, Index
from .settings.regions import StockRegion
from .settings.schema import Settings, Time
from .settings.sections import parse
from .stock import Origin, Stock


def load_stock(path: str | PathLike[str]) -> Stock | Fishery:
    """Read a stock file and all that it names. One with ``[[species]]`` gives a Fishery."""
    path = user_path(path)
    given = read_stock_file(path)
    if "species" in given:
        return _gather(parse(FisherySettings, given, path.name), path.parent, {}, path.name)
    return _assemble(Origin(given, path.absolute().parent, {}), path.name)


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
    return _assemble(Origin(settings, Path.cwd(), dict(tables or {})), "settings")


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
        with _in_run(run):
            origin = _origin_of(run, stock.origin, stock.name)
            own = _read(parse(Settings, origin.keys, "its settings"), origin)[0]
            audit_run(run, own)
            runs[run.name] = reduce(scaled, run.scale, own)
        for doubt in (doubt for doubt in own.warnings if doubt not in stock.warnings):
            warnings.warn(doubt, InputWarning, stacklevel=2)
    return runs


@contextmanager
def _in_run(run: Sensitivity) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        problems = (each.removeprefix("its settings: ") for each in error.problems)
        raise InputError(*(f"Sensitivity '{run.name}': {each}" for each in problems)) from None


def _origin_of(run: Sensitivity, base: Origin, name: str) -> Origin:
    if run.stock:
        path = find_stock_file(run.stock.replace("\\", "/"), base.folder)
        base = Origin(_one_species(path), path.parent, base.tables)
    return base._replace(keys=changed(base.keys, run) | {"name": f"{name}: {run.name}"})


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
    return _gather(parse(FisherySettings, settings, "settings"), Path(), species or {}, "settings")


def _gather(
    settings: FisherySettings, folder: Path, given: Mapping[str, Stock | xr.DataTree], source: str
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
    stocks = {
        n: part if isinstance(part, Stock) else single_stock(part) for n, part in parts.items()
    }
    fishery = Fishery(settings, stocks, fits)
    if problems := list(fishery.problems()):
        raise InputError(*problems)
    idle = list(idle_in_advice(settings, fishery.calendar))
    return replace(fishery, own_notes=tuple(audit(fishery, idle, source)))


def _species(species: Species, folder: Path) -> Stock | xr.DataTree:
    if species.fit:
        return open_fit(folder / user_path(species.fit.replace("\\", "/")))
    if not species.stock:
        raise InputError("give its `stock` file, or a stored `fit`.")
    path = find_stock_file(species.stock.replace("\\", "/"), folder)
    return _assemble(Origin(_one_species(path), path.absolute().parent, {}), path.name)


def _assemble(origin: Origin, source: str) -> Stock:
    """A user's own stock."""
    try:
        settings = parse(Settings, origin.keys, source)
    except InputError as error:
        raise InputError(*error.problems, *_table_problems(origin)) from None
    problems, runs = list[str](), {}
    for run in settings.sensitivity:
        with gathering(problems), _in_run(run):
            keys = _origin_of(run, origin, settings.name).keys
            runs[run.name] = parse(Settings, keys, "its settings")
    idle = idle_keys(settings, runs)
    try:
        stock, doubts = _read(settings, origin)
    except InputError as error:
        unused = (f"{source}: {problem}" for problem in refusals(idle))
        raise InputError(*problems, *unused, *error.problems) from None
    notes = list(needless(doubts, settings.confirmed))
    with gathering(problems):
        notes += audit(stock, idle, source)
    if problems:
        raise InputError(*problems)
    for doubt in stock.warnings:
        warnings.warn(doubt, InputWarning, stacklevel=3)
    return replace(stock, notes=(*stock.notes, *notes))


def derived_stock(settings: Settings, tables: Mapping[str, pd.DataFrame]) -> Stock:
    """A stock that penaeus makes for itself, whose keys need not all have an effect."""
    return _read(settings, Origin(settings, Path.cwd(), tables))[0]


def _read(settings: Settings, origin: Origin) -> tuple[Stock, list[Doubt]]:
    data, notes, doubts = read_series(settings, origin.folder, origin.tables)
    doubts += [*series_doubts(Stock(settings, data)), *biology_doubts(settings)]
    doubts += step_doubts(settings)
    notes += [*settings.biology.notes(settings.time.step), *as_notes(doubts, settings.confirmed)]
    return Stock(settings, data, tuple(notes), origin), doubts


def _table_problems(origin: Origin) -> list[str]:
    """What is wrong with the tables of a stock file that has faults, as far as can be told."""
    keys, problems = origin.keys if isinstance(origin.keys, Mapping) else {}, []
    parts: dict[str, Any] = {"biology": Biology(rates_per="month")}
    try:
        for key, kind in (("time", Time), ("catch", Catch)):
            parts[key] = parse(kind, keys.get(key, {}), "")
        parts["region"] = tuple(parse(StockRegion, each, "") for each in keys.get("region", ()))
    except (InputError, TypeError):
        return []
    for key, kind in (("index", Index), ("fleet", Fleet)):
        listed = []
        for each in given if isinstance(given := keys.get(key), list | tuple) else ():
            with suppress(InputError):
                listed.append(parse(kind, each, ""))
        parts[key] = tuple(listed)
    with gathering(problems):
        check_tables(Settings.model_construct(None, **parts), origin.folder, origin.tables)
    return problems


def load_settings(path: Path) -> Settings:
    return parse(Settings, _one_species(path), path.name)


def _one_species(path: Path) -> dict[str, Any]:
    given = read_stock_file(path)
    if "species" in given:
        raise InputError(f"{path} is a fishery of [[species]]. Give one species' own stock file.")
    return given


def example_names() -> list[str]:
    return sorted(path.parent.name for path in EXAMPLES.glob("*/stock.toml"))


def example_file(name: str) -> Path:
    if name not in example_names():
        raise InputError(f"There is no example '{name}'. {suggest(name, example_names())}")
    return EXAMPLES / name / "stock.toml"


def find_stock_file(name: str, folder: Path = Path()) -> Path:
    """The stock file that a path, a folder or a bundled example's name stands for."""
    given = folder / user_path(name)
    for path in (given, given / "stock.toml"):
        if path.is_file():
            return path
    if name in example_names():
        return example_file(name)
    raise InputError(
        f"'{name}' is neither a stock file nor an example. Check the path, which starts from "
        f"{folder.absolute()}, or choose from: {', '.join(example_names())}."
    )
