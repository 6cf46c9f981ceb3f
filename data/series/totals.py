"""Catch and effort by step: rows summed, longer periods spread out, and gaps filled."""

import numpy as np
import pandas as pd

from ..errors import InputError
from ..settings.observations import Catch
from .rows import Rows, Shelf


def by_step(parts: list[Rows], catch: Catch, shelf: Shelf, where: str = "") -> pd.Series:
    """One region's totals, from rows that fit in a step and from rows that cover several.

    A longer period's total, less what is known of its steps, is shared among the others.
    """
    short = [rows.totals() for rows in parts if rows.periods.length == 1]
    known = pd.Series(short[0]) if short else pd.Series(dtype=float)
    found = known.to_dict()
    for rows in (rows for rows in parts if rows.periods.length > 1):
        if (totals := rows.totals().dropna()).empty:
            continue
        pattern, spread = _pattern(rows, known, catch, shelf), []
        for first, total in zip(totals.index.to_numpy(), totals.to_numpy(), strict=True):
            steps = first + np.arange(rows.periods.length)
            values = np.array([found.get(step, np.nan) for step in steps])
            gaps, left = np.isnan(values), total - np.nansum(values)
            weights = pattern[steps % len(pattern)] * gaps
            if left < -1e-3 * total or (left > 1e-3 * total and not weights.any()):
                fault = (
                    f"disagrees with the {np.nansum(values):,.10g} in its {shelf.calendar.step}s"
                )
                if left > 0 and gaps.any():
                    fault += ", and annual_pattern puts none in the others"
                rows.refuse(rows.steps == first, rows.column, f"{fault}. Correct one of them.")
            if gaps.any():
                shares = weights / (weights.sum() or 1)
                found |= dict(zip(steps[gaps], max(left, 0) * shares[gaps], strict=True))
                spread += steps[gaps].tolist()
        if spread:
            how = (
                "as in the whole years recorded"
                if catch.annual_pattern == "observed"
                else "by annual_pattern"
            )
            first, last = (shelf.calendar.label(end(spread)) for end in (min, max))
            shelf.notes.append(
                f"{rows.table.name}: '{rows.column}' is ASSUMED for {len(spread)} "
                f"{shelf.calendar.step}s from {first} to {last}{where}. Totals are spread {how}."
            )
    return pd.Series(found, dtype=float).sort_index()


def _pattern(rows: Rows, known: pd.Series, catch: Catch, shelf: Shelf) -> np.ndarray:
    calendar = shelf.calendar
    if isinstance(catch.annual_pattern, tuple):
        return calendar.by_season(catch.annual_pattern)
    years, seasons = np.divmod(known.index.to_numpy(dtype=int), calendar.steps_per_year)
    table = (
        pd.Series(known.to_numpy(), [years, seasons]).unstack() if len(known) else pd.DataFrame()
    )
    whole = table.reindex(columns=range(calendar.steps_per_year)).dropna().to_numpy()
    if catch.annual_pattern and whole.any():
        return whole.sum(axis=0)
    observed = ', or to "observed" for that of the other years' if whole.any() else ""
    raise InputError(
        f"{rows.table.name}: '{rows.column}' in row {rows.table.rows[rows.places[0]]} is a total "
        f"for {rows.periods.length} {calendar.step}s. To spread it over them, set annual_pattern "
        f"in [catch] to twelve monthly shares{observed}. Or give it by {calendar.step}, "
        f"filling in any {calendar.step} that was left blank."
    )


def interpolated(values: np.ndarray, steps: np.ndarray, seasons: int) -> np.ndarray:
    """``values[step, region]``, with each gap between the same season of the nearest years."""
    filled = pd.DataFrame(values, steps).groupby(steps % seasons)
    return filled.transform(lambda x: x.interpolate(limit_direction="both")).to_numpy()
