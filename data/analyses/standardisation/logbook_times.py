"""When each logbook record was made."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Protocol

import numpy as np

from ...calendar import Calendar
from ...errors import InputError
from ...settings.schema import Time
from ...tables.dates import read_dates
from ...tables.periods import locate
from ...tables.table import Table
from ...tables.time_columns import found_roles, read_counts, read_years

_EPOCH = date(1970, 1, 1).toordinal()


class Timed(Protocol):
    """The keys that place records in time."""

    time: Time
    date_column: str | None
    year_column: str | None
    month_column: str | None
    day_first: bool | None


@dataclass(frozen=True, eq=False)
class RecordTimes:
    """Each record's step, with its calendar month and ordinal day where the table has them."""

    calendar: Calendar
    steps: np.ndarray
    months: np.ndarray | None
    days: np.ndarray | None
    order: np.ndarray
    headers: tuple[str, ...]
    notes: tuple[str, ...]

    @property
    def years(self) -> np.ndarray:
        return self.steps // self.calendar.steps_per_year

    def take(self, places: np.ndarray) -> "RecordTimes":
        own = {name: each for name, each in vars(self).items() if isinstance(each, np.ndarray)}
        return replace(self, **{name: each[places] for name, each in own.items()})


def read_times(table: Table, settings: Timed) -> RecordTimes:
    """Place the records. Unless ``time.step`` is set, it is as coarse as they need."""
    calendar, roles = settings.time.calendar, _roles(table, settings)
    days, notes = None, ()
    if "date" in roles or "day" in roles:
        days, whole_months, notes = _days(table, roles, settings.day_first)
        dates = (days - _EPOCH).astype("datetime64[D]")
        since = dates.astype("datetime64[M]")
        counts = since.astype(int) + 1970 * 12 - (calendar.first_month - 1)
        first, length = counts + 12 * calendar.name_shift, 1
        if whole_months or (dates == since).all():
            days = None
    else:
        own = replace(calendar, step="week" if "week" in roles else "month")
        stated = roles if settings.year_column or settings.month_column else None
        periods = locate(table, own, stated, groups=np.arange(len(table.rows)))
        first, length, notes = periods.first, periods.length, periods.notes
        if "week" in roles:
            if calendar.step == "year":
                own = calendar
            elif calendar.step != "week" and "step" in settings.time.model_fields_set:
                raise InputError(
                    f"{table.name} has weeks, which do not fit into {calendar.step}s. Add a column "
                    'of dates, or set step = "week" or "year" in [time].'
                )
            steps = first * own.steps_per_year // 52
            return RecordTimes(own, steps, None, None, first, tuple(roles.values()), notes)
    finest = {1: "month", 3: "quarter", 12: "year"}[length]
    if 12 / calendar.steps_per_year < length and (days is None or calendar.step != "week"):
        if "step" in settings.time.model_fields_set:
            raise InputError(
                f"{table.name} gives each record's {finest}, which cannot make an index by "
                f'{calendar.step}. Add a column of dates, or set step = "{finest}" in [time].'
            )
        calendar = replace(calendar, step=finest)
    steps = first * calendar.steps_per_year // 12
    if days is not None and calendar.step == "week":
        opening = (first // 12 - calendar.name_shift - 1970) * 12 + calendar.first_month - 1
        start = opening.astype("datetime64[M]").astype("datetime64[D]").astype(int) + _EPOCH
        steps = first // 12 * 52 + np.minimum((days - start) // 7, 51)
    months = (first + calendar.first_month - 1) % 12 + 1 if length == 1 else None
    order = first if days is None else days
    return RecordTimes(calendar, steps, months, days, order, tuple(roles.values()), notes)


def _roles(table: Table, settings: Timed) -> dict[str, str]:
    if settings.date_column:
        return {"date": settings.date_column}
    if settings.year_column or settings.month_column:
        month = settings.month_column or ("month" if table.has("month") else None)
        return {"year": settings.year_column or "year"} | ({"month": month} if month else {})
    try:
        offers = found_roles(table)
    except InputError:
        raise InputError(
            f"{table.name} has no one column that is plainly the date or the year, among "
            f"{', '.join(filter(None, table.headers))}. Set date_column, or year_column and "
            "month_column."
        ) from None
    return next((roles for roles in offers if roles.keys() & {"date", "day"}), offers[0])


def _days(
    table: Table, roles: dict[str, str], day_first: bool | None
) -> tuple[np.ndarray, bool, tuple[str, ...]]:
    if "date" in roles:
        # A logbook repeats each date many times, so each is read once.
        cells = table.cells(roles["date"])
        places: dict[object, int] = {}
        own = np.array([places.setdefault(cell, place) for place, cell in enumerate(cells)])
        firsts, back = np.unique(own, return_inverse=True)
        distinct = (tuple(cells[place] for place in firsts),)
        brief = replace(table, rows=table.rows[firsts], headers=(roles["date"],), columns=distinct)
        dates = read_dates(brief, roles["date"], day_first)
        ordinals = np.array([day.toordinal() for day in dates.days])
        return ordinals[back], dates.whole_months, dates.notes
    years = read_years(table, roles["year"], Calendar())
    months, days = (read_counts(table, roles[unit], unit) for unit in ("month", "day"))
    month = ((years - 1970) * 12 + months - 1).astype("datetime64[M]")
    joined = month.astype("datetime64[D]") + (days - 1).astype("timedelta64[D]")
    past = joined.astype("datetime64[M]") != month
    table.refuse(past, roles["day"], "is past its month's end. Correct it.")
    return joined.astype(int) + _EPOCH, False, ()
