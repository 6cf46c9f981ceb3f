"""Tables of other shapes, as a row for each period: some rows of many, long tables and grids."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..errors import InputError, suggest
from .cells import Cell, is_missing, is_value, key, text
from .month_names import month_headers
from .table import VALUE_HEADERS, Table, count_rows
from .time_columns import is_time_header, is_year

# Headers of a column that says which index or fleet a row belongs to.
_OWNERS = ("index", "indexname", "series", "survey", "fleet", "source", "name")
_UNITS = ("unit", "units")
_SUMS = ("total", "totals", "grandtotal", "sum", "annual", "all", "mean", "average")
# What a grid's months, or its years, and its cells are called once it is unrolled.
_MONTH, _YEAR, _CELL = "month", "year", "value"


def selected(table: Table, where: Mapping[str, Sequence[str]]) -> Table:
    """The rows that have one of the given labels, in each of some columns."""
    for column, labels in where.items():
        cells = [text(cell) for cell in table.labels(column)]
        wanted = np.zeros(len(cells), dtype=bool)
        for label in labels:
            same = [cell == label for cell in cells]
            if not any(same := same if any(same) else [key(x) == key(label) for x in cells]):
                raise InputError(
                    f"{table.name} has no row with '{label}' in '{column}'. "
                    + suggest(label, list(dict.fromkeys(cells))[:50])
                )
            wanted |= same
        # A pivot table writes a label once, above blanks.
        blank = table.rows[table.blank(column) & ~wanted]
        notes = count_rows(table.name, blank, f"left out with a blank in '{column}'")
        table = replace(table.take(np.flatnonzero(wanted)), notes=(*table.notes, *notes))
    return table


def owned_by(table: Table, name: str) -> Table:
    """The rows of one index or fleet, if a column names it among others."""
    for header in (header for header in table.headers if key(header) in _OWNERS):
        labels = {key(text(cell)) for cell in set(table.cells(header))}
        if key(name) in labels and len(labels) > 1:
            own = selected(table, {header: [name]})
            return own.noting(f"{table.name}: '{name}' is read from its own rows of '{header}'.")
    return table


def by_period(table: Table, columns: Sequence[str]) -> Table:
    """A table with these columns, from a grid or a long table if it does not have them as it is."""
    if not columns or (table.has(columns[0]) and not table.spans(columns[0])):
        return table
    grid = _unrolled(table)
    if long := _widened(grid or table, columns):
        return long
    if not grid:
        return table
    note = f"{table.name} is read as a grid of years and months, whose cells are '{columns[0]}'."
    return replace(grid, headers=(*grid.headers[:-1], columns[0]), is_grid=True).noting(note)


def _unrolled(table: Table) -> Table | None:
    """A row for each cell of a grid that has months, or years, across the top."""
    headers = table.headers
    months = month_headers(headers)
    numbered = [
        i for i, header in enumerate(headers) if header.isdecimal() and 0 < int(header) < 13
    ]
    years = [i for i, header in enumerate(headers) if is_year(header)]
    if months or len(numbered) == 12:
        across, name = months or numbered, _MONTH
    elif len(years) > 1:
        across, name = years, _YEAR
    else:
        return None
    rest = [i for i, header in enumerate(headers) if i not in across and key(header) not in _SUMS]
    kept = [headers[i] for i in rest]
    if rest and not any(map(is_time_header, kept)):
        kept[0] = kept[0] if key(kept[0]) == "season" else {_MONTH: _YEAR, _YEAR: _MONTH}[name]
    # Cells go in order of time, from which a year that starts in another month can be told.
    cells = [(row, column) for row in range(len(table.rows)) for column in across]
    cells = sorted(cells, key=lambda cell: cell[::-1]) if name == _YEAR else cells
    columns = [tuple(table.columns[i][row] for row, _ in cells) for i in rest]
    columns.append(tuple(headers[column] for _, column in cells))
    columns.append(tuple(table.columns[column][row] for row, column in cells))
    numbers = table.rows[[row for row, _ in cells]]
    return replace(
        table,
        rows=numbers,
        headers=(*kept, name, _CELL),
        columns=tuple(columns),
        origins={
            len(columns) - 1: [(n, headers[c]) for n, (_, c) in zip(numbers, cells, strict=True)]
        },
    )


def _widened(table: Table, columns: Sequence[str]) -> Table | None:
    """A column for each wanted label, from a table with one column of labels and one of values."""
    words = [
        i
        for i, cells in enumerate(table.columns)
        if any(not (is_missing(cell) or is_value(cell)) for cell in set(cells))
    ]
    labels = {i: [key(text(cell)) for cell in table.columns[i]] for i in words}
    if (label := next((i for i in words if key(columns[0]) in labels[i]), None)) is None:
        return None
    value = _value_column(table, words, label, columns[0])
    wanted = {key(c): c for c in columns if key(c) in labels[label] and not table.has(c)}
    rest = [i for i in range(len(table.headers)) if i not in (label, value)]
    placing = [
        i
        for i in rest
        if is_time_header(table.headers[i])
        or key(table.headers[i]) in ("region", "season", "period", "time")
        or (i in words and key(table.headers[i]) not in _UNITS)
    ]
    # A repeated period stays a row of its own, to be dealt with as in any table.
    seen: Counter[tuple[Cell, ...]] = Counter()
    rows: dict[tuple[Cell, ...], dict[str, int]] = {}
    for place, name in enumerate(labels[label]):
        if name in wanted:
            period = tuple(table.columns[i][place] for i in placing)
            seen[name, *period] += 1
            rows.setdefault((*period, seen[name, *period]), {})[name] = place
    lead = table.take(
        np.array([row.get(key(columns[0]), min(row.values())) for row in rows.values()])
    )
    made, origins = [lead.columns[i] for i in rest], {}
    for name in wanted:
        places = [row.get(name) for row in rows.values()]
        origins[len(made)] = [
            (number, table.headers[value]) if place is None else table.origin(place, value)
            for number, place in zip(lead.rows, places, strict=True)
        ]
        made.append(tuple("" if place is None else table.columns[value][place] for place in places))
    note = (
        f"{table.name}: '{columns[0]}' is read from '{table.headers[value]}', in the rows that "
        f"have it in '{table.headers[label]}'."
    )
    headers = (*(table.headers[i] for i in rest), *wanted.values())
    return replace(lead, headers=headers, columns=tuple(made), origins=origins).noting(note)


def _value_column(table: Table, words: list[int], label: int, wanted: str) -> int:
    named = [i for i, header in enumerate(table.headers) if key(header) in VALUE_HEADERS]
    numeric = [
        i
        for i, header in enumerate(table.headers)
        if header and i not in words and not is_time_header(header)
    ]
    if len(found := named or numeric) != 1:
        raise InputError(
            f"{table.name}: '{wanted}' is no column, but a label in '{table.headers[label]}'. Give "
            f'the header of the numbers as `column`, with where = {{ "{table.headers[label]}" = '
            f'"{wanted}" }}.'
        )
    return found[0]
