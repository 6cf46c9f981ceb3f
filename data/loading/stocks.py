"""One stock from a user's keys: parse them, read the tables that they name, and audit both."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from ..audit.auditing import audit, idle_keys, refusals
from ..audit.odd_series import series_doubts
from ..audit.plausibility import biology_doubts, step_doubts
from ..doubts import Doubt, as_notes, needless
from ..errors import InputError, InputWarning, gathering
from ..series.reading import check_tables, read_series
from ..settings.biology import Biology
from ..settings.diagnostics import Sensitivity
from ..settings.files import find_stock_file, read_one_species
from ..settings.observations import Catch, Fleet, Index
from ..settings.regions import StockRegion
from ..settings.schema import Settings, StockTime
from ..settings.sections import parse
from ..settings.sensitivity_changes import changed
from ..stock import Origin, Stock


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
    return audited_stock(Origin(settings, Path.cwd(), dict(tables or {})), "settings")


def audited_stock(origin: Origin, source: str) -> Stock:
    """A user's own stock."""
    try:
        settings = parse(Settings, origin.keys, source)
    except InputError as error:
        raise InputError(*error.problems, *_table_problems(origin)) from None
    problems, runs = list[str](), {}
    for run in settings.sensitivity:
        with gathering(problems), naming_run(run):
            keys = origin_of_run(run, origin, settings.name).keys
            runs[run.name] = parse(Settings, keys, "its settings")
    idle = idle_keys(settings, runs)
    try:
        stock, doubts = with_data(settings, origin)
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
    return with_data(settings, Origin(settings, Path.cwd(), tables))[0]


def with_data(settings: Settings, origin: Origin) -> tuple[Stock, list[Doubt]]:
    """The stock with its tables read, and what looks unusual in it. It is not yet audited."""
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
        for key, kind in (("time", StockTime), ("catch", Catch)):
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


def origin_of_run(run: Sensitivity, base: Origin, name: str) -> Origin:
    """The keys of a sensitivity run of the stock of this name."""
    if run.stock:
        path = find_stock_file(run.stock.replace("\\", "/"), base.folder)
        base = Origin(read_one_species(path), path.parent, base.tables)
    return base._replace(keys=changed(base.keys, run) | {"name": f"{name}: {run.name}"})


@contextmanager
def naming_run(run: Sensitivity) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        problems = (each.removeprefix("its settings: ") for each in error.problems)
        raise InputError(*(f"Sensitivity '{run.name}': {each}" for each in problems)) from None
