"""A survey's tows: where and when each was made, and what it caught."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError
from ...stock import WARNING
from ...tables.cells import is_missing, key, text
from ...tables.table import Table, count_rows
from ...words import listed
from ..jobs import Job
from .occasions import Occasions, read_occasions
from .outlines import OUTSIDE, WHOLE, aligned, read_outlines, region_of
from .positions import LATITUDE, LONGITUDE, headers, mended, read_positions
from .settings import SurveySettings

_MOST_REGIONS, _FEWEST_TOWS, _FEWEST_SITES, _FEWEST_CAUGHT = 50, 10, 6, 5
# A survey in which fewer tows caught anything is worth a warning.
_THIN = 3
_FEWEST_DEPTHS = 3
_RATES = ("catch_rate", "catch_rate_kg", "cpue", "density", "kg_per_hour", "catch", "catch_kg")
_USUAL = {
    "latitude": headers(LATITUDE),
    "longitude": headers(LONGITUDE),
    "catch_rate": _RATES,
    "depth": ("depth", "depth_m"),
    "region": ("region", "stratum"),
    "survey": ("survey", "cruise"),
    "tow": ("tow", "tow_id", "haul", "haul_id", "shot"),
}


@dataclass(frozen=True, eq=False)
class Tows:
    """A tow whose catch rate is NaN is predicted, and not fitted."""

    table: Table
    points: np.ndarray  # [tow, (longitude, latitude)]
    rates: np.ndarray
    rate_name: str
    surveys: Occasions
    regions: np.ndarray  # [tow] a place in `region_names`, or OUTSIDE
    region_names: list[str]
    outlines: dict[str, Any] | None
    depths: np.ndarray | None  # [tow] NaN where blank

    @property
    def known(self) -> np.ndarray:
        return ~np.isnan(self.rates)


def read_tows(job: Job[SurveySettings], notes: list[str]) -> Tows:
    s = job.settings
    roles = ("latitude", "longitude", "catch_rate")
    table = job.table(s, [x for role in roles for x in _wanted(s, role)])
    notes += table.notes
    north, east, rate = (column(table, s, role, needed=True) or "" for role in roles)
    points = read_positions(table, s, (east, north), notes)
    blank = np.isnan(points[:, 0]) | (points == 0).all(axis=1)
    table = table.without(blank, "for want of a position", notes)
    points, strays = mended(table, points[~blank], notes)
    far: list[str] = []
    table = table.without(strays, "as far from every other site. Check the position", far)
    notes += [WARNING + note for note in far]

    points, rates = points[~strays], _rates(table, s, rate, notes)
    _check_size(table, points[~np.isnan(rates)], rates)
    named = column(table, s, "survey")
    if named:
        table.refuse(table.blank(named), named, "names no survey. Fill it in.")
    surveys = read_occasions(table, s, named, labels(table, named) if named else None, notes)
    for place in np.setdiff1d(surveys.places, surveys.places[~np.isnan(rates)]):
        raise InputError(
            f"{table.name}: survey '{surveys.names[place]}' has no catch rate. Give 0 for an empty "
            "tow, or remove its rows."
        )
    caught = np.bincount(surveys.places, rates > 0)
    if thin := [f"'{x}'" for x, n in zip(surveys.names, caught, strict=True) if n < _THIN]:
        notes.append(
            f"{WARNING}Under {_THIN} tows caught anything in survey {listed(thin, 6)}. Its level "
            "rests on the prior, which widens every survey's CV and the pooled shares. Join it to "
            "another in a column `survey`, or remove its rows."
        )

    named, outlines = column(table, s, "region"), None
    given = labels(table, named) if named else np.full(len(rates), WHOLE)
    if s.regions:
        outlines = read_outlines(s.regions, job.folder, notes)
        outlines, points = aligned(outlines, points, (s.regions.file, table.name), notes)
        names, regions = list(outlines), region_of(outlines, points)
        found = np.array([*map(key, names), ""])[regions]
        other = table.rows[(found != np.array([*map(key, given)])) & (regions != OUTSIDE)]
        what = f"in another region than '{named}' says, and the outlines are followed"
        notes += count_rows(table.name, other, what) if named else []
    else:
        regions, found = pd.factorize(np.where(given == "", None, given))  # pyright: ignore
        names = list(map(str, found))
    if not 0 < len(names) <= _MOST_REGIONS:
        raise InputError(
            f"There are {len(names):,} regions, and there must be from 1 to {_MOST_REGIONS}. Check "
            + (f"regions.name_property for {s.regions.file}." if s.regions else f"'{named}'.")
        )
    what = "outside every region: each informs the map nearby, but is in no stratified mean"
    notes += [WARNING + x for x in count_rows(table.name, table.rows[regions == OUTSIDE], what)]
    name = table.header(rate) + (f" per {s.effort_column}" if s.effort_column else "")
    depths = _depths(table, s, rates, notes)
    return Tows(table, points, rates, name, surveys, regions, names, outlines, depths)


def _wanted(s: SurveySettings, role: str) -> Sequence[str]:
    given = getattr(s, f"{role}_column")
    return [given] if given else _USUAL[role]


def column(table: Table, s: SurveySettings, role: str, needed: bool = False) -> str | None:
    """The header for a role. A unit in brackets may follow a usual one.

    An optional column that is blank throughout is not there.
    """
    wanted = _wanted(s, role)
    bare = {key(x.partition("(")[0].partition("[")[0]): x for x in reversed(table.headers)}
    found = [x if table.has(x) else bare.get(key(x)) for x in wanted]
    if not (needed or getattr(s, f"{role}_column")):
        return next((x for x in found if x and not table.blank(x).all()), None)
    if name := next(filter(None, found), None):
        return name
    try:
        table.cells(wanted[0])
    except InputError as error:
        raise InputError(f"{error} Name the right one in `{role}_column`.") from None
    return None


def labels(table: Table, header: str) -> np.ndarray:
    """Those that differ only in case or spacing are spelt as the first is. A blank is empty."""
    cells = ["" if is_missing(cell) else text(cell) for cell in table.labels(header)]
    first: dict[str, str] = {}
    return np.array([first.setdefault(x.casefold().replace(" ", ""), x) for x in cells])


def _rates(table: Table, s: SurveySettings, header: str, notes: list[str]) -> np.ndarray:
    rates = table.amounts(header)
    if s.effort_column:
        effort = table.amounts(s.effort_column)
        table.refuse((effort == 0) & (rates > 0), s.effort_column, "took a catch. Correct it.")
        rates = rates / np.where(effort > 0, effort, np.nan)
    elif not s.catch_rate_column and key(header) in ("catch", "catchkg"):
        notes.append(
            f"{table.name}: '{header}' is read as a catch rate. If the tows differ in length, name "
            "their effort in `effort_column`."
        )
    what = "without a catch rate, and not fitted. An empty tow must have 0"
    notes += [WARNING + x for x in count_rows(table.name, table.rows[np.isnan(rates)], what)]
    return rates


def _depths(
    table: Table, s: SurveySettings, rates: np.ndarray, notes: list[str]
) -> np.ndarray | None:
    """Depths may all be written as heights, below zero."""
    header = column(table, s, "depth")
    if not (header and s.depth_column):
        unused = f"{table.name}: '{header}' is not used. To map by it, name it in `depth_column`."
        notes += [unused] if header else []
        return None
    depths = table.numbers(header)
    depths = -depths if (depths < 0).sum() > (depths > 0).sum() else depths
    table.refuse(depths <= 0, header, "is not under water. If it is unknown, leave it blank.")
    if len(np.unique(depths[~np.isnan(depths + rates)])) < _FEWEST_DEPTHS:
        raise InputError(
            f"{table.name}: '{header}' has under {_FEWEST_DEPTHS} different depths, which cannot "
            "show their effect. Remove `depth_column`."
        )
    what = "without a depth, and given that of the nearest tow"
    notes += count_rows(table.name, table.rows[np.isnan(depths)], what)
    return depths


def _check_size(table: Table, points: np.ndarray, rates: np.ndarray) -> None:
    sites, caught = len(np.unique(points, axis=0)), int((rates > 0).sum())
    if len(points) < _FEWEST_TOWS or sites < _FEWEST_SITES or caught < _FEWEST_CAUGHT:
        raise InputError(
            f"{table.name} has {len(points)} tows at {sites} sites, and {caught} caught anything. "
            f"A map needs at least {_FEWEST_TOWS}, {_FEWEST_SITES} and {_FEWEST_CAUGHT}."
        )
