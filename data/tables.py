"""The one reader of users' tables."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from .cells import Cell, is_missing, is_value, key, readings, text
from .errors import InputError, suggest
from .layout import drop_totals, find_header, names_time, split_header
from .sections import Name, Section
from .sheets import Sheet, frame_rows, read_sheets

_MARK_NAMES = {".": "point", ",": "comma"}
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
    """

    name: str
    rows: np.ndarray
    notes: tuple[str, ...]
    headers: tuple[str, ...]
    columns: tuple[tuple[Cell, ...], ...] = field(repr=False)
    decimal: str | None = None
    separator: str | None = None

    def has(self, column: str) -> bool:
        return key(column) in map(key, self.headers)

    def cells(self, column: str) -> tuple[Cell, ...]:
        """The cells under a header, whatever its letter case, spacing or punctuation."""
        places = [i for i, header in enumerate(self.headers) if header == column] or [
            i for i, header in enumerate(self.headers) if key(header) == key(column) != ""
        ]
        if not places:
            nearest = suggest(column, filter(None, self.headers))
            raise InputError(f"{self.name} has no column '{column}'. {nearest}")
        if len({self.columns[place] for place in places}) > 1:
            raise InputError(
                f"{self.name} has {len(places)} columns called '{column}'. Rename all but one."
            )
        return self.columns[places[0]]

    def numbers(self, column: str) -> np.ndarray:
        """A column as floats, with NaN for missing values."""
        cells = self.cells(column)
        options = [readings(cell) for cell in cells]
        mark = self.decimal or self._decimal_mark(column, options)
        problems = []
        for place, (cell, option) in enumerate(zip(cells, options, strict=True)):
            if option and mark not in option:
                source = "`decimal` asks for" if self.decimal else "other rows have"
                fault = f"does not fit the decimal {_MARK_NAMES[mark]} that {source}. Retype it."
            elif not is_missing(cell) and not math.isfinite(option.get(mark, math.nan)):
                fault = "is not a finite number. Give a plain number, or leave it blank if unknown."
            else:
                continue
            problems.append(self.problem(place, column, fault))
        if len(problems) > _MOST_PROBLEMS:
            count = f"{self.name}, column '{column}': {len(problems)} cells in all need mending."
            problems[_MOST_PROBLEMS:] = [count]
        if problems:
            raise InputError(*problems)
        return np.array([option.get(mark, math.nan) for option in options])

    def problem(self, place: int, column: str, fault: str) -> str:
        """A message about the cell at a place in a column, counted from 0."""
        value = text(self.cells(column)[place])
        shown = f"'{value[:60]}'" if value else "a blank cell"
        return f"{self.name}, row {self.rows[place]}, column '{column}': {shown} {fault}"

    def _decimal_mark(self, column: str, options: list[dict[str, float]]) -> str:
        own = Counter(mark for option in options if len(option) == 1 for mark in option)
        unsure = [place for place, option in enumerate(options) if len(set(option.values())) > 1]
        if not unsure or len(own) > 1:
            return max(".,", key=own.__getitem__)
        cells = self.cells(column)
        commas = [place for place in unsure if "," in text(cells[place])]
        # Only semicolons and tabs go with decimal commas often enough to put 1.234 in doubt.
        usual = not commas and "," not in own and self.separator not in (";", "\t")
        if usual and (own or self._marks_seen != {","}):
            return "."
        if not usual and len(self._marks_seen) == 1:
            return next(iter(self._marks_seen))
        place = (commas or unsure)[0]
        fault = (
            f"could be {options[place]['.']:g} or {options[place][',']:g}. Set "
            'decimal = "." for the first or decimal = "," for the second, in this table\'s section.'
        )
        raise InputError(self.problem(place, column, fault))

    @cached_property
    def _marks_seen(self) -> set[str]:
        """The decimal marks of all the numbers that can be read only one way."""
        cells = {cell for column in self.columns for cell in column}
        options = (readings(cell) for cell in cells if not _MONTH_DOT_YEAR.fullmatch(text(cell)))
        return {mark for option in options if len(option) == 1 for mark in option}


class TableFile(Section):
    """The keys that say where a table is, and how to read it."""

    file: Name
    sheet: str | None = None
    decimal: Literal[".", ","] | None = None
    day_first: bool | None = None

    def read(
        self, folder: Path, frames: Mapping[str, pd.DataFrame], columns: Sequence[str]
    ) -> Table:
        """The DataFrame that has this name, or else the file, from ``folder``."""
        path = folder / Path(self.file.replace("\\", "/")).expanduser()
        given = frames.get(self.file, path)
        return read_table(
            given, name=self.file, sheet=self.sheet, columns=columns, decimal=self.decimal
        )


def read_table(
    source: Path | pd.DataFrame,
    *,
    name: str,
    sheet: str | None = None,
    columns: Sequence[str] = (),
    decimal: Literal[".", ","] | None = None,
) -> Table:
    """Read a text file, a workbook or a DataFrame.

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
    """
    separator = None
    if isinstance(source, pd.DataFrame):
        headers, rows = frame_rows(source)
        rows, notes = drop_totals(rows, name)
    else:
        sheets = read_sheets(Path(source), name, sheet, columns)
        chosen, place = _choose_sheet(sheets, columns, name)
        headers, rows, notes = split_header(chosen, place, name)
        separator = chosen.separator
        if len(sheets) > 1:
            notes.insert(0, f"{name}: sheet '{chosen.title}' is read.")
    if not rows:
        raise InputError(f"{name} has no rows of data. Put them beneath the header.")
    numbers = np.array([row.number for row in rows])
    cells = tuple(zip(*(row.cells for row in rows), strict=True))
    return Table(name, numbers, tuple(notes), tuple(headers), cells, decimal, separator)


def _choose_sheet(sheets: list[Sheet], columns: Sequence[str], name: str) -> tuple[Sheet, int]:
    """The sheet whose header has most of the columns, and that header's place."""
    if not any(sheet.rows for sheet in sheets):
        raise InputError(f"{name} is empty. Give a header row, with the data beneath it.")
    found = []
    for sheet in sheets:
        if (place := find_header(sheet, columns)) is not None:
            headers = {key(text(cell)) for cell in sheet.rows[place].cells}
            hits = sum(key(column) in headers for column in columns)
            has_data = any(any(map(is_value, row.cells)) for row in sheet.rows[place + 1 :])
            found.append(((has_data, hits, names_time(sheet.rows[place])), sheet, place))
    if not found:
        raise InputError(f"{name} has no header. Add a row that names each column.")
    top = max(score for score, _, _ in found)
    best = [(sheet, place) for score, sheet, place in found if score == top]
    if len(best) > 1:
        titles = ", ".join(f"'{sheet.title}'" for sheet, _ in best)
        raise InputError(
            f"{name} has several sheets that could hold the table: {titles}. "
            f'Choose one, as in sheet = "{best[0][0].title}".'
        )
    return best[0]
