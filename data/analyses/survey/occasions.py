"""Which survey each tow was part of, and when that survey was."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...calendar import Calendar
from ...errors import InputError
from ...tables.table import Table
from ...tables.time_columns import found_roles
from ..standardisation.logbook_times import RecordTimes, read_times
from .settings import SurveySettings

MOST_SURVEYS = 100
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
    table: Table, s: SurveySettings, labels: np.ndarray | None, notes: list[str]
) -> Occasions:
    """From each tow's label, if there are any, and else from gaps in the dates."""
    if (times := _times(table, s)) is None:
        places, names = pd.factorize(
            np.full(len(table.rows), "survey") if labels is None else labels
        )
        return _counted(table, Occasions(places, list(map(str, names))))
    notes += times.notes
    if labels is None:
        groups = _by_gaps(times)
    else:
        # A label such as "May" stands for a survey in each year.
        spans = pd.Series(times.steps).groupby(labels).transform(np.ptp).to_numpy()
        again = spans > times.calendar.steps_per_year * 0.6
        labels = np.array(
            [f"{x} {y}" if z else x for x, y, z in zip(labels, times.years, again, strict=True)]
        )
        groups = pd.factorize(labels)[0]
    members = [np.flatnonzero(groups == each) for each in np.unique(groups)]
    middles = np.array([own[np.argsort(times.order[own])[len(own) // 2]] for own in members])
    middles = middles[np.argsort(times.order[middles], kind="stable")]
    steps, places = times.steps[middles], pd.Index(groups[middles]).get_indexer(pd.Index(groups))
    names = _names(times.calendar, steps) if labels is None else list(map(str, labels[middles]))
    months = None if times.months is None else times.months[middles]
    return _counted(table, Occasions(places, names, times.calendar, steps, months))


def _times(table: Table, s: SurveySettings) -> RecordTimes | None:
    try:
        if not (s.date_column or s.year_column or s.month_column):
            found_roles(table)
    except InputError as error:
        if "has no column of years or dates" in str(error):
            return None
    return read_times(table, s)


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
    return found
