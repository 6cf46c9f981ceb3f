"""Each counted column as the two sides of a ratio."""

from dataclasses import dataclass

import numpy as np

from ...stock import WARNING
from ...words import listed
from .columns import Column
from .kinds import KINDS


@dataclass(frozen=True, eq=False)
class Item:
    """An item's estimate is Σ amount / Σ size, over the rows that have both.

    Attributes
    ----------
    key
        The key of ``[economics]`` that it adds to, if any.
    base
        What ``size`` measures. For ``vessel`` it is 1.
    yearly
        False if the amounts are rates whose base is unknown, and so give no sum for a year.
    """

    header: str
    kind: str
    key: str
    base: str
    amount: np.ndarray
    size: np.ndarray
    yearly: bool = True

    @property
    def account(self) -> str:
        return KINDS[self.kind].account

    @property
    def is_overhead(self) -> bool:
        """Whether it is the whole year's, however much of that is spent in this fishery."""
        return KINDS[self.kind].base in ("vessel", "capital")

    @property
    def answered(self) -> np.ndarray:
        return np.isfinite(self.amount + self.size)


def items_of(columns: list[Column], notes: list[str]) -> list[Item]:
    """In the order of the keys. An item that lacks its base is a mean a vessel, and has no key."""
    columns = sorted(columns, key=lambda x: list(KINDS).index(x.kind))
    ones = np.ones(len(columns[0].numbers))
    bases = {"vessel": ones}
    for name in ("days", "catch"):
        if own := [x.numbers for x in columns if x.kind == name]:
            bases[name] = np.sum(own, axis=0)
    # A blank item of capital takes the others' mean, so that its vessel's depreciation counts.
    if own := [_filled(x.numbers) for x in columns if x.kind == "vessel_capital"]:
        bases["capital"] = np.sum(own, axis=0)
    revenue = [_item(x, bases) for x in columns if x.kind == "revenue"]
    if revenue and all(x.yearly for x in revenue):
        bases["revenue"] = np.sum([x.amount for x in revenue], axis=0)
    items = [_item(x, bases) for x in columns if np.isfinite(x.numbers).any()]
    for base in ("days", "catch", "revenue"):
        lost = [x.header for x in items if KINDS[x.kind].base == base and not x.key]
        if lost:
            # Revenue alone is there for the crew's share, and a stock may have its own price.
            grave = any(x.header in lost and x.kind != "revenue" for x in items)
            remedy = ", or give days_per_vessel" if base == "days" else ""
            notes.append(
                f"{WARNING if grave else ''}With no {base} to divide by, [economics] has nothing "
                f"from {listed(map(repr, lost))}. Add a column of {base}{remedy}."
            )
    if any(x.kind == "depreciation" and x.key == "vessel_cost_per_year" for x in items):
        notes.append("The survey gives no capital, so depreciation is in vessel_cost_per_year.")
    return items


def _filled(values: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(values), np.nanmean(values), values)


def _item(column: Column, bases: dict[str, np.ndarray]) -> Item:
    kind, values, ones = KINDS[column.kind], column.numbers, bases["vessel"]
    size = bases.get(kind.base, 0 * ones)
    usable = (size[np.isfinite(values)] > 0).any()
    named = column.header, column.kind
    if column.is_rate and usable:
        return Item(*named, kind.key, kind.base, values * _filled(size), _filled(size))
    if column.is_rate:
        return Item(*named, kind.key, kind.base, values, ones, yearly=False)
    if usable:
        return Item(*named, kind.key, kind.base, values, size)
    key = "vessel_cost_per_year" if column.kind == "depreciation" else ""
    return Item(*named, key, "vessel", values, ones)
