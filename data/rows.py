"""The rows of a stock's tables, placed in time and in regions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .calendar import Calendar
from .cells import key, text
from .errors import InputError, suggest
from .observations import Located, Source
from .periods import Periods, locate
from .regions import Regions
from .tables import Table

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

    @property
    def steps(self) -> np.ndarray:
        return self.periods.first[self.places]

    def only(self, wanted: np.ndarray) -> "Rows":
        return replace(self, places=self.places[wanted])

    def values(self, column: str) -> np.ndarray:
        values = self.table.numbers(column)[self.places]
        self.refuse(values < 0, column, "is negative. If it marks a missing value, leave it blank.")
        return values

    def refuse(self, wrong: np.ndarray, column: str, fault: str) -> None:
        if (places := self.places[wrong]).size:
            more = f" {len(places)} rows in all are like it." * (len(places) > 1)
            raise InputError(self.table.problem(places[0], column, fault) + more)

    def totals(self) -> pd.Series:
        """The column summed within each step. A step with a part missing is NaN."""
        if self.periods.length > 1:
            raise InputError(
                f"{self.table.name}: each row of '{self.column}' covers {self.periods.length} "
                f"steps. Give it by {self.calendar.step}, or set a longer step in [time]."
            )
        groups: Any = pd.Series(self.values(self.column)).groupby(self.steps)
        counts = groups.count()
        return groups.sum().where((counts == groups.size()) & (counts >= self.periods.parts))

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

    def table(self, source: Located, columns: Sequence[str]) -> Table:
        return source.read(self.folder, self.frames, columns)

    def rows(self, source: Located, table: Table, groups: np.ndarray | None = None) -> Rows:
        periods = locate(table, self.calendar, source.time, source.day_first, groups)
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

    def by_region(self, source: Source, within: str | None = None) -> dict[int, Rows]:
        """The rows and column of each region that the source has, ``within`` a region or group."""
        wanted = self.regions.members(within or "")
        if isinstance(source.column, dict):
            rows = self.rows(source, self.table(source, list(source.column.values())))
            columns = self.regions.each(source.column)
            if repeated := [c for c in columns if c and columns.count(c) > 1]:
                raise InputError(
                    f"{source.file}: '{repeated[0]}' is the column of more than one region. Give "
                    "each its own."
                )
            return {r: replace(rows, column=columns[r]) for r in wanted if columns[r]}
        table = self.table(source, [source.column])
        regions = self.region_of(source, table, within)
        rows = replace(self.rows(source, table, regions), column=source.column)
        if (regions == WHOLE).all():
            return {WHOLE: rows}
        return {r: rows.only(regions == r) for r in wanted if (regions == r).any()}

    def listed(self, steps: np.ndarray) -> str:
        shown = ", ".join(self.calendar.label(step) for step in steps[:3])
        return shown + f" and {len(steps) - 3} more" * (len(steps) > 3)

    def where(self, region: int) -> str:
        """The end of a sentence about a region, if the stock has any."""
        return f" in '{self.regions.names[region]}'" * (region != WHOLE and len(self.regions) > 1)
