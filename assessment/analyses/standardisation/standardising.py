"""Standardised catch rates and fishing power, from logbook or survey records."""

import warnings
from typing import Any

import numpy as np
import xarray as xr

from ....data.analyses.jobs import Input, open_job
from ....data.analyses.standardisation.logbooks import Logbook, read_logbook
from ....data.analyses.standardisation.settings import Standardisation
from ....data.calendar import MONTHS
from ....data.errors import InputError, InputWarning
from ....data.stock import WARNING
from ....data.tables.cells import text
from ....data.words import listed
from ....models.random_streams import stream
from .carried_power import carry_power
from .catch_rates import fit_catches
from .design import Design, exposure
from .effects import aliasing, disconnection, effect_tables, variance_draws
from .effort_movement import effort_movement
from .effort_split import split_effort
from .fishing_power import fishing_power
from .indices import cell_rates, find_cells, index_tables, with_years
from .influence import influence
from .size_grades import fit_grades


def standardise(source: Input = None, **options: Any) -> xr.DataTree:
    """Estimate an index of abundance from records of catch.

    The model is ``ln catch = abundance[step, region] + the formula's terms + error``, by REML, or
    the same mean for overdispersed counts. The index is the mean catch that the reference year's
    records would have taken at each cell's abundance.

    Parameters
    ----------
    source
        A settings file, a table of records, a DataFrame or a bundled example's name.
    **options
        Keys of the settings file, which take the place of its own.

    Returns
    -------
    xarray.DataTree
        With groups ``index``, ``years``, ``variances``, ``variance_draws`` and ``residuals``; and
        where the model has them, ``regional_index``, ``fishing_power``, ``coefficients``,
        ``terms``, ``random_effects``, ``influence`` and ``effort``. ``[fishing_power]`` adds
        ``carried_power``, ``[grades]`` adds ``grades`` and ``recruitment_index``, and
        ``[effort_movement]`` adds ``effort_movement``.
    """
    job = open_job(Standardisation, "standardise", source, options)
    settings, book = job.settings, read_logbook(job)
    calendar, groups = book.times.calendar, {}
    absorbed = _absorbed(book)
    if settings.split:
        groups["effort"] = with_years(split_effort(book, settings.split), calendar)
    if settings.effort_movement:
        rng = stream(settings.seed, "effort movement")
        groups["effort_movement"] = effort_movement(book, settings.effort_movement, rng)
    with_zeros = book.used.copy()
    _treat_zeros(book)
    frame, catch = book.frame.loc[book.used], book.catch[book.used]
    years, cells = book.times.years[book.used], find_cells(book, frame)

    design = Design(book.formula, frame, absorbed)
    weights, offset = book.weights[book.used], design.offset(frame)
    model = fit_catches(settings, design, catch, cells.of_record, weights, offset)
    book.notes += aliasing(design, model)
    if "vessel" in book.formula.columns:
        fitted = model.catch.records
        vessels = frame["vessel"].iloc[fitted]
        book.notes += disconnection(cells.of_record[fitted], vessels, cells.labels)

    reference = int(years.max()) if settings.reference_year is None else settings.reference_year
    if reference not in years:
        raise InputError(
            f"reference_year = {reference} has no records. Choose a fishing year that has, from "
            f"{years.min()} to {years.max()}."
        )
    kept, rates = cell_rates(book, design, model, frame, cells, reference)
    groups |= index_tables(book, cells, kept, rates, exposure(book.formula, frame, book.standard))
    rng = stream(settings.seed, "fishing power")
    if power := fishing_power(design, model.catch.fit, frame, book.gear, years, rng):
        groups["fishing_power"] = power
    doubts = _lost_years(book, cells.steps[kept] // calendar.steps_per_year)
    faults = [
        f"the model of {name} did not settle"
        for name, part in model.parts.items()
        if not part.fit.converged
    ]
    if settings.fishing_power:
        rng = stream(settings.seed, "carried power")
        groups["carried_power"] = carry_power(book, power, settings.fishing_power, rng)
    if book.graded:
        graded = fit_grades(book, with_zeros, reference, stream(settings.seed, "grades"))
        groups |= graded.groups
        doubts, faults = doubts + graded.doubts, faults + graded.faults
    regions = cells.regions[cells.of_record]
    if by_term := influence(design, model.catch, frame, years, regions, weights):
        groups["influence"] = by_term
    groups |= effect_tables(design, model) | {"years": _by_year(book)}
    groups["variance_draws"] = variance_draws(groups["variances"])
    if book.left_out:
        counts = {"records": ("reason", list(book.left_out.values()))}
        groups["left_out"] = xr.Dataset(counts, {"reason": list(book.left_out)})
    _advise(book)
    for doubt in doubts:
        book.notes.append(WARNING + doubt)
        warnings.warn(doubt, InputWarning, stacklevel=2)

    method = "quasi-Poisson" if settings.family == "poisson" else "REML"
    result = xr.DataTree.from_dict(groups)
    result.attrs = job.attrs("two-part" if model.presence else method, book.notes, faults) | {
        "formula": book.formula.text,
        "catch_column": book.catch_column,
        "step": calendar.step,
        "reference_year": reference,
        "standard": ", ".join(f"{name} = {text(value)}" for name, value in book.standard.items()),
    }
    return result


def _absorbed(book: Logbook) -> set[str]:
    """The columns that make the cells. No other effect may change with the cells' time."""
    times = {"year"} | ({"month"} if book.times.calendar.step == "month" else set())
    for term in book.formula.fixed:
        sources = {column for factor in term for column in factor.columns}
        if "year" in sources and "month" in sources - times:
            raise InputError('formula: for year by month, remove the term and set step = "month".')
        if sources & times and sources - times - {"region"}:
            raise InputError(
                f"formula: '{':'.join(factor.label for factor in term)}' changes with time, so the "
                "index would have no one standard. Remove it, or use a random term such as "
                "(1|grid:year)."
            )
    return times | {"region"}


def _treat_zeros(book: Logbook) -> None:
    settings, zero = book.settings, book.catch == 0
    if not (book.catch[book.used] > 0).any():
        raise InputError(f"{book.table.name}: '{book.catch_column}' has no catch above zero.")
    share = zero[book.used].mean()
    if _drops_zeros(settings):
        book.leave_out(zero, "with a catch of zero")
        if share > 0.05:
            book.notes.append(
                f"{share:.0%} of the catches are zero, and the index is blind to any change in "
                'that share. To fit them, set zeros = "two-part".'
            )


def _lost_years(book: Logbook, indexed: np.ndarray) -> list[str]:
    """Years with records but no value in the index, unless they have too few for one."""
    years, least = book.times.years, book.settings.min_records
    lost: dict[str, list[str]] = {}
    for year in np.setdiff1d(years, indexed):
        catch, used = book.catch[years == year], book.used[years == year]
        if (catch == 0).any() and not (catch > 0).any():
            cause = (
                "every catch is zero. A stock that uses the index will not see so low an "
                "abundance. If the zeros stand for no record, leave them blank"
            )
        elif not used.sum() < least <= len(used):
            continue
        elif (used | (catch == 0)).sum() >= least and _drops_zeros(book.settings):
            cause = 'too few catches are above zero. To fit the zeros, set zeros = "two-part"'
        else:
            cause = "too many records are left out. The notes say why"
        lost.setdefault(cause, []).append(str(year))
    return [
        f"The index has no value for fishing year {listed(each)}, in which {cause}."
        for cause, each in lost.items()
    ]


def _drops_zeros(settings: Standardisation) -> bool:
    return settings.family == "lognormal" and settings.zeros != "two-part"


def _by_year(book: Logbook) -> xr.Dataset:
    years, place = np.unique(book.times.years, return_inverse=True)
    marks = {
        "records": np.ones(len(place)),
        "used": book.used,
        "zero_catches": book.catch == 0,
        "gear_carried_forward": book.filled,
        "gear_missing": book.frame[list(book.gear)].isna().to_numpy().any(axis=1),
    }
    counts = {name: np.bincount(place, each).astype(int) for name, each in marks.items()}
    if "vessel" in book.frame:
        counts["vessels"] = book.frame["vessel"].groupby(place).nunique().to_numpy()
    return xr.Dataset({k: ("fishing_year", v) for k, v in counts.items()}, {"fishing_year": years})


def _advise(book: Logbook) -> None:
    """What a stock file must get right, and cannot check."""
    calendar = book.times.calendar
    if calendar.step != "month" and (book.times.months is not None or calendar.step != "year"):
        named = f", named for its {calendar.named_for}" if calendar.first_month > 1 else ""
        book.notes.append(
            f"The fishing year starts in {MONTHS[calendar.first_month - 1]}{named}. A stock that "
            "uses this index needs the same in its [time]."
        )
    if not book.settings.kind and "vessel" not in book.frame:
        book.notes.append(
            "A stock file reads this index as the fleet's catch rate. For a survey, set kind = "
            '"biomass" or "recruitment".'
        )
