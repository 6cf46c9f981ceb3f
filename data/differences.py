"""What differs between two stocks, of all that shapes a posterior."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .calendar import MONTHS
from .fishery import Fishery
from .stock import Stock


def differences(old: Stock | Fishery, new: Stock | Fishery) -> list[str]:
    """Each changed setting or series, in words, with its stock-file key."""
    if isinstance(old, Stock) and isinstance(new, Stock):
        changed = changes(old.model_settings(), new.model_settings())
        return [*map(str, changed), *_data(old, new)]
    if isinstance(old, Stock) or isinstance(new, Stock):
        return ["one is a fishery, and the other a single stock"]
    found = [f"species '{name}' was removed" for name in old.stocks if name not in new.stocks]
    for name, stock in new.stocks.items():
        if name not in old.stocks:
            found.append(f"species '{name}' was added")
        else:
            found += [f"in '{name}', {each}" for each in differences(old.stocks[name], stock)]
    return found


class Change(NamedTuple):
    """One key's, where a table in a list goes by its name. None stands for a key left out."""

    path: tuple[str, ...]
    old: Any
    new: Any

    def __str__(self) -> str:
        path, before = ".".join(self.path), _table(self.old)
        if before is not None and before == _table(self.new):
            return f"{path} is in another order"
        if path == "time.year_starts":
            return f"{path} was {MONTHS[self.old - 1]} and is now {MONTHS[self.new - 1]}"
        return f"{path} was {_shown(self.old)} and is now {_shown(self.new)}"

    def made_in(self, keys: Any, depth: int = 0) -> Any:
        """A copy of some settings, with this change."""
        if depth == len(self.path):
            return self.new
        table, key = _table(keys) or {}, self.path[depth]
        table = table | {key: self.made_in(table.get(key), depth + 1)}
        table = {name: each for name, each in table.items() if each is not None}
        return list(table.values()) if isinstance(keys, list) else table


def changes(old: Any, new: Any, path: tuple[str, ...] = ()) -> Iterator[Change]:
    """Between two sets of settings, as they are in JSON."""
    if old == new:
        return
    before, after = _table(old), _table(new)
    if before is None or after is None or before == after:
        yield Change(path, old, new)
        return
    for key in before | after:
        yield from changes(before.get(key), after.get(key), (*path, key))


def _table(value: Any) -> dict[str, Any] | None:
    """A table's keys, or a list of named tables by their names. A prior is one value."""
    if isinstance(value, list) and all(isinstance(x, dict) and "name" in x for x in value):
        return {each["name"]: each for each in value}
    return value if isinstance(value, dict) and "prior" not in value else None


def _shown(value: Any) -> str:
    if isinstance(value, dict):
        if "prior" not in value:
            return "given"
        given = (
            f"{key} {_shown(x)}" for key, x in value.items() if key != "prior" and x is not None
        )
        return f"{value['prior']}({', '.join(given)})"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.12g}"
    return "not given" if value is None else repr(value)


def _data(old: Stock, new: Stock) -> Iterator[str]:
    if old.calendar != new.calendar:
        return
    if not np.array_equal(old.steps, new.steps):
        yield f"the data ran {_span(old)} and now run {_span(new)}"
        return
    for name in (name for name in new.data.data_vars if name in old.data):
        before, after = old.data[name], new.data[name]
        dim, what = after.dims[0], f"the series {name}"
        if before.shape != after.shape:
            yield f"{what} had {before.size:,} values and now has {after.size:,}"
        elif dim in after.coords and not np.array_equal(before[dim], after[dim]):
            yield f"{what} is for other dates"
        elif not np.array_equal(before, after, equal_nan=True):
            changed = (before.values != after.values) & (before.notnull() | after.notnull()).values
            if str(dim).endswith("step"):
                first = int(after[dim].values[np.argwhere(changed)[0, 0]])
                yield f"{what} has changed, first in {new.calendar.label(first)}"
            else:
                yield f"{what} has changed"


def _span(stock: Stock) -> str:
    if not stock.steps.size:
        return "over no steps"
    return f"from {stock.calendar.label(stock.steps[0])} to {stock.calendar.label(stock.steps[-1])}"
