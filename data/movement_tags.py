"""Recaptured tags and fishing effort, as the movement analysis reads them."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from .analyses import Job
from .cells import is_missing, key, text
from .dates import read_dates
from .errors import InputError, suggest
from .movement_settings import MovementSettings, TagEffort
from .periods import locate
from .rows import label_places
from .tables import Table, read_table

_CENTURY_DAYS = 36525


@dataclass(frozen=True, eq=False)
class Tags:
    """Rows of recaptures. ``dates`` are those of recapture, where effort by period needs them."""

    table: Table
    days: np.ndarray
    counts: np.ndarray
    dates: np.ndarray | None = None

    def without(self, unwanted: np.ndarray, why: str, notes: list[str]) -> "Tags":
        """The other rows. Those that go are counted in ``notes``."""
        kept = ~unwanted
        dates = None if self.dates is None else self.dates[kept]
        table = _without(self.table, unwanted, why, notes)
        return Tags(table, self.days[kept], self.counts[kept], dates)


def read_tags(job: Job[MovementSettings], notes: list[str]) -> tuple[Tags, str]:
    """The usable recaptures, and the method that their columns allow."""
    s = job.settings
    timing = [s.liberty_column, s.release_date_column, s.recapture_date_column]
    table = job.table(s, [*s.label_columns, *s.position_columns, *timing])
    notes += table.notes
    for name, column in s:
        if name.endswith("_column") and column != MovementSettings.model_fields[name].default:
            table.cells(column)
    method = _method(s, table, notes)
    days_column, *date_columns = timing
    if not table.has(days_column) and not all(map(table.has, date_columns)):
        raise InputError(
            f"{table.name} has no time at liberty. Give it the column '{days_column}', or "
            f"'{date_columns[0]}' and '{date_columns[1]}', or name yours in liberty_column."
        )
    needed = list(s.position_columns if is_placed(s, table) else s.label_columns)
    needed += [days_column] if table.has(days_column) else date_columns
    needed += [s.count_column] * table.has(s.count_column)
    for column in needed:
        table = _without(table, _blank(table, column), f"with no '{column}'", notes)

    dates = None
    if table.has(days_column):
        days = table.numbers(days_column)
        _refuse(table, days < 0, days_column, "is negative. Correct it, or leave it blank.")
        _refuse(table, days > _CENTURY_DAYS, days_column, "is over a century. Give it in days.")
    else:
        released, dates = (_dates(table, column, s.day_first, notes) for column in date_columns)
        days = (dates - released).astype(float)
        _refuse(table, days < 0, date_columns[1], "is before the release. Correct one date.")
    counts = np.ones(len(days))
    if table.has(s.count_column):
        counts = table.numbers(s.count_column)
        _refuse(table, counts < 0, s.count_column, "is negative. Give the number of tags.")
        notes.append(f"{table.name}: each row stands for the number of tags in '{s.count_column}'.")
    tags = Tags(table, days, counts, dates).without(counts == 0, "with a count of zero", notes)
    why = f"at liberty for {s.settling_days:g} days or less (settling_days)"
    return tags.without(tags.days <= s.settling_days, why, notes), method


def is_placed(s: MovementSettings, table: Table) -> bool:
    """Whether the tags' regions come from their positions."""
    labelled, placed = (all(map(table.has, each)) for each in (s.label_columns, s.position_columns))
    return s.method == "grid" or (placed and (s.mapped or not labelled))


def _method(s: MovementSettings, table: Table, notes: list[str]) -> Literal["labels", "grid"]:
    labelled, placed = (all(map(table.has, each)) for each in (s.label_columns, s.position_columns))
    if s.method:
        return s.method
    if not (labelled or placed):
        lacking = min(
            (
                [c for c in each if not table.has(c)]
                for each in (s.label_columns, s.position_columns)
            ),
            key=len,
        )
        raise InputError(
            f"{table.name} has no column '{lacking[0]}'. It needs regions "
            f"({', '.join(s.label_columns)}) or positions ({', '.join(s.position_columns)}). "
            "Rename its columns, or name them in the keys that end in _column."
        )
    method = "grid" if is_placed(s, table) else "labels"
    if labelled and placed:
        notes.append(
            f'{table.name} has both regions and positions. It is read for method = "{method}".'
        )
    return method


def region_names(s: MovementSettings, table: Table) -> tuple[str, ...]:
    """Those that the settings list, or else the table's labels in alphabetical order."""
    if s.region:
        return tuple(region.name for region in s.region)
    found: dict[str, str] = {}
    for column in s.label_columns:
        for label in dict.fromkeys(map(text, table.cells(column))):
            # Other punctuation counts, since 1.1 and 11 may both be regions.
            plain = unicodedata.normalize("NFKC", label).casefold().rstrip(".,;")
            found.setdefault(plain, label)
    if len(found) < 2:
        raise InputError(
            f"{table.name} names only one region. List two or more as [[region]] tables, or check "
            f"'{s.recapture_region_column}'."
        )
    in_order = sorted(found, key=lambda name: re.sub(r"\d+", lambda m: m[0].zfill(12), name))
    return tuple(found[name] for name in in_order)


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
    table = job.table(source, [source.region_column, source.column])
    notes += table.notes
    known = set(map(key, names))
    other = np.array([key(text(cell)) not in known for cell in table.cells(source.region_column)])
    if other.any():
        label = text(table.cells(source.region_column)[other.argmax()])
        why = f"for other regions, such as '{label}'"
        if other.all():
            raise InputError(f"{table.name} has rows only {why}. {suggest(label, names)}")
        table = _without(table, other, why, notes)
    regions = label_places(table, source.region_column, names, "region")
    effort = table.numbers(source.column)
    _refuse(table, effort < 0, source.column, "is negative. If it is unknown, leave it blank.")
    for place, name in enumerate(names):
        if not np.isfinite(effort[regions == place]).any():
            raise InputError(
                f"{table.name} has no effort for '{name}'. Give it some, or 0 if it is not fished."
            )
        if not areas[place] and np.nansum(effort[regions == place]):
            raise InputError(f"{table.name} has effort in '{name}'. Give it a fished_area above 0.")
    if len(regions) == len(names) and not source.time:
        found = np.tile(effort[np.argsort(regions)], (len(tags.days), 1))
    else:
        found = _by_period(source, table, regions, effort, _caught_on(job, tags, notes), notes)
    return found / np.where(areas > 0, areas, np.inf)


def _by_period(
    source: TagEffort,
    table: Table,
    regions: np.ndarray,
    effort: np.ndarray,
    dates: np.ndarray,
    notes: list[str],
) -> np.ndarray:
    periods = locate(table, source.calendar, source.time, source.day_first, regions)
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
    if (dated := ~np.isnat(dates)).any():
        days, which = np.unique(dates[dated], return_inverse=True)
        listed = read_table(pd.DataFrame({"date": days.astype(str)}), name="the recapture dates")
        steps = locate(listed, source.calendar, {"date": "date"}, None, np.arange(len(days))).first
        row = np.searchsorted(starts, steps, side="right") - 1
        covered = (row >= 0) & (steps < starts[row] + periods.length)
        found[dated] = np.where(covered[:, None], totals[row], np.nan)[which]
    return found


def _caught_on(job: Job[MovementSettings], tags: Tags, notes: list[str]) -> np.ndarray:
    s, table = job.settings, tags.table
    if tags.dates is not None:
        return tags.dates
    if not (table.has(s.recapture_date_column) or table.has(s.release_date_column)):
        raise InputError(
            f"Effort is by period, so {table.name} needs '{s.recapture_date_column}' or "
            f"'{s.release_date_column}'. Add one, or give one row of effort for each region."
        )
    dates = np.full(len(tags.days), np.datetime64("NaT", "D"))
    for column, later in ((s.recapture_date_column, 0), (s.release_date_column, 1)):
        if table.has(column) and (use := np.isnat(dates) & ~_blank(table, column)).any():
            given = _dates(_without(table, ~use, "", []), column, s.day_first, notes)
            dates[use] = given + (later * np.round(tags.days[use])).astype("timedelta64[D]")
    return dates


def _dates(table: Table, column: str, day_first: bool | None, notes: list[str]) -> np.ndarray:
    dates = read_dates(table, column, day_first)
    notes += dates.notes
    if dates.whole_months:
        notes.append(f"{table.name}: '{column}' gives whole months, each read as its 15th day.")
    return np.array(dates.days, dtype="datetime64[D]") + np.timedelta64(
        14 * dates.whole_months, "D"
    )


def positions(s: MovementSettings, table: Table) -> np.ndarray:
    """Decimal degrees, as [row, release or recapture, longitude or latitude]."""
    columns = []
    for column, (low, high) in zip(s.position_columns, [(-180, 360), (-90, 90)] * 2, strict=True):
        columns.append(values := table.numbers(column))
        fault = f"is outside {low} to {high}. Give decimal degrees, negative to the south and west."
        _refuse(table, (values < low) | (values > high), column, fault)
    return np.column_stack(columns).reshape(-1, 2, 2)


def _blank(table: Table, column: str) -> np.ndarray:
    return np.array([is_missing(cell) for cell in table.cells(column)])


def _refuse(table: Table, wrong: np.ndarray, column: str, fault: str) -> None:
    if wrong.any():
        more = f" {wrong.sum()} rows in all are like it." * int(wrong.sum() > 1)
        raise InputError(table.problem(int(wrong.argmax()), column, fault) + more)


def _without(table: Table, unwanted: np.ndarray, why: str, notes: list[str]) -> Table:
    if unwanted.all():
        raise InputError(f"{table.name} has no rows left without those {why}. Check the table.")
    if not unwanted.any():
        return table
    count, first = int(unwanted.sum()), table.rows[unwanted.argmax()]
    rows = f"row {first}" if count == 1 else f"{count:,} rows, from row {first},"
    notes.append(f"{table.name}: left out {rows}{',' * (count == 1)} {why}.")
    kept = np.flatnonzero(~unwanted).tolist()
    columns = tuple(tuple(column[place] for place in kept) for column in table.columns)
    return replace(table, rows=table.rows[kept], columns=columns)
