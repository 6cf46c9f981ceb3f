"""The timing and strength of recruitment, from the catch of commercial size grades."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
import xarray as xr

from ....data.analyses.standardisation.logbooks import Logbook
from ....data.calendar import MONTHS
from ....data.errors import InputError
from ....data.words import listed
from .design import exposure
from .fishing_power import DRAWS
from .grade_model import GradeFit, When, fit_grade
from .indices import LARGEST_CV

_FEWEST_MONTHS = 3


class Graded(NamedTuple):
    groups: dict[str, xr.Dataset]
    doubts: list[str]
    faults: list[str]


def fit_grades(book: Logbook, used: np.ndarray, reference: int, rng: np.random.Generator) -> Graded:
    """Fit each grade by itself, so that every term may differ by grade, and then the small ones.

    Their sum has a fit of its own, as a good night for one small grade is good for the next.
    """
    graded, months, first = book.graded, book.times.months, book.times.calendar.first_month
    assert graded and months is not None
    if (ungraded := used & np.isnan(graded.amounts).any(axis=1)).any():
        book.notes.append(
            f"The grades' models leave out {ungraded.sum():,} records with no grades."
        )
    used, month = used & ~ungraded, (months - first) % 12
    small = graded.amounts[:, graded.small].sum(axis=1)
    when = book.times.years, month
    try:
        together = fit_grade(book, used, when, small, reference)
    except InputError as error:
        raise InputError(
            f"The small grades cannot be fitted: {error} Add a larger grade, or more records."
        ) from None
    records = np.bincount(month[used], minlength=12)
    enough = records >= book.settings.min_records
    if enough.sum() < _FEWEST_MONTHS:
        raise InputError(
            f"[grades] needs {_FEWEST_MONTHS} months of the year with {book.settings.min_records} "
            f"records or more (`min_records`), to find a peak, and there are {enough.sum()}."
        )

    index, doubts = _index(book, together, used, small)
    settled, usual = together.fit.converged, _season(together, enough)[0]
    doubts += _timing_doubts(usual, first)
    if _cuts_season(usual):
        # A year that holds parts of two pulses would take their difference for part of the season.
        shifted = book.times.years + (month >= np.nanargmin(usual)), month
        with suppress(InputError):
            together, when = fit_grade(book, used, shifted, small, reference), shifted
    fits = _each_grade(book, used, when, reference, together)
    rates, errors = np.transpose(
        [_season(x, enough) for x in (*fits.values(), together)], (1, 0, 2)
    )
    peaks = peak_places(_draws(together, enough, rng))
    highest = np.bincount(np.rint(peaks).astype(int) % 12, minlength=12)
    dims = ("grade", "month")
    grades = xr.Dataset(
        {
            "catch_rate": (dims, rates[:-1]),
            "log_se": (dims, errors[:-1]),
            "small": ("grade", graded.small[np.isin(graded.names, list(fits))]),
            "dispersion": ("grade", [each.fit.variances[-1] for each in fits.values()]),
            "small_catch_rate": ("month", rates[-1]),
            "small_log_se": ("month", errors[-1]),
            "records": ("month", records),
            "peak_probability": ("month", highest / DRAWS),
            "peak_month": ("draw", _in_one_run(peaks + first)),
        },
        {"grade": np.array(list(fits), dtype=str), "month": (np.arange(12) + first - 1) % 12 + 1},
    )
    settled = settled and together.fit.converged
    faults = [] if settled else ["the model of the small grades did not settle"]
    return Graded({"grades": grades, "recruitment_index": index}, doubts, faults)


def _each_grade(
    book: Logbook, used: np.ndarray, when: When, reference: int, together: GradeFit
) -> dict[str, GradeFit]:
    """A grade that cannot be fitted has a note, and does not stop the rest."""
    graded, fits = book.graded, {}
    assert graded
    for name, amounts, small in zip(graded.names, graded.amounts.T, graded.small, strict=True):
        try:
            alone = small and graded.small.sum() == 1
            own = together if alone else fit_grade(book, used, when, amounts, reference)
        except InputError as error:
            book.notes.append(f"Grade '{name}' has no catch rates: {error}")
            continue
        if not own.fit.converged:
            book.notes.append(f"Grade '{name}' has no catch rates: its model did not settle.")
            continue
        fits[name] = own
        years = book.times.years
        if (absent := np.setdiff1d(years[used], years[used & (amounts > 0)])).size:
            book.notes.append(
                f"Grade '{name}' has no catch in {listed(map(str, absent), 5)}, which its catch "
                "rates leave out."
                + (" If grading changed then, so does the index of recruitment." if small else "")
            )
    return fits


def _season(model: GradeFit, enough: np.ndarray) -> np.ndarray:
    """Each month's catch rate, which is 0 where none was caught, and the error of its log."""
    found, rates = np.array([np.zeros(12), np.full(12, np.nan)]), model.by_month()
    found[:, model.months] = np.exp(rates.logs), np.linalg.norm(rates.shared, axis=1)
    return np.where(enough, found, np.nan)


def _draws(model: GradeFit, enough: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """[draw, month] ln catch rates, which are −∞ where there is none."""
    rates, logs = model.by_month(), np.full((DRAWS, 12), -np.inf)
    root = np.linalg.qr(rates.shared.T, mode="r")
    logs[:, model.months] = rates.logs + rng.standard_normal((DRAWS, len(root))) @ root
    if not enough[model.months].any():
        raise InputError(
            "The small grades are caught only in months with too few records. Lower min_records."
        )
    return np.where(enough, logs, -np.inf)


def peak_places(logs: np.ndarray) -> np.ndarray:
    """The top of a parabola through each row's highest month and its neighbours, round the year.

    Where a neighbour has no value, the draws are spread evenly over the highest month.
    """
    top, rows = logs.argmax(axis=1), np.arange(len(logs))
    rise, fall = (logs[rows, top] - logs[rows, (top + side) % 12] for side in (-1, 1))
    shift, known = (rows + 0.5) / len(rows) - 0.5, np.isfinite(rise + fall) & (rise + fall > 0)
    shift[known] = (rise[known] - fall[known]) / (rise[known] + fall[known]) / 2
    return top + shift


def _in_one_run(months: np.ndarray) -> np.ndarray:
    """The same times of year, with no break at New Year, and a median from 0.5 to 12.5."""
    centre = np.angle(np.exp(1j * np.pi / 6 * months).mean()) * 6 / np.pi
    months = (months - centre + 6) % 12 - 6 + centre
    return months - 12 * np.floor((np.median(months) - 0.5) / 12)


def _index(
    book: Logbook, model: GradeFit, used: np.ndarray, small: np.ndarray
) -> tuple[xr.Dataset, list[str]]:
    years, year = np.unique(book.times.years[used], return_inverse=True)
    fitted, records = np.isin(years, model.years), np.bincount(year)
    rates = model.by_year()
    thick = records[fitted] >= book.settings.min_records
    kept = thick & (rates.cv() <= LARGEST_CV)
    if not kept.any():
        raise InputError("No year has enough records of the small grades. Lower min_records.")
    if not kept.all():
        book.notes.append(
            f"The index of recruitment leaves out {listed(map(str, model.years[~kept]), 5)}, with "
            f"under {book.settings.min_records} records or a CV above {LARGEST_CV:g}."
        )
    rates, worth = rates.only(kept), exposure(book.formula, book.frame.loc[used], book.standard)
    nominal = np.bincount(year, small[used]) / np.bincount(year, worth)
    columns = {
        "index": np.exp(rates.logs),
        "cv": rates.cv().clip(max=LARGEST_CV),
        "nominal": nominal[fitted][kept],
        "records": records[fitted][kept],
        "months": (model.period_columns >= 0).sum(axis=1)[kept],
    }
    index = xr.Dataset(
        {name: ("fishing_year", each) for name, each in columns.items()},
        {"fishing_year": model.years[kept]},
    )
    doubt = (
        f"The index of recruitment has no value for fishing year {listed(map(str, years[~fitted]))}"
        ", in which no small grade was caught. A stock that uses it will not see so weak a year. "
        "Add the next grade to `small`."
    )
    return index, [] if fitted.all() else [doubt]


def _cuts_season(rates: np.ndarray) -> bool:
    return bool((rates[[0, -1]] > np.nanmean(rates)).all())


def _timing_doubts(rates: np.ndarray, first: int) -> list[str]:
    def name(place: int | np.integer) -> str:
        return MONTHS[(place + first - 1) % 12]

    doubts, top = [], np.nanargmax(rates)
    if unseen := [name(x) for x in (top - 1, top + 1) if np.isnan(rates[x % 12])]:
        doubts.append(
            f"The small grades are highest in {name(top)}, and there are too few records in "
            f"{listed(unseen)}. Their true peak may be in months that are not fished."
        )
    if _cuts_season(rates):
        doubts.append(
            f"The small grades are common in both {name(-1)} and {name(0)}, so the fishing year "
            "cuts through their season, and each value of the index of recruitment mixes two "
            f"year classes. They are scarcest in {name(np.nanargmin(rates))}: set year_starts near "
            "it, in [time] here and in the stock file."
        )
    return doubts
