"""What every table of recaptured tags has: times at liberty, counts and sexes."""

import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..errors import InputError
from ..series.compositions import SEX_WORDS
from ..settings.biology import SEX_GROUPS
from ..settings.sections import Name
from ..settings.table_file import TableFile
from ..tables.cells import is_missing, key, text
from ..tables.dates import read_dates
from ..tables.table import Table, count_rows
from .jobs import Analysis

DAYS_PER_YEAR = 365.25
DAYS = {"day": 1.0, "week": 7.0, "month": DAYS_PER_YEAR / 12, "year": DAYS_PER_YEAR}
FEMALE, MALE, UNSEXED = map(SEX_GROUPS.index, ("female", "male", "both"))
# Animals that were examined, and are of neither sex. Pandalid shrimps change from one to the other.
_NEITHER = re.compile(
    r"[jit]|(juv|imm|ind|trans|inter|herm)[a-zé]*|(un|not)(determined|det|identified|recorded)"
    r"|unk|nd"
)
_SEX_WORDS = SEX_WORDS | {
    **dict.fromkeys(("berried", "ovigerous", "hembra", "fêmea", "femea", "femelle"), FEMALE),
    **dict.fromkeys(("betina", "雌", "♀"), FEMALE),
    **dict.fromkeys(("macho", "mâle", "jantan", "雄", "♂"), MALE),
}


class TagSettings(Analysis, TableFile):
    liberty_column: Name = "days_at_liberty"
    release_date_column: Name = "release_date"
    recapture_date_column: Name = "recapture_date"
    count_column: Name = "count"

    @property
    def timing_columns(self) -> tuple[str, str, str]:
        return self.liberty_column, self.release_date_column, self.recapture_date_column


@dataclass(frozen=True, eq=False)
class Tags:
    """Rows of recaptures. ``released`` and ``caught`` are days since 1970, or NaN if unknown."""

    table: Table
    days: np.ndarray
    released: np.ndarray
    caught: np.ndarray
    counts: np.ndarray

    @classmethod
    def read(
        cls,
        table: Table,
        s: TagSettings,
        notes: list[str],
        *,
        dated: bool,
        counted: bool = True,
        unit: str = "day",
    ) -> Self:
        """The rows that have a time at liberty, and stand for some tags.

        Parameters
        ----------
        dated
            Whether the dates are wanted. If not, they are read only to fill in times at liberty.
        counted
            Whether to read a column of counts.
        """
        for name, field in TagSettings.model_fields.items():
            if name.endswith("_column") and getattr(s, name) != field.default:
                table.cells(getattr(s, name))
        times, counts = _times(table, s, dated, DAYS[unit], notes), np.ones(len(table.rows))
        if counted and table.has(column := s.count_column):
            counts = table.amounts(column)
            notes.append(f"{table.name}: each row stands for the number of tags in '{column}'.")
        tags = cls(table, *times, counts)
        tags = tags.without(np.isnan(tags.days), "for want of a time at liberty", notes)
        return tags.without(~(tags.counts > 0), "with a count that is blank or zero", notes)

    def without(self, unwanted: np.ndarray, why: str, notes: list[str]) -> Self:
        """The other rows. Those that go are counted in ``notes``."""
        arrays = (each[~unwanted] for each in (self.days, self.released, self.caught, self.counts))
        return type(self)(self.table.without(unwanted, why, notes), *arrays)


def too_soon(days: np.ndarray, min_days: float) -> tuple[np.ndarray, str]:
    """Which tags came back too soon to be used, and the reason in words."""
    why = f"under {min_days:g} days at liberty (min_days)" if min_days else "no time at liberty"
    return (days.round(6) < min_days) | (days == 0), f"with {why}"


def refuse_fractions(table: Table, counts: np.ndarray, column: str) -> None:
    table.refuse(counts % 1 > 0, column, "is not a whole number. Give a count, not a share.")


def read_sexes(table: Table, column: str, notes: list[str], remedy: str = "") -> np.ndarray:
    """Each row's place in :data:`SEX_GROUPS`. A blank, a juvenile or a transitional is unsexed."""
    cells = np.array(["" if is_missing(cell) else text(cell) for cell in table.labels(column)])
    sexes = np.full(len(cells), -1)
    for cell in dict.fromkeys(cells.tolist()):
        sexes[cells == cell] = _SEX_WORDS.get(cell, _SEX_WORDS.get(key(cell), -1))
        if _NEITHER.fullmatch(key(cell)):
            sexes[cells == cell] = UNSEXED
            what = f"'{cell}' in '{column}', and counted as unsexed"
            notes += count_rows(table.name, table.rows[cells == cell], what)
    fault = f"is no sex. Give F or M, or leave it blank if unknown{remedy}."
    table.refuse(sexes < 0, column, fault)
    return sexes


def read_days(
    table: Table, column: str, day_first: bool | None, notes: list[str]
) -> tuple[np.ndarray, bool]:
    """Days since 1970, with NaN for a blank, and whether they are the 15ths of whole months."""
    days = np.full(len(table.rows), np.nan)
    if not table.has(column) or not (given := np.flatnonzero(~table.blank(column))).size:
        return days, False
    dates = read_dates(table.take(given), column, day_first)
    notes += dates.notes
    days[given] = np.array(dates.days, "datetime64[D]").astype(float) + 14 * dates.whole_months
    return days, dates.whole_months


def _times(
    table: Table, s: TagSettings, dated: bool, unit_days: float, notes: list[str]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Days at liberty, and the dates of release and recapture. Any two give the third."""
    liberty, *columns = s.timing_columns
    days = unknown = np.full(len(table.rows), np.nan)
    if table.has(liberty):
        days = table.amounts(liberty) * (1 / 24 if table.in_hours(liberty) else unit_days)
        table.refuse(days > 100 * DAYS_PER_YEAR, liberty, "is over a century. Check its unit.")
    elif not all(map(table.has, columns)):
        raise InputError(
            f"{table.name} has no time at liberty. Give it the column '{liberty}', or "
            f"'{columns[0]}' and '{columns[1]}', or name yours in liberty_column, or in "
            "release_date_column and recapture_date_column."
        )
    if not (dated or np.isnan(days).any()):
        return days, unknown, unknown
    order = _day_first(table, columns) if s.day_first is None else s.day_first
    dates = [read_days(table, column, order, notes) for column in columns]
    released, caught = (each for each, _ in dates)
    between = caught - released
    for column, (_, whole_months) in zip(columns, dates, strict=True):
        if whole_months:
            fault = f"has no day of the month. Write it as 2009-01-22, or give '{liberty}'."
            table.refuse(np.isnan(days) & ~np.isnan(between), column, fault)
            notes.append(f"{table.name}: '{column}' gives whole months, each read as its 15th day.")
            between = unknown
    table.refuse(between < 0, columns[1], "is before the release. Correct one of the dates.")
    off = table.rows[abs(days - between) > unit_days]
    notes += count_rows(table.name, off, f"timed by '{liberty}', which the dates disagree with")
    days = np.where(np.isnan(days), between, days)
    released = np.where(np.isnan(released), caught - np.floor(days), released)
    return days, released, np.where(np.isnan(caught), released + np.floor(days), caught)


def _day_first(table: Table, columns: list[str]) -> bool | None:
    """Releases span few days, so the recaptures' dates may have to settle the order for both."""
    possible = []
    for order in (True, False):
        with suppress(InputError):
            for column in columns:
                read_days(table, column, order, [])
            possible.append(order)
    return possible[0] if len(possible) == 1 else None
