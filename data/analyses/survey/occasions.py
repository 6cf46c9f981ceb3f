"""Which survey each tow was part of, and when that survey was."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...calendar import Calendar
from ...errors import InputError
from ...tables.cells import is_missing, text
from ...tables.table import Table
from ...tables.time_columns import found_roles
from ..standardisation.logbook_times import RecordTimes, read_times
from .settings import SurveySettings

MOST_SURVEYS, POOLED = 100, "all surveys"
# A label that is a year, and one that may be a date.
_YEAR = re.compile(r"(19|20)\d\d")
_DATE = re.compile(r"\d{4}-\d\d(-\d\d.*)?|\d\d?/\d\d?/\d+|(\d\d?[- ])?[^\W\d]{3,}[- ](\d\d){1,2}")
# So many days with no tow end a survey. A longer stretch of tows is cut into months.
_GAP_DAYS, _LONGEST_DAYS = 20, 100


@dataclass(frozen=True, eq=False)
class Occasions:
    """``calendar`` and each survey's step in it are None if the table has no times."""

    places: np.ndarray  # [tow]
    names: list[str]
    calendar: Calendar | None = None
    steps: np.ndarray | None = None
    months: np.ndarray | None = None  # [survey] calendar months, if the table has them


def read_occasions(
    table: Table, s: SurveySettings, header: str | None, labels: np.ndarray | None, notes: list[str]
) -> Occasions:
    """From each tow's label, if there are any, and else from gaps in the dates."""
    if (times := _times(table, s) or _times_in_labels(table, s, header, labels)) is None:
        if "time" in s.model_fields_set:
            notes.append(f"[time] is not used, as {table.name} has no dates or years.")
        if labels is None and table.has("month") and not table.blank("month").all():
            table.refuse(table.blank("month"), "month", "names no month. Fill it in.")
            labels = np.array([text(cell).capitalize() for cell in table.labels("month")])
            notes.append(f"{table.name} has months and no years, so each month is a survey.")
        places, names = pd.factorize(
            np.full(len(table.rows), "survey") if labels is None else labels
        )
        return _counted(table, Occasions(places, list(map(str, names))))
    notes += times.notes
    if labels is None:
        groups = _by_gaps(times)
    else:
        labels = _with_years(labels, times)
        groups = pd.factorize(labels)[0]
    members = [np.flatnonzero(groups == each) for each in np.unique(groups)]
    middles = np.array([own[np.argsort(times.order[own])[len(own) // 2]] for own in members])
    middles = middles[np.argsort(times.order[middles], kind="stable")]
    steps, places = times.steps[middles], pd.Index(groups[middles]).get_indexer(pd.Index(groups))
    names = _names(times.calendar, steps) if labels is None else list(map(str, labels[middles]))
    months = None if times.months is None else times.months[middles]
    return _counted(table, Occasions(places, names, times.calendar, steps, months))


def _with_years(labels: np.ndarray, times: RecordTimes) -> np.ndarray:
    """A label such as "May" stands for a survey in each year, which may run into the next."""
    named, year = labels.astype(object), times.calendar.steps_per_year
    for label in np.unique(labels):
        steps = times.steps[own := labels == label]
        seen = np.unique(steps)
        firsts = seen[np.diff(seen, prepend=seen[0] - year) > year / 2]
        if len(firsts) > 1 or np.ptp(seen) >= year:
            starts = firsts[np.searchsorted(firsts, steps, side="right") - 1]
            years = (starts if (steps - starts).max() < year else steps) // year
            named[own] = [f"{label} {each}" for each in years]
    return named


def _times_in_labels(
    table: Table, s: SurveySettings, header: str | None, labels: np.ndarray | None
) -> RecordTimes | None:
    """Where the surveys are named by their years or their dates."""
    for role, form in (("year_column", _YEAR), ("date_column", _DATE)):
        if labels is not None and all(map(form.fullmatch, set(labels))):
            with suppress(InputError):
                return read_times(table, s.model_copy(update={role: header}))
    return None


def _times(table: Table, s: SurveySettings) -> RecordTimes | None:
    try:
        if not (s.date_column or s.year_column or s.month_column):
            table = _without_blank_columns(table)
            found_roles(table)
    except InputError as error:
        if "has no column of years or dates" in str(error):
            return None
    return read_times(table, s)


def _without_blank_columns(table: Table) -> Table:
    own = zip(table.headers, table.columns, strict=True)
    return replace(table, headers=tuple("" if all(map(is_missing, x)) else h for h, x in own))


def _by_gaps(times: RecordTimes) -> np.ndarray:
    if times.days is None:
        return times.steps
    days = np.unique(times.days)
    firsts = days[np.diff(days, prepend=days[0] - 2 * _GAP_DAYS) > _GAP_DAYS]
    groups = np.searchsorted(firsts, times.days, side="right") - 1
    return groups if (times.days - firsts[groups]).max() <= _LONGEST_DAYS else times.steps


def _names(calendar: Calendar, steps: np.ndarray) -> list[str]:
    """Two surveys in one step are numbered."""
    names = [calendar.label(int(step)).removeprefix("fishing year ") for step in steps]
    return [
        f"{name} ({names[: place + 1].count(name)})" if names.count(name) > 1 else name
        for place, name in enumerate(names)
    ]


def _counted(table: Table, found: Occasions) -> Occasions:
    if len(found.names) > MOST_SURVEYS:
        raise InputError(
            f"{table.name} has {len(found.names):,} surveys, and at most {MOST_SURVEYS} can be "
            "fitted. Group the tows in a column `survey`, or choose some with `where`."
        )
    if len(found.names) > 1 and POOLED in found.names:
        raise InputError(
            f"{table.name} has a survey named '{POOLED}', which is the outputs' name for them all "
            "together. Rename it, or remove its rows if they are totals."
        )
    return found
