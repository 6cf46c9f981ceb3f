"""The catch of each commercial size grade in each record, from a row or a column for each."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from ...calendar import MONTHS
from ...errors import InputError, suggest
from ...tables.cells import is_missing, key, text
from ...tables.table import Table, count_rows
from .logbook_times import RecordTimes
from .settings import Grades

BOXES = "boxes"
_TOTALS = ("total", "totals", "all", "allgrades", "sum")
# What Excel makes of 10-15 or 6/8.
_MONTH = "|".join(month[:3] for month in MONTHS)
_AS_DATE = re.compile(
    rf"\d+[- ]({_MONTH})([- ]\d+)?|({_MONTH})[- ]\d+|\d+[-/]\d+[-/]\d+.*", re.IGNORECASE
)


@dataclass(frozen=True, eq=False)
class GradedCatch:
    """``amounts[record, grade]`` are all NaN in a record whose grades are not known."""

    names: list[str]
    amounts: np.ndarray
    small: np.ndarray


def grade_headers(grades: Grades | None) -> list[str]:
    if grades is None:
        return []
    return list(grades.columns or (grades.grade_column or "grade", BOXES))


def check_grade_column(table: Table, grades: Grades) -> None:
    if not grades.grade_column and not table.has("grade"):
        headers = ", ".join(filter(None, table.headers))
        raise InputError(
            f"{table.name} has no column 'grade'. In [grades], name it in grade_column; or if each "
            f"grade has its own, list them in `columns`, from: {headers}."
        )


def by_column(table: Table, grades: Grades, notes: list[str]) -> GradedCatch:
    names = [table.header(each) for each in grades.columns or ()]
    for name in (name for name in names if names.count(name) > 1):
        raise InputError(f"grades.columns has '{name}' twice. List each grade once.")
    amounts = np.column_stack([table.amounts(name) for name in names])
    blank = np.isnan(amounts)
    unknown = np.asarray(blank.all(axis=1))
    some = blank.any(axis=1) & ~unknown
    notes += count_rows(table.name, table.rows[some], "blank for some grades, read as none caught")
    amounts = np.where(unknown[:, None], np.nan, np.nan_to_num(amounts))
    return GradedCatch(names, amounts, _small(grades, names))


def by_row(
    table: Table,
    grades: Grades,
    times: RecordTimes,
    rows: pd.DataFrame,
    catch: np.ndarray,
    notes: list[str],
) -> tuple[GradedCatch, pd.DataFrame]:
    """Join the rows of one vessel, time and place. A grade that has none of them was not caught.

    ``rows`` has the columns that the model uses. It is returned with a row for each record, whose
    index is the place of that record's first row.
    """
    if "vessel" not in rows:
        raise InputError(
            f"{table.name} has a row for each grade, so it needs the vessel, to tell which rows "
            "are of one night. Name its column in vessel_column."
        )
    column = grades.grade_column or "grade"
    names, grade, total = _grades_of(table, column, notes)
    record = _records(rows, times)
    firsts = np.unique(record, return_index=True)[1]
    joined: Any = rows.groupby(record).first()
    for name in rows:
        differs = rows[name].notna().to_numpy() & (
            rows[name].to_numpy() != joined[name].to_numpy()[record]
        )
        if differs.any():
            raise InputError(
                f"{table.name}, row {table.rows[differs][0]}: '{name}' differs from an earlier row "
                "of the same vessel, time and place. Give a record one value. If they are separate "
                "tows, give each one row, with a column for each grade."
            )
    known = (grade >= 0) & ~np.isnan(catch)
    cells = pd.Series(np.where(known, record * len(names) + grade, -1))
    again = known & cells.duplicated().to_numpy()
    if times.days is None:
        fault = (
            "is given twice for one vessel and month, and nights cannot be told apart. Add a "
            "column of dates, or give each night one row, with a column for each grade."
        )
        table.refuse(again, column, fault)
    notes += count_rows(table.name, table.rows[again], "added to an earlier one of the same grade")
    amounts = np.zeros((len(firsts), len(names)))
    np.add.at(amounts, (record[known], grade[known]), catch[known])
    ungraded = (grade < 0) & ~total & (catch > 0)
    notes += count_rows(table.name, table.rows[ungraded], "of no grade, which loses the record")
    told = np.bincount(record, known | (catch == 0)) > 0
    blank = (grade >= 0) & np.isnan(catch) & told[record]
    notes += count_rows(table.name, table.rows[blank], "blank, and read as none of that grade")
    amounts[~told | (np.bincount(record, ungraded) > 0)] = np.nan
    notes.append(
        f"{table.name}: {len(record):,} rows make {len(firsts):,} records, each of one vessel, "
        f"{'month' if times.days is None else 'date'} and place. A grade with no row in a record "
        "counts as none caught."
    )
    return GradedCatch(names, amounts, _small(grades, names)), joined.set_axis(firsts)


def _records(rows: pd.DataFrame, times: RecordTimes) -> np.ndarray:
    """Each row's record. A blank place is that of the same night's row above, or else below."""
    night = [times.order, rows["vessel"].cat.codes.to_numpy()]
    places = [
        rows[name].groupby(night).ffill().groupby(night).bfill().cat.codes.to_numpy()
        for name in ("region", "grid")
        if name in rows
    ]
    # Rows with no vessel cannot be joined, so each is a record, which is then left out.
    alone = np.where(night[1] < 0, np.arange(len(rows)), -1)
    keys = np.column_stack([*night, *places, alone])
    return np.unique(keys, axis=0, return_inverse=True)[1].ravel()


def _grades_of(
    table: Table, column: str, notes: list[str]
) -> tuple[list[str], np.ndarray, np.ndarray]:
    """The grades' names, each row's place among them or −1, and which rows are totals."""
    cells = table.labels(column)
    labels = {cell: text(cell) for cell in dict.fromkeys(cells) if not is_missing(cell)}
    if dates := {x for x in labels if isinstance(x, date) or _AS_DATE.fullmatch(labels[x])}:
        fault = (
            "is a date, as Excel makes of a grade such as 10-15. Format the column as text, and "
            "enter the grades again."
        )
        table.refuse(np.array([cell in dates for cell in cells]), column, fault)
    totals = {cell for cell, label in labels.items() if key(label) in _TOTALS}
    total = np.array([cell in totals for cell in cells])
    notes += count_rows(table.name, table.rows[total], "left out as the total of the grades")
    spellings: dict[str, str] = {}
    own = {x: spellings.setdefault(_plain(labels[x]), labels[x]) for x in labels if x not in totals}
    notes += [
        f"In '{column}', '{labels[cell]}' is read as '{name}'."
        for cell, name in own.items()
        if name != labels[cell]
    ]
    names = sorted(spellings.values(), key=_by_count)
    places = {cell: names.index(name) for cell, name in own.items()}
    return names, np.array([places.get(cell, -1) for cell in cells]), total


def _plain(label: str) -> str:
    """Signs such as < and + tell grades apart, but letter case, spaces and dashes do not."""
    return re.sub(r"[\s_/–—-]", "", label.casefold()).rstrip(".,;")


def _by_count(label: str) -> tuple[list[int], str]:
    """The most prawns to the pound come first."""
    return [-int(each) for each in re.findall(r"\d+", label)][::-1] or [1], label.casefold()


def _small(grades: Grades, names: Sequence[str]) -> np.ndarray:
    plain = np.array([_plain(name) for name in names])
    for name in (name for name in grades.small if _plain(name) not in plain):
        raise InputError(f"grades.small: there is no grade '{name}'. {suggest(name, names)}")
    return np.isin(plain, [_plain(name) for name in grades.small])
