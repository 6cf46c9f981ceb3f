"""The rows of a stock's tables, placed in time and in regions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..calendar import Calendar
from ..errors import InputError, suggest
from ..settings.observations import Located, Source
from ..settings.regions import Regions
from ..tables.cells import key, text
from ..tables.periods import Periods, locate, split_years
from ..tables.shapes import by_period, owned_by
from ..tables.table import Table

# The region of rows that stand for all of a source's own regions together.
WHOLE = -1


@dataclass(frozen=True)
class Rows:
    """Some of a table's rows, by their ``places`` in it, and the column that is wanted of them."""

    table: Table
    periods: Periods
    calendar: Calendar
    places: np.ndarray
    column: str = ""
    multiple: float = 1.0

    @property
    def steps(self) -> np.ndarray:
        return self.periods.first[self.places]

    def only(self, wanted: np.ndarray) -> "Rows":
        return replace(self, places=self.places[wanted])

    def values(self, column: str) -> np.ndarray:
        return self.table.amounts(column, self.places) * self.multiple

    def refuse(self, wrong: np.ndarray, column: str, fault: str) -> None:
        self.table.refuse(self.places[wrong], column, fault)

    def totals(self) -> pd.Series:
        """The column summed within each step, or longer period. One with a part missing is NaN."""
        groups: Any = pd.Series(self.values(self.column)).groupby(self.steps)
        whole = groups.count() == groups.size()
        if self.periods.parts > 1 and self.periods.own is not None:
            parts = pd.Series(self.periods.own[self.places]).groupby(self.steps).nunique()
            whole &= parts >= self.periods.parts
        return groups.sum().where(whole)

    def means(self, column: str) -> pd.Series:
        return pd.Series(pd.Series(self.values(column)).groupby(self.steps).mean())


def label_places(table: Table, column: str, names: Sequence[str], what: str) -> np.ndarray:
    """Which of ``names`` each row gives. Case, spacing and punctuation matter only if needed."""
    cells, places = [text(cell) for cell in table.cells(column)], {}
    for label in dict.fromkeys(cells):
        same = [i for i, name in enumerate(names) if name == label]
        if len(same := same or [i for i, name in enumerate(names) if key(name) == key(label)]) != 1:
            fault = f"is no {what}. {suggest(label, names)}"
            raise InputError(table.problem(cells.index(label), column, fault))
        places[label] = same[0]
    return np.array([places[label] for label in cells])


@dataclass
class Shelf:
    """Where a stock's tables are, and the notes made in reading them."""

    calendar: Calendar
    regions: Regions
    folder: Path
    frames: Mapping[str, pd.DataFrame]
    notes: list[str] = field(default_factory=list)
    # The column that each grid has been read as. It cannot be two things.
    grids: dict[str, str] = field(default_factory=dict)

    def table(self, source: Located, columns: Sequence[str]) -> Table:
        table = source.read(self.folder, self.frames, columns, self.regions.names)
        name = None if source.where else getattr(source, "name", None)
        return owned_by(table, name) if name else table

    def series_table(self, source: Source) -> Table:
        """With a row for each period, whatever its shape in the file."""
        column = source.columns[0]
        table = by_period(self.table(source, source.columns), source.columns)
        cells = repr(table.cells(column)) if table.is_grid else ""
        if cells and key(first := self.grids.setdefault(source.file + cells, column)) != key(
            column
        ):
            raise InputError(
                f"{source.file} is one grid of numbers, so it cannot hold both '{first}' and "
                f"'{column}'. Give each a file or a sheet of its own."
            )
        return table

    def rows(self, source: Located, table: Table, groups: np.ndarray | None = None) -> Rows:
        remedy = ""
        if isinstance(source, Source):
            groups = np.arange(len(table.rows)) if source.duplicates == "combine" else groups
            remedy = 'If they are parts of it, set duplicates = "combine", or choose with `where`.'
        periods = locate(
            table, self.calendar, source.time_columns, source.day_first, groups, remedy
        )
        self.notes += [*table.notes, *periods.notes]
        return Rows(table, periods, self.calendar, np.arange(len(table.rows)))

    def region_of(self, source: Located, table: Table, within: str | None) -> np.ndarray:
        """Each row's region. Where the table does not say, it is :data:`WHOLE`."""
        if self.regions.listed and (source.region_column != "region" or table.has("region")):
            return label_places(table, source.region_column, self.regions.names, "region")
        if len(self.regions) > 1 and not within:
            raise InputError(
                f"{table.name} has no column 'region', so its rows have no region. "
                "Add one, or name it in `region_column`. For a column a region, give `column` as "
                "a table by region. An index or composition may instead name its one `region`."
            )
        return np.full(len(table.rows), WHOLE)

    def by_region(self, source: Source, within: str | None = None) -> dict[int, list[Rows]]:
        """The rows and column of each region that the source has, ``within`` a region or group.

        Rows that give only their year, among others that give more, come second.
        """
        first, annual = split_years(self.series_table(source), self.calendar, source.time_columns)
        found: dict[int, list[Rows]] = {}
        for table, periods in [(first, None), *filter(None, [annual])]:
            wide = isinstance(source.column, dict)
            regions = None if wide else self.region_of(source, table, within)
            if periods is None:
                rows = self.rows(source, table, regions)
            else:
                rows = Rows(table, periods, self.calendar, np.arange(len(table.rows)))
            for region, own in self._divided(source, rows, regions, within).items():
                if periods and source.duplicates == "error":
                    again = pd.Series(own.steps).duplicated().to_numpy()
                    own.refuse(again, own.column, "is a second total for its year. Keep one.")
                found.setdefault(region, []).append(own)
        return found

    def _divided(
        self, source: Source, rows: Rows, regions: np.ndarray | None, within: str | None
    ) -> dict[int, Rows]:
        wanted = self.regions.members(within or "")
        if regions is None:
            columns = self.regions.each(source.column)
            if repeated := [c for c in columns if c and columns.count(c) > 1]:
                raise InputError(
                    f"{source.file}: '{repeated[0]}' is the column of more than one region. Give "
                    "each its own."
                )
            return {r: replace(rows, column=columns[r]) for r in wanted if columns[r]}
        rows = replace(rows, column=source.columns[0])
        if (regions == WHOLE).all():
            return {WHOLE: rows}
        return {r: rows.only(regions == r) for r in wanted if (regions == r).any()}

    def listed(self, steps: np.ndarray) -> str:
        shown = ", ".join(self.calendar.label(step) for step in steps[:3])
        return f"{shown} and {len(steps) - 3} more" if len(steps) > 3 else shown

    def where(self, region: int) -> str:
        """The end of a sentence about a region, if the stock has any."""
        if region == WHOLE or len(self.regions) == 1:
            return ""
        return f" in '{self.regions.names[region]}'"
