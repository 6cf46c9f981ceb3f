"""Recaptured tags, as the movement analysis reads them."""

import re
import unicodedata
from typing import Literal

import numpy as np

from ...errors import InputError
from ...tables.cells import text
from ...tables.table import Table
from ..jobs import Job
from ..tags import Tags, too_soon
from .settings import MovementSettings


def read_tags(job: Job[MovementSettings], notes: list[str]) -> tuple[Tags, str]:
    """The usable recaptures, and the method that their columns allow."""
    s = job.settings
    columns = [*s.label_columns, *s.position_columns, *s.timing_columns]
    table = job.table(s, columns, [region.name for region in s.region])
    notes += table.notes
    for name, column in s:
        if name.endswith("_column") and column != MovementSettings.model_fields[name].default:
            table.cells(column)
    method = _method(s, table, notes)
    for column in s.position_columns if is_placed(s, table) else s.label_columns:
        table = table.without(table.blank(column), f"with no '{column}'", notes)
    tags = Tags.read(table, s, notes, dated=s.effort is not None)
    return tags.without(*too_soon(tags.days, s.min_days), notes), method


def is_placed(s: MovementSettings, table: Table) -> bool:
    """Whether the tags' regions come from their positions."""
    labelled, placed = (all(map(table.has, each)) for each in (s.label_columns, s.position_columns))
    return s.method == "grid" or (placed and (s.mapped or not labelled))


def _method(s: MovementSettings, table: Table, notes: list[str]) -> Literal["labels", "grid"]:
    labelled, placed = (all(map(table.has, each)) for each in (s.label_columns, s.position_columns))
    if s.method:
        return s.method
    if not (labelled or placed):
        lacking = min(
            (
                [c for c in each if not table.has(c)]
                for each in (s.label_columns, s.position_columns)
            ),
            key=len,
        )
        raise InputError(
            f"{table.name} has no column '{lacking[0]}'. It needs regions "
            f"({', '.join(s.label_columns)}) or positions ({', '.join(s.position_columns)}). "
            "Rename its columns, or name them in the keys that end in _column."
        )
    method = "grid" if is_placed(s, table) else "labels"
    if labelled and placed:
        notes.append(
            f'{table.name} has both regions and positions. It is read for method = "{method}".'
        )
    return method


def region_names(s: MovementSettings, table: Table) -> tuple[str, ...]:
    """Those that the settings list, or else the table's labels in alphabetical order."""
    if s.region:
        return tuple(region.name for region in s.region)
    found: dict[str, str] = {}
    for column in s.label_columns:
        for label in dict.fromkeys(map(text, table.labels(column))):
            # Other punctuation counts, since 1.1 and 11 may both be regions.
            plain = unicodedata.normalize("NFKC", label).casefold().rstrip(".,;")
            found.setdefault(plain, label)
    if len(found) < 2:
        raise InputError(
            f"{table.name} names only one region. List two or more as [[region]] tables, or check "
            f"'{s.recapture_region_column}'."
        )
    in_order = sorted(found, key=lambda name: re.sub(r"\d+", lambda m: m[0].zfill(12), name))
    return tuple(found[name] for name in in_order)


def positions(s: MovementSettings, table: Table) -> np.ndarray:
    """Decimal degrees, as [row, release or recapture, longitude or latitude]."""
    columns = []
    for column, (low, high) in zip(s.position_columns, [(-180, 360), (-90, 90)] * 2, strict=True):
        columns.append(values := table.numbers(column))
        fault = f"is outside {low} to {high}. Give decimal degrees, negative to the south and west."
        table.refuse((values < low) | (values > high), column, fault)
    return np.column_stack(columns).reshape(-1, 2, 2)
