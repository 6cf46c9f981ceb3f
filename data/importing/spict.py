"""SPiCT's input list. Its times are years with fractions, and are placed in steps here."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from ..calendar import MONTHS, STEPS_PER_YEAR, Step
from ..errors import InputError
from ..settings.production import PRODUCTION
from ..tables.dates import YEARS
from ..tables.table import read_table
from .draft import (
    CARRIED,
    CATCH_FILE,
    CHANGED,
    CONFIRM,
    DROPPED,
    INDEX_FILE,
    Draft,
    Noted,
    time_table,
)
from .foreign_tables import numbers, unit_named
from .r_files import holds_objects
from .r_lists import RList, choose, foreign
from .spict_priors import Priors

_HEADER = re.compile(r"(?i)(obs|time|stdevfac|dt)[ ._]?([cei])[ ._]?(.*)")
# How far, in months, a time that was typed to two decimals may be from a month's start.
_ROUNDING = 0.07


def from_spict(paths: list[Path], name: str | None, unit: str | None) -> Draft:
    if len(paths) > 1:
        raise InputError(f"SPiCT's inputs are one list, so give one file, not {len(paths)}.")
    draft = Draft("SPiCT", PRODUCTION)
    file = RList.of_file(paths[0]) if holds_objects(paths[0]) else _from_table(paths[0], draft)
    if not (found := list(file.find(lambda x: "obsC" in x or "obsC" in x.part("inp")))):
        raise foreign(file, "SPiCT", "a list with obsC and timeC")
    given, draft.name = choose(found, name)
    given = given if "obsC" in given else given.part("inp")
    draft.settle_unit(unit or unit_named(given.text("catchunit")), "t")
    if "catchunit" in given:
        draft.say(CARRIED, "catchunit", f"'{given.text('catchunit')}', for which see Unit.")
    priors = Priors(draft, given)
    series = _Series(draft, given)
    series.read_catch()
    series.read_indices(priors)
    series.read_effort()
    if not draft.indices:
        raise given.fault("obsI", "has no value above zero, nor has obsE. A fit needs one of them.")
    priors.read_all(series.largest_catch)
    draft.say(DROPPED, list(file.unread()), "not used here.")
    return draft


def _from_table(path: Path, draft: Draft) -> RList:
    """A table whose headers are the list's names. Indices are numbered, as in obsI1 and timeI1."""
    table, found = read_table(path, name=path.name, columns=["obsC", "timeC"]), dict[str, Any]()
    draft.account[CHANGED] += table.notes
    series: dict[tuple[str, str], dict[str, np.ndarray]] = {}
    for header in filter(None, table.headers):
        parts = _HEADER.fullmatch(header)
        if parts and (parts[2] in "iI" or not parts[3]):
            own = series.setdefault((parts[2].upper(), parts[3]), {})
            own[parts[1].lower()] = numbers(table, header)
        else:
            found[header] = None
    for (kind, label), own in series.items():
        if "obs" not in own:
            found |= {f"{part}{kind}{label}": None for part in own if label or part != "time"}
            continue
        if (times := own.get("time", series.get((kind, ""), {}).get("time"))) is None:
            raise InputError(f"{path.name} has obs{kind}{label}. Add a column time{kind}{label}.")
        rows = ~(np.isnan(times) & np.isnan(own["obs"]))
        factors = {"stdevfac": np.ones(len(times))} if kind == "I" else {}
        for part, values in (factors | own | {"time": times}).items():
            key = f"dt{kind.lower()}" if part == "dt" else part + kind
            if kind == "I":
                found.setdefault(key, {})[f"obsI {label}".strip()] = values[rows]
            else:
                found[key] = values[rows]
    return RList(found, path.name)


def _months(given: RList, key: str, times: np.ndarray) -> np.ndarray:
    """Times as months since the start of year 0, with what rounding has moved put back."""
    if not np.isin(np.floor(times), YEARS).all():
        raise given.fault(key, "has a time that is not in a calendar year. Give such as 1990.25.")
    whole = np.round(12 * times)
    return np.where(abs(12 * times - whole) < _ROUNDING, whole, 12 * times)


def _periods(given: RList, kind: str, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The first month of each catch or effort, and its length in months."""
    time, length = f"time{kind}", f"dt{kind.lower()}"
    starts = _months(given, time, given.vector(time, count))
    usual = np.diff(starts).min() / 12 if count > 1 else 1
    if not usual > 0:
        raise given.fault(time, "does not rise. Put the observations in order, one for each time.")
    lengths = 12 * given.vector(length, None, usual)
    if len(lengths) not in (1, count):
        raise given.fault(length, f"has {len(lengths)} values. Give 1, or {count}.")
    whole = np.round(lengths) * np.ones(count)
    if (starts % 1).any() or not ((abs(lengths - whole) < _ROUNDING) & (whole > 0)).all():
        raise given.fault(time, f"and {length} must mark out whole months. Sum the data by month.")
    if (whole[:-1] > np.diff(starts)).any() or whole[-1] > 120:
        raise given.fault(length, "makes periods overlap. Give each one's length in years.")
    return starts.astype(int), whole.astype(int)


class _Series:
    """Months are counted from the start of fishing year 0."""

    def __init__(self, draft: Draft, given: RList) -> None:
        self.draft, self.given = draft, given
        self.catch = given.vector("obsC")
        if not (self.catch > 0).any():
            raise given.fault("obsC", "has no catch above zero.")
        starts, self.lengths = _periods(given, "C", len(self.catch))
        self.yearly = bool((self.lengths == 12).all() and len(set(starts % 12)) == 1)
        self.shift = int(starts[0] % 12) if self.yearly else 0
        self.starts = starts - self.shift
        self.largest_catch = float(np.bincount(self.starts // 12, np.fmax(self.catch, 0)).max())
        self.indices, times = given.vectors("obsI"), given.vectors("timeI")
        if list(map(len, times)) != list(map(len, self.indices)):
            raise given.fault("timeI", "does not match obsI. Give a time for each observation.")
        self.times = [
            _months(given, "timeI", time[index > 0]) - self.shift
            for time, index in zip(times, self.indices, strict=True)
        ]
        marks = np.concatenate([self.starts, self.lengths, *self.times])
        self.step: Step = (
            "month" if (marks % 3).any() else "quarter" if (marks % 12).any() else "year"
        )
        self.months = 12 // STEPS_PER_YEAR[self.step]
        self.row_months = 12 if self.yearly else self.months
        draft.set("time", step=self.step)
        if self.shift:
            draft.set("time", year_starts=MONTHS[self.shift], year_named_for="start")

    def _rows(self, place: int) -> slice:
        """Those of the catch's table that a catch covers."""
        first = (self.starts[place] - self.starts[0]) // self.row_months
        return slice(first, first + self.lengths[place] // self.row_months)

    def _spread(self, totals: np.ndarray) -> np.ndarray:
        rows = np.full(self._rows(-1).stop, np.nan)
        for place, total in enumerate(totals):
            rows[self._rows(place)] = total * (self.row_months / self.lengths[place])
        return rows

    def read_catch(self) -> None:
        draft, given = self.draft, self.given
        rows = self._spread(np.where(self.catch >= 0, self.catch, np.nan))
        step = "year" if self.yearly else self.step
        draft.add_catch(time_table(step, self.starts[0] // self.row_months, len(rows)), rows)
        names = given.take("obsC", "timeC", "dtc")
        if self.yearly and self.step != "year":
            draft.set("catch", annual_pattern=Noted([1] * 12, "even, as in SPiCT"))
        if (self.lengths > self.months).any():
            draft.say(CHANGED, names, f"each catch is spread evenly over its {self.step}s.")
        else:
            draft.say(CARRIED, names, f"the catch, by {self.step}.")
        if np.isnan(rows).any():
            draft.set("catch", missing="interpolate")
            text = "some catches are missing, NA or negative. SPiCT estimates those. Here they are "
            draft.say(CONFIRM, "obsC", text + "interpolated, or left off the ends.")
        if (self.catch == 0).any():
            draft.say(CONFIRM, "obsC", "a catch of 0 is taken as none. SPiCT takes it as unknown.")
        text = "the catch is exact here. SPiCT fits it with error, and smooths F."
        draft.say(DROPPED, given.take("stdevfacC", "robflagc") or "Error in the catch", text)

    def read_indices(self, priors: Priors) -> None:
        draft, given = self.draft, self.given
        steps = [(times // self.months).astype(int) for times in self.times]
        if not (every := np.concatenate([np.zeros(0, int), *steps])).size:
            draft.say(DROPPED, given.take("obsI", "timeI", "stdevfacI"), "there is no index.")
            return
        first, count = every.min(), np.ptp(every) + 1
        draft.tables[INDEX_FILE] = time_table(self.step, first, count)
        factors = given.vectors("stdevfacI") or [np.ones(len(each)) for each in self.indices]
        if list(map(len, factors)) != list(map(len, self.indices)):
            raise given.fault("stdevfacI", "does not match obsI. Give one for each observation.")
        named = given.values["obsI"]
        for place, (index, factor) in enumerate(zip(self.indices, factors, strict=True)):
            name = f"obsI {place + 1}" if len(self.indices) > 1 else "obsI"
            if isinstance(named, dict) and "[[" not in list(named)[place]:
                name = list(named)[place]
            if not (seen := index > 0).any():
                draft.say(DROPPED, name, "it has no value above zero.")
                continue
            if not (factor[seen] > 0).all():
                raise given.fault("stdevfacI", "must be above zero for each observation.")
            rows = steps[place] - first
            within = np.bincount(rows, minlength=count)
            shared = np.where(within, within, np.nan)
            values = np.bincount(rows, index[seen], count) / shared
            factor = np.sqrt(np.bincount(rows, factor[seen] ** 2, count)) / shared
            priors.add_index(place, name, values, factor)
            if not seen.all():
                draft.say(
                    CARRIED, name, f"{(~seen).sum()} values of zero or less, or NA, are gaps."
                )
            if within.max() > 1:
                draft.say(CHANGED, name, f"observations in the same {self.step} are averaged.")
        draft.say(
            CHANGED,
            "obsI, timeI",
            "an [[index]] each. SPiCT compares one with the biomass at its instant, and takes a "
            f"whole year for 1 January. Here it follows the average of its {self.step}.",
        )
        if "stdevfacI" in given and all((each == 1).all() for each in factors):
            draft.say(CARRIED, "stdevfacI", "all are 1.")

    def read_effort(self) -> None:
        draft, given = self.draft, self.given
        if "obsE" not in given or not given.array("obsE").size:
            return
        effort = given.vector("obsE")
        starts, lengths = _periods(given, "E", len(effort))
        periods = zip(starts - self.shift, lengths, strict=True)
        by_period = {x: days for x, days in zip(periods, effort, strict=True) if days > 0}
        own = np.array(
            [by_period.get(x, np.nan) for x in zip(self.starts, self.lengths, strict=True)]
        )
        names, matched = given.take("obsE", "timeE", "dte"), (own > 0) & (self.catch > 0)
        if lost := len(effort) - matched.sum():
            text = f"{lost} values are dropped: they are not above zero, or have no catch for just "
            draft.say(CONFIRM, names, text + "the same period.")
        if not matched.any():
            return
        table = draft.tables[CATCH_FILE]
        table["effort"], rates = self._spread(own), np.full(len(table), np.nan)
        for place in np.flatnonzero(matched).tolist():
            rows = self._rows(place)
            rates[(rows.start + rows.stop - 1) // 2] = self.catch[place] / own[place]
        draft.set("catch", effort="effort")
        draft.add_index("catch over effort", rates * draft.multiple, file=CATCH_FILE)
        text = "SPiCT fits effort to F. Here catch over effort is an index, with the default error."
        draft.say(CHANGED, names, text)
