"""Effort, split between species by the value of their catch."""

import numpy as np
import xarray as xr

from ....data.analyses.standardisation.logbooks import Logbook
from ....data.analyses.standardisation.settings import Split
from ....data.errors import InputError
from ....data.tables.cells import key


def split_effort(book: Logbook, split: Split) -> xr.Dataset:
    """Sum each species' effort by step and region, over all records, fitted or not.

    A record's effort goes to the species whose ``price × catch`` is ``largest``, with ties shared
    equally, or to each by its ``share`` of the value. With ``targeted_only``, records in which
    another species is worth more than the index's are then left out of ``book``.
    """
    values = np.column_stack([_value(book, *pair) for pair in split.prices.items()])
    largest = (values == values.max(axis=1, keepdims=True)) & (values > 0)
    claims = largest if split.by == "largest" else values
    totals = claims.sum(axis=1, keepdims=True)
    shares = np.hstack([claims / np.where(totals > 0, totals, 1), totals == 0])
    effort = (
        book.table.amounts(split.effort_column) if split.effort_column else np.ones(len(values))
    )
    counts = {
        "have no catch of any species, so their effort is unassigned": (totals == 0).sum(),
        f"have no '{split.effort_column}', and add no effort": np.isnan(effort).sum(),
    }
    steps = np.arange(book.times.steps.min(), book.times.steps.max() + 1)
    regions, codes = [], np.zeros(len(values), dtype=int)
    if "region" in book.frame:
        labels = book.frame["region"].cat
        regions, codes = list(labels.categories), labels.codes.to_numpy()
        counts["have no region, and count only in the whole fishery's effort"] = (codes < 0).sum()
    book.notes += [f"In the split, {n:,} records {what}." for what, n in counts.items() if n]
    # The last place takes the records with no region.
    sums = np.zeros((len(steps), len(regions) + 1, shares.shape[1]))
    np.add.at(sums, (book.times.steps - steps[0], codes), shares * np.nan_to_num(effort)[:, None])
    found = xr.Dataset(
        {"effort": (("step", "species"), sums.sum(axis=1))},
        {"step": steps, "species": [*split.prices, "unassigned"]},
    )
    if regions:
        found["regional"] = (("step", "region", "species"), sums[:, :-1])
        found.coords["region"] = regions

    if split.targeted_only:
        species = list(map(key, split.prices))
        if key(book.catch_column) not in species:
            raise InputError(f"split.prices has no price for '{book.catch_column}'. Add one.")
        other = ~largest[:, species.index(key(book.catch_column))] & (totals[:, 0] > 0)
        book.leave_out(other, "in which another species is worth more")
    return found


def _value(book: Logbook, column: str, price: float | str) -> np.ndarray:
    catch = book.table.amounts(column)
    if blank := np.isnan(catch).sum():
        book.notes.append(f"In the split, {blank:,} blanks in '{column}' count as no catch.")
    catch = np.nan_to_num(catch)
    if not isinstance(price, str):
        return catch * price
    prices = book.table.amounts(price)
    fault = "leaves a catch with no price. Give one."
    book.table.refuse((catch > 0) & np.isnan(prices), price, fault)
    return catch * np.nan_to_num(prices)
