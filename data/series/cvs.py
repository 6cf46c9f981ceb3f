"""Each observation's CV: one number, a column beside the observations, or a table of its own."""

import numpy as np
import pandas as pd

from ..errors import InputError
from ..settings.observations import Catch, Index, Source
from .rows import WHOLE, Rows, Shelf


def read_cvs(
    source: Catch | Index, rows: Rows, steps: np.ndarray, shelf: Shelf, region: int
) -> np.ndarray:
    """The CVs of the observations that ``rows`` make at ``steps``, in one region."""
    if not isinstance(given := source.cv, str | Source):
        return np.full(len(steps), given or 0.0)
    if isinstance(given, Source):
        rows = _own_rows(source, given, rows, steps, shelf, region)
    column = given if isinstance(given, str) else rows.column
    values, used = rows.values(column), np.isin(rows.steps, steps)
    rows.refuse(used & (values > 3), column, "is too large for a CV. Give 20% as 0.2.")
    if source.no_extra_sd:
        rows.refuse(used & (values == 0), column, "leaves no error, as extra_sd is 0.")
    groups = pd.Series(values**2).groupby(rows.steps)
    cv = pd.Series((groups.mean() / groups.count()) ** 0.5).reindex(steps).to_numpy()
    blank = np.isin(rows.steps, steps[np.isnan(cv)])
    rows.refuse(blank, column, "leaves an observation with no CV. Give one.")
    return cv


def _own_rows(
    source: Catch | Index, cvs: Source, observed: Rows, steps: np.ndarray, shelf: Shelf, region: int
) -> Rows:
    """The rows of a table of CVs, which must have the periods of the observations."""
    every = shelf.by_region(cvs, getattr(source, "region", None))
    whose = f"'{observed.column}' of {source.file}{shelf.where(region)}"
    listed = next(iter(every.values())) if region == WHOLE and len(every) == 1 else None
    if not (listed := listed or every.get(region) or every.get(WHOLE)):
        raise InputError(f"{cvs.file} has no CVs for {whose}. Give it the same regions.")
    rows = listed[0]
    if rows.periods.length != observed.periods.length:
        raise InputError(
            f"{cvs.file} and {source.file} have rows for periods of different lengths. Give a CV "
            f"for each row of {whose}."
        )
    if (absent := np.setdiff1d(np.intersect1d(steps, observed.steps), rows.steps)).size:
        raise InputError(f"{cvs.file} has no row for {shelf.listed(absent)}. Give {whose} its CVs.")
    return rows
