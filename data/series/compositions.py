"""The reading of length frequencies and size grades.

A *sample* is all the rows of one period, region and sex.
"""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..errors import InputError
from ..settings.biology import SEX_GROUPS, LengthBiology
from ..settings.observations import Composition
from ..stock import Stock
from ..tables.cells import key, text
from ..tables.table import Table
from .rows import WHOLE, Rows, Shelf
from .size_bins import read_bins

# Each word's place in SEX_GROUPS, in any table.
SEX_WORDS = {
    **dict.fromkeys(("f", "fem", "female", "females"), 0),
    **dict.fromkeys(("m", "male", "males"), 1),
    **dict.fromkeys(("", "u", "na", "all", "both", "combined", "unsexed", "unknown"), 2),
}


def read_composition(source: Composition, shelf: Shelf, stock: Stock) -> xr.Dataset:
    biology = stock.settings.biology
    assert isinstance(biology, LengthBiology)
    named = [source.column, source.length_column, source.grade_column]
    table = shelf.table(source, [name for name in named if name] or list(source.grades or ()))
    # Any number of rows may share a period: they are hauls, lengths or single animals.
    rows = shelf.rows(source, table, np.arange(len(table.rows)))
    edges, counts = read_bins(source, rows, biology, shelf.notes)

    if rows.periods.length == stock.calendar.steps_per_year > 1:
        shelf.notes.append(
            f"Composition '{source.name}' is read as whole years' samples. If {source.file} also "
            "gives months or dates, name their column in time_columns."
        )

    regions = shelf.region_of(source, table, source.region)
    keys = {"step": rows.steps, "region": regions, "sex": _sexes(source, table)}
    wanted = np.isin(regions, [WHOLE, *shelf.regions.members(source.region or "")])
    if not wanted.any():
        raise InputError(f"{source.file} has no rows for '{source.region}'. Check `region`.")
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
    summed = _resized(source, rows.only(wanted), which.ravel(), samples, summed)

    name, dims = source.variable, (f"{source.variable}_sample", f"{source.variable}_bin")
    coords = {f"{name}_{what}": (dims[0], samples[:, i]) for i, what in enumerate(keys)}
    attrs = {"steps_covered": rows.periods.length}
    return xr.Dataset({name: (dims, summed, attrs)}, coords | {dims[1]: edges})


def _sexes(source: Composition, table: Table) -> np.ndarray:
    if source.sex_column == "sex" and not table.has("sex"):
        return np.full(len(table.rows), SEX_GROUPS.index("both"))
    words = [key(text(cell)) for cell in table.cells(source.sex_column)]
    for place, word in enumerate(words):
        if word not in SEX_WORDS:
            fault = "is no sex. Give female, male or both, or F and M."
            raise InputError(table.problem(place, source.sex_column, fault))
    return np.array([SEX_WORDS[word] for word in words])


def _resized(
    source: Composition, rows: Rows, which: np.ndarray, samples: np.ndarray, counts: np.ndarray
) -> np.ndarray:
    """Each sample's counts, scaled to its ``sample_size`` if there is one."""
    totals, size = counts.sum(axis=1), source.sample_size
    if size is None:
        # Shares may sum to 1, or to 100, within each sex or over both.
        both = np.bincount(
            np.unique(samples[:, :2], axis=0, return_inverse=True)[1].ravel(), totals
        )
        shares = np.median(totals) < 1.02 or any(
            np.allclose(x, 100, atol=2) for x in (totals, both)
        )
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
