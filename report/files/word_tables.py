"""A table as Word's own, with columns that suit their contents and a header row that repeats."""

from collections.abc import Sequence

import numpy as np
from docx.document import Document
from docx.enum.table import WD_CELL_VERTICAL_ALIGNMENT
from docx.shared import Emu

from ..page.blocks import Cell, Table
from .office_text import legible
from .word_styles import DETAIL, TABLE_STYLE, TEXT_WIDTH, element

# About how many letters fit across the page, and how many a cell's margins take.
_LETTERS, _MARGINS = 112, 1.5
# The width of a letter in a cell's smaller lines, which have many spaces and stops.
_SMALL = 0.8
# A longer word may be broken, and a longer table may go over two pages.
_LONGEST_WORD, _SHORT = 28, 14


def add_table(document: Document, block: Table) -> None:
    widths = [Emu(int(share * TEXT_WIDTH)) for share in _shares(block)]
    table = document.add_table(0, len(widths), TABLE_STYLE)
    table.autofit = False
    for column, width in zip(table.columns, widths, strict=True):
        column.width = width
    # Looking a style up by its name for each cell would take most of the export's time.
    words, figure, detail, strong = (
        document.styles[name].style_id for name in ("Table Text", "Table Figure", DETAIL, "Strong")
    )
    for number, values in enumerate([block.head, *block.rows]):
        row, is_head = table.add_row(), number == 0
        row._tr.get_or_add_trPr().extend(map(element, ["cantSplit", "tblHeader"][: 1 + is_head]))
        follows = number < len(block.rows) or bool(block.note)
        held = is_head or (follows and (len(block.rows) < _SHORT or number == len(block.rows)))
        for place, (cell, value) in enumerate(zip(row.cells, values, strict=False)):
            paragraph, (first, *rest) = cell.paragraphs[0], _lines(value)
            paragraph._p.style = words if place < block.words else figure
            if held:
                paragraph.paragraph_format.keep_with_next = True
            run = paragraph.add_run(legible(first))
            if is_head:
                run._r.style, cell.vertical_alignment = strong, WD_CELL_VERTICAL_ALIGNMENT.BOTTOM
            for line in rest:
                paragraph.add_run(f"\n{legible(line)}")._r.style = detail


def _lines(cell: Cell) -> Sequence[str]:
    return [cell] if isinstance(cell, str) else [cell[0], *filter(None, cell[1:])]


def _shares(block: Table) -> np.ndarray:
    """Of the page's width. Words stay whole if they can, and then figures stay on one line."""
    sizes = []
    for place, head in enumerate(block.head):
        body = [cell for row in block.rows for cell in row[place : place + 1]]
        word = min(_width([head, *body], by_word=True) + 0.5, _LONGEST_WORD)
        line = max(word, _width(body))
        fair = max(word, min(line, _LONGEST_WORD)) if place < block.words else line
        sizes.append([word, fair, max(line, _width([head]))])
    widths, *wishes = np.transpose(sizes) + _MARGINS
    for wish in wishes:
        room, wanted = _LETTERS - widths.sum(), wish - widths
        if room > 0 and wanted.sum() > 0:
            widths = widths + wanted * min(1, room / wanted.sum())
    return widths / widths.sum()


def _width(cells: Sequence[Cell], by_word: bool = False) -> float:
    """Of the longest line, or word, in letters."""
    every = (
        len(piece) * (_SMALL if lower else 1)
        for cell in cells
        for lower, line in enumerate(_lines(cell))
        for piece in (line.split(" ") if by_word else [line])
    )
    return max(every, default=0)
