"""The reading of length frequencies and size grades.

A table is *long*, with a row for each length or grade, or *wide*, with a column for each. A
*sample* is all the rows of one period, region and sex. A model's length class belongs to the bin
that holds its midpoint.
"""

import re
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .biology import LengthBiology
from .cells import key, text
from .errors import InputError
from .observations import Composition
from .rows import WHOLE, Rows, Shelf, label_places
from .stock import Stock
from .tables import Table

SEXES = ("female", "male", "both")
_SEX_WORDS = {
    **dict.fromkeys(("f", "fem", "female", "females"), 0),
    **dict.fromkeys(("m", "male", "males"), 1),
    **dict.fromkeys(("", "u", "na", "all", "both", "combined", "unsexed", "unknown"), 2),
}
_LENGTH_HEADER = re.compile(r"(?:x|l|cl|len)?[ _]?(\d+(?:[.,]\d+)?)(?: ?mm)?", re.IGNORECASE)
_SLACK = 1e-6


def bins_of(lengths: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """The bin of each length. The first and last bins have no outer end."""
    return (np.searchsorted(edges, lengths + _SLACK, side="right") - 1).clip(min=0)


def read_composition(source: Composition, shelf: Shelf, stock: Stock) -> xr.Dataset:
    biology = stock.settings.biology
    assert isinstance(biology, LengthBiology)
    named = [source.column, source.length_column, source.grade_column]
    table = shelf.table(source, [name for name in named if name] or list(source.grades or ()))
    # Any number of rows may share a period: they are hauls, lengths or single animals.
    rows = shelf.rows(source, table, np.arange(len(table.rows)))
    edges, counts = _by_grade(source, rows) if source.grades else _by_length(source, rows, biology)
    held = np.isin(np.arange(len(edges)), bins_of(biology.lengths, edges))
    if (lost := edges[~held & counts.any(axis=0)]).size:
        raise InputError(
            f"Composition '{source.name}' counts animals from {lost[0]:g} mm, in a bin or grade "
            "that holds none of the model's lengths. Widen it, or change lengths_mm or "
            "length_step_mm in [biology]."
        )
    edges, counts = edges[held], counts[:, held]

    regions = shelf.region_of(source, table, source.region)
    keys = {"step": rows.steps, "region": regions, "sex": _sexes(source, table)}
    wanted = np.isin(regions, [WHOLE, *shelf.regions.members(source.region or "")])
    outside = (rows.steps < stock.steps[0]) | (
        rows.steps + rows.periods.length > stock.steps[-1] + 1
    )
    wanted &= counts.any(axis=1)
    if (dropped := np.unique(rows.steps[wanted & outside])).size:
        when = shelf.listed(dropped)
        shelf.notes.append(f"Composition '{source.name}' is left out outside the catch: {when}.")
    if not (wanted := wanted & ~outside).any():
        raise InputError(
            f"{source.file} has no count above zero within the span of the catch. Check its dates."
        )
    samples, which = np.unique(
        np.column_stack([*keys.values()])[wanted], axis=0, return_inverse=True
    )
    summed = np.zeros((len(samples), len(edges)))
    np.add.at(summed, which.ravel(), counts[wanted])
    summed = _resized(source, rows.only(wanted), which.ravel(), summed)

    name, dims = source.variable, (f"{source.variable}_sample", f"{source.variable}_bin")
    coords = {f"{name}_{what}": (dims[0], samples[:, i]) for i, what in enumerate(keys)}
    attrs = {"steps_covered": rows.periods.length}
    return xr.Dataset({name: (dims, summed, attrs)}, coords | {dims[1]: edges})


def _sexes(source: Composition, table: Table) -> np.ndarray:
    if source.sex_column == "sex" and not table.has("sex"):
        return np.full(len(table.rows), SEXES.index("both"))
    words = [key(text(cell)) for cell in table.cells(source.sex_column)]
    for place, word in enumerate(words):
        if word not in _SEX_WORDS:
            fault = "is no sex. Give female, male or both, or F and M."
            raise InputError(table.problem(place, source.sex_column, fault))
    return np.array([_SEX_WORDS[word] for word in words])


def _counts(source: Composition, rows: Rows) -> np.ndarray:
    """What each row of a long table counts. With no column for it, a row is one animal."""
    if source.column:
        return np.nan_to_num(rows.values(source.column))
    for header in ("count", "counts", "n", "number", "numbers", "frequency", "freq", "boxes"):
        if rows.table.has(header):
            raise InputError(
                f"{source.file} has a column '{header}', but each row would be read as one "
                f'animal. If it holds the counts, set column = "{header}". If not, rename it.'
            )
    return np.ones(len(rows.places))


def _by_grade(source: Composition, rows: Rows) -> tuple[np.ndarray, np.ndarray]:
    """The bins' lower edges, and the counts as [row, bin]."""
    assert source.grades
    edges, names = zip(*sorted((edge, name) for name, edge in source.grades.items()), strict=True)
    if not source.grade_column:
        return np.array(edges), np.nan_to_num(np.column_stack([rows.values(n) for n in names]))
    places = label_places(rows.table, source.grade_column, names, "grade")
    return np.array(edges), np.eye(len(edges))[places] * _counts(source, rows)[:, None]


def _by_length(
    source: Composition, rows: Rows, biology: LengthBiology
) -> tuple[np.ndarray, np.ndarray]:
    if source.length_column:
        lengths, amounts = rows.values(source.length_column), _counts(source, rows)
        rows.refuse(np.isnan(lengths) & (amounts > 0), source.length_column, "is no length.")
        places = np.arange(len(lengths))
    else:
        found = {h: _LENGTH_HEADER.fullmatch(h) for h in rows.table.headers}
        columns = {h: float(match[1].replace(",", ".")) for h, match in found.items() if match}
        if len(columns) < 2:
            raise InputError(
                f"{source.file} has no columns headed by lengths. For a row a length, set "
                "length_column; for grades, set grades."
            )
        amounts = np.nan_to_num([rows.values(header) for header in columns]).ravel()
        lengths = np.repeat(list(columns.values()), len(rows.places))
        places = np.tile(np.arange(len(rows.places)), len(columns))
    lengths, amounts, places = (each[amounts > 0] for each in (lengths, amounts, places))
    edges = _edges(source, lengths, biology)
    (least, most), step = biology.lengths_mm, biology.length_step_mm
    beyond = (lengths + (source.bin_mm or 0) < least - step / 2) | (lengths > most + step / 2)
    if beyond.any():
        raise InputError(
            f"{source.file}, row {rows.table.rows[places[beyond][0]]}: {lengths[beyond][0]:g} mm "
            f"is outside the model's lengths, {least:g} to {most:g} mm. Correct it, or widen "
            "lengths_mm in [biology]."
        )
    counts = np.zeros((len(rows.places), len(edges)))
    np.add.at(counts, (places, bins_of(lengths, edges)), amounts)
    return edges, counts


def _edges(source: Composition, lengths: np.ndarray, biology: LengthBiology) -> np.ndarray:
    """The model's own classes, or bins of ``bin_mm`` that start at the lengths given."""
    step, distinct = biology.length_step_mm, np.unique(lengths)
    if width := source.bin_mm:
        if width < step - _SLACK:
            raise InputError(f"bin_mm of '{source.name}' is under length_step_mm. Leave it out.")
        least, most = biology.lengths_mm
        origin = distinct[0] if distinct.size else 0.0
        first = origin + width * np.floor((least - origin) / width + _SLACK)
        return np.arange(first, most + _SLACK, width)
    if len(distinct) > 4 and (gap := np.diff(distinct).min()) > step + _SLACK:
        raise InputError(
            f"The lengths in {source.file} are {gap:g} mm apart, but the model's classes are "
            f"{step:g} mm. Set bin_mm = {gap:g}, with each length as the lower edge of its bin."
        )
    return biology.lengths - step / 2


def _resized(source: Composition, rows: Rows, which: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Each sample's counts, scaled to its ``sample_size`` if there is one."""
    totals, size = counts.sum(axis=1), source.sample_size
    if size is None:
        shares = np.allclose(totals, 1, atol=0.02) or np.allclose(totals, 100, atol=2)
        if shares and (counts % 1).any() and source.error != "effective-sample-size":
            raise InputError(
                f"{source.file} holds proportions, which do not say how much was sampled. Set "
                "sample_size, as a number or a column."
            )
        return counts
    if isinstance(size, str):
        groups: Any = pd.Series(rows.values(size)).groupby(which)
        sizes = groups.max().to_numpy()
        rows.refuse(~(sizes > 0)[which], size, "is no sample size. Give one above zero.")
        fault = "differs within one period, region and sex. Give the sample's total in each row."
        rows.refuse((groups.min().to_numpy() < sizes)[which], size, fault)
        return counts * (sizes / totals)[:, None]
    return counts * (size / totals)[:, None]
