"""Headers that take two rows, as where "Catch (kg)" is merged over a column for each species."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import zip_longest

from .cells import Cell, heads_grid, is_missing, is_month_name, is_value, key, text
from .sheets import Row

_KIND_OF_YEAR = re.compile(r"fishing|financial|fiscal|bio(logical)?|calendar")
_ROWS_COMPARED = 50


@dataclass(frozen=True)
class Headers:
    """Each column's header. ``aliases`` has the headers that any other name, as a key, covers."""

    names: list[str]
    aliases: dict[str, tuple[str, ...]] = field(default_factory=dict)


def continues_header(header: Row, rows: Sequence[Row]) -> bool:
    """Whether the first of the rows beneath a header is more of the header, and not data."""
    if len(rows) < 2 or len(rows[0].filled) < 2 or rows[0].cells == header.cells:
        return False
    first, below = rows[0], [row for row in rows[1:_ROWS_COMPARED] if row.cells != rows[0].cells]
    pairs = list(zip_longest(header.cells, first.cells, fillvalue=""))
    spanned = any(top == "" and not is_missing(own) for top, own in pairs)
    if any(map(is_value, first.cells)):
        lead = ["", *(cell for cell in first.cells if is_value(cell))]
        return spanned and not is_value(first.cells[0]) and heads_grid(lead)
    if heads_grid(header.cells) or sum(map(is_month_name, first.filled)) == 1:
        return False
    columns = [
        (cell, [row.cells[place] for row in below if place < len(row.cells)])
        for place, cell in enumerate(first.cells)
        if not is_missing(cell)
    ]
    over_values = [cell for cell, cells in columns if any(map(is_value, cells))]
    return (spanned or len(over_values) > 1) and not any(cell in cells for cell, cells in columns)


def tops_header(above: Row, header: Row) -> bool:
    """Whether the row above a header names groups of its columns. A title starts at the left."""
    first = next(place for place, cell in enumerate(header.cells) if not is_missing(cell))
    named = [place for place, cell in enumerate(above.cells) if not is_missing(cell)]
    placed = named[-1] > first or (len(named) > 1 and named[-1] == first)
    return (
        above.number == header.number - 1
        and named[-1] < len(header.cells)
        and (placed or bool(_KIND_OF_YEAR.fullmatch(key(text(above.filled[0])))))
        and not any(map(is_value, above.cells))
    )


def joined(upper: Sequence[Cell], lower: Sequence[Cell], upper_leads: bool) -> Headers:
    """One header a column. A name in the upper row spreads to the right, over the lower's names.

    A column keeps the shortest name that is its alone, and answers to both rows' names together.
    """
    tops, owns = [], []
    for top, own in zip_longest(map(text, upper), map(text, lower), fillvalue=""):
        tops.append(top or (tops[-1] if own and owns and owns[-1] else ""))
        owns.append("" if own == top else own)
    keys, names = [key(own or top) for top, own in zip(tops, owns, strict=True)], []
    aliases: dict[str, tuple[str, ...]] = {}
    for top, own in zip(tops, owns, strict=True):
        both = f"{top} {own}".strip()
        if not (top and own) or _KIND_OF_YEAR.fullmatch(key(top)):
            name = both
        elif upper_leads and tops.count(top) == 1:
            name = top
        else:
            name = own if keys.count(key(own)) == 1 else both
        names.append(name)
        for alias in {key(top), key(own), key(both), key(own + top)} - {""}:
            aliases[alias] = (*aliases.get(alias, ()), name)
    return Headers(names, aliases)
