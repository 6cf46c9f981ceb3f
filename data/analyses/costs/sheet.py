"""A survey's sheet, as a table with a row for each vessel and plain numbers in its cells."""

import re
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from ...errors import InputError
from ...tables.cells import Cell, bare, is_missing, is_value, key, readings, text
from ...tables.layout import drop_totals
from ...tables.shapes import selected
from ...tables.sheets import Row, Sheet, frame_rows, is_parquet, read_sheets
from ...tables.table import Table
from ..jobs import Job
from .headers import meaning
from .kinds import KINDS
from .settings import CostsSettings

_UNANSWERED = re.compile(
    r"\?+|\.+|-+|x|n\.?[/ ]?[adrk]\.?|d/?k|unknown|missing|blank|refused|declined|withheld"
    r"|confidential|no (answer|data|response|reply)|do(n['’]?t| not) know"
    r"|not (answered|available|applicable|given|known|provided|reported|stated|supplied)",
    re.IGNORECASE,
)
# Excel's accounting format shows a zero as a currency sign and a dash.
_ZERO = re.compile(r"nil|[$€£] ?[-–]|[-–] ?[$€£]", re.IGNORECASE)
_SUMMARY = re.compile(
    r"((grand|fleet|sample|survey) )?((sub-?)?totals?|sum|mean|average|avg|median|min(imum)?"
    r"|max(imum)?|sd|se|cv|st(d|andard)?\.? ?dev\w*|count|all( vessels| boats)?|units?|notes?"
    r"|comments?|remarks?)( (per|of|all) .*)?( ?\(.*\))?:?",
    re.IGNORECASE,
)
_SEARCHED = 100


def read_sheet(job: Job[CostsSettings]) -> Table:
    """The table, turned if it has its items in rows."""
    s = job.settings
    named = [*(s.columns or ()), *(s.where or ())]
    sheets = _raw(job, named)
    across = max(
        (_known(r.cells, named) for x in sheets for r in x.rows[:_SEARCHED]), key=len, default=[]
    )
    downs = [(len(_known(c, named)), x, i) for x in sheets for i, c in enumerate(_leading(x))]
    count, sheet, place = max(downs, key=lambda each: each[0], default=(0, None, 0))
    if sheet and count > max(len(across), 2):
        if len({id(x) for n, x, _ in downs if n == count}) > 1:
            raise InputError(
                f"{s.file} has several sheets that could hold the table. Choose one, as in "
                f'sheet = "{sheet.title}".'
            )
        table = _turned(sheet, place, s)
        if len(sheets) > 1:
            table = table.noting(f"{s.file}: sheet '{sheet.title}' is read.")
        table = selected(table, s.where or {})
    else:
        table = job.table(s, across)
    return _with_decimal(_without_summaries(_with_numbers(table)))


def where(table: Table, chosen: np.ndarray) -> str:
    """Such as "rows 2, 5". Vessels go unnamed in the results, as their accounts are private."""
    numbers = table.rows[chosen]
    word = ("column" if table.origins else "row") + ("s" if len(numbers) > 1 else "")
    more = f" and {len(numbers) - 5} more" if len(numbers) > 5 else ""
    return f"{word} {', '.join(map(str, numbers[:5]))}{more}"


def heading(table: Table, header: str) -> str:
    """The words over a group of columns, if the header is in one."""
    return " ".join(
        k for k, covered in table.aliases.items() if header in covered and len(covered) > 1
    )


def _raw(job: Job[CostsSettings], named: list[str]) -> list[Sheet]:
    s = job.settings
    if s.file in job.frames:
        frame = job.frames[s.file]
        if frame.index.name is None and frame.index.inferred_type == "string":
            frame = frame.rename_axis("item")
        headers, rows = frame_rows(frame)
        return [Sheet([Row(0, list(headers)), *rows])]
    path = s.path(job.folder)
    return [] if is_parquet(path) else read_sheets(path, s.file, s.sheet, named, s.encoding)


def _leading(sheet: Sheet) -> list[list[Cell]]:
    """The first few columns, in which the names of items may be."""
    rows = (row.cells[:3] for row in sheet.rows[:_SEARCHED])
    return list(map(list, zip_longest(*rows, fillvalue="")))


def _known(cells: list[Cell], named: list[str]) -> list[str]:
    """The headers among some cells. "Boat 1" and "Boat 2" are labels, and count once."""
    words = [cell for cell in cells if isinstance(cell, str) and cell and not is_value(cell)]
    own = set(map(key, named))
    known = (x for x in words if key(x) in own or meaning(x).kind in (*KINDS, "vessel"))
    return list({re.sub(r"\d", "", x): x for x in known}.values())


def _turned(sheet: Sheet, place: int, s: CostsSettings) -> Table:
    """Each row becomes a column. A row with a name and nothing else heads those beneath it."""
    items: list[tuple[str, str, Row]] = []
    above = ""
    for row in sheet.rows:
        label, rest = (
            text(row.cells[place]) if place < len(row.cells) else "",
            row.cells[place + 1 :],
        )
        filled = sum(cell != "" for cell in rest)
        lead = next((text(cell) for cell in row.cells[:place] if cell != ""), "")
        above = lead or above
        if not filled and re.search(r"costs|capital|expenses|income", label, re.IGNORECASE):
            above = label
        elif filled > 1 or (items and label):
            items.append((label, above if items else "", row))
    if not items:
        raise InputError(f"{s.file} names items, but has no answers. Give each vessel a column.")
    width = max(len(row.cells) for _, _, row in items)
    grid = [[*row.cells, *[""] * width][place + 1 : width] for _, _, row in items]
    kept = [i for i in range(width - place - 1) if any(cells[i] != "" for cells in grid)]
    labels = [label for label, _, _ in items]
    headers = [f"{top} {x}".strip() if labels.count(x) > 1 else x for x, top, _ in items]
    if not (meaning(headers[0]).kind in (*KINDS, "year", "region") and any(map(is_value, grid[0]))):
        headers[0] = "vessel"
    groups: dict[str, tuple[str, ...]] = {}
    for header, (_, top, _) in zip(headers, items, strict=True):
        groups[key(top)] = (*groups.get(key(top), ()), header)
    numbers = np.array(kept) + place + 2
    names = [text(grid[0][i]) if headers[0] == "vessel" else "" for i in kept]
    return Table(
        s.file,
        numbers,
        (*sheet.notes, f"{s.file} is read with its items in rows, and a column for each vessel."),
        tuple(headers),
        tuple(tuple(cells[i] for i in kept) for cells in grid),
        s.decimal,
        sheet.separator,
        {
            at: [(row.number, name or str(n)) for name, n in zip(names, numbers, strict=True)]
            for at, (_, _, row) in enumerate(items)
        },
        aliases={top: covered for top, covered in groups.items() if top},
        epoch=sheet.epoch,
    )


def _with_numbers(table: Table) -> Table:
    """Without currency signs, and with a blank for each way of giving no answer."""

    def plain(cell: Cell) -> Cell:
        if not isinstance(cell, str):
            return cell
        if _UNANSWERED.fullmatch(cell):
            return ""
        return 0.0 if _ZERO.fullmatch(cell) else cell if cell.endswith("%") else bare(cell)

    columns = tuple(
        cells if meaning(header).kind in ("vessel", "region") else tuple(map(plain, cells))
        for header, cells in zip(table.headers, table.columns, strict=True)
    )
    zeros = {
        x for cells in table.columns for x in cells if isinstance(x, str) and _ZERO.fullmatch(x)
    }
    notes = [f"{table.name}: '{cell}' is read as zero." for cell in sorted(zeros)]
    return replace(table, columns=columns, whole=None, notes=(*table.notes, *notes))


def _without_summaries(table: Table) -> Table:
    """Without the rows of means, totals and the like that are left once money can be read."""
    cells = list(map(list, zip(*table.columns, strict=True)))
    own = next((i for i, x in enumerate(table.headers) if meaning(x).kind == "vessel"), 0)
    labels = (row[0] if is_missing(row[own]) else row[own] for row in cells)
    summary = np.array([bool(_SUMMARY.fullmatch(text(label))) for label in labels])
    rows = [Row(place, row) for place, row in enumerate(cells) if not summary[place]]
    rows = [row for row in rows if row.filled]
    if len(rows) > 2 and is_missing(rows[-1].cells[0]):
        summary[rows[-1].number] = rows[-1] not in drop_totals(rows, table.name)[0]
    if not summary.any() or summary.all():
        return table
    note = f"{table.name}: left out as a summary, and no vessel: {where(table, summary)}."
    return table.take(np.flatnonzero(~summary)).noting(note)


def _with_decimal(table: Table) -> Table:
    """A year's money has no third decimal, so 194,924 is thousands unless cells show otherwise."""
    every = [readings(cell) for cells in table.columns for cell in cells]
    if table.decimal or any(each.keys() == {","} for each in every):
        return table
    for header, cells in zip(table.headers, table.columns, strict=True):
        said = meaning(header)
        money = said.kind in KINDS and KINDS[said.kind].account and said.scale == 1 and not said.per
        if money and any("," in text(cell) and readings(cell) for cell in cells):
            return replace(table, decimal=".")
    return table
