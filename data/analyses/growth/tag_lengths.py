"""Tagged animals' lengths at release and recapture, and which of them a growth fit uses."""

import numpy as np
import pandas as pd
import xarray as xr

from ...errors import InputError
from ...tables.table import Table, count_rows
from ..jobs import Job
from ..tags import DAYS_PER_YEAR, Tags, read_sexes, refuse_fractions, too_soon
from .settings import GrowthSettings

# The fewest tags that are given a fit, and the most that one row can stand for.
FEWEST, _MOST_ALIKE = 10, 1000


def read_tags(job: Job[GrowthSettings]) -> tuple[xr.Dataset, list[str]]:
    """The tags to fit, along ``row``, and notes that count all that was left out or changed.

    Lengths are in mm, ``years`` is the time at liberty, ``season`` is the share of the calendar
    year that had gone at release, and ``degrees`` is how much further from the equator than
    the reference latitude the animal was, on average. A row with a count is repeated.
    """
    s = job.settings
    lengths = [s.release_length_column, s.recapture_length_column]
    places = [s.release_latitude_column, s.recapture_latitude_column] if s.latitudinal else []
    table = job.table(s, [*lengths, *s.timing_columns])
    notes, read = list(table.notes), len(table.rows)
    if table.has(s.count_column):
        read = np.nansum(table.amounts(s.count_column))
    for column in (*lengths, *places):
        table = table.without(table.blank(column), f"with no '{column}'", notes)
    rows = Tags.read(table, s, notes, dated=s.seasonal, unit=s.liberty_unit)
    if s.seasonal:
        rows = rows.without(np.isnan(rows.released), f"with no '{s.release_date_column}'", notes)
    table = rows.table
    refuse_fractions(table, rows.counts, s.count_column)
    fault = "is too many tags to have the same lengths. Check that the column counts tags."
    table.refuse(rows.counts > _MOST_ALIKE, s.count_column, fault)

    found = {"sex": _sexes(table, s, notes), "years": rows.days / DAYS_PER_YEAR}
    for name, column in zip(("release_mm", "recapture_mm"), lengths, strict=True):
        found[name] = table.numbers(column) * (10 if s.length_unit == "cm" else 1)
        fault = "is no length. Give one above zero, or leave it blank if unknown."
        table.refuse(found[name] <= 0, column, fault)
    if s.seasonal:
        dates = pd.Series(pd.to_datetime(rows.released, unit="D")).dt
        found["season"] = np.asarray((dates.day_of_year - 0.5) / (365 + dates.is_leap_year))
    for name, column in zip(("release_latitude", "recapture_latitude"), places, strict=False):
        found[name] = table.numbers(column)
        table.refuse(abs(found[name]) > 90, column, "is no latitude. Give decimal degrees.")
    tags = xr.Dataset({name: ("row", each) for name, each in found.items()}, {"row": table.rows})
    tags = tags.isel(row=np.repeat(np.arange(len(table.rows)), rows.counts.astype(int)))
    tags = _by_policy(tags, s, table.name, notes)
    if s.latitudinal:
        _add_degrees(tags, s, notes)
    return tags.assign_attrs(read=int(read)), notes


def _sexes(table: Table, s: GrowthSettings, notes: list[str]) -> np.ndarray:
    if not s.by_sex or (s.sex_column == "sex" and not table.has("sex")):
        return np.full(len(table.rows), "unknown")
    places = read_sexes(table, s.sex_column, notes, ", or set by_sex = false")
    return np.array(["female", "male", "unknown"])[places]


def _by_policy(tags: xr.Dataset, s: GrowthSettings, name: str, notes: list[str]) -> xr.Dataset:
    """Deal with short times at liberty, and then with negative increments."""
    short, why = too_soon(tags["years"].values * DAYS_PER_YEAR, s.min_days)
    notes += count_rows(name, tags["row"].values[short], f"left out {why}")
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
