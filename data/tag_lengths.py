"""Tagged animals' lengths at release and recapture, and which of them a growth fit uses."""

from calendar import isleap
from dataclasses import replace
from datetime import date
from itertools import compress

import numpy as np
import xarray as xr

from .analyses import Job
from .cells import is_missing, key, text
from .compositions import SEX_WORDS
from .dates import read_dates
from .errors import InputError
from .growth_settings import GrowthSettings
from .tables import Table

DAYS = {"day": 1.0, "week": 7.0, "month": 365.25 / 12, "year": 365.25}
# The fewest tags that are given a fit.
FEWEST = 10
_SEX_WORDS = {
    **{word: ("female", "male", "unknown")[place] for word, place in SEX_WORDS.items()},
    **dict.fromkeys(("j", "juvenile", "i", "immature"), "unknown"),
}


def read_tags(job: Job[GrowthSettings]) -> tuple[xr.Dataset, list[str]]:
    """The tags to fit, along ``row``, and notes that count all that was left out or changed.

    Lengths are in mm, ``years`` is the time at liberty, ``season`` is the share of the calendar
    year that had gone at release, and ``degrees`` is how much further from the equator than
    the reference latitude the animal was, on average.
    """
    s = job.settings
    lengths = [s.release_length_column, s.recapture_length_column]
    table = job.table(s, [*lengths, s.liberty_column, s.release_date_column])
    read, notes = len(table.rows), list(table.notes)
    timed = table.has(s.liberty_column) or s.liberty_column != "days_at_liberty"
    dates = _date_columns(table, s, timed)
    places = [s.release_latitude_column, s.recapture_latitude_column] * s.latitudinal
    for column in (*lengths, *[s.liberty_column] * timed, *dates, *places):
        known = np.array([not is_missing(cell) for cell in table.cells(column)])
        if not known.any():
            raise InputError(f"{table.name} has no usable row with a '{column}'. Fill it in.")
        notes += count_rows(table.name, table.rows[~known], f"left out, with no '{column}'")
        kept = tuple(tuple(compress(cells, known)) for cells in table.columns)
        table = replace(table, rows=table.rows[known], columns=kept)

    found = {"sex": _sexes(table, s)}
    for name, column in zip(("release_mm", "recapture_mm"), lengths, strict=True):
        found[name] = table.numbers(column) * (10 if s.length_unit == "cm" else 1)
        fault = "is no length. Give one above zero, or leave it blank if unknown."
        _refuse(table, column, found[name] <= 0, fault)
    found |= _times(table, s, timed, dates, notes)
    for name, column in zip(("release_latitude", "recapture_latitude"), places, strict=False):
        found[name] = table.numbers(column)
        _refuse(table, column, abs(found[name]) > 90, "is no latitude. Give decimal degrees.")
    tags = xr.Dataset({name: ("row", each) for name, each in found.items()}, {"row": table.rows})
    tags = _by_policy(tags, s, table.name, notes)
    if s.latitudinal:
        _add_degrees(tags, s, notes)
    return tags.assign_attrs(rows_read=read), notes


def count_rows(name: str, rows: np.ndarray, what: str) -> list[str]:
    """A note that counts some rows and names the first few, or none if there are none."""
    if not len(rows):
        return []
    shown = ", ".join(map(str, rows[:5])) + ", ..." * (len(rows) > 5)
    tags, where = ("tag is", "row") if len(rows) == 1 else ("tags are", "rows")
    return [f"{name}: {len(rows):,} {tags} {what} ({where} {shown})."]


def _refuse(table: Table, column: str, wrong: np.ndarray, fault: str) -> None:
    if wrong.any():
        raise InputError(*(table.problem(int(i), column, fault) for i in np.flatnonzero(wrong)[:5]))


def _date_columns(table: Table, s: GrowthSettings, timed: bool) -> list[str]:
    """Dates are read only where they are needed."""
    both = [s.release_date_column, s.recapture_date_column]
    if not timed and not all(map(table.has, both)):
        for column in (s.release_length_column, s.recapture_length_column):
            table.cells(column)
        raise InputError(
            f"{table.name} has no column '{s.liberty_column}', nor both '{both[0]}' and "
            f"'{both[1]}'. Add one or the other, or name yours with liberty_column, or with "
            "release_date_column and recapture_date_column."
        )
    if timed and not s.seasonal:
        return []
    return [both[0], *[both[1]] * table.has(both[1])]


def _sexes(table: Table, s: GrowthSettings) -> np.ndarray:
    if not s.by_sex or (s.sex_column == "sex" and not table.has("sex")):
        return np.full(len(table.rows), "unknown")
    cells = table.cells(s.sex_column)
    sexes = np.array([_SEX_WORDS.get("" if is_missing(c) else key(text(c)), "") for c in cells])
    fault = "is no sex. Give F or M, leave it blank if unknown, or set by_sex = false."
    _refuse(table, s.sex_column, sexes == "", fault)
    return sexes


def _times(
    table: Table, s: GrowthSettings, timed: bool, columns: list[str], notes: list[str]
) -> dict[str, np.ndarray]:
    days, found = np.zeros(0), {}
    if timed:
        days = table.numbers(s.liberty_column) * DAYS[s.liberty_unit]
        _refuse(table, s.liberty_column, days < 0, "is negative. Give the time since release.")
    if columns:
        dates = _dates(table, columns, s.day_first, notes)
        found["season"] = np.array(
            [
                (d.timetuple().tm_yday - 0.5) / (365 + isleap(d.year))
                for d in dates[: len(table.rows)]
            ]
        )
        numbers = np.array([float(day.toordinal()) for day in dates]).reshape(len(columns), -1)
        between = numbers[-1] - numbers[0]
        if not timed:
            days = between
            _refuse(table, columns[1], days < 0, "is before the release. Correct one of the dates.")
        elif len(columns) == 2:
            off = abs(days - between) > DAYS[s.liberty_unit]
            what = f"timed by '{s.liberty_column}', which the dates disagree with"
            notes += count_rows(table.name, table.rows[off], what)
    return found | {"years": days / DAYS["year"]}


def _dates(
    table: Table, columns: list[str], day_first: bool | None, notes: list[str]
) -> list[date]:
    """Read the columns as one: a few release dates seldom show the order of day and month."""
    name = "' or '".join(columns)
    cells = tuple(cell for column in columns for cell in table.cells(column))
    one = replace(table, rows=np.tile(table.rows, len(columns)), headers=(name,), columns=(cells,))
    dates = read_dates(one, name, day_first)
    if dates.whole_months:
        raise InputError(one.problem(0, name, "has no day. Write it as 1988-11-30."))
    notes += dates.notes
    return dates.days


def _by_policy(tags: xr.Dataset, s: GrowthSettings, name: str, notes: list[str]) -> xr.Dataset:
    """Deal with short times at liberty, and then with negative increments."""
    days = (tags["years"].values * DAYS["year"]).round(6)
    short = (days < s.min_days) | (days == 0)
    why = f"under {s.min_days:g} days at liberty (min_days)" if s.min_days else "no time at liberty"
    notes += count_rows(name, tags["row"].values[short], f"left out, with {why}")
    tags = tags.isel(row=~short)

    shrunk = (tags["recapture_mm"] < tags["release_mm"]).values
    done = {"keep": "kept", "zero": "given no growth", "drop": "left out"}[s.negative_increments]
    what = f"shorter at recapture than at release, and {done} by negative_increments"
    notes += count_rows(name, tags["row"].values[shrunk], what)
    if s.negative_increments == "drop":
        tags = tags.isel(row=~shrunk)
    if s.negative_increments == "zero":
        tags["recapture_mm"] = np.maximum(tags["recapture_mm"], tags["release_mm"])

    if tags.sizes["row"] < FEWEST:
        hint = " Check liberty_unit and min_days." if short.any() else " Add more."
        raise InputError(
            f"{name} has {tags.sizes['row']} usable tags, and growth needs {FEWEST}.{hint}", *notes
        )
    if (tags["recapture_mm"] - tags["release_mm"]).mean() <= 0:
        raise InputError(
            f"{name}: on average the animals are no longer at recapture than at release. Check "
            f"that '{s.release_length_column}' and '{s.recapture_length_column}' are the right way "
            "round, and that both hold lengths in one unit."
        )
    return tags.assign_attrs(short=int(short.sum()), negative=int(shrunk.sum()))


def _add_degrees(tags: xr.Dataset, s: GrowthSettings, notes: list[str]) -> None:
    """An animal is taken to move at a steady speed, so its mean latitude is the one half way."""
    ends = np.array([tags["release_latitude"].values, tags["recapture_latitude"].values])
    if ends.min() < 0 < ends.max():
        notes.append("Latitudes have both signs. Each is read as degrees from the equator.")
    middle, reference = abs(ends).mean(axis=0), s.reference_latitude
    if reference is None:
        reference = float(np.copysign(middle.mean().round(), ends.mean()))
        notes.append(f"k is given at latitude {reference:g}, the tags' mean (reference_latitude).")
    tags["degrees"] = ("row", middle - abs(reference))
    tags.attrs["reference_latitude"] = reference
