"""The stocks that lie between an old one and a new one, each a single change from the last.

Revised rows come first, then each new year, each new series, each setting, and the edition. A
change that makes no sense alone waits for the others, and is then made together with them.
"""

import json
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ...data.differences import Change, changes
from ...data.errors import InputError
from ...data.settings.observations import Located
from ...data.settings.schema import Settings
from ...data.settings.sections import parse
from ...data.stock import ADVICE_SECTIONS, Stock
from ...data.subsets import between
from ...data.words import listed
from ...models.stock_model import StockModel
from .revisions import revisions, shared_span

_SERIES = ("index", "composition", "fleet", "covariate")
# Keys that say how a table is read. Whatever they change shows as revised rows.
_READING = {*Located.model_fields, "duplicates", "column", "per", "cv", "unit", "missing", "annual"}
_READING |= {"annual_pattern", "fishing_power", "length_column", "bin_mm", "grade_column", "grades"}
_READING |= {"sex_column", "sample_size"}
# These have no bearing on B/BMSY or MSY.
_IDLE = {("fishery", "effort_unit"), ("fishery", "effort_movement"), ("simulated",), ("name",)}
_IDLE |= {("reference_points", key) for key in ("relative_to", "limit", "target")}
# Each of these gives the rest of [biology] another meaning.
_BIOLOGY = {("model",), ("biology", "rates_per"), ("biology", "growth_per")}
_CALENDAR = {("time", key) for key in ("step", "year_starts", "year_named_for")}


class Stage(NamedTuple):
    name: str
    kind: str  # "revised", "years", "series", "setting", "edition" or "several"
    stock: Stock


def stages(old: Stock, new: Stock) -> list[Stage]:
    """The last has the model and the data of ``new``. There are none if nothing has changed."""
    keys, data, found = _keys(old.settings), old.data, list[Stage]()
    # A stored file has some of its edition's defaults written out, which are no changes of its own.
    wanted = _keys(parse(Settings, _keys(new.settings) | {"edition": keys["edition"]}, new.name))
    wanted["fit"] = keys["fit"]
    pending = [x for x in changes(keys, wanted) if x.path not in _IDLE]
    if not new.settings.defaults.catchability:
        pending = [x for x in pending if (x.path[-1], *x[1:]) != ("catchability", None, "constant")]
    reading = [each for each in pending if _is_reading(each)]
    groups = _grouped([each for each in pending if each not in reading])

    rest = []
    if span := shared_span(old, new):
        keys = _with(keys, reading)
        for name, kind, data in _by_data(old, new, span):
            if stock := _stock(keys, data):
                found.append(Stage(listed([*rest, name]), "several" if rest else kind, stock))
            rest = [] if stock else [*rest, name]
        data = _joined(old, new, int(new.steps[0]), new.next_step)
    elif old.steps.size or new.steps.size:
        rest = ["The data, which cannot be matched step by step"]

    apart = [x for x in groups if span or not (x[0].path in _CALENDAR or x[0].path[0] == "region")]
    while made := next(((x, s) for x in apart if (s := _stock(_with(keys, x), data))), None):
        group, stock = made
        joined = bool(rest and span)
        name, kind = _name(group), "series" if _is_series(group[0]) else "setting"
        found.append(
            Stage("; ".join([*rest, name]), "several", stock)
            if joined
            else Stage(name, kind, stock)
        )
        keys, rest = _with(keys, group), [] if joined else rest
        apart.remove(group)
        groups.remove(group)
    if rest := [*rest, *map(_name, groups)]:
        whole = _stock(wanted, new.data) or new
        found.append(Stage("; ".join(rest), "several", whole))
    if (edition := new.settings.edition) != old.settings.edition:
        found.append(
            Stage(f"Edition {edition}, in place of {old.settings.edition}", "edition", new)
        )
    return found


def _keys(settings: Settings) -> dict[str, Any]:
    left_out: dict[str, Any] = dict.fromkeys({*ADVICE_SECTIONS, "simulation"} - {"name"}, True)
    left_out["reference_points"] = {"case"}
    return json.loads(settings.model_dump_json(exclude=left_out, exclude_none=True))


def _with(keys: dict[str, Any], made: Sequence[Change]) -> dict[str, Any]:
    for each in made:
        keys = each.made_in(keys)
    return keys


def _is_series(change: Change) -> bool:
    added = len(change.path) == 2 and change.path[0] in _SERIES
    return added or (change.path == ("catch", "effort") and None in change[1:])


def _is_reading(change: Change) -> bool:
    section, *rest = change.path
    if rest[1:2] == ["fishing_power"] and (rest[2:] or dict in map(type, change[1:])):
        return False  # fishing power by year is in the settings, and in no row
    if section == "catch":
        return bool(rest) and rest[0] in {*_READING, "effort"} and not _is_series(change)
    return (section in _SERIES and len(rest) > 1 and rest[1] in _READING) or change.path in [
        (x,) for x in _SERIES
    ]


def _grouped(pending: list[Change]) -> list[list[Change]]:
    """Series that are added come first, then those that are removed, and then the settings."""
    whole = any(each.path in _BIOLOGY for each in pending)
    biology = [each for each in pending if whole and each.path[0] in ("model", "biology")]
    apart = [each for each in pending if each not in biology]
    apart.sort(key=lambda each: 2 if not _is_series(each) else each.new is None)
    return [[each] for each in apart] + ([biology] if biology else [])


def _name(group: Sequence[Change]) -> str:
    first = next((each for each in group if each.path in _BIOLOGY), group[0])
    if not _is_series(first):
        return f"{first}, with the rest of [biology]" if len(group) > 1 else str(first)
    what = (
        "Effort" if first.path[0] == "catch" else f"{first.path[0].capitalize()} '{first.path[1]}'"
    )
    return f"{what} {'removed' if first.new is None else 'added'}"


def _by_data(
    old: Stock, new: Stock, span: tuple[int, int]
) -> Iterator[tuple[str, str, xr.Dataset]]:
    (first, end), calendar, start = span, old.calendar, int(new.steps[0])
    if span != (old.steps[0], old.next_step):
        kept = f"{calendar.label(first)} to {calendar.label(end - 1)}"
        yield f"Data cut to {kept}", "years", between(old.data, first, end)
    if count := len(revisions(old, new)):
        cells = "1 cell" if count == 1 else f"{count:,} cells"
        yield f"Old data revised ({cells})", "revised", _joined(old, new, first, end)
    if start < first:
        yield f"Data added back to {calendar.label(start)}", "years", _joined(old, new, start, end)
    seasons = calendar.steps_per_year
    while end < new.next_step:
        first, end = end, min((end // seasons + 1) * seasons, new.next_step)
        added = " to ".join(dict.fromkeys(map(calendar.label, (first, end - 1))))
        added = f"fishing year {first // seasons}" if end - first == seasons else added
        yield f"Data added for {added}", "years", _joined(old, new, start, end)


def _joined(old: Stock, new: Stock, first: int, end: int) -> xr.Dataset:
    """The new data in some steps, with the series that only the old have."""
    data = between(new.data, first, end).copy()
    for name, each in between(old.data, first, end).items():
        if name not in new.data:
            data[name] = each
            if str(name).endswith(("_cv", "_power")):
                data[name] = data[name].fillna(float(str(name).endswith("_power")))
    return data


def _stock(keys: dict[str, Any], data: xr.Dataset) -> Stock | None:
    """None if those settings do not go together, or lack their data."""
    try:
        stock = Stock(settings := parse(Settings, keys, "the bridge"), data)
        needed = [f"effort_{each.slug}" for each in settings.fleets]
        needed += [each.variable for each in (*settings.composition, *settings.covariate)]
        needed += [f"catch_kg_{x.slug}" for x in settings.catches if settings.several_catches]
        needed += ["catch_cv"] if settings.by_effort else []
        if not all(name in data for name in needed):
            return None
        if len({each.source.name for each in stock.indices()}) < len(settings.index):
            return None
        if settings.by_effort and np.isnan(stock.effort()).any():
            return None
        whole = np.unique(stock.steps // stock.calendar.steps_per_year, return_counts=True)[1]
        if whole.size and whole.max() < stock.calendar.steps_per_year:
            return None
        return stock if StockModel(stock).parameters else None
    except InputError:
        return None
