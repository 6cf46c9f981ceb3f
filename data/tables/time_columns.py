"""Which columns of a table say when its rows are, and the years, months and weeks in them."""

import re
from collections.abc import Mapping
from datetime import date

import numpy as np

from ..calendar import Calendar
from ..errors import InputError, suggest
from .cells import is_missing, key, text
from .dates import YEARS, looks_like_date
from .month_names import month_of_name
from .table import Table

_FISHING = "(fishing|fish|bio|biol|biological|financial|fiscal|fin|season|model|f)"
_CALENDAR = "(calendar|cal)?"
_YEAR, _MONTH, _QUARTER = (
    "(year|yr)",
    "(month|mnth|mon|mth|mo)(name|no|number)?",
    "(quarter|qtr)(no|number)?",
)
_HEADERS = {
    "year": _CALENDAR + _YEAR + "|año|ano|année|annee|anno|jahr|jaar|tahun|năm|ปี|年份?|년|연도",
    "month": _CALENDAR + _MONTH + "|mes|mês|mois|mese|monat|maand|bulan|tháng|เดือน|月份?|월",
    "quarter": _CALENDAR + _QUARTER,
    "day": "day|dayofmonth",
    "date": "(fishing|survey|catch|landing|start)?date|datetime|yearmonth|monthyear|yyyymm(dd)?"
    "|(week|month)(start|end|beginning|commencing)(ing)?|fecha|tanggal|日期|日付",
    "fishing_year": f"{_FISHING}{_YEAR}|fy",
    "fishing_month": _FISHING + _MONTH,
    "fishing_quarter": _FISHING + _QUARTER,
    "week": f"{_FISHING}?(week|wk)(no|number)?",
}
# The sets of roles that place a row, best first.
_MONTHLY = [
    ("year", "month"),
    ("fishing_year", "fishing_month"),
    ("fishing_year", "month"),
    ("year", "fishing_month"),
]
_QUARTERLY = [tuple(role.replace("month", "quarter") for role in roles) for roles in _MONTHLY]
_WEEKLY = [("fishing_year", "week"), ("year", "week")]
_DATED = [("date",), ("year", "month", "day")]
_ANNUAL = [("fishing_year",), ("year",)]
_FORMAT_HINT = re.compile(r"[(\[][-–/. \ddmy]+[)\]]", re.IGNORECASE)  # As in "Month (1-12)".
_SPLIT_YEAR = re.compile(r"(?:FY ?)?(\d{4}) ?[-/–_] ?(\d\d|\d{4})", re.IGNORECASE)


def is_time_header(header: str) -> bool:
    name = key(_FORMAT_HINT.sub("", header))
    return any(re.fullmatch(pattern, name) for pattern in _HEADERS.values())


def is_year(written: str) -> bool:
    """Such as 1990 or 1989/90."""
    split = _SPLIT_YEAR.fullmatch(written)
    return (int(split[1]) if split else _whole(written, "FY")) in YEARS


def stated_roles(table: Table, time: Mapping[str, str]) -> dict[str, str]:
    """Check the stock file's ``time_columns`` key against the table."""
    for role, header in time.items():
        if role not in _HEADERS:
            raise InputError(
                f"{table.name}: `time_columns` has no key '{role}'. {suggest(role, _HEADERS)}"
            )
        table.cells(header)
    roles = _dates_in_disguise(table, dict(time)) if len(time) == 1 else dict(time)
    if set(roles) not in map(set, _MONTHLY + _QUARTERLY + _WEEKLY + _DATED + _ANNUAL):
        raise InputError(
            f"{table.name}: `time_columns` cannot place rows by {' and '.join(time)}. Give date "
            "alone, or year or fishing_year with at most one month, quarter or week."
        )
    return roles


def found_roles(table: Table) -> list[dict[str, str]]:
    """The ways to place rows that the headers offer, best first, each finer than the last."""
    keys = {header: key(_FORMAT_HINT.sub("", header)) for header in table.headers}
    matches = {
        role: [header for header in keys if re.fullmatch(pattern, keys[header])]
        for role, pattern in _HEADERS.items()
    }
    found = _dates_in_disguise(table, {role: found[0] for role, found in matches.items() if found})
    if not found.keys() & {"year", "fishing_year", "date"}:
        found |= _by_content(table)
    offers = [
        next(
            ({role: found[role] for role in roles} for roles in kind if set(roles) <= set(found)),
            {},
        )
        for kind in (_MONTHLY + _QUARTERLY, _WEEKLY, _DATED, _ANNUAL)
    ]
    offers = list(filter(None, offers[:-1])) or list(filter(None, offers))
    if not offers:
        headers = ", ".join(filter(None, table.headers))
        raise InputError(
            f"{table.name} has no column of years or dates among {headers}. "
            'Name the columns, as in time_columns = { year = "Yr", month = "Mth" } or '
            'time_columns = { date = "Landed" }.'
        )
    # "Month" and "Month name" say one thing in two ways, but these roles' columns can disagree.
    for role in ("date", "fishing_year", "week"):
        if role in offers[0] and len({table.cells(header) for header in matches[role]}) > 1:
            raise InputError(
                f"{table.name}: any of {', '.join(matches[role])} could be the {role}. "
                f"Choose one, as in {time_key(offers[0])}."
            )
    return offers


def time_key(roles: Mapping[str, str]) -> str:
    """Roles as the stock file gives them."""
    return (
        "time_columns = { "
        + ", ".join(f'{role} = "{header}"' for role, header in roles.items())
        + " }"
    )


def heads_blocks(table: Table, column: str) -> bool:
    """Whether each year is written once, above blanks, as in merged cells or a pivot table."""
    cells = table.cells(column)
    written = [cell for cell in cells if cell != ""]
    return cells[0] != "" and len(set(written)) == len(written) <= len(cells) / 2


def read_years(table: Table, column: str, calendar: Calendar, fill: bool = False) -> np.ndarray:
    """A column of years, in which 1989/90 is given the name that the calendar gives it.

    With ``fill``, a blank cell takes the year above it.
    """
    years = []
    for place, cell in enumerate(table.cells(column)):
        if fill and cell == "":
            years.append(years[-1])
            continue
        if isinstance(cell, date):
            fault = (
                "is a date, not a year. Excel turns 2001-02 into a date: format the column as "
                f"text and retype it. If dates are meant, set {time_key({'date': column})}."
            )
            raise InputError(table.problem(place, column, fault))
        split = _SPLIT_YEAR.fullmatch(text(cell))
        year = int(split[1]) if split else _whole(text(cell), "FY")
        if year is None or year not in YEARS or (split and not str(year + 1).endswith(split[2])):
            fault = (
                "is not a year. Give every row a year, such as 1990 or 1989/90, or delete the row."
            )
            raise InputError(table.problem(place, column, fault))
        if split and calendar.first_month == 1:
            fault = "spans two years, but the fishing year starts in January. Set its first month."
            raise InputError(table.problem(place, column, fault))
        years.append(year + calendar.name_shift if split else year)
    return np.array(years)


def has_split_years(table: Table, column: str) -> bool:
    """Whether years are written as 1989/90, which makes them fishing years."""
    cells = table.cells(column)
    split = bool(_SPLIT_YEAR.fullmatch(text(cells[0])))
    fault = f"is not written like the year in row {table.rows[0]}. Write every year one way."
    for place, cell in enumerate(cells):
        if cell != "" and bool(_SPLIT_YEAR.fullmatch(text(cell))) != split:
            raise InputError(table.problem(place, column, fault))
    return split


def read_counts(table: Table, column: str, unit: str) -> np.ndarray:
    """A column of days, weeks, months or quarters, counted from 1. Months may be names."""
    most, prefix = {"day": (31, ""), "week": (53, "W|wk|week"), "month": (12, "M")}.get(
        unit, (4, "Q|qtr|quarter")
    )
    counts = []
    for place, cell in enumerate(table.cells(column)):
        count = _whole(text(cell), prefix)
        if count is None and unit == "month":
            count = month_of_name(text(cell))
        if count is None or not 1 <= count <= most:
            names = ", or a month's name" if unit == "month" else ""
            fault = f"is not a {unit}. Give every row a number from 1 to {most}{names}."
            raise InputError(table.problem(place, column, fault))
        counts.append(count)
    return np.array(counts)


def named_months(table: Table, column: str) -> np.ndarray:
    """Which cells of a column of months hold names."""
    return np.array([_whole(text(cell), "M") is None for cell in table.cells(column)])


def _whole(written: str, prefix: str) -> int | None:
    # A number format can turn 1990 into 1990.00 or 1,990.
    written = re.sub(r"^([12])[,. '’](\d{3})\b", r"\1\2", written) if prefix == "FY" else written
    # With fewer digits than these, as in 2.01E+03, a year may have been rounded.
    if re.fullmatch(r"\d([.,]\d+)?E\+0?[01]|\d[.,]\d{3,}E\+0?3", written, re.IGNORECASE):
        written = text(float(written.replace(",", ".")))
    match = re.fullmatch(rf"(?:{prefix})? ?(\d{{1,4}})(?:[.,]0+)?", written, re.IGNORECASE)
    return int(match[1]) if match else None


def _by_content(table: Table) -> dict[str, str]:
    """The role of a column whose header, such as Season or Period, could mean several things."""
    for header in table.headers:
        if key(header) in ("season", "fishingseason", "period", "time"):
            cells = [text(cell) for cell in table.cells(header) if not is_missing(cell)]
            splits = map(_SPLIT_YEAR.fullmatch, cells)
            if cells and (
                all(split and str(int(split[1]) + 1).endswith(split[2]) for split in splits)
                or all(_whole(cell, "FY") in YEARS for cell in cells)
            ):
                return {"fishing_year" if "season" in key(header) else "year": header}
            if cells and looks_like_date(cells[0]):
                return {"date": header}
    return {}


def _dates_in_disguise(table: Table, roles: dict[str, str]) -> dict[str, str]:
    """Give the role of date to a column that is headed month or week but holds dates."""
    for role in ("month", "week", "quarter", "day"):
        if role in roles and looks_like_date(table.cells(roles[role])[0]):
            roles.setdefault("date", roles.pop(role))
    return roles
