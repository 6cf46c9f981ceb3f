"""Answers that are allowed, but look like slips."""

from collections.abc import Iterator

import numpy as np

from ...stock import WARNING
from ...tables.table import Table
from .items import Item
from .sheet import where

_FAR = 20
_LEAST_KG_A_DAY = 2
_LEAST_FUEL_A_DAY = 5


def doubts(items: list[Item], table: Table) -> Iterator[str]:
    for item in (x for x in items if x.account):
        rates = item.amount / np.where(item.size > 0, item.size, np.nan)
        if len(paid := rates[rates > 0]) > 3 and (far := rates > _FAR * np.median(paid)).any():
            yield (
                f"{WARNING}{table.name}: '{item.header}' is over {_FAR} times the usual answer in "
                f"{where(table, far)}. It is counted. Check it for a slip."
            )
    days, catch = ([x for x in items if x.kind == kind] for kind in ("days", "catch"))
    if not days:
        return
    if (over := days[0].amount > 366).any():
        yield (
            f"{WARNING}{table.name}: '{days[0].header}' is over 366 in {where(table, over)}. "
            "Correct it, unless the stock's unit of effort is shorter than a day."
        )
    fuel = sum(np.nanmean(x.amount) for x in items if x.kind == "fuel")
    if not over.any() and 0 < fuel < _LEAST_FUEL_A_DAY * np.nanmean(days[0].amount):
        yield (
            f"{WARNING}{table.name}: fuel comes to under {_LEAST_FUEL_A_DAY} a day. If money is in "
            "thousands, put $'000 in each header. If it is a day's fuel, list it in `rates`."
        )
    kg = sum(np.nanmean(x.amount) for x in catch)
    if catch and not over.any() and kg < _LEAST_KG_A_DAY * np.nanmean(days[0].amount):
        yield (
            f"{WARNING}{table.name}: '{catch[0].header}' comes to under {_LEAST_KG_A_DAY} kg a "
            'day. If it is in tonnes, set catch_unit = "t".'
        )
