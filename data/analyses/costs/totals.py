"""Finding the columns that repeat others, so that nothing is counted twice."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...stock import WARNING
from ...words import listed
from .columns import UNKNOWN, Column
from .headers import is_group
from .kinds import KINDS

_TOTAL = "a total of other columns"
# Kinds whose items are unlike one another.
_MIXED = (
    "vessel_cost",
    "shore_cost",
    "incidentals",
    "vessel_capital",
    "excluded_capital",
    "finance",
)
_RUNNING = re.compile("variable|running|trip", re.IGNORECASE)
_COSTS = ("labour", "variable", "fixed", "depreciation")


def without_repeats(columns: list[Column], name: str, notes: list[str]) -> list[Column]:
    """The same columns, with totals and restated rates left out."""
    columns = _with_all_days(columns)
    for find in (_named_total, _unnamed_total, _restated):
        for place in reversed(range(len(columns))):
            column = columns[place]
            if column.values is None or column.assigned or column.why not in ("", UNKNOWN):
                continue
            if why := find(column, columns, name, notes):
                columns[place] = column.left_out(why)
    return columns


def _with_all_days(columns: list[Column]) -> list[Column]:
    """Beside one other count of days, "Total days" is those in all fisheries."""
    days = [x for x in columns if x.kind == "days"]
    totals = [x for x in days if x.is_total and not x.assigned]
    if (len(days), len(totals)) != (2, 1):
        return list(columns)
    return [replace(x, kind="all_days", is_total=False) if x in totals else x for x in columns]


def _parts(column: Column, columns: list[Column]) -> list[Column]:
    """The counted columns that a total of this kind may cover."""
    others = [x for x in columns if x is not column and x.kind in KINDS and not x.is_rate]
    if not column.kind:
        accounts = _COSTS[:2] if _RUNNING.search(column.header) else _COSTS
        return [x for x in others if KINDS[x.kind].account in accounts]
    own = KINDS[column.kind]
    if own.account in ("fixed", "capital") and is_group(column.header):
        return [
            x
            for x in others
            if own.key == KINDS[x.kind].key or own.account == KINDS[x.kind].account
        ]
    return [x for x in others if x.kind == column.kind]


def _sum(columns: Sequence[Column]) -> np.ndarray:
    return np.nansum([x.numbers for x in columns], axis=0)


def _same(values: np.ndarray, other: np.ndarray, tolerance: float = 0.002) -> bool:
    """Whether nearly all rows agree. Values that hardly vary could agree by chance."""
    both = (values > 0) & np.isfinite(other)
    close = np.isclose(values[both], other[both], rtol=tolerance)
    return len(set(values[both])) > 1 and close.mean() >= 0.9


def _named_total(column: Column, columns: list[Column], name: str, notes: list[str]) -> str:
    """A total gives way to its parts, or they to it if they leave much of it unexplained."""
    if not column.is_total or column.is_rate or not (parts := _parts(column, columns)):
        return ""
    group = not column.kind or is_group(column.header)
    if column.kind == "revenue":
        parts += [x for x in columns if x.kind == "by_product" and not x.is_rate]
    if any(_same(column.numbers, _sum(run)) for run in (parts, *_runs(column, columns))):
        return _TOTAL
    known = np.isfinite(column.numbers)
    total, counted = column.numbers[known].sum(), _sum(parts)[known].sum()
    if np.isclose(total, counted, rtol=0.02):
        return _TOTAL
    if column.kind in _MIXED and not group:
        return ""  # "Total insurance" is one item among the fixed costs.
    if total < counted:
        return _TOTAL if group else ""
    gap = (
        f"{WARNING}{name}: the items under '{column.header}' make only {counted / total:.0%} of it"
    )
    if column.kind in ("", "revenue", "catch") or counted > 0.9 * total:
        notes.append(
            f"{gap}. They are counted, and the total is not. Add a column for the rest, or assign "
            "the total in [columns] and ignore its parts."
        )
        return _TOTAL
    columns[:] = [x.left_out(f"part of '{column.header}'") if x in parts else x for x in columns]
    notes.append(
        f"{gap}, so the total is counted in place of "
        f"{listed((repr(x.header) for x in parts), most=4)}. To count both, assign it in [columns]."
    )
    return ""


def _runs(column: Column, columns: list[Column]) -> Iterator[list[Column]]:
    """The runs of two or more columns that end, or start, next to this one."""
    amounts = [x for x in columns if x is column or (x.values is not None and x.why != _TOTAL)]
    place = amounts.index(column)
    yield from (amounts[start:place] for start in range(place - 1))
    yield from (amounts[place + 1 : end + 1] for end in range(place + 2, len(amounts)))


def _unnamed_total(column: Column, columns: list[Column], name: str, notes: list[str]) -> str:
    if column.is_rate:
        return ""
    parts, group = _parts(column, columns), is_group(column.header)
    for run in (parts, *_runs(column, columns)):
        counted = [x for x in run if x.kind]
        related = group or not column.kind or all(x in parts for x in counted)
        if len(run) > 1 and counted and related and _same(column.numbers, _sum(run)):
            return _TOTAL
    if column.kind and group and parts and not (column.numbers < _sum(parts)).any():
        notes.append(
            f"{WARNING}{name}: '{column.header}' is added to "
            f"{listed((repr(x.header) for x in parts), most=4)}. If it includes them, ignore them "
            "in [columns]. If not, assign it there, and this warning will go."
        )
    return ""


def _restated(column: Column, columns: list[Column], name: str, notes: list[str]) -> str:
    """Such as fuel a day beside a year's fuel, or the catch in both kg and tonnes."""
    if not column.kind or not (parts := _parts(column, columns)):
        return ""
    values = column.numbers
    if column.is_rate:
        base = [x for x in columns if x.kind == KINDS[column.kind].base and not x.is_rate]
        if column.kind in ("revenue", "depreciation"):
            return f"it restates '{parts[0].header}'"
        values = values * _sum(base) if base else np.full(len(values), np.nan)
    elif column.kind not in ("catch", "revenue", "days"):
        return ""
    for run in (*([x] for x in parts), parts):
        if _same(values, _sum(run), 0.05 if column.is_rate else 0.01):
            return f"it restates {listed((repr(x.header) for x in run), most=3)}"
    if column.is_rate:
        notes.append(
            f"{WARNING}{name}: '{column.header}' is added to '{parts[0].header}'. If they are the "
            "same cost, ignore one in [columns]. If not, assign it there, and this warning will go."
        )
    return ""
