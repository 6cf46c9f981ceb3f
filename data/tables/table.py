"""The one reader of users' tables."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Literal, Self

import numpy as np
import pandas as pd

from ..errors import InputError, nearest, suggest
from ..limits import check_table
from ..words import listed
from .cells import Cell, breakage, is_hours, is_missing, is_value, key, readings, text
from .header_rows import Headers
from .layout import drop_totals, find_header, names_time, split_header
from .sheets import Sheet, frame_rows, is_parquet, read_parquet, read_sheets

_MARK_NAMES = {".": "point", ",": "comma"}
# What the one column of numbers in a long table may be called.
VALUE_HEADERS = ("value", "values", "amount", "obs", "observed", "observation", "estimate")
VALUE_HEADERS += ("result",)
_MOST_PROBLEMS = 5
_MONTH_DOT_YEAR = re.compile(r"(0\d|1[0-2])\.(19|20)\d\d")


@dataclass(frozen=True, eq=False)
class Table:
    """A table's data rows, with cells left as they were written until a column is asked for.

    Attributes
    ----------
    name
        What messages call the table.
    rows
        Each data row's number as Excel or an editor shows it. A DataFrame's count from 1.
    notes
        What was left out, such as a totals row.
    origins
        By a column's place, each cell's own row and header, if it was gathered from others.
    aliases
        Where the header has two rows, the headers that each other name covers, by its key.
    epoch
        The day from which a workbook numbers its dates. None for any other table.
    """

    name: str
    rows: np.ndarray
    notes: tuple[str, ...]
    headers: tuple[str, ...]
    columns: tuple[tuple[Cell, ...], ...] = field(repr=False)
    decimal: str | None = None
    separator: str | None = None
    origins: Mapping[int, Sequence[tuple[int, str]]] = field(default_factory=dict, repr=False)
    is_grid: bool = False
    aliases: Mapping[str, tuple[str, ...]] = field(default_factory=dict, repr=False)
    epoch: date | None = None
    # The whole table, which may show the decimal mark where this part of it does not.
    whole: "Table | None" = field(default=None, repr=False)

    def take(self, places: np.ndarray) -> Self:
        return replace(
            self,
            rows=self.rows[places],
            columns=tuple(tuple(cells[i] for i in places) for cells in self.columns),
            origins={column: [own[i] for i in places] for column, own in self.origins.items()},
            whole=self.whole or self,
        )

    def without(self, unwanted: np.ndarray, why: str, notes: list[str]) -> Self:
        """The other rows. Those that go are counted in ``notes``."""
        notes += self.left_out(unwanted, why, ~unwanted)
        return self.take(np.flatnonzero(~unwanted)) if unwanted.any() else self

    def left_out(self, unwanted: np.ndarray, why: str, kept: np.ndarray) -> list[str]:
        """The note on rows that are left out. Some must be kept."""
        if not kept.any():
            raise InputError(f"{self.name} has no rows left without those {why}. Check the table.")
        return count_rows(self.name, self.rows[unwanted], f"left out {why}")

    def refuse(self, wrong: np.ndarray, column: str, fault: str) -> None:
        """Raise if any rows are ``wrong``, which is a mask or their places."""
        if (places := np.arange(len(self.rows))[wrong]).size:
            raise InputError(self._first_of(places, column, fault))

    def _first_of(self, places: np.ndarray, column: str, fault: str) -> str:
        more = f" {len(places)} rows in all are like it." if len(places) > 1 else ""
        return self.problem(places[0], column, fault) + more

    def blank(self, column: str) -> np.ndarray:
        return np.array([is_missing(cell) for cell in self.cells(column)])

    def noting(self, note: str) -> Self:
        return replace(self, notes=(*self.notes, note))

    def origin(self, place: int, column: int) -> tuple[int, str]:
        """The row and header at which the user will find a cell."""
        own = self.origins.get(column)
        return own[place] if own else (self.rows[place], self.headers[column])

    def has(self, column: str) -> bool:
        return bool(self._places(column))

    def spans(self, column: str) -> bool:
        """Whether a name stands over several columns, each with a header of its own."""
        return len({key(self.headers[place]) for place in self._places(column)}) > 1

    def labels(self, column: str) -> tuple[Cell, ...]:
        """As ``cells``, for a column in which any text will do, but not a spreadsheet's error."""
        cells = self.cells(column)
        if broken := set(filter(breakage, set(cells))):
            self.refuse(np.array([cell in broken for cell in cells]), column, "")
        return cells

    def in_hours(self, column: str) -> bool:
        """Whether a column is written as hours and minutes, which ``numbers`` gives as hours."""
        return any(map(is_hours, self.cells(column)))

    def cells(self, column: str) -> tuple[Cell, ...]:
        """The cells under a header, whatever its letter case, spacing or punctuation."""
        return self.columns[self._place(column)]

    def header(self, column: str) -> str:
        """As it is written in the table."""
        return self.headers[self._place(column)]

    def _places(self, column: str) -> list[int]:
        headers, covered = list(enumerate(self.headers)), self.aliases.get(key(column), ())
        return (
            [i for i, header in headers if header == column]
            or [i for i, header in headers if key(header) == key(column) != ""]
            or [i for i, header in headers if header in covered]
        )

    def _place(self, column: str) -> int:
        if not (places := self._places(column)):
            raise InputError(f"{self.name} has no column '{column}'. {self._instead_of(column)}")
        if len(places) > 1 and self.spans(column):
            names = listed((f"'{self.headers[place]}'" for place in places), most=12)
            raise InputError(
                f"{self.name}: '{column}' heads {len(places)} columns: {names}. Name one of them."
            )
        if len(places) > 1 and len({self.columns[place] for place in places}) > 1:
            raise InputError(
                f"{self.name} has {len(places)} columns called '{column}'. Rename all but one."
            )
        return places[0]

    def _instead_of(self, column: str) -> str:
        """The header that may have been meant, and any labels of rows that may have been."""
        headers = list(filter(None, self.headers))
        long, remedy = any(key(each) in VALUE_HEADERS for each in headers), suggest(column, headers)
        for header, cells in zip(self.headers, self.columns, strict=True):
            labels = sorted({text(x) for x in set(cells) if not (is_missing(x) or is_value(x))})
            if 1 < len(labels) <= min(12, len(cells) / 2) and (long or nearest(column, labels)):
                remedy += f" The labels in '{header}' are {', '.join(labels)}."
        return remedy

    def numbers(self, column: str) -> np.ndarray:
        """A column as floats, with NaN for missing values."""
        values, problems = self._read(column)
        if problems:
            raise InputError(*problems)
        return values.copy()

    def amounts(self, column: str, places: np.ndarray | None = None) -> np.ndarray:
        """As ``numbers``, at some places, where none may be below zero."""
        values, problems = self._read(column)
        places = np.arange(len(values)) if places is None else places
        if (negative := places[values[places] < 0]).size:
            fault = "is negative. If it marks a missing value, leave it blank."
            problems = [*problems, self._first_of(negative, column, fault)]
        if problems:
            raise InputError(*problems)
        return values[places]

    @cached_property
    def _known(self) -> dict[str, tuple[np.ndarray, list[str]]]:
        return {}

    def _read(self, column: str) -> tuple[np.ndarray, list[str]]:
        if column in self._known:
            return self._known[column]
        cells = self.cells(column)
        options = [readings(cell) for cell in cells]
        mark = self.decimal or self._decimal_mark(column, options)
        faults = []
        for place, (cell, option) in enumerate(zip(cells, options, strict=True)):
            if option and mark not in option:
                source = "`decimal` asks for" if self.decimal else "other rows have"
                fault = f"does not fit the decimal {_MARK_NAMES[mark]} that {source}. Retype it."
            elif not is_missing(cell) and not math.isfinite(option.get(mark, math.nan)):
                fault = (
                    "is not a finite number. Give one (0 for none), or leave it blank if unknown."
                )
            else:
                continue
            faults.append((place, fault))
        faults = faults or _among_hours(cells, options)
        problems = [self.problem(at, column, fault) for at, fault in faults[:_MOST_PROBLEMS]]
        if len(faults) > _MOST_PROBLEMS:
            problems.append(
                f"{self.name}, column '{column}': {len(faults)} cells in all need mending."
            )
        self._known[column] = np.array([option.get(mark, math.nan) for option in options]), problems
        return self._known[column]

    def problem(self, place: int, column: str, fault: str) -> str:
        """A message about the cell at a place in a column, counted from 0."""
        cell = self.cells(column)[place]
        value, fault = text(cell), breakage(cell) or fault
        shown = f"'{value[:60]}'" if value else "a blank cell"
        own = self._place(column)
        row, header = self.origin(place, own) if own in self.origins else (self.rows[place], column)
        return f"{self.name}, row {row}, column '{header}': {shown} {fault}"

    def _decimal_mark(self, column: str, options: list[dict[str, float]]) -> str:
        own = Counter(mark for option in options if len(option) == 1 for mark in option)
        unsure = [place for place, option in enumerate(options) if len(set(option.values())) > 1]
        if not unsure or len(own) > 1:
            return max(".,", key=own.__getitem__)
        cells = self.cells(column)
        commas = [place for place in unsure if "," in text(cells[place])]
        # Only semicolons and tabs go with decimal commas often enough to put 1.234 in doubt.
        usual = not commas and "," not in own and self.separator not in (";", "\t")
        if usual and (own or "." in self._marks_seen):
            return "."
        if usual and not self._marks_seen and not self._may_group(column):
            return "."
        if not usual and len(self._marks_seen) == 1:
            return next(iter(self._marks_seen))
        place = (commas or unsure)[0]
        fault = (
            f"could be {options[place]['.']:g} or {options[place][',']:g}. Set "
            'decimal = "." for the first or decimal = "," for the second, in this table\'s section.'
        )
        raise InputError(self.problem(place, column, fault))

    def _may_group(self, column: str) -> bool:
        """Whether points that all come before three digits may mark thousands.

        They may beside bare numbers, as 45.241 beside 204, and in a workbook, whose Excel would
        have made a number of a decimal. A bare 0 or 1 goes as well with rates and multiples.
        """
        whole = self.whole if self.whole and self.whole.has(column) else self
        bare = [float(x) for x in map(text, whole.cells(column)) if x.isdecimal()]
        largest = max(bare, default=0)
        return largest < 1000 and (largest > 1 or self.epoch is not None)

    @cached_property
    def _marks_seen(self) -> set[str]:
        """The decimal marks of all the numbers that can be read only one way."""
        cells = {cell for column in (self.whole or self).columns for cell in column}
        options = (readings(cell) for cell in cells if not _MONTH_DOT_YEAR.fullmatch(text(cell)))
        return {mark for option in options if len(option) == 1 for mark in option}


def _among_hours(cells: Sequence[Cell], options: list[dict[str, float]]) -> list[tuple[int, str]]:
    """Beside 7:30, a plain 0.5 may be half an hour or Excel's half a day. The fewer are named."""
    if not (timed := [place for place, cell in enumerate(cells) if is_hours(cell)]):
        return []
    plain = [i for i, x in enumerate(options) if any(x.values()) and not is_hours(cells[i])]
    fault = "is in a column that mixes hours and minutes with plain numbers. Write all one way."
    return [(place, fault) for place in min(timed, plain, key=len)]


def some_rows(rows: np.ndarray) -> str:
    """Such as ``rows 2, 5, 9 and 4 more``."""
    shown = ", ".join(str(row) for row in rows[:5])
    if len(rows) > 5:
        shown += f" and {len(rows) - 5:,} more"
    return f"rows {shown}" if len(rows) > 1 else f"row {shown}"


def count_rows(name: str, rows: np.ndarray, what: str) -> list[str]:
    """A note that counts some rows and names the first few, or none if there are none."""
    if not (rows := np.unique(rows)).size:
        return []
    count = "1 row is" if len(rows) == 1 else f"{len(rows):,} rows are"
    return [f"{name}: {count} {what} ({some_rows(rows)})."]


def read_table(
    source: Path | pd.DataFrame,
    *,
    name: str,
    sheet: str | None = None,
    columns: Sequence[str] = (),
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    labels: Sequence[str] = (),
) -> Table:
    """Read a text file, a workbook, a Parquet file or a DataFrame.

    Parameters
    ----------
    name
        What messages call the table.
    sheet
        The worksheet. Without it, the one sheet that has ``columns`` is read.
    columns
        Headers that the caller will ask for, which help to find the sheet and the header row.
    decimal
        The decimal mark. Without it, the mark is worked out from the numbers.
    encoding
        That of a text file that is not Unicode. Without it, the likeliest code page is taken.
    labels
        Words that the caller expects in the cells, which help to find the code page.
    """
    chosen = Sheet([])
    if not isinstance(source, pd.DataFrame) and is_parquet(Path(source)):
        source = read_parquet(Path(source), name)
    if isinstance(source, pd.DataFrame):
        check_table(name, *source.shape)
        names, rows = frame_rows(source)
        headers, (rows, notes) = Headers(names), drop_totals(rows, name)
    else:
        sheets = read_sheets(Path(source), name, sheet, [*columns, *labels], encoding)
        chosen, place = _choose_sheet(sheets, columns, name)
        headers, rows, notes = split_header(chosen, place, name)
        if len(sheets) > 1:
            notes.insert(0, f"{name}: sheet '{chosen.title}' is read.")
    if not rows:
        raise InputError(f"{name} has no rows of data. Put them beneath the header.")
    numbers = np.array([row.number for row in rows])
    cells = tuple(zip(*(row.cells for row in rows), strict=True))
    wanted = set(map(key, columns))
    notes += [
        f"{name}: '{header}' is in hours and minutes, and is read as hours."
        for header, own in zip(headers.names, cells, strict=True)
        if key(header) in wanted and any(map(is_hours, own))
    ]
    return Table(
        name,
        numbers,
        (*chosen.notes, *notes),
        tuple(headers.names),
        cells,
        decimal,
        chosen.separator,
        aliases=headers.aliases,
        epoch=chosen.epoch,
    )


def _choose_sheet(sheets: list[Sheet], columns: Sequence[str], name: str) -> tuple[Sheet, int]:
    """The sheet whose header has most of the columns, and that header's place."""
    if not any(sheet.rows for sheet in sheets):
        raise InputError(f"{name} is empty. Give a header row, with the data beneath it.")
    found = []
    for sheet in sheets:
        if (place := find_header(sheet, columns)) is not None:
            headers = {key(text(cell)) for cell in sheet.rows[place].cells}
            # A workbook of grids has a sheet for each quantity.
            titled = bool(columns) and key(sheet.title or "") == key(columns[0])
            hits = sum(key(column) in headers for column in columns), titled
            has_data = any(any(map(is_value, row.cells)) for row in sheet.rows[place + 1 :])
            found.append(((has_data, hits, names_time(sheet.rows[place])), sheet, place))
    if not found:
        raise InputError(f"{name} has no header row. Add one above the data, to name each column.")
    top = max(score for score, _, _ in found)
    best = [(sheet, place) for score, sheet, place in found if score == top]
    if len(best) > 1:
        titles = ", ".join(f"'{sheet.title}'" for sheet, _ in best)
        raise InputError(
            f"{name} has several sheets that could hold the table: {titles}. "
            f'Choose one, as in sheet = "{best[0][0].title}".'
        )
    return best[0]
