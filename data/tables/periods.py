"""The placing of a table's rows in the model's steps."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Literal

import numpy as np

from ..calendar import MONTHS, STEPS_PER_YEAR, Calendar, Step
from ..errors import InputError
from .cells import is_missing, key, text
from .dates import Dates, read_dates
from .table import Table
from .time_columns import (
    found_roles,
    has_split_years,
    heads_blocks,
    named_months,
    read_counts,
    read_years,
    stated_roles,
    time_key,
)


@dataclass(frozen=True, eq=False)
class Periods:
    """Where a table's rows lie in time.

    Attributes
    ----------
    first
        For each row, the number of the first model step that it falls in or covers.
    length
        How many model steps each row covers.
    parts
        How many rows make one complete step. It is 1 for rows dated by the day.
    notes
        How the time columns were understood, where that is not plain.
    own
        For each row, its place in the year in its own unit, which tells a step's parts apart.
    """

    first: np.ndarray
    length: int = 1
    parts: int = 1
    notes: tuple[str, ...] = ()
    own: np.ndarray | None = None


@dataclass(frozen=True)
class _Times:
    """Rows in their own unit: the fishing year, and the place within it counted from 0."""

    unit: Step | Literal["day"]
    years: np.ndarray
    places: np.ndarray
    notes: tuple[str, ...] = ()


class _UnclearError(InputError):
    """Time columns have two readings, which another column may yet settle."""


def locate(
    table: Table,
    calendar: Calendar,
    time: Mapping[str, str] | None = None,
    day_first: bool | None = None,
    groups: np.ndarray | None = None,
    remedy: str = "",
) -> Periods:
    """Place each row of a table in the calendar's steps.

    Parameters
    ----------
    time
        The header for each role, such as ``{"year": "Yr"}``. Without it, headers are recognised.
    day_first
        Whether 01/02/2024 is in February. Without it, the order is worked out from the dates.
    groups
        A number for each row. Rows may share a period only if these differ.
    remedy
        Another way to deal with rows that share a period, for the message.
    """
    problems, groups = [], np.zeros(len(table.rows)) if groups is None else groups
    # Weekly or daily rows often carry a month as well, so a finer column may yet tell them apart.
    for roles in [stated_roles(table, time)] if time else found_roles(table):
        try:
            if "date" in roles or "day" in roles:
                times = _from_dates(table, calendar, roles, day_first)
            else:
                times = _from_columns(table, calendar, roles, stated=bool(time))
        except _UnclearError as error:
            problems.append(str(error))
            continue
        repeat = _repeat(table, roles, times, groups)
        problem = f"{repeat} {remedy}".strip() if repeat else _misfit(table, calendar, times)
        if not problem:
            return _in_steps(table, calendar, times)
        problems.append(problem)
    raise InputError(problems[-1])


def split_years(
    table: Table, calendar: Calendar, time: Mapping[str, str] | None
) -> tuple[Table, tuple[Table, Periods] | None]:
    """The rows that have a month, quarter or week; and any that have only their year, placed."""
    roles = stated_roles(table, time) if time else found_roles(table)[0]
    year = roles.get("fishing_year") or roles.get("year")
    within = [column for role, column in roles.items() if not role.endswith("year")]
    if not year or len(within) != 1:
        return table, None
    whole = np.array([
        not is_missing(own) and (is_missing(cell) or key(text(cell)) in ("annual", "year"))
        for own, cell in zip(table.cells(year), table.cells(within[0]), strict=True)
    ])  # fmt: skip
    if not whole.any() or whole.all():
        return table, None
    annual, steps = table.take(np.flatnonzero(whole)), calendar.steps_per_year
    first = read_years(annual, year, calendar) * steps
    if "year" in roles and calendar.first_month > 1 and not has_split_years(annual, year):
        shift, part = divmod((1 - calendar.first_month) * steps, 12)
        if part:
            fault = f"is a calendar year, which does not start with a {calendar.step} of the model."
            raise InputError(annual.problem(0, year, f"{fault} Give a column of fishing years."))
        first += shift + calendar.name_shift * steps
    return table.take(np.flatnonzero(~whole)), (annual, Periods(first, steps))


def _from_columns(table: Table, calendar: Calendar, roles: dict[str, str], stated: bool) -> _Times:
    year_column = roles.get("fishing_year") or roles["year"]
    fill = len(roles) > 1 and heads_blocks(table, year_column)
    years = read_years(table, year_column, calendar, fill)
    filled = f"{table.name}: a blank in '{year_column}' is read as the year above it."
    notes = (filled,) if fill else ()
    start = calendar.first_month - 1
    fishing_years = has_split_years(table, year_column) or "fishing_year" in roles or start == 0
    starts = f"the fishing year starts in {MONTHS[start]}"
    role = next((role for role in roles if not role.endswith("year")), None)
    if role is None:
        if not fishing_years and key(year_column).startswith("cal"):
            raise InputError(
                f"{table.name} has calendar years, but {starts}. Give the data by fishing year "
                "or by month."
            )
        note = f"{table.name}: '{year_column}' is read as the fishing year."
        return _Times("year", years, np.zeros_like(years), () if fishing_years else (note,))

    column = roles[role]
    unit: Step = "week" if role == "week" else "month" if "month" in role else "quarter"
    counts = read_counts(table, column, unit) - 1
    own_role = role if role == "week" else f"fishing_{unit}"
    as_fishing = time_key({"fishing_year": year_column, own_role: column})
    if not fishing_years and (role == "week" or (role == own_role and not stated)):
        raise _UnclearError(
            f"{table.name}: {starts}, so '{year_column}' with '{column}' could be a calendar or a "
            f"fishing year. If both count from the start of the fishing year, set {as_fishing}. "
            "If not, give a column of dates."
        )
    if unit == "week":
        return _Times(unit, years, counts, notes)

    named = named_months(table, column) if unit == "month" else np.zeros(len(years), dtype=bool)
    plain = stated or named.all() or key(column).startswith("cal")
    span = 12 // STEPS_PER_YEAR[unit]
    turns = _year_starts(years, counts * span)
    # Months that run 7 to 12 and then 1 to 6 within each fishing year are calendar months.
    plain = plain or (start in turns and 0 not in turns)
    if start and fishing_years and role == unit and not plain:
        raise _UnclearError(
            f"{table.name}: {starts}, so {unit} 1 in '{column}' could start in January or in "
            f"{MONTHS[start]}. Set {time_key({'fishing_year': year_column, unit: column})} for "
            f"January, or {as_fishing} for {MONTHS[start]}."
        )
    if role == "quarter" and start % 3:
        raise _UnclearError(_calendar_quarters(table, calendar))
    months = (counts * span + np.where(named | (role == unit), 0, start)) % 12
    turns, expected = _year_starts(years, months), start if fishing_years else 0
    if turns and expected not in turns:
        turn = start if start in turns else turns[0]
        seen = (
            f"{table.name}: from the order of the rows, the years in '{year_column}' start in "
            f"{MONTHS[turn]}, not {MONTHS[expected]}."
        )
        as_meant = time_key({"fishing_year" if turn else "year": year_column, role: column})
        if turn not in (0, start):
            as_meant = f'year_starts = "{MONTHS[turn]}" in [time], or give calendar years'
        if not stated:
            raise _UnclearError(
                f"{seen} If so, set {as_meant}. Only if they do start in {MONTHS[expected]}, set "
                f"{time_key(roles)}."
            )
        notes += (f"{seen} They are read from {MONTHS[expected]}, as time_columns asks.",)
    if start and role == "quarter" and not stated:
        notes += (f"{table.name}: quarter 1 in '{column}' is read as January to March.",)
    if not fishing_years:
        years = years - (months < start) + calendar.name_shift
    return _Times(unit, years, (months - start) % 12 // span, notes)


def _year_starts(years: np.ndarray, months: np.ndarray) -> list[int]:
    """The months, counted from 0, in which years could start if the rows are in order of time."""
    if len(set(years)) < 2:
        return []
    steps = (np.diff(years * 12 + (months - start) % 12) for start in range(12))
    return [start for start, step in enumerate(steps) if (step > 0).all() or (step < 0).all()]


def _from_dates(
    table: Table, calendar: Calendar, roles: dict[str, str], day_first: bool | None
) -> _Times:
    if "day" in roles:
        dates = _joined_dates(table, calendar, roles)
    else:
        dates = read_dates(table, roles["date"], day_first)
    months = np.array([day.year * 12 + day.month - calendar.first_month for day in dates.days])
    years, places = months // 12 + calendar.name_shift, months % 12
    unit = _resolution(table, calendar, dates, months)
    if unit in ("day", "week"):
        days = np.array([day.toordinal() for day in dates.days])
        days -= [calendar.opening(year).toordinal() for year in years]
        places = days // 7 if unit == "week" else days
    else:
        places //= 12 // STEPS_PER_YEAR[unit]
    meaning = "falls in the step that holds it" if unit == "day" else f"stands for a whole {unit}"
    notes = () if unit == calendar.step else (f"{table.name}: each date {meaning}.",)
    return _Times(unit, years, places, dates.notes + notes)


def _joined_dates(table: Table, calendar: Calendar, roles: dict[str, str]) -> Dates:
    if has_split_years(table, roles["year"]):
        fault = "is not a calendar year, which a month and a day need. Give a column of dates."
        raise InputError(table.problem(0, roles["year"], fault))
    years = read_years(table, roles["year"], calendar)
    months, days = (read_counts(table, roles[unit], unit) for unit in ("month", "day"))
    dates = []
    for place, parts in enumerate(zip(years, months, days, strict=True)):
        try:
            dates.append(date(*parts))
        except ValueError:
            fault = f"is past the end of {MONTHS[parts[1] - 1]}. Correct it."
            raise InputError(table.problem(place, roles["day"], fault)) from None
    return Dates(dates, whole_months=False, notes=())


def _resolution(
    table: Table, calendar: Calendar, dates: Dates, months: np.ndarray
) -> Step | Literal["day"]:
    """The period that each date stands for. ``months`` count from the start of a fishing year."""
    days = sorted(set(dates.days))
    gaps = np.diff(np.unique(months))
    opens = all(day.day == 1 for day in days)
    closes = all((day + timedelta(days=1)).day == 1 for day in days)
    if len(days) > 2 and _mostly(np.diff([day.toordinal() for day in days]), 7):
        return "week"
    if opens or closes:
        edges = months + closes
        calendar_edges = edges + calendar.first_month - 1
        if _mostly(gaps, 12) and not dates.whole_months:
            if not (edges % 12).any():
                return "year"
            if not (calendar_edges % 12).any():
                raise InputError(
                    f"{table.name}: the dates mark calendar years, but the fishing year starts in "
                    f"{MONTHS[calendar.first_month - 1]}. Give a column of fishing years for "
                    "annual rows, or columns of year and month for a yearly survey."
                )
        if _mostly(gaps, 3):
            if not (edges % 3).any():
                return "quarter"
            if not (calendar_edges % 3).any():
                raise InputError(_calendar_quarters(table, calendar))
    same_day = closes or len({day.day for day in days}) == 1
    return "month" if dates.whole_months or (same_day and _mostly(gaps, 1)) else "day"


def _mostly(gaps: np.ndarray, size: int) -> bool:
    return bool(np.count_nonzero(gaps == size) > len(gaps) / 2)


def _calendar_quarters(table: Table, calendar: Calendar) -> str:
    return (
        f"{table.name} has calendar quarters, which do not fit a fishing year that starts in "
        f"{MONTHS[calendar.first_month - 1]}. Give columns of year and month, or of fishing_year "
        "and fishing_quarter."
    )


def _repeat(table: Table, roles: dict[str, str], times: _Times, groups: np.ndarray) -> str | None:
    seen: dict[tuple[int, ...], int] = {}
    for place, period in enumerate(zip(times.years, times.places, groups, strict=True)):
        if (earlier := seen.setdefault(period, place)) != place:
            when = ", ".join(f"{name} {text(table.cells(name)[place])}" for name in roles.values())
            remedy = "Correct one, or combine them into one row"
            if times.unit == "year":
                remedy += ", or name a column that tells them apart in `time_columns`"
            return (
                f"{table.name}: rows {table.rows[earlier]} and {table.rows[place]} are for the "
                f"same {times.unit} ({when}). {remedy}."
            )
    return None


def _misfit(table: Table, calendar: Calendar, times: _Times) -> str | None:
    if {times.unit, calendar.step} != {"week", "month"}:
        return None
    return (
        f"{table.name} has a row for each {times.unit}, but the model's step is a "
        f"{calendar.step}, and weeks do not fit into months. Give the data by {calendar.step} or "
        f'by day, or set step = "{times.unit}".'
    )


def _in_steps(table: Table, calendar: Calendar, times: _Times) -> Periods:
    if times.unit == "day":
        if calendar.step == "week":
            return _in_steps(table, calendar, replace(times, unit="week", places=times.places // 7))
        days = zip(times.years, times.places.tolist(), strict=True)
        months = np.array([(calendar.opening(y) + timedelta(days=d)).month for y, d in days])
        monthly = replace(times, unit="month", places=(months - calendar.first_month) % 12)
        return replace(_in_steps(table, calendar, monthly), parts=1)
    own, steps = STEPS_PER_YEAR[times.unit], calendar.steps_per_year
    notes = times.notes
    if (long_years := np.unique(times.years[times.places == 52])).size:
        listed = ", ".join(map(str, long_years))
        notes += (f"{table.name}: week 53 is joined to week 52 in {listed}.",)
    first = times.years * steps + np.minimum(times.places, own - 1) * steps // own
    return Periods(first, max(steps // own, 1), max(own // steps, 1), notes, times.places)
