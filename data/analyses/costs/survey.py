"""A survey's answers, as items that each have an amount and a base to divide it by."""

import re
from dataclasses import dataclass, replace

import numpy as np

from ...errors import InputError
from ...stock import WARNING
from ...tables.cells import is_missing, key, text
from ...tables.table import Table
from ...words import listed
from ..jobs import Job
from .columns import UNKNOWN, Column, read_columns
from .coverage import for_this_fishery
from .doubts import doubts
from .items import Item, items_of
from .kinds import KINDS
from .settings import CostsSettings
from .sheet import read_sheet, where
from .totals import without_repeats


@dataclass(frozen=True, eq=False)
class Survey:
    """``vessels`` numbers each row's vessel from 0. ``regions`` is None unless they are wanted."""

    name: str
    columns: list[Column]
    items: list[Item]
    vessels: np.ndarray
    regions: np.ndarray | None
    years: list[str]
    notes: list[str]


def read_survey(job: Job[CostsSettings]) -> Survey:
    s, table = job.settings, read_sheet(job)
    notes = list(table.notes)
    columns = without_repeats(read_columns(table, s, notes), table.name, notes)
    counted = [x for x in columns if x.kind in KINDS]
    if not any(KINDS[x.kind].account for x in counted):
        raise InputError(
            f"{table.name} has no column of costs or income among "
            f"{listed(map(repr, filter(None, table.headers)), most=12)}. Use headers such as "
            f'fuel and repairs, or assign yours, as in columns = {{ "Gasoil" = "fuel" }}.'
        )
    if unknown := [x.header for x in columns if x.why == UNKNOWN]:
        notes.append(
            f"{WARNING}{table.name}: not recognised, and so not counted: "
            f"{listed(map(repr, unknown))}. Say what each is, as in columns = "
            f'{{ "{unknown[0]}" = "incidentals" }}, or give it "ignore".'
        )
    labels = {x.kind: x.header for x in columns if x.kind}
    years = _labels(table, labels.get("year"))
    vessels = _vessels(table, labels.get("vessel"), years, notes)
    if s.fleet_size and s.fleet_size <= vessels.max():
        raise InputError(
            f"fleet_size is {s.fleet_size}, but {table.name} has {vessels.max() + 1} vessels. Give "
            "the number in the whole fleet."
        )
    index = _price_index(table, labels.get("year"), years, s, notes)
    counted = [replace(x, values=x.numbers * index) if _is_money(x) else x for x in counted]
    counted = _net_of_by_product(counted, table, s, notes)
    items = items_of(for_this_fishery(counted, table, s, notes), notes)
    notes += doubts(items, table)
    regions = _regions(table, labels.get("region")) if s.by_region else None
    return Survey(table.name, columns, items, vessels, regions, sorted(set(years) - {""}), notes)


def _is_money(column: Column) -> bool:
    kind = KINDS[column.kind]
    return bool(kind.account) and not (column.is_rate and kind.base in ("revenue", "capital"))


def _labels(table: Table, header: str | None) -> list[str]:
    """Each as it is first spelt, whatever its letter case. A blank is empty."""
    if header is None:
        return [""] * len(table.rows)
    cells = ["" if is_missing(cell) else text(cell) for cell in table.labels(header)]
    first: dict[str, str] = {}
    return [first.setdefault(cell.casefold(), cell) for cell in cells]


def _vessels(table: Table, header: str | None, years: list[str], notes: list[str]) -> np.ndarray:
    names = _labels(table, header)
    blank = np.array([not name for name in names])
    if header is None:
        notes.append(f"{table.name} has no column of vessels, so each row is taken to be one.")
    elif len(set(years) - {""}) > 1:
        # A pivot table writes a vessel once, above its other years.
        for place in np.flatnonzero(blank[1:]) + 1:
            names[place] = names[place - 1]
        if blank.any():
            notes.append(f"{table.name}: taken to be the vessel before: {where(table, blank)}.")
    elif blank.any():
        notes.append(f"{table.name}: unnamed, and taken to be a vessel: {where(table, blank)}.")
    own = [name or place for place, name in enumerate(names)]
    if header is not None:
        pairs = list(zip(own, years, strict=True))
        repeats = np.array([pair in pairs[:place] for place, pair in enumerate(pairs)])
        fault = "is there twice. Give one row a vessel, or tell its years apart in a column 'year'."
        table.refuse(repeats, header, fault)
    numbers = {name: number for number, name in enumerate(dict.fromkeys(own))}
    if len(numbers) < 2:
        raise InputError(
            f"{table.name} has one vessel, which shows no sampling error. Add the others, or type "
            "its costs into the stock file's [economics]."
        )
    return np.array([numbers[name] for name in own])


def _regions(table: Table, header: str | None) -> np.ndarray:
    if header is None:
        raise InputError(
            f"by_region needs a column 'region' in {table.name}. Add one, or name yours, as in "
            'columns = { "Home port" = "region" }.'
        )
    table.refuse(table.blank(header), header, "names no region. Give one, or remove by_region.")
    return np.array(_labels(table, header))


def _price_index(
    table: Table, header: str | None, years: list[str], s: CostsSettings, notes: list[str]
) -> np.ndarray | float:
    if not isinstance(s.price_index, dict):
        if len(set(years) - {""}) > 1:
            notes.append(
                "The years' money is pooled with no allowance for inflation between them. To make "
                "one, give price_index a multiple for each year."
            )
        return s.price_index
    if header is None:
        raise InputError(f"{table.name} has no column 'year'. Give price_index as one number.")
    multiples = {key(year): multiple for year, multiple in s.price_index.items()}
    index = np.array([multiples.get(key(year), np.nan) for year in years])
    table.refuse(np.isnan(index), header, "has no multiple in price_index. Give each year one.")
    return index


def _net_of_by_product(
    columns: list[Column], table: Table, s: CostsSettings, notes: list[str]
) -> list[Column]:
    """With revenue as the value of the target catch alone."""
    revenue, extra = (
        [x for x in columns if x.kind == kind and not x.is_rate]
        for kind in ("revenue", "by_product")
    )
    if not s.revenue_includes_by_product:
        if revenue and extra and s.revenue_includes_by_product is None:
            gross = re.search("total|gross|gvp|turnover", revenue[0].header, re.IGNORECASE)
            notes.append(
                f"{WARNING if gross else ''}'{revenue[0].header}' is taken to leave out "
                f"'{extra[0].header}'. Set revenue_includes_by_product to true if it includes it, "
                "or to false to confirm."
            )
        return columns
    if len(revenue) != 1 or not extra:
        raise InputError(
            "revenue_includes_by_product needs one column of a year's revenue, and one of a year's "
            f"by-product. Add them to {table.name}, or remove the key."
        )
    gross, net = revenue[0].numbers, revenue[0].numbers
    for each in extra:
        both = np.isfinite(gross + each.numbers)
        usual = each.numbers[both].sum() / (gross[both].sum() or 1.0)
        net = net - np.where(both, each.numbers, usual * gross)
    table.refuse(net < 0, revenue[0].header, "is less than the by-product in it. Correct one.")
    return [replace(x, values=net) if x is revenue[0] else x for x in columns]
