"""Slips that show only against the rest of a series: a stray digit, a new unit, months not entered.

Series are compared on the log scale, once each season's usual level is taken out. A slip must be
large in itself, and large beside the series' own scatter, so a noisy series draws no warning.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from math import log
from typing import Any

import numpy as np
import pandas as pd

from ..calendar import Calendar
from ..doubts import Doubt
from ..settings.observations import KG_PER_UNIT
from ..stock import IndexSeries, Stock

# The least multiple that counts, for one value and for a change that lasts.
_STRAY, _SHIFT = log(5), log(6)
# The same for what has no effort to be judged by, and may truly leap: kg for tonnes is 1,000.
_LEAP = log(200)
# Each must also be this many of the series' own standard deviations.
_SDS = 5
# A stray value must take this share off a year's total, or add that share to it.
_ERROR_SHARES = (0.08, 0.25)
_FEWEST_YEARS = 5
# Months at the end are missed if they usually hold this share of a year's catch.
_MISSED_SHARE = 0.02


def _sd(values: np.ndarray) -> float:
    """About zero, from the size of the bulk of the values, so that a few slips do not count."""
    known = np.abs(values[np.isfinite(values)])
    return float(np.quantile(known, 0.75, method="lower")) / 1.15 if known.size else np.inf


@dataclass(frozen=True)
class _Track:
    """One series over every period of its span. What is not above zero is taken as unknown."""

    name: str
    periods: np.ndarray  # each is year × seasons + season
    values: np.ndarray
    seasons: int

    @cached_property
    def logs(self) -> pd.Series:
        """ln of each value, less its season's usual level."""
        logs = pd.Series(np.log(np.where(self.values > 0, self.values, np.nan)))
        years, seasons = np.divmod(self.periods, self.seasons)
        for _ in range(2):
            within = logs - logs.groupby(years).transform("median")
            logs = logs - within.groupby(seasons).transform("median")
        return pd.Series(logs)

    @cached_property
    def excess(self) -> np.ndarray:
        """ln of each value over what its season and the periods around it would suggest."""
        reach = max(2, self.seasons // 4)
        around = [self.logs.shift(by) for by in range(-reach, reach + 1) if by]
        return (self.logs - pd.concat(around, axis=1).median(axis=1)).to_numpy()

    @cached_property
    def strays(self) -> np.ndarray:
        """1 where a value is far above its like, −1 where it is far below, and else 0."""
        found, excess = np.zeros(len(self.values), dtype=int), self.excess
        known, sd = self.logs.dropna(), _sd(excess)
        for place in np.flatnonzero(np.abs(excess) > max(_STRAY, _SDS * sd)):
            sign, at = int(np.sign(excess[place])), known.index.to_numpy().searchsorted(place)
            like = ((self.periods - self.periods[place]) % self.seasons == 0) & np.isfinite(excess)
            like[place] = False
            beside = known.iloc[[i for i in (at - 1, at + 1) if 0 <= i < len(known)]]
            alone = (sign * (known.iloc[at] - beside) > log(3)).all()
            if alone and like.sum() >= _FEWEST_YEARS - 1:
                found[place] = sign * (abs(excess[place]) > _SDS * _sd(excess[like]))
        return found

    @cached_property
    def jumps(self) -> dict[int, float]:
        """By year, ln of its level over that of the last year with values."""
        years: Any = self.logs.where(self.strays == 0).groupby(self.periods // self.seasons)
        level = years.quantile(0.5, interpolation="lower")[years.count() >= min(3, self.seasons)]
        return level.diff().dropna().to_dict()

    def shifts(self, least: float) -> Iterator[int]:
        """The years in which the level changes by more than the series' own ups and downs."""
        if len(self.jumps) < _FEWEST_YEARS - 1 and least < _LEAP:
            return
        for year, jump in self.jumps.items():
            others = np.array([each for other, each in self.jumps.items() if other != year])
            if abs(jump) > least and abs(jump) > _SDS * _sd(others):
                yield year

    def material(self, place: int) -> bool:
        """Whether the error would be a fair part of a year's total. Small values are erratic."""
        error = abs(self.values[place] * np.expm1(-self.excess[place]))
        near = abs(self.periods - self.periods[place]) <= 2 * self.seasons
        share = _ERROR_SHARES[int(self.excess[place] > 0)]
        return error > share * self.seasons * np.nanmean(self.values[near])


def _times(log_ratio: float) -> str:
    size = f"{float(f'{np.exp(abs(log_ratio)):.2g}'):,.10g}"
    return f"about {size} times" if log_ratio > 0 else f"about 1/{size} of"


@dataclass(frozen=True)
class _Words:
    calendar: Calendar
    where: str

    def stray(self, track: _Track, place: int, excess: float) -> Doubt:
        length = self.calendar.steps_per_year // track.seasons
        when = self.calendar.period_label(track.periods[place] * length, length)
        like = "the years around it" if track.seasons == 1 else "that time of year in other years"
        return Doubt(
            f"{track.name} in {when}",
            f"The {track.name} in {when}{self.where}, {track.values[place]:,.6g}, is "
            f"{_times(excess)} what {like} would suggest. Check its digits and its unit.",
        )

    def shift(self, track: _Track, year: int, beside: str = "") -> Doubt:
        return Doubt(
            f"{track.name} from {year}",
            f"From fishing year {year}, the {track.name}{self.where} is "
            f"{_times(track.jumps[year])} what it was{beside}. If its unit changes there, "
            "give every year in one unit.",
        )


def _alone(
    track: _Track, words: _Words, least_shift: float, judged: np.ndarray | None = None
) -> Iterator[Doubt]:
    """With nothing to judge by, a low value may be a closure or a poor year, unless it is tiny.

    Periods that have been ``judged`` by their effort are passed over.
    """
    judged = np.zeros(len(track.values), dtype=bool) if judged is None else judged
    for place in np.flatnonzero((track.strays != 0) & ~judged).tolist():
        excess = track.excess[place]
        if (track.seasons == 1 and excess < -_LEAP) or (excess > 0 and track.material(place)):
            yield words.stray(track, place, excess)
    years = set(track.periods[judged] // track.seasons)
    for year in track.shifts(least_shift):
        if not {year - 1, year} <= years:
            yield words.shift(track, year)


def _together(catch: _Track, effort: _Track, words: _Words) -> Iterator[Doubt]:
    """A true change in fishing moves both. A slip moves one, and so shows in their ratio."""
    ratio = catch.values / np.where(effort.values > 0, effort.values, np.nan)
    rate = _Track("catch rate", catch.periods, ratio, catch.seasons)
    for place in np.flatnonzero(rate.strays).tolist():
        own = max(catch, effort, key=lambda track: abs(track.excess[place]))
        if abs(own.excess[place]) > log(4) and own.material(place):
            yield words.stray(own, place, rate.excess[place] * (1 if own is catch else -1))
    for own, other in ((catch, effort), (effort, catch)):
        for year in own.shifts(_SHIFT):
            jump, beside = own.jumps[year], other.jumps.get(year, np.nan)
            if abs(beside) < abs(jump) / 2 and abs(jump - beside) > log(4):
                yield words.shift(own, year, f", with no such change in the {other.name}")
    yield from _alone(catch, words, _LEAP, np.isfinite(ratio))


def _not_entered(stock: Stock) -> Iterator[Doubt]:
    """Zeros at the end of the table, in seasons that were fished in each of the years before."""
    catch, calendar = stock.catch().sum(axis=1), stock.calendar
    seasons, end = calendar.steps_per_year, int(np.flatnonzero(catch)[-1]) + 1
    if end == len(catch) or not (years := min(3, end // seasons)):
        return
    # Each column is a season, and the first is that of the first zero.
    before = catch[end - years * seasons : end].reshape(years, seasons)
    missed = (before > 0).all(axis=0) & (np.arange(seasons) < len(catch) - end)
    if before.min(axis=0)[missed].sum() > _MISSED_SHARE * before.sum() / years:
        first = calendar.label(int(stock.steps[0] + end + missed.argmax()))
        yield Doubt(
            f"no catch from {first}",
            f"There is no catch from {first} to the end of the table, though there was at that "
            "time in the years before. If those rows are not yet entered, delete them or leave "
            "them blank: a 0 is taken as no fishing, which lowers the recent catch and effort.",
        )


def _index(stock: Stock, series: IndexSeries) -> _Track:
    length = stock.data[series.variable].attrs["steps_covered"]
    places = (series.steps - series.steps[0]) // length
    values = np.full(places[-1] + 1, np.nan)
    values[places] = series.values
    periods = series.steps[0] // length + np.arange(len(values))
    seasons = stock.calendar.steps_per_year // length
    return _Track(f"index {series.source.name}", periods, values, seasons)


def series_doubts(stock: Stock) -> Iterator[Doubt]:
    """Those of the catch, the effort and the indices, region by region."""
    if not (source := stock.settings.catch):
        return
    calendar, steps, names = stock.calendar, stock.steps, stock.settings.regions.names
    yield from _not_entered(stock)
    catches, efforts = stock.catch() / KG_PER_UNIT[source.unit], stock.total_effort()
    for name, catch, effort in zip(names, catches.T, efforts.T, strict=True):
        yield from _together(
            _Track("catch", steps, catch, calendar.steps_per_year),
            _Track("effort", steps, effort, calendar.steps_per_year),
            _Words(calendar, f" in '{name}'" if len(names) > 1 else ""),
        )
    for series in stock.indices():
        index = series.source
        words = _Words(calendar, f" in '{series.region}'" if series.region else "")
        if (index.file, index.column, index.per) == (source.file, source.column, source.effort):
            continue
        least = _SHIFT if index.kind == "catch-rate" else _LEAP
        # A new block of q allows for a new unit.
        allowed = [f"index {index.name} from {year}" for year in index.q_breaks]
        yield from (
            x for x in _alone(_index(stock, series), words, least) if x.label not in allowed
        )
