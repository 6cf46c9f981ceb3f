"""Tables as an Excel workbook. Numbers are numbers, and text is never read as anything else."""

import io
import math
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from typing import Any

import numpy as np
import xlsxwriter

from ..labels import Caution
from .office_text import legible
from .workbook_tables import Sheet

# A sheet's title, its labels, the columns' units and their names come before its rows.
_TOP = 4
_MOST_ROWS, _LONGEST_NAME, _WIDEST = 1_048_576 - _TOP, 31, 60
# Excel keeps this name for itself.
_RENAMED = {"history": "history_by_year"}
_FORMATS = {
    "title": {"bold": True, "font_size": 13, "font_color": "#005A8E"},
    "labels": {"bold": True, "font_color": "#A33D00"},
    "unit": {"italic": True, "font_color": "#565E6C"},
    "head": {"bold": True, "bg_color": "#E6EEF4", "bottom": 1},
    "link": {"font_color": "#005A8E", "underline": 1},
    # The prefix keeps text as text when its cell is edited.
    "text": {"quote_prefix": True},
}
_KEY = (
    "q05 and q95 are the ends of a 90% interval, and q25 and q75 of a 50% one. Probabilities and "
    "shares run from 0 to 1. A quantity with no unit is a ratio or a pure number."
)


def workbook(
    title: str, labels: str, cautions: Sequence[Caution], sheets: Iterable[Sheet]
) -> bytes:
    saved = io.BytesIO()
    with xlsxwriter.Workbook(saved, {"in_memory": True}) as book:
        # With a fixed date the same results give the same bytes, by which an edited book is known.
        about = {"title": legible(title)[:255], "author": "penaeus"}
        book.set_properties(about | {"created": datetime(2000, 1, 1)})
        looks = {name: book.add_format(each) for name, each in _FORMATS.items()}
        every = [piece for sheet in sheets for piece in _pieces(sheet)]
        _contents(_new_sheet(book, looks, "Contents", title, labels), looks, cautions, every)
        for sheet in every:
            heading = f"{title}: {sheet.title}"
            _table(_new_sheet(book, looks, sheet.name, heading, labels), looks, sheet)
    return saved.getvalue()


def _pieces(sheet: Sheet) -> Iterator[Sheet]:
    """Within Excel's limits on a sheet's name and rows. No name is a user's."""
    name = _RENAMED.get(sheet.name, sheet.name)
    for place, start in enumerate(range(0, len(sheet.frame), _MOST_ROWS), 1):
        end = f"_{place}" if start else ""
        rows = sheet.frame.iloc[start : start + _MOST_ROWS]
        yield sheet._replace(name=name[: _LONGEST_NAME - len(end)] + end, frame=rows)


def _new_sheet(book: Any, looks: dict[str, Any], name: str, title: str, labels: str) -> Any:
    page = book.add_worksheet(name)
    _write(page, 0, 0, title, looks["title"])
    _write(page, 1, 0, labels, looks["labels"])
    page.set_landscape()
    page.set_paper(9)
    page.fit_to_pages(1, 0)
    page.repeat_rows(0, _TOP - 1)
    return page


def _contents(
    page: Any, looks: dict[str, Any], cautions: Sequence[Caution], sheets: Sequence[Sheet]
) -> None:
    page.set_column(0, 0, 32)
    page.set_column(1, 1, 100)
    _write(page, 2, 0, _KEY, looks["unit"])
    page.write_row(_TOP - 1, 0, ["Sheet", "Holds"], looks["head"])
    for row, sheet in enumerate(sheets, _TOP):
        page.write_url(row, 0, f"internal:'{sheet.name}'!A1", looks["link"], sheet.name)
        _write(page, row, 1, sheet.title)
    if cautions:
        page.write_row(start := _TOP + len(sheets) + 1, 0, ["Caution", "Says"], looks["head"])
        for row, each in enumerate(cautions, start + 1):
            _write(page, row, 0, each.tag)
            _write(page, row, 1, each.text, looks["text"])


def _table(page: Any, looks: dict[str, Any], sheet: Sheet) -> None:
    frame = sheet.frame
    for place, ((name, column), unit) in enumerate(zip(frame.items(), sheet.units, strict=True)):
        values = column.tolist()
        _write(page, _TOP - 2, place, unit, looks["unit"])
        _write(page, _TOP - 1, place, str(name), looks["head"])
        for row, value in enumerate(values, _TOP):
            _write(page, row, place, value, looks["text"] if isinstance(value, str) else None)
        texts = [f"{name}...", unit, *(x for x in values if isinstance(x, str))]
        page.set_column(place, place, min(max(12, *map(len, texts)) + 1, _WIDEST))
    page.freeze_panes(_TOP, 0)
    page.autofilter(_TOP - 1, 0, _TOP - 1 + len(frame), frame.shape[1] - 1)


def _write(page: Any, row: int, column: int, value: Any, look: Any = None) -> None:
    if isinstance(value, bool | np.bool_):
        page.write_boolean(row, column, bool(value))
    elif isinstance(value, int | np.integer):
        page.write_number(row, column, int(value))
    elif isinstance(value, float | np.floating):
        if math.isfinite(value):
            page.write_number(row, column, float(f"{value:.6g}") + 0.0)
    elif value is not None and (text := legible(str(value))):
        if text.startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter would take this for its own markup, so it goes in pieces.
            page.write_rich_string(row, column, text[0], text[1], text[2:])
        else:
            page.write_string(row, column, text, look)
