"""Fishing effort where and when each tag was caught, for the movement analysis."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...errors import InputError, suggest
from ...series.rows import label_places
from ...tables.cells import key, text
from ...tables.periods import locate
from ...tables.table import Table, read_table
from ..jobs import Job
from ..tags import Tags
from .settings import MovementSettings, TagEffort


def fishing_intensity(
    job: Job[MovementSettings],
    tags: Tags,
    names: Sequence[str],
    areas: np.ndarray,
    notes: list[str],
) -> np.ndarray:
    """Effort per unit area as [row, region], when each tag was caught. It is NaN if unknown."""
    source = job.settings.effort
    if source is None:
        return np.ones((len(tags.days), len(names)))
    table = job.table(source, [source.region_column, source.column], names)
    notes += table.notes
    known = set(map(key, names))
    other = np.array([key(text(cell)) not in known for cell in table.labels(source.region_column)])
    if other.any():
        label = text(table.cells(source.region_column)[other.argmax()])
        why = f"for other regions, such as '{label}'" if label else "with no region"
        if other.all():
            raise InputError(f"{table.name} has rows only {why}. {suggest(label, names)}")
        table = table.without(other, why, notes)
    regions = label_places(table, source.region_column, names, "region")
    effort = table.amounts(source.column)
    for place, name in enumerate(names):
        if not np.isfinite(effort[regions == place]).any():
            raise InputError(
                f"{table.name} has no effort for '{name}'. Give it some, or 0 if it is not fished."
            )
        if not areas[place] and np.nansum(effort[regions == place]):
            raise InputError(f"{table.name} has effort in '{name}'. Give it a fished_area above 0.")
    if len(regions) == len(names) and not source.time_columns:
        found = np.tile(effort[np.argsort(regions)], (len(tags.days), 1))
    else:
        found = _by_period(source, table, regions, effort, _caught_on(job.settings, tags), notes)
    return found / np.where(areas > 0, areas, np.inf)


def _by_period(
    source: TagEffort,
    table: Table,
    regions: np.ndarray,
    effort: np.ndarray,
    dates: np.ndarray,
    notes: list[str],
) -> np.ndarray:
    periods = locate(table, source.calendar, source.time_columns, source.day_first, regions)
    notes += periods.notes
    starts, place = np.unique(periods.first, return_inverse=True)
    totals, rows = np.zeros((2, len(starts), regions.max() + 1))
    np.add.at(totals, (place, regions), effort)
    np.add.at(rows, (place, regions), 1)
    if absent := int((rows == 0).sum()):
        notes.append(
            f"{table.name}: a region with no row in a period has no effort then ({absent} cases)."
        )
    found = np.full((len(dates), totals.shape[1]), np.nan)
    if (dated := ~np.isnan(dates)).any():
        days, which = np.unique(
            dates[dated].astype(int).astype("datetime64[D]"), return_inverse=True
        )
        listed = read_table(pd.DataFrame({"date": days.astype(str)}), name="the recapture dates")
        steps = locate(listed, source.calendar, {"date": "date"}, None, np.arange(len(days))).first
        row = np.searchsorted(starts, steps, side="right") - 1
        covered = (row >= 0) & (steps < starts[row] + periods.length)
        found[dated] = np.where(covered[:, None], totals[row], np.nan)[which]
    return found


def _caught_on(s: MovementSettings, tags: Tags) -> np.ndarray:
    if np.isnan(tags.caught).all():
        raise InputError(
            f"Effort is by period, so {tags.table.name} needs '{s.recapture_date_column}' or "
            f"'{s.release_date_column}'. Add one, or give one row of effort for each region."
        )
    return tags.caught
