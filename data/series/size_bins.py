"""The counts in each row of a composition's table, by bin of length or by grade.

A table is *long*, with a row for each length or grade, or *wide*, with a column for each. A
model's length class belongs to the bin that holds its midpoint.
"""

import re
from fractions import Fraction

import numpy as np

from ..errors import InputError
from ..settings.biology import LengthBiology
from ..settings.observations import Composition
from ..tables.cells import readings
from ..tables.time_columns import is_time_header
from .rows import Rows, label_places

# A length, or a group at either end: "<24", "33+" or ">=33".
_HEADER = re.compile(
    r"(?P<under><)?(?P<over>>=|≥)?(?:x|l|cl|len)?[ _]?"
    r"(?P<mm>\d+(?:[.,]\d+)?)(?: ?mm)?(?P<plus>\+)?",
    re.IGNORECASE,
)
_COUNTS = ("count", "counts", "n", "number", "numbers", "frequency", "freq", "boxes")
_SLACK = 1e-6
# The spacing of lengths means something only if this many animals were measured.
_ENOUGH = 20
# Lengths this many times finer than the classes fill them evenly enough, whatever their spacing.
_FINE = 10


def bins_of(lengths: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """The bin of each length. The first and last bins have no outer end."""
    return (np.searchsorted(edges, lengths + _SLACK, side="right") - 1).clip(min=0)


def read_bins(
    source: Composition, rows: Rows, biology: LengthBiology, notes: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """The bins' lower edges, and the counts as [row, bin]."""
    if source.grades:
        edges, counts = _by_grade(source, rows, notes)
    elif source.length_column:
        lengths, amounts = rows.values(source.length_column), _counts(source, rows, notes)
        rows.refuse(np.isnan(lengths) & (amounts > 0), source.length_column, "is no length.")
        edges, counts = _binned(source, rows, biology, lengths, amounts, np.arange(len(lengths)))
    else:
        edges, counts = _by_header(source, rows, biology, notes)
    held = np.isin(np.arange(len(edges)), bins_of(biology.lengths, edges))
    if (lost := edges[~held & counts.any(axis=0)]).size:
        raise InputError(
            f"Composition '{source.name}' counts animals from {lost[0]:g} mm, in a bin or grade "
            "that holds none of the model's lengths. Widen it, or change lengths_mm or "
            "length_step_mm in [biology]."
        )
    return edges[held], counts[:, held]


def _unread(source: Composition, rows: Rows, read: list[str]) -> list[str]:
    """The other columns of numbers, which may be counts that were meant to be read."""
    table = rows.table
    keys = [source.region_column, source.sex_column, source.length_column, source.grade_column]
    keys += [source.sample_size, *(source.time_columns or {}).values(), *read]
    used = [table.cells(name) for name in keys if isinstance(name, str) and table.has(name)]
    return [
        header
        for header, cells in zip(table.headers, table.columns, strict=True)
        if header and not is_time_header(header) and any(map(readings, cells))
        if not any(cells is each for each in used)
    ]


def _note_unread(source: Composition, unread: list[str], notes: list[str], fact: str = "") -> None:
    listed = f" It leaves out the numbers under {', '.join(map(repr, unread))}." if unread else ""
    if fact or unread:
        notes.append(f"Composition '{source.name}' is read from {source.file}{fact}.{listed}")


def _counts(source: Composition, rows: Rows, notes: list[str]) -> np.ndarray:
    """What each row of a long table counts. With no column for it, a row is one animal."""
    if source.column:
        return np.nan_to_num(rows.values(source.column))
    for header in filter(rows.table.has, _COUNTS):
        raise InputError(
            f"{source.file} has a column '{header}', but each row would be read as one "
            f'animal. If it holds the counts, set column = "{header}". If not, rename it.'
        )
    fact = ", with each row as one animal, as no `column` of counts is named"
    _note_unread(source, _unread(source, rows, []), notes, fact)
    return np.ones(len(rows.places))


def _by_grade(source: Composition, rows: Rows, notes: list[str]) -> tuple[np.ndarray, np.ndarray]:
    assert source.grades
    edges, names = zip(*sorted((edge, name) for name, edge in source.grades.items()), strict=True)
    if source.grade_column:
        places = label_places(rows.table, source.grade_column, names, "grade")
        return np.array(edges), np.eye(len(edges))[places] * _counts(source, rows, notes)[:, None]
    counts = np.nan_to_num(np.column_stack([rows.values(name) for name in names]))
    _note_unread(source, _unread(source, rows, list(names)), notes)
    return np.array(edges), counts


def _by_header(
    source: Composition, rows: Rows, biology: LengthBiology, notes: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    found = {h: match for h in rows.table.headers if (match := _HEADER.fullmatch(h))}
    if len(found) < 2:
        raise InputError(
            f"{source.file} has no columns headed by lengths. For a row a length, set "
            "length_column; for grades, set grades."
        )
    unread = _unread(source, rows, list(found))
    for header in (header for header in unread if re.search(r"\d", header)):
        raise InputError(
            f"{source.file}: the header '{header}' is not a length. Write it as 24, or as <24 or "
            "33+ for a group at either end. If the column is not counts, take the digits out."
        )
    _note_unread(source, unread, notes)
    mm = {header: float(match["mm"].replace(",", ".")) for header, match in found.items()}
    under = [header for header, match in found.items() if match["under"]]
    over = [header for header, match in found.items() if match["over"] or match["plus"]]
    plain = [header for header in found if header not in under]
    misplaced = [h for h in under if mm[h] != min(mm[x] for x in plain)]
    for header in misplaced + [h for h in over if sum(mm[x] >= mm[h] for x in plain) > 1]:
        raise InputError(f"{source.file}: the group '{header}' does not adjoin the other lengths.")

    amounts = np.nan_to_num([rows.values(header) for header in plain]).ravel()
    lengths = np.repeat([mm[header] for header in plain], len(rows.places))
    places = np.tile(np.arange(len(rows.places)), len(plain))
    edges, counts = _binned(source, rows, biology, lengths, amounts, places)
    for header in over:
        last = bins_of(np.array([mm[header]]), edges)[0]
        edges, counts = edges[: last + 1], counts[:, : last + 1]
    for header in under:
        first = max(bins_of(np.array([mm[header]]), edges)[0] - 1, 0)
        edges, counts = edges[first:], counts[:, first:]
        counts[:, 0] += np.nan_to_num(rows.values(header))
    return edges, counts


def _binned(
    source: Composition,
    rows: Rows,
    biology: LengthBiology,
    lengths: np.ndarray,
    amounts: np.ndarray,
    places: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    lengths, amounts, places = (each[amounts > 0] for each in (lengths, amounts, places))
    (least, most), step = biology.lengths_mm, biology.length_step_mm
    beyond = (lengths + (source.bin_mm or 0) < least - step / 2) | (lengths > most + step / 2)
    if beyond.any():
        raise InputError(
            f"{source.file}, row {rows.table.rows[places[beyond][0]]}: {lengths[beyond][0]:g} mm "
            f"is outside the model's lengths, {least:g} to {most:g} mm. Correct it, or widen "
            "lengths_mm in [biology]."
        )
    width, edges = source.bin_mm or step, biology.lengths - step / 2
    if not _divides(step, width):
        raise InputError(
            f"bin_mm of '{source.name}' is no multiple of length_step_mm, {step:g}, so its bins "
            "would hold unequal numbers of classes. Change one of them."
        )
    gaps = np.diff(np.unique(lengths))
    if gaps.size and (amounts.sum() >= _ENOUGH or (amounts % 1).any()):
        gap = round(float(gaps.min()), 6)
        if gap * _FINE > width and not _divides(gap, width):
            both = step * Fraction(gap / step).limit_denominator(20).numerator
            raise InputError(
                f"The lengths in {source.file} are {gap:g} mm apart, which does not fit bins of "
                f"{width:g} mm. Set bin_mm = {both:g}; each length is then a lower edge."
            )
    if source.bin_mm and lengths.size:
        first = lengths.min() + width * np.floor((least - lengths.min()) / width + _SLACK)
        edges = np.arange(first, most + _SLACK, width)
    counts = np.zeros((len(rows.places), len(edges)))
    np.add.at(counts, (places, bins_of(lengths, edges)), amounts)
    return edges, counts


def _divides(part: float, whole: float) -> bool:
    return whole / part > 0.5 and abs(whole / part - round(whole / part)) < 1e-4
