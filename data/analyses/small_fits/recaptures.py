"""Recaptured tags, counted in intervals of time at liberty, each with its effort."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...calendar import Calendar
from ...errors import InputError
from ...series.rows import Rows
from ...settings.biology import SEX_GROUPS
from ...tables.periods import locate
from ...tables.table import Table, some_rows
from ..jobs import Job
from ..tags import Tags, refuse_fractions
from .records import Reader, month_of
from .settings import MortalitySettings


@dataclass(frozen=True, eq=False)
class Recaptures:
    """One row for each release and interval in which a tag could be caught, even if none was.

    Attributes
    ----------
    cells
        ``release``; ``interval``, counted from that release's first; ``start`` and ``end`` in
        days at liberty; ``effort``; and the recaptures of each sex, and of ``both``, which is all.
    by_effort
        If not, the ``effort`` of an interval is its length in days.
    """

    cells: pd.DataFrame
    by_effort: bool
    notes: list[str]


def read_recaptures(job: Job[MortalitySettings]) -> Recaptures:
    settings = job.settings
    reader = Reader.of(job, "liberty", "release_date", "recapture_date", "recaptures")
    by_interval, notes = reader.has("recaptures"), reader.notes
    tags = Tags.read(reader.table, settings, notes, dated=True, counted=not by_interval)
    refuse_fractions(tags.table, tags.counts, settings.count_column)
    reader = Reader(tags.table, settings, np.ones(len(tags.days), bool), notes)
    days, released = tags.days, None if np.isnan(tags.released).all() else tags.released
    sexes, numbers = reader.sexes(), reader.counts("recaptures") if by_interval else tags.counts

    edges, effort, monthly = _given_intervals(job, reader, days)
    by_effort = monthly is not None or effort is not None
    if edges is not None:
        effort = np.diff(edges) if effort is None else effort.copy()
        if settings.effort is None:
            # An interval with a blank count is unknown, which is not the same as empty.
            effort[np.isin(edges[:-1], days[np.isnan(numbers)])] = np.nan
    reader.leave_out(np.isnan(numbers), "for want of a count")
    if monthly is not None and released is None:
        raise InputError(
            f"{reader.table.name} has no dates, which effort by month needs. Add a column "
            f"'{settings.release_date_column}', or give effort by '{settings.liberty_column}'."
        )
    if settings.last_date and (released is None or edges is not None):
        raise InputError(
            "last_date needs release dates, and intervals that are not set by days at liberty. "
            "Use last_day instead."
        )
    if released is None or edges is not None:
        released = np.zeros(len(days))
    reader.leave_out(np.isnan(released), "for want of a release date")
    days, released, sexes, numbers = (x[reader.kept] for x in (days, released, sexes, numbers))

    # The first day, since 1970 or since release, on which no tag could have been returned.
    ends = np.floor((released + days).max()) + 1
    if monthly is not None:
        ends = _first_days(month_of(ends - 1) + 1)
    if settings.last_date:
        ends = np.datetime64(settings.last_date).astype(float) + 1
    elif edges is not None or (settings.last_day is not None and not released.any()):
        ends = np.inf
    elif settings.last_day is None or (released + settings.last_day >= ends).any():
        notes.append(
            "Tags are taken to have been sought until the last recapture. If they were sought for "
            f"longer, set {'last_date' if released.any() else 'last_day'}: later empty intervals "
            "raise Z."
        )
    longest = np.inf if settings.last_day is None else settings.last_day + 1

    parts, used = [], np.zeros(len(days), bool)
    early, late = days < settings.mixing_days, np.zeros(len(days), bool)
    for place, release in enumerate(np.unique(released)):
        own, stop = released == release, min(ends - release, longest)
        if monthly is not None:
            first, last = month_of(np.array([release, release + max(stop, 0)]))
            months = np.arange(first, last + 2)
            cuts, efforts = _first_days(months) - release, monthly.reindex(months[:-1]).to_numpy()
        elif edges is not None and effort is not None:
            cuts, efforts = edges, effort
        else:
            cuts = np.append(np.arange(settings.mixing_days, stop, settings.interval_days), stop)
            efforts = np.diff(cuts)
        inside = (cuts[:-1] >= settings.mixing_days) & (cuts[1:] <= stop)
        early |= own & (days < cuts[:-1][inside].min(initial=stop))
        late |= own & (days >= cuts[1:][inside].max(initial=stop))
        wanted = np.flatnonzero(inside & (efforts > 0))
        if not wanted.size:
            continue
        where = np.searchsorted(cuts, days, side="right") - 1
        used |= (caught := own & np.isin(where, wanted))
        part = {"release": place, "interval": wanted - inside.argmax(), "effort": efforts[wanted]}
        part |= {"start": cuts[wanted], "end": cuts[wanted + 1]}
        for code, sex in enumerate(SEX_GROUPS):
            among = caught & ((sexes == code) | (sex == "both"))
            part[sex] = np.bincount(where[among], numbers[among], len(cuts))[wanted]
        parts.append(pd.DataFrame(part))

    rows = reader.table.rows[reader.kept]
    for unused, why in (
        (early, "before the first whole interval that follows the mixing period"),
        (late & ~early, "after the last whole interval"),
        (~used & ~early & ~late, "in intervals whose effort is zero or unknown"),
    ):
        if total := numbers[unused].sum():
            count = f"{total:,.0f} of {numbers.sum():,.0f} recaptures"
            notes.append(f"{count} are left out, {why} ({some_rows(rows[unused])}).")
    if not numbers[used].any():
        raise InputError(
            f"{reader.table.name} has no recapture in an interval that can be used. Check "
            "mixing_days, last_day and last_date, and that any effort covers the recaptures' times."
        )
    return Recaptures(pd.concat(parts, ignore_index=True).astype(float), by_effort, notes)


def _first_days(months: np.ndarray) -> np.ndarray:
    return months.astype("datetime64[M]").astype("datetime64[D]").astype(float)


def _given_intervals(
    job: Job[MortalitySettings], reader: Reader, days: np.ndarray
) -> tuple[np.ndarray | None, np.ndarray | None, pd.Series | None]:
    """The edges of intervals and their effort, or effort by month since 1970, or neither."""
    source, header = job.settings.effort, job.settings.liberty_column
    if source is None:
        if not reader.has("recaptures"):
            return None, None, None
        table = reader.table
        reader.notes.append(
            f"{table.name}: each row counts the recaptures from its day until the next row's."
        )
        efforts = table.amounts("effort") if table.has("effort") else None
        return *_by_days(table, days, efforts), None
    table = job.table(source, [source.column])
    reader.notes += table.notes
    if table.has(header):
        starts = table.numbers(header)
        table.refuse(~(starts >= 0), header, "is no day. Give the interval's first.")
        return *_by_days(table, starts, table.amounts(source.column)), None
    periods = locate(table, calendar := Calendar("month"), None, source.day_first)
    reader.notes += periods.notes
    if periods.length > 1:
        raise InputError(f"{table.name}: give effort by month or by day, or by '{header}'.")
    totals = Rows(table, periods, calendar, np.arange(len(table.rows)), source.column).totals()
    return None, None, totals.set_axis(totals.index.to_numpy() - 1970 * 12)


def _by_days(
    table: Table, days: np.ndarray, efforts: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray | None]:
    """Each interval runs to the next one's first day. The last is as long as the one before."""
    starts, first, places = np.unique(days, return_index=True, return_inverse=True)
    if len(starts) < 2:
        raise InputError(f"{table.name} has only one interval. Give a row for each, even if empty.")
    if efforts is not None:
        if not (same := np.isclose(efforts, efforts[first][places], equal_nan=True)).all():
            raise InputError(
                f"{table.name} has two efforts for the interval from day {days[same.argmin()]:g}. "
                "Give one, the interval's total."
            )
        efforts = efforts[first]
    return np.append(starts, 2 * starts[-1] - starts[-2]), efforts
