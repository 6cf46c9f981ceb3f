"""Which of a sheet's rows are the header and the data, and which are titles, totals or remarks."""

import re
from collections.abc import Sequence
from dataclasses import replace
from math import isclose
from statistics import median

from ..errors import InputError
from ..words import listed
from .cells import heads_grid, is_missing, is_month_name, is_value, key, readings, text
from .header_rows import Headers, continues_header, joined, tops_header
from .month_names import month_of_name
from .sheets import Row, Sheet

_HEADER_SEARCH_ROWS = 100
_TIME_WORD = re.compile(r"\w{0,10}(year|yr|month|quarter|week|date)")
_TOTAL = re.compile(
    r"(\S+ )?(sub-?)?totals?\b.*|(sum|mean|average|all( years| months)?):?", re.IGNORECASE
)
_REMARK = re.compile(
    r"#(?![¡¿]?[A-Z/0]+[!?]|N/A|#+$)|\*+ ?[a-z]|(sources?|notes?) ?:", re.IGNORECASE
)
_UNIT = re.compile(
    r"[(\[].*[)\]]|[-=:_]+|units?:?|(k?g|t|tonnes?|(boat.)?(day|night|hour)s?|\$)(/.+)?",
    re.IGNORECASE,
)


def find_header(sheet: Sheet, columns: Sequence[str]) -> int | None:
    """The header's place among the rows: the row of words that best names the columns."""
    rows = sheet.rows[:_HEADER_SEARCH_ROWS]
    wanted = set(map(key, columns))
    widths = [len(row.filled) for row in rows if any(map(is_value, row.filled))]
    width = median(widths) if widths else 0
    scores = {}
    for place, row in enumerate(rows):
        words = {key(text(cell)) for cell in row.filled if not is_value(cell)} - {""}
        hits = sum(word in wanted or bool(_TIME_WORD.fullmatch(word)) for word in words)
        grid = heads_grid(row.cells) or sum(map(is_month_name, row.filled)) > 2
        if grid or hits or (len(words) > len(row.filled) / 2 and not _is_data(place, rows)):
            # Split at spaces, a title has words of its own that can pass for headers.
            fits = sheet.separator != " " or abs(len(row.filled) - width) <= 1
            size = len(row.filled) if grid else len(words)
            scores[place] = (fits, hits + grid, -abs(size - width))
    return max(scores, key=scores.__getitem__, default=None)


def _is_data(place: int, rows: list[Row]) -> bool:
    """Whether a row has values, in just the columns in which a row next to it has them."""
    own, *beside = (
        [column for column, cell in enumerate(row.cells) if is_value(cell)]
        for row in (rows[place], *rows[max(place - 1, 0) : place], *rows[place + 1 : place + 2])
    )
    return bool(own) and own in beside


def names_time(header: Row) -> bool:
    """Whether a header has a word for a year, a date or the like."""
    return any(_TIME_WORD.fullmatch(key(text(cell))) for cell in header.cells)


def split_header(sheet: Sheet, place: int, name: str) -> tuple[Headers, list[Row], list[str]]:
    """Return the headers, the data rows cut or padded to match, and notes on what is left out."""
    found, own = _header_rows(sheet, place)
    headers, rows, notes = found.names, sheet.rows[own.stop :], []
    if sheet.separator == " " and headers[0] == "#":
        del headers[0]
    header_rows = sheet.rows[own]
    if own.start or len(header_rows) > 1:
        first, last = header_rows[0].number, header_rows[-1].number
        where = f"row {first}" if first == last else f"rows {first} and {last} together"
        above = "; the rows above it are left out" if own.start else ""
        notes.append(f"{name}: the header is {where}{above}.")

    reasons = dict.fromkeys(_remarks(rows, len(headers)), "a remark")
    repeats = [row.cells for row in header_rows]
    reasons |= {row.number: "a repeat of the header" for row in rows if row.cells in repeats}
    if rows and _is_units(rows[0]):
        reasons[rows[0].number] = "part of the header"
    last = max(
        (row.number for row in rows if row.number not in reasons and any(map(is_value, row.cells))),
        default=None,
    )
    reasons |= {row.number: "a footnote" for row in rows if last and row.number > last}
    notes += [f"{name}: row {n} is left out as {why}." for n, why in sorted(reasons.items())]
    rows, totals = drop_totals([row for row in rows if row.number not in reasons], name)

    if _has_row_names(rows, len(headers)):
        headers.insert(0, "")
        notes.append(f"{name}: the first column has no header, and is left out as R's row names.")
    short = [row.number for row in rows if any(headers[len(row.cells) :])]
    rows = [_fit(row, len(headers), sheet.separator, name) for row in rows]
    if short:
        notes.append(
            f"{name}: {len(short)} row(s), starting at row {short[0]}, have fewer cells than the "
            "header. Their last columns are read as missing."
        )
    return found, rows, notes + totals


def _header_rows(sheet: Sheet, place: int) -> tuple[Headers, slice]:
    """The headers, and which rows they take: the one at ``place``, and perhaps one next to it."""
    header, below = sheet.rows[place], sheet.rows[place + 1 :]
    # Split at spaces, a row does not show which columns its words are over.
    if sheet.separator != " ":
        if below and not _is_remark(below[0]):
            units = _is_units(below[0]) and any(key(text(cell)) for cell in below[0].filled)
            if units or continues_header(header, below):
                return joined(header.cells, below[0].cells, True), slice(place, place + 2)
        above = sheet.rows[place - 1]
        if place and not _is_remark(above) and tops_header(above, header):
            return joined(above.cells, header.cells, False), slice(place - 1, place + 1)
    return Headers(list(map(text, header.cells))), slice(place, place + 1)


def _is_units(row: Row) -> bool:
    return all(_UNIT.fullmatch(text(cell)) for cell in row.filled)


def _is_remark(row: Row) -> bool:
    return bool(_REMARK.match(text(row.filled[0])))


def _remarks(rows: list[Row], width: int) -> set[int]:
    """The numbers of the rows that start as a remark does, and are not data with such a label."""
    first = {row.number: text(row.filled[0]) for row in rows}
    marked = {number for number, cell in first.items() if _REMARK.match(cell)}
    if not any(is_value(cell) for row in rows if row.number in marked for cell in row.filled):
        return marked
    values = {row.number: sum(map(is_value, row.filled)) for row in rows}
    plain = [
        count
        for number, count in values.items()
        if count and number not in marked and not _TOTAL.fullmatch(first[number])
    ]
    if not plain:
        # Every row of data is marked, as by tag numbers such as #1234.
        return {number for number in marked if not values[number]}
    # Among unmarked rows, a # is how a row of data is switched off.
    full = max(2, median(plain))
    return marked - {
        row.number
        for row in rows
        if values[row.number] >= full and len(row.filled) <= width and first[row.number][0] != "#"
    }


def drop_totals(rows: list[Row], name: str) -> tuple[list[Row], list[str]]:
    """Return the rows that are not totals, and a note of those that are."""
    labels = {
        row.number: (place, cell)
        for row in rows
        for place, cell in enumerate(row.cells)
        if isinstance(cell, str) and _TOTAL.fullmatch(cell)
    }
    others = [row for row in rows if row.number not in labels]
    if not others:
        return rows, []
    summed = _sums_the_rest(rows[-1], others, labelled=rows[-1].number in labels)
    if summed and rows[-1].number not in labels:
        rest, notes = drop_totals(rows[:-1], name)
        return rest, [*notes, f"{name}: row {rows[-1].number} is left out as the sum of the rest."]
    if not labels:
        return rows, []
    # A row that is dated like the rest is data, whatever a column of remarks says.
    dated = [i for i, x in enumerate(others[0].cells) if is_value(x) or month_of_name(text(x))]

    def is_total(row: Row) -> bool:
        place, _ = labels[row.number]
        lead = [row.cells[i] for i in dated[:2] if i < len(row.cells)]
        blank = any(map(is_missing, lead[: 1 if dated and place > dated[0] else 2]))
        # "Total closure" in place of a catch has no sum beside it.
        labels_a_sum = place in dated[:3] and any(map(is_value, row.cells[place:]))
        return labels_a_sum or blank or not any(map(is_value, row.cells[:place] + lead[:1]))

    totals = {row.number for row in rows if row.number in labels and is_total(row)}
    totals |= {rows[-1].number} if summed else set()
    shown = listed((f"{n} ('{labels[n][1]}')" for n in sorted(totals)), most=4)
    what = (
        f"rows {shown} are left out as totals"
        if len(totals) > 1
        else f"row {shown} is left out as a total"
    )
    notes = [f"{name}: {what}."] if totals else []
    return [row for row in rows if row.number not in totals], notes


def _sums_the_rest(last: Row, rows: list[Row], labelled: bool) -> bool:
    """Whether each number in a row is its column's sum. With no label, it must be no chance."""
    rows = [row for row in rows if row is not last]
    places = [place for place, cell in enumerate(last.cells) if readings(cell)]
    if not labelled and (len(places) < len(last.filled) or len(rows) * len(places) < 10):
        return False

    def is_sum(place: int, mark: str) -> bool:
        total, parts = readings(last.cells[place]).get(mark, 0), []
        for row in rows:
            parts += [readings(cell).get(mark, 0) for cell in row.cells[place : place + 1]]
            if parts and abs(parts[-1]) >= abs(total):
                return False
        return isclose(sum(parts), total, rel_tol=1e-6)

    return bool(places) and any(all(is_sum(place, mark) for place in places) for mark in ".,")


def _has_row_names(rows: list[Row], width: int) -> bool:
    """Whether each row starts with a name that has no header, as R's write.table leaves it."""
    if not rows or any(len(row.cells) != width + 1 for row in rows):
        return False
    names = [row.cells[0] for row in rows]
    counted = names == [str(number) for number in range(1, len(rows) + 1)]
    quoted = all(row.quoted for row in rows) and len(set(names)) == len(names)
    return (counted or quoted) and any(row.cells[-1] != "" for row in rows)


def _fit(row: Row, width: int, separator: str | None, name: str) -> Row:
    count = len(row.cells)
    if any(cell != "" for cell in row.cells[width:]) or (separator == " " and count < width):
        remedy = (
            "Write NA for a missing value, and put quotes round anything that holds a space."
            if separator == " "
            else f"Put quotes round any value that holds {separator!r}, or add the missing header."
        )
        raise InputError(
            f"{name}, row {row.number}: there are {count} cells, but the header has {width}. "
            + remedy
        )
    return replace(row, cells=[*row.cells[:width], *[""] * (width - count)])
