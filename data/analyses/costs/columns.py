"""What each of a survey's columns is counted as, and the numbers in it."""

import re
from dataclasses import dataclass, replace

import numpy as np

from ...errors import InputError, gathering
from ...stock import WARNING
from ...tables.cells import is_missing, is_value, key, readings, text
from ...tables.table import Table
from .headers import DESCRIPTION, KG, RESULT, SUM, Meaning, meaning
from .kinds import BY_KEY, KINDS, LABELS, SHARES
from .settings import CostsSettings
from .sheet import heading

UNKNOWN = "not recognised"
_NOT_MONEY = {DESCRIPTION: "not an item of the accounts", RESULT: "worked out from other items"}
_RATES = {"days": "days", "catch": "catch", "revenue": "share", "capital": "share"}


@dataclass(frozen=True, eq=False)
class Column:
    """
    Attributes
    ----------
    kind
        Empty if it is not counted, and then ``why`` gives the reason.
    values
        Money, kg, days or shares, with NaN for no answer. None if it was not read as numbers.
    is_rate
        Whether the values are already divided by their kind's base.
    is_total
        Whether the header calls it a total.
    assigned
        Whether the settings gave its kind.
    """

    header: str
    kind: str = ""
    why: str = ""
    values: np.ndarray | None = None
    is_rate: bool = False
    is_total: bool = False
    assigned: bool = False

    @property
    def numbers(self) -> np.ndarray:
        assert self.values is not None
        return self.values

    def left_out(self, why: str) -> "Column":
        return replace(self, kind="", why=why)


def read_columns(table: Table, s: CostsSettings, notes: list[str]) -> list[Column]:
    given = {table.header(name): BY_KEY.get(x, x) for name, x in (s.columns or {}).items()}
    rates = set(map(table.header, s.rates or ()))
    columns: list[Column] = []
    problems: list[str] = []
    for place, (header, cells) in enumerate(zip(table.headers, table.columns, strict=True)):
        if not header and any(map(is_value, cells)):
            notes.append(
                f"{WARNING}{table.name}: column {place + 1} has numbers and no header, so it is "
                "not counted. Give it a header if it should be."
            )
        if not header or header in table.headers[:place]:
            continue
        with gathering(problems):
            columns.append(_column(table, header, given.get(header), header in rates, s))
    if problems:
        raise InputError(*problems)
    for label in LABELS:
        own = [x for x in columns if x.kind == label]
        own.sort(key=lambda x: (not x.assigned, not re.search("vessel|boat", x.header.casefold())))
        columns = [x.left_out(f"a second {label}") if x in own[1:] else x for x in columns]
    return columns


def _column(table: Table, header: str, given: str | None, rate: bool, s: CostsSettings) -> Column:
    said = meaning(header, heading(table, header))
    # A licence that leads the table is the vessel's number, and elsewhere its fee.
    leads = header == table.headers[0] and key(header) in ("licence", "license")
    kind = given or ("vessel" if leads else said.kind)
    if kind == "ignore":
        return Column(header, why="ignored by the settings", assigned=True)
    filled = [cell for cell in table.cells(header) if not is_missing(cell)]
    if not filled:
        return Column(header, why="no vessel answered it")
    if kind in LABELS:
        return Column(header, kind, assigned=bool(given))
    if not (given or any(is_value(cell) or re.match(r"\W*\d", text(cell)) for cell in filled)):
        return Column(header, why="text")
    if kind in _NOT_MONEY:
        return Column(header, why=_NOT_MONEY[kind])
    if kind not in KINDS:
        try:
            values = table.numbers(header) * said.scale
        except InputError:
            values = None
        return Column(header, why=UNKNOWN, values=values, is_total=kind == SUM)
    return replace(
        _counted(table, header, kind, said, rate, bool(given), s),
        is_total=said.total,
        assigned=bool(given),
    )


def _counted(
    table: Table, header: str, kind: str, said: Meaning, rate: bool, given: bool, s: CostsSettings
) -> Column:
    if kind in SHARES:
        return Column(header, kind, values=_shares(table, header))
    usual = _RATES.get(KINDS[kind].base)
    if rate and not usual:
        raise InputError(f"'{header}' counts as {kind}, which is no rate. Remove it from `rates`.")
    per = usual if rate else said.per
    percent = any(text(cell).endswith("%") for cell in table.cells(header))
    if usual == "share" and percent:
        return Column(header, kind, values=_shares(table, header), is_rate=True)
    if ((per and per != usual) or percent) and not given:
        return Column(header, why=UNKNOWN)
    values = table.amounts(header)
    if usual == "share" and said.scale == 1:
        # "Crew share" may head the money paid, and "Crew" a share or the number on board.
        largest = np.nanmax(values)
        if rate or (per == usual and largest <= 100) or 0 < largest < 1:
            return Column(header, kind, values=_shares(table, header), is_rate=True)
        if key(header) in ("crew", "crews") and 0 < largest <= 100 and not given:
            return Column(header, why=UNKNOWN)
    if KINDS[kind].account and not (per or s.decimal) and said.scale == 1:
        _refuse_thousandths(table, header, values)
    if kind == "catch":
        values = values * KG[s.catch_unit or said.weight or "kg"]
    return Column(header, kind, values=values * said.scale, is_rate=per == usual != "share")


def _refuse_thousandths(table: Table, header: str, values: np.ndarray) -> None:
    """Another column's decimal mark must not turn 194,924 dollars into 195."""
    options = [readings(cell) for cell in table.cells(header)]
    shrunk = np.array(
        [x < max(own.values(), default=0) for x, own in zip(values, options, strict=True)]
    )
    if not any(len(own) == 1 for own in options):
        fault = (
            "would be money with three decimals. Remove the marks between thousands, or set "
            'decimal = "." or "," and write all the numbers that way.'
        )
        table.refuse(shrunk, header, fault)


def _shares(table: Table, header: str) -> np.ndarray:
    """From 0 to 1, whether written as 0.67, 67 or 67%."""
    cells = table.cells(header)
    signed = np.array([text(cell).endswith("%") for cell in cells])
    plain = tuple(x.removesuffix("%").strip() if isinstance(x, str) else x for x in cells)
    columns = tuple(plain if own is cells else own for own in table.columns)
    values = replace(table, columns=columns).amounts(header)
    table.refuse(values > 100, header, "is over 100%. Give a share, as 0.67 or 67%.")
    percent = (values[~signed] > 1).any()
    if percent and "%" not in header:
        above, below = ~signed & (values > 1), ~signed & (values > 0) & (values < 1)
        if below.any():
            fault = "is in a column that mixes shares with percentages. Write all one way, as 67%."
            table.refuse(min(above, below, key=np.count_nonzero), header, fault)
    return np.where(signed | percent, values / 100, values)
