"""A workbook's sheets as grids of values, much as Excel shows them."""

import io
import struct
from datetime import date, datetime, time, timedelta
from typing import Any
from xml.etree.ElementTree import ParseError
from zipfile import BadZipFile

from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from ..errors import InputError, suggest
from ..limits import check_table
from .cells import key
from .workbook_faults import Cells, find_faults

# The day that is number 0, in most workbooks and in those that count from 1904.
EPOCH, EPOCH_1904 = date(1899, 12, 30), date(1904, 1, 1)
Grid = list[list[Any]]

_DAMAGE = (CalamineError, OSError, BadZipFile, ParseError, struct.error, LookupError)


def is_workbook(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_workbook(content: bytes, name: str, wanted: str | None) -> tuple[dict[str, Grid], date]:
    """The named sheet, or all the visible ones, by title; and the epoch of dates' numbers."""
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        if wanted is None:
            titles = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        elif wanted in book.sheet_names:
            titles = [wanted]
        else:
            titles = [title for title in book.sheet_names if key(title) == key(wanted)]
        faults = find_faults(content, book.sheet_names, titles)
        epoch, grids = EPOCH_1904 if faults.from_1904 else EPOCH, {}
        for title in titles:
            stored, broken = book.get_sheet_by_name(title), faults.cells.get(title, {})
            ends = zip(stored.end or (0, 0), *broken, strict=True)
            height, width = (max(each) + 1 for each in ends)
            check_table(f"{name}, sheet '{title}'", height, width)
            grid = _with_cells(stored.to_python(skip_empty_area=False), broken, height, width)
            _fill_merged(grid, _merged(stored))
            _mend_long_times(grid, epoch)
            grids[title] = grid
    except BaseException as error:
        # A panic in calamine's Rust code arrives as a BaseException that cannot be imported.
        if not isinstance(error, _DAMAGE) and "Panic" not in type(error).__name__:
            raise
        raise InputError(
            f"{name} is damaged, protected by a password, or not a workbook ({error}). "
            "Open it in Excel and save a copy as .xlsx or CSV, with no password."
        ) from None
    if wanted is not None and not titles:
        raise InputError(f"{name} has no sheet '{wanted}'. {suggest(wanted, book.sheet_names)}")
    return grids, epoch


def _with_cells(grid: Grid, cells: Cells, height: int, width: int) -> Grid:
    if cells:
        grid = [row + [""] * (width - len(row)) for row in grid + [[]] * (height - len(grid))]
    for (row, column), shown in cells.items():
        grid[row][column] = shown
    return grid


def _merged(sheet: Any) -> list[tuple[tuple[int, int], tuple[int, int]]]:
    """Of a format whose merged cells it cannot read, calamine gives None, or in 0.12 an error."""
    try:
        return getattr(sheet, "merged_cell_ranges", None) or []
    except _DAMAGE:
        return []


def _fill_merged(grid: Grid, ranges: list[tuple[tuple[int, int], tuple[int, int]]]) -> None:
    """A label or a date that is merged down some rows is each one's. A number may be their sum."""
    for (top, column), (bottom, _) in ranges:
        rows = [row for row in grid[top : bottom + 1] if column < len(row)]
        if rows and isinstance(label := rows[0][column], str | date):
            for row in rows[1:]:
                if any(cell != "" for cell in row):
                    row[column] = label


def _mend_long_times(grid: Grid, epoch: date) -> None:
    """Among cells formatted as h:mm, one of 24 hours or more arrives as a day after the epoch."""
    timed = {i for row in grid for i, cell in enumerate(row) if type(cell) in (time, timedelta)}
    # Excel counts a 29 February 1900, so the days before it are one out.
    zero = datetime.combine(epoch, time()) + timedelta(days=epoch == EPOCH)
    for column in timed:
        for row in grid:
            if isinstance(cell := row[column], date):
                span = (
                    cell if isinstance(cell, datetime) else datetime.combine(cell, time())
                ) - zero
                if 0 < span.days < 59:
                    row[column] = span
