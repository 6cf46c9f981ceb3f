"""Fishing power, carried back before the logbooks and on after them."""

import numpy as np
import xarray as xr

from ....data.analyses.standardisation.logbooks import Logbook
from ....data.analyses.standardisation.settings import CarriedPower
from ....data.errors import InputError
from ....data.tables.cells import key

# With fewer years the scatter about a trend is so little known that its error has no variance.
_FEWEST_YEARS = 5
_FARTHEST = 100
_YEARS_AHEAD = 10


def carry_power(
    book: Logbook, power: xr.Dataset | None, asked: CarriedPower, rng: np.random.Generator
) -> xr.Dataset:
    """Draws of fishing power in every year, relative to the logbooks' last, and of its growth.

    Beyond the logbooks, ln power is a random walk from their nearest year. Its drift is the slope
    of a line through the measured years, or none if it is held level. The slope has the error that
    such a walk would give it, as well as that of sampling, and the walk's variance has its own.
    ``future_growth`` is the steady yearly growth that matches the walk over the next ten years.
    """
    if power is None:
        raise InputError(
            "[fishing_power] needs a term that bears on it. Add (1|vessel) or some gear to "
            "`formula`, or remove the section."
        )
    known, logs = power["fishing_year"].values, np.log(power["total"].values)
    first, last = _span(known, asked)
    logs, count = logs - logs[:, -1:], len(logs)
    gaps, changes = np.diff(known), np.diff(np.median(logs, axis=0))
    squares = ((changes - gaps * changes.sum() / gaps.sum()) ** 2 / gaps).sum()
    sd = np.sqrt(squares / rng.chisquare(len(gaps) - 1, count))
    # The slope is a weighted sum of the years' values, and so of the changes between them.
    weights = (known - known.mean()) / ((known - known.mean()) ** 2).sum()
    spread = np.sqrt(np.cumsum(weights)[:-1] ** 2 @ gaps)
    slope = logs @ weights + sd * spread * rng.standard_normal(count)
    growth = np.expm1(slope + sd * rng.standard_normal(count) / np.sqrt(_YEARS_AHEAD))

    def walk(length: int, how: str | None) -> np.ndarray:
        # To hold it level is to choose the centre. It does not make the drift any better known.
        drift = slope - (how == "level") * np.median(slope)
        return np.cumsum(drift + sd * rng.standard_normal((length, count)), axis=0).T

    before = logs[:, :1] - walk(known[0] - first, asked.before)[:, ::-1]
    within = [np.interp(np.arange(known[0], known[-1] + 1), known, each) for each in logs]
    every = np.hstack([before, within, walk(last - known[-1], asked.after)])
    years = np.arange(first, last + 1)
    basis = np.select(
        [years < known[0], years > known[-1], np.isin(years, known)],
        [asked.before or "trend", asked.after or "trend", "measured"],
        "interpolated",
    )
    _advise(book, basis, float(np.median(slope)))
    return xr.Dataset(
        {
            "total": (("draw", "fishing_year"), np.exp(every.clip(-50, 50))),
            "basis": ("fishing_year", basis),
            "future_growth": ("draw", growth),
        },
        {"fishing_year": years},
    )


def _span(known: np.ndarray, asked: CarriedPower) -> tuple[int, int]:
    if len(known) < _FEWEST_YEARS:
        raise InputError(
            f"[fishing_power] needs {_FEWEST_YEARS} years of records to give a trend its error, "
            f"and there are {len(known)}. Remove it, and give the stock a prior of your own."
        )
    start, end = int(known[0]), int(known[-1])
    first = start if asked.from_year is None else asked.from_year
    last = end if asked.to_year is None else asked.to_year
    for name, year, low, high in (
        ("from_year", first, start - _FARTHEST, start),
        ("to_year", last, end, end + _FARTHEST),
    ):
        if not low <= year <= high:
            raise InputError(
                f"fishing_power.{name} = {year}, and the records run from fishing year {start} to "
                f"{end}. Give a year from {low} to {high}, or remove it."
            )
    return first, last


def _advise(book: Logbook, basis: np.ndarray, slope: float) -> None:
    if (held := (basis == "level").sum()) and slope > 0:
        book.notes.append(
            f"Fishing power is held level for {held} years, in which its trend would have added "
            f"{np.expm1(held * slope):.0%}. If it did grow, a stock will look healthier than it is."
        )
    book.notes += [
        f"Fishing power counts '{name}'. If a stock's effort is in that unit, the parts would "
        "count it twice: leave it out of `gear`."
        for name in book.gear
        if any(word in key(name) for word in ("hour", "effort", "day", "night"))
    ]
