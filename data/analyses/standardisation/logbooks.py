"""Logbook or survey records, as the columns that a formula needs."""

import unicodedata
from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ...calendar import MONTHS
from ...errors import InputError, suggest
from ...tables.cells import is_missing, key, readings, text
from ...tables.table import Table
from ..jobs import Job
from .formulas import Formula, parse_formula
from .grades import BOXES, GradedCatch, by_column, by_row, check_grade_column, grade_headers
from .logbook_times import RecordTimes, read_times
from .moon import luminance, shifted_luminance
from .settings import Grades, Standardisation

ROLES = ("vessel", "region", "grid")
MOON = {"lunar": luminance, "lunar_shifted": shifted_luminance}
_CATCHES = ("catch_kg", "catch", "count")
# A term that fails for more of the records than this is a mistake in the formula.
_MOST_UNDEFINED = 0.05


@dataclass(eq=False)
class Logbook:
    """Every row of the table. Labels are categoricals in ``frame``, and numbers are floats.

    Attributes
    ----------
    headers
        The header of each of vessel, region and grid that the table has.
    used, filled
        Which records go into the fit, and which had gear carried forward.
    left_out
        How many records were left out, by reason.
    graded
        With ``[grades]``, the catch of each. A record's rows are then joined into its first.
    """

    table: Table
    settings: Standardisation
    times: RecordTimes
    headers: dict[str, str]
    notes: list[str]
    used: np.ndarray
    filled: np.ndarray
    left_out: dict[str, int] = field(default_factory=dict)
    frame: pd.DataFrame = field(init=False)
    formula: Formula = field(init=False)
    catch_column: str = field(init=False)
    catch: np.ndarray = field(init=False)
    weights: np.ndarray = field(init=False)
    gear: tuple[str, ...] = ()
    standard: dict[str, float | str] = field(default_factory=dict)
    graded: GradedCatch | None = None

    def leave_out(self, wrong: np.ndarray, reason: str) -> None:
        if not (places := np.flatnonzero(wrong & self.used)).size:
            return
        self.used[places] = False
        self.left_out[reason] = len(places)
        if not self.used.any():
            raise InputError(
                f"{self.table.name}: no record is left once those {reason} are left out. Check "
                "the columns and the formula."
            )
        self.notes.append(
            f"Records {reason} are left out: {len(places):,} of {len(wrong):,}, the first in row "
            f"{self.table.rows[places[0]]}."
        )

    def resolve(self, name: str, where: str = "formula") -> str:
        """The one name by which a column goes, however the user spells it."""
        for role, header in self.headers.items():
            if key(name) in (role, key(header)):
                return role
        if key(name) in ("year", "fishingyear"):
            return "year"
        if key(name) == "month" and self.times.months is not None:
            return "month"
        if name in self.table.headers:
            return name
        if self.table.has(name):
            return next(header for header in self.table.headers if key(header) == key(name))
        if name in MOON and self.times.days is not None:
            return name
        if name in (*MOON, "month"):
            raise InputError(f"{where}: '{name}' needs each record's date. Add it, or remove this.")
        choices = [*filter(None, self.table.headers), *MOON]
        raise InputError(
            f"{where}: {self.table.name} has no column '{name}'. {suggest(name, choices)}"
        )


def read_logbook(job: Job[Standardisation]) -> Logbook:
    settings = job.settings
    named = [value for name, value in settings if name.endswith("_column") and value]
    named += grade_headers(settings.grades)
    table = job.table(
        settings, [*named, *_CATCHES, *ROLES, "date", "effort", "hours"], [*(settings.areas or ())]
    )
    times, count = read_times(table, settings), len(table.rows)
    given = {role: getattr(settings, f"{role}_column") for role in ROLES}
    headers = {role: own or role for role, own in given.items() if own or table.has(role)}
    notes = [*table.notes, *times.notes]
    book = Logbook(
        table, settings, times, headers, notes, np.ones(count, bool), np.zeros(count, bool)
    )
    book.standard = {book.resolve(k, "standard"): v for k, v in settings.standard.items()}
    written = _usual_formula(book) if settings.formula is None else settings.formula
    book.formula = parse_formula(written, book.resolve)
    if (total := _catch_column(book)) is not None:
        book.catch_column, book.catch = total, table.amounts(total)
    weight = settings.record_weight_column
    book.weights = table.amounts(weight) if weight else np.ones(count)
    wanted = dict.fromkeys([*book.formula.columns, *(r for r in ROLES[:2] if r in headers)])
    book.frame = pd.DataFrame({name: _column(book, name) for name in wanted}, index=range(count))
    if settings.grades:
        _read_grades(book, settings.grades, total)
    _choose_gear(book)
    _check_standard(book)
    if settings.missing_gear == "carry-forward":
        _carry_forward(book)
    _leave_out_gaps(book)
    return book


def _usual_formula(book: Logbook) -> str:
    table, terms = book.table, []
    if table.has("effort"):
        terms.append("offset(log(effort))")
        book.standard.setdefault(book.resolve("effort"), 1.0)
    elif table.has("hours"):
        terms.append("log(hours)")
    if book.times.days is not None and book.settings.family == "lognormal":
        terms += MOON
    terms += [f"(1|{role})" for role in ("vessel", "grid") if role in book.headers]
    taken = [*book.headers.values(), *book.times.headers, *_CATCHES, "effort", "hours"]
    taken += [
        "year",
        "month",
        book.settings.catch_column or "",
        "",
        *grade_headers(book.settings.grades),
    ]
    spare = [header for header in table.headers if key(header) not in map(key, taken)]
    note = f"With no `formula`, the terms beside abundance are: {' + '.join(terms) or 'none'}."
    if spare:
        note += f" These columns are not in the model: {', '.join(spare)}."
    book.notes.append(note)
    return " + ".join(terms)


def _catch_column(book: Logbook) -> str | None:
    """It is None if the catch is the sum of the grades' columns."""
    grades = book.settings.grades
    usual = (BOXES, *_CATCHES) if grades and not grades.columns else _CATCHES
    given, response = book.settings.catch_column, book.formula.response
    if given and response and key(given) != key(response):
        raise InputError(f"catch_column is '{given}', but the formula fits '{response}'. Keep one.")
    found = given or response or next(filter(book.table.has, usual), None)
    if grades and not grades.columns:
        check_grade_column(book.table, grades)
    if found is None and not (grades and grades.columns):
        raise InputError(
            f"{book.table.name} has no column {', '.join(map(repr, usual[:-1]))} or 'count'. Set "
            f"catch_column to one of: {', '.join(filter(None, book.table.headers))}."
        )
    return found


def _read_grades(book: Logbook, grades: Grades, total: str | None) -> None:
    if book.times.months is None:
        raise InputError(
            f"[grades] needs each record's date or month. Add it to {book.table.name}."
        )
    if grades.columns:
        book.graded = by_column(book.table, grades, book.notes)
        if total is None:
            book.catch_column, book.catch = "all grades", book.graded.amounts.sum(axis=1)
        return
    rows = book.frame.assign(**{r: _labels(book, header) for r, header in book.headers.items()})
    if weight := book.settings.record_weight_column:
        rows[weight] = book.weights
    book.graded, records = by_row(book.table, grades, book.times, rows, book.catch, book.notes)
    firsts = records.index.to_numpy()
    book.table, book.times = book.table.take(firsts), book.times.take(firsts)
    book.used, book.filled = book.used[firsts], book.filled[firsts]
    book.weights = records[weight].to_numpy() if weight else book.weights[firsts]
    book.frame = records.loc[:, list(book.frame)].reset_index(drop=True)
    book.catch = book.graded.amounts.sum(axis=1)


def _column(book: Logbook, name: str) -> np.ndarray | pd.Categorical:
    times, table = book.times, book.table
    uses = [factor for factor in book.formula.factors if name in factor.columns]
    in_sums = not all(factor.is_plain for factor in uses)
    if name in MOON and not table.has(name) and times.days is not None:
        return MOON[name](times.days)
    if name == "year":
        return times.years.astype(float) if in_sums else pd.Categorical(times.years.astype(str))
    if name == "month" and times.months is not None:
        if in_sums:
            return times.months.astype(float)
        return pd.Categorical.from_codes(times.months - 1, pd.Index([m[:3] for m in MONTHS]))
    if name in book.headers:
        if in_sums:
            raise InputError(f"formula: '{name}' holds labels, so it takes no arithmetic.")
        return _labels(book, book.headers[name])
    if in_sums:
        return table.numbers(name)
    if all(factor.kind == "levels" for factor in uses):
        return _labels(book, name)
    counts = Counter(cell for cell in table.cells(name) if not is_missing(cell))
    numeric = sum(count for cell, count in counts.items() if readings(cell))
    return table.numbers(name) if 2 * numeric > counts.total() else _labels(book, name)


def _labels(book: Logbook, header: str) -> pd.Categorical:
    """Labels that differ only in letter case or a last full stop, or as 3 and 3.0, are one.

    Numbers sort as such.
    """
    cells = book.table.labels(header)
    spellings: dict[str, str] = {}
    names = {}
    for cell, _ in Counter(cells).most_common():
        if not is_missing(cell):
            label = unicodedata.normalize("NFC", text(cell))
            whole, mark, rest = label.partition(".")
            label = whole if mark and whole.isdecimal() and not rest.strip("0") else label
            names[cell] = spellings.setdefault(label.casefold().rstrip(".,;"), label)
            if names[cell] != label:
                book.notes.append(f"In '{header}', '{label}' is read as '{names[cell]}'.")
    levels = sorted(spellings.values(), key=lambda x: (readings(x).get(".", np.inf), x.casefold()))
    return pd.Categorical([names.get(cell) for cell in cells], categories=levels)


def _choose_gear(book: Logbook) -> None:
    fixed = [column for factor in book.formula.factors for column in factor.columns]
    other = {*ROLES, *MOON, "year", "month"}
    if book.settings.gear is not None:
        book.gear = tuple(book.resolve(name, "gear") for name in book.settings.gear)
        for name in book.gear:
            if name in other or name not in fixed:
                raise InputError(
                    f"gear: '{name}' is not a gear column in the formula's fixed terms or offsets. "
                    "Add it to `formula`, or remove it here."
                )
    elif "vessel" in book.headers:
        book.gear = tuple(c for c in dict.fromkeys(fixed) if c not in other | set(book.standard))
        if book.gear:
            book.notes.append(f"With no `gear`, fishing power counts: {', '.join(book.gear)}.")


def _check_standard(book: Logbook) -> None:
    for name, value in book.standard.items():
        if name == "region" or name not in book.formula.columns:
            raise InputError(f"standard: '{name}' is not a term that can be held. Remove it.")
        column = book.frame[name]
        if isinstance(column.dtype, pd.CategoricalDtype):
            levels = {label.casefold(): label for label in column.cat.categories}
            if (label := text(value)).casefold() not in levels:
                nearest = suggest(label, levels.values())
                raise InputError(f"standard: no record has {name} '{label}'. {nearest}")
            book.standard[name] = levels[label.casefold()]
        elif isinstance(value, str):
            raise InputError(f"standard: '{name}' holds numbers. Give it a number.")


def _carry_forward(book: Logbook) -> None:
    """Each gap takes the vessel's latest earlier value. Nothing is carried backward."""
    if "vessel" not in book.headers:
        raise InputError("Gear is carried forward by vessel. Name its column in vessel_column.")
    ordered = book.frame.iloc[np.argsort(book.times.order, kind="stable")]
    for name in book.gear:
        carried = ordered.groupby("vessel", observed=True)[name].ffill().sort_index()
        filled = (book.frame[name].isna() & carried.notna()).to_numpy()
        book.frame[name] = book.frame[name].fillna(carried)
        book.filled |= filled
        if filled.any():
            book.notes.append(
                f"'{name}' is carried forward by vessel into {filled.sum():,} records."
            )


def _leave_out_gaps(book: Logbook) -> None:
    book.leave_out(np.isnan(book.catch), f"with no '{book.catch_column}'")
    book.leave_out(~(book.weights > 0), "with no weight")
    for name in book.frame:
        if name != "vessel" or name in book.formula.columns:
            book.leave_out(book.frame[name].isna().to_numpy(), f"with no '{name}'")
    for factor in book.formula.factors:
        if not factor.is_plain:
            values = factor.values({name: book.frame[name].to_numpy() for name in factor.columns})
            wrong = book.used & ~np.isfinite(values)
            if wrong.sum() > max(_MOST_UNDEFINED * book.used.sum(), 1):
                raise InputError(
                    f"{book.table.name}: {factor.label} has no value in {wrong.sum():,} records, "
                    f"the first in row {book.table.rows[wrong][0]}. Correct them, leave them "
                    "blank, or change the term, as in log(x + 0.001)."
                )
            book.leave_out(wrong, f"where {factor.label} has no value")
