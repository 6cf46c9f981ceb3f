"""A column of dates, in the forms that people and spreadsheets write them."""

import re
from dataclasses import dataclass
from datetime import date, timedelta

from ..errors import InputError
from .cells import Cell, text
from .month_names import month_of_name
from .table import Table
from .workbooks import EPOCH

YEARS = range(1800, 2201)

_EXCEL_NUMBER = re.compile(r"([1-7]\d{4})([.,]\d+)?")
_TIME_OF_DAY = re.compile(r"[T ,]+\d\d?:\d\d.*")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[ ,.]+", re.IGNORECASE)
# Words between the pieces, as in "1st", "1er", "1 de enero de 2011" and "2011年1月".
_FILLER = re.compile(
    r"(?<=\d)((st|nd|rd|th|er|º)\b|[年月日년월일])|\b(del?|of|ngày|tháng|thg|năm)\b", re.IGNORECASE
)
_PIECE = re.compile(r"\d+|[^\W\d](?:[^\W\d]|[\u0300-\u036f\u0900-\u0963\u0e00-\u0e4e.])*")
# The order of year, month and day is read from the pieces' shapes; see _shape.
_ORDERS = {"Ynn": "ymd", "YMn": "ymd", "Yn": "ym", "YM": "ym", "nY": "my", "MY": "my", "Mn": "my"}
_ORDERS |= {"nMY": "dmy", "nMn": "dmy", "MnY": "mdy", "Mnn": "mdy"}
_EITHER_ORDER = ("nnY", "nnn")


@dataclass(frozen=True)
class Dates:
    """Each row's date, and whether the cells name whole months, which are given their first day."""

    days: list[date]
    whole_months: bool
    notes: tuple[str, ...]


def read_dates(table: Table, column: str, day_first: bool | None) -> Dates:
    """Read a column of dates. The order of day and month is the same for the whole column."""
    cells = table.cells(column)
    pieces = [_pieces(cell, table.epoch or EPOCH) for cell in cells]
    shapes = [_shape(piece) for piece in pieces]
    either = {place: pieces[place] for place, shape in enumerate(shapes) if shape in _EITHER_ORDER}
    stated = day_first is not None
    notes = {}
    if day_first is None and (day_first := _order_of_month_starts(either)) is not None:
        notes["order"] = f"{table.name}: the dates in '{column}' are read as firsts of months."
    if day_first is None:
        day_first = _day_comes_first(table, column, either)
    orders = [_ORDERS.get(shape, "") for shape in shapes]
    for place in either:
        orders[place] = "dmy" if day_first else "mdy"

    days = []
    for place, (piece, order) in enumerate(zip(pieces, orders, strict=True)):
        day = _date(piece, order)
        if day is None:
            fault = "is not a date. Write it as 1988-11-30, or as 1988-11 for a month."
            if place in either and _date(piece, "mdy" if day_first else "dmy"):
                source = "`day_first` says" if stated else "other rows do"
                first = "day" if day_first else "month"
                fault = f"does not put the {first} first, as {source}. Write every date one way."
            raise InputError(table.problem(place, column, fault))
        if len(order) != len(orders[0]):
            fault = f"mixes days with whole months (row {table.rows[0]}). Write every date one way."
            raise InputError(table.problem(place, column, fault))
        if "Y" not in shapes[place]:
            remark = f"has a two-digit year, read as {day.year}."
            notes.setdefault("century", table.problem(place, column, remark))
        if _EXCEL_NUMBER.fullmatch(text(cells[place])):
            remark = f"is read as Excel's number for {day}."
            notes.setdefault("excel", table.problem(place, column, remark))
        days.append(day)
    return Dates(days, len(orders[0]) == 2, tuple(notes.values()))


def looks_like_date(cell: Cell) -> bool:
    """Whether a cell gives a year and a month, at the least."""
    shape = _shape(_pieces(cell))
    return shape in _EITHER_ORDER or _date(_pieces(cell), _ORDERS.get(shape, "")) is not None


def _pieces(cell: Cell, epoch: date = EPOCH) -> list[str]:
    written = _WEEKDAY.sub("", _TIME_OF_DAY.sub("", text(cell)))
    if serial := _EXCEL_NUMBER.fullmatch(written):
        written = str(epoch + timedelta(days=int(serial[1])))
    if packed := re.fullmatch(r"(\d{4})M?(\d\d)(\d\d)?", written):
        return [piece for piece in packed.groups() if piece]
    if re.fullmatch(r"\d{4}[.,]\d+", written):
        return []  # 1988.1 could be January, October, or a tenth of the way through the year.
    return _PIECE.findall(_FILLER.sub(" ", written))


def _shape(pieces: list[str]) -> str:
    """A letter for each piece: M for a word, Y for four digits, n for one or two."""
    return "".join(
        {1: "n", 2: "n", 4: "Y"}.get(len(piece), "?") if piece.isdecimal() else "M"
        for piece in pieces
    )


def _date(pieces: list[str], order: str) -> date | None:
    parts = dict(zip(order, pieces, strict=False))
    try:
        year = int(parts["y"])
        if len(parts["y"]) == 2:
            latest = date.today().year + 1
            year = latest - (latest - year) % 100
        day = date(year, month_of_name(parts["m"]) or 0, int(parts.get("d", 1)))
    except (KeyError, ValueError):
        return None
    return day if year in YEARS else None


def _order_of_month_starts(dates: dict[int, list[str]]) -> bool | None:
    """Whether the day comes first, if one order gives the first of the month for over a year.

    The other order would put all the fishing of several years in 1 to 12 January.
    """
    for order in ("dmy", "mdy"):
        days = {_date(piece, order) for piece in dates.values()}
        if len(days) > 12 and all(day and day.day == 1 for day in days):
            return order == "dmy"
    return None


def _day_comes_first(table: Table, column: str, dates: dict[int, list[str]]) -> bool:
    both = {place: (_date(piece, "dmy"), _date(piece, "mdy")) for place, piece in dates.items()}
    votes = [
        bool(as_dmy) for as_dmy, as_mdy in both.values() if (as_dmy is None) != (as_mdy is None)
    ]
    if votes:
        return sum(votes) >= len(votes) / 2
    for place, (as_dmy, as_mdy) in both.items():
        if as_dmy != as_mdy:
            fault = (
                f"could be {as_dmy:%d %B} or {as_mdy:%d %B}. Set day_first = true for the first "
                "or day_first = false for the second, in this table's section."
            )
            raise InputError(table.problem(place, column, fault))
    return True
