"""The cells of abundance, and the tables of the index that they give."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ....data.analyses.standardisation.logbooks import Logbook
from ....data.calendar import Calendar
from ....data.errors import InputError, suggest
from ....data.tables.cells import key
from .catch_rates import CatchModel, Rates, standard_rates
from .design import Design, held
from .effects import some
from .whole_fishery import combine_regions

LARGEST_CV = 3.0  # the most that a stock file's index takes


@dataclass(frozen=True, eq=False)
class Cells:
    """Each record's cell, and each cell's step and region. With no regions, ``names`` is [""]."""

    of_record: np.ndarray
    steps: np.ndarray
    regions: np.ndarray
    names: list[str]
    labels: list[str]


def find_cells(book: Logbook, frame: pd.DataFrame) -> Cells:
    names, codes = [""], np.zeros(len(frame), dtype=int)
    if "region" in frame:
        regions = frame["region"].cat.remove_unused_categories().cat
        names, codes = list(regions.categories), regions.codes.to_numpy()
    found, cells = np.unique(book.times.steps[book.used] * len(names) + codes, return_inverse=True)
    steps, places = np.divmod(found, len(names))
    labels = [
        book.times.calendar.label(step) + (f" in {names[place]}" if names[place] else "")
        for step, place in zip(steps, places, strict=True)
    ]
    return Cells(cells, steps, places, names, labels)


def cell_rates(
    book: Logbook, design: Design, model: CatchModel, frame: pd.DataFrame, cells: Cells, year: int
) -> tuple[np.ndarray, Rates]:
    """The cells that make the index, and their rates for each region's fleet in ``year``."""
    least, years = book.settings.min_records, book.times.years[book.used]
    labels = np.array(cells.labels)
    thin = np.bincount(cells.of_record) < least
    empty = ~thin & (model.catch.places < 0)
    vague, kept, parts = np.zeros_like(thin), [], []
    for region, name in enumerate(cells.names):
        if not (own := np.flatnonzero(~thin & ~empty & (cells.regions == region))).size:
            continue
        here = cells.regions[cells.of_record] == region
        nearest = years[here][np.abs(years[here] - year).argmin()]
        if nearest != year:
            book.notes.append(
                f"'{name}' has no records in {year}, so its fleet is that of {nearest}."
            )
        fleet = held(frame.loc[here & (years == nearest)], book.standard)
        rates = standard_rates(model, own, design.rows(fleet), design.offset(fleet))
        vague[own] = ~(rates.cv() <= LARGEST_CV)
        kept.append(own[~vague[own]])
        parts.append(rates.only(~vague[own]))
    reasons = {
        f"under {least} records (`min_records`)": thin,
        "no catch at all, which has no logarithm": empty,
        f"a CV above {LARGEST_CV:g}": vague,
    }
    lines = [
        f"The index leaves out {wrong.sum():,} of {len(wrong):,} cells, with {reason}: "
        f"{some(labels[wrong])}."
        for reason, wrong in reasons.items()
        if wrong.any()
    ]
    if (thin | empty | vague).all():
        raise InputError(*lines, "No cell is left. Lower min_records, or lengthen time.step.")
    book.notes += lines + _lost_cells(book)
    return np.concatenate(kept), Rates(*map(np.concatenate, zip(*parts, strict=True)))


def _lost_cells(book: Logbook) -> list[str]:
    """A note of the steps, in each region, that have records but none that is used."""
    records = pd.DataFrame({"step": book.times.steps, "region": book.frame.get("region", "")})
    groups: Any = pd.Series(book.used).groupby([records["step"], records["region"]], observed=True)
    used = groups.any()
    label = book.times.calendar.label
    lost = [
        f"{label(step)} in {region}" if region else label(step)
        for step, region in used.index[~used.to_numpy()].tolist()
    ]
    note = f"The index has no value where every record is left out: {some(lost)}."
    return [note] if lost else []


def index_tables(
    book: Logbook, cells: Cells, kept: np.ndarray, rates: Rates, exposure: np.ndarray
) -> dict[str, xr.Dataset]:
    """``exposure`` is how many standard records each is worth, by the offsets that are held."""
    steps, step = np.unique(cells.steps[kept], return_inverse=True)
    regions, region = np.unique(cells.regions[kept], return_inverse=True)
    names = [cells.names[place] for place in regions]
    index, cv = np.full((2, len(steps), len(names)), np.nan)
    index[step, region] = np.exp(rates.logs)
    for place in range(len(names)):
        cv[step[region == place], place] = rates.only(region == place).cv()
    records, catch, effort = (np.zeros(index.shape) for _ in range(3))
    shown = np.isin(cells.steps, steps) & np.isin(cells.regions, regions)
    at = np.searchsorted(steps, cells.steps[shown]), np.searchsorted(regions, cells.regions[shown])
    records[at] = np.bincount(cells.of_record)[shown]
    effort[at] = np.bincount(cells.of_record, exposure)[shown]
    catch[at] = np.bincount(cells.of_record, book.catch[book.used])[shown]

    found, imputed = {}, np.zeros(index.shape, dtype=bool)
    if whole := combine_regions(rates, step, region, _areas(book, names)):
        imputed, index = np.isnan(index), whole.regional
        columns = {
            "index": np.exp(whole.rates.logs),
            "cv": whole.rates.cv().clip(max=LARGEST_CV),
            "nominal": catch.sum(axis=1) / effort.sum(axis=1),
            "records": records.sum(axis=1).astype(int),
            "imputed_share": whole.imputed_share,
        }
        found["index"] = xr.Dataset({k: ("step", v) for k, v in columns.items()}, {"step": steps})
        if imputed.any():
            book.notes.append(
                f"The whole-fishery index imputes {imputed.sum():,} of {imputed.size:,} cells."
            )
    else:
        book.notes.append(
            "There is no whole-fishery index: the regions share too few steps to impute the gaps."
        )
    if "region" in book.frame:
        columns = {
            "index": index,
            "cv": cv,
            "nominal": catch / np.where(records > 0, effort, np.nan),
            "records": records.astype(int),
            "imputed": imputed,
        }
        variables = {name: (("step", "region"), values) for name, values in columns.items()}
        found["regional_index"] = xr.Dataset(variables, {"step": steps, "region": names})
    return {name: with_years(each, book.times.calendar) for name, each in found.items()}


def _areas(book: Logbook, names: list[str]) -> np.ndarray:
    given = book.settings.areas
    if "region" not in book.frame:
        if given:
            raise InputError(
                "`areas` needs each record's region. Name its column in region_column."
            )
        return np.ones(1)
    known = list(book.frame["region"].cat.categories)
    if absent := [name for name in known if name not in names]:
        book.notes.append(f"These regions have no index, and no part in the whole: {some(absent)}.")
    if given is None:
        if len(names) > 1:
            book.notes.append("With no `areas`, the regions count equally in the whole fishery.")
        return np.ones(len(names))
    areas = {}
    for name, area in given.items():
        same = [name] if name in known else [each for each in known if key(each) == key(name)]
        if len(same) != 1:
            raise InputError(f"areas: no record is from '{name}'. {suggest(name, known)}")
        areas[same[0]] = area
    if lacking := [name for name in names if name not in areas]:
        raise InputError(f"areas has none for {some(lacking)}. Give every region's, or 0.")
    if not any(areas[name] for name in names):
        raise InputError("areas: give an area above zero for a region that has an index.")
    return np.array([areas[name] for name in names])


def with_years(table: xr.Dataset, calendar: Calendar) -> xr.Dataset:
    years, seasons = np.divmod(table["step"].values, calendar.steps_per_year)
    return table.assign_coords(fishing_year=("step", years), season=("step", seasons))
