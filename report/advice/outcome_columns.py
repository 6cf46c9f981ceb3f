"""Tables that have a row for each scenario."""

from collections.abc import Sequence

import xarray as xr

from ..page.blocks import Cell, Table
from ..page.wording import MISSING, estimate
from ..quantities import Outcome


def when(future: xr.Dataset) -> tuple[str, str]:
    """The projected years, and the last of them, in words."""
    years = future["year"].values
    last = f"in year {years[-1]}" if years[0] == 1 else f"in {years[-1]}"
    return f"years {years[0]} to {years[-1]}", last


def figure_columns(every: Sequence[Outcome], *keys: str) -> dict[Cell, list[Cell]]:
    columns: dict[Cell, list[Cell]] = {}
    for key in keys:
        found = [each.quantities.get(key) for each in every]
        if first := next((each for each in found if each), None):
            cells = [estimate(each.values) if each else MISSING for each in found]
            columns[first.label, first.unit] = list(cells)
    return columns


def column_table(title: str, columns: dict[Cell, list[Cell]], note: str, words: int = 1) -> Table:
    return Table(title, list(columns), list(zip(*columns.values(), strict=True)), note, words)
