"""Reading the tables of the small fits, with a note of every row that is left out."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ...errors import InputError
from ...tables.cells import key, readings, text
from ...tables.dates import looks_like_date
from ...tables.month_names import month_of_name
from ...tables.table import Table
from ..jobs import Job
from ..tags import UNSEXED, read_days, read_sexes, refuse_fractions

_ANSWERS = {
    **dict.fromkeys(("yes", "y", "true", "t", "ripe", "mature"), 1.0),
    **dict.fromkeys(("no", "n", "false", "f", "unripe", "notripe", "immature"), 0.0),
}
_SCALES = {"mm": 1.0, "cm": 10.0, "g": 1.0, "kg": 1000.0}


@dataclass
class Reader:
    """A table whose columns are asked for by role: ``length`` is the one in ``length_column``.

    Attributes
    ----------
    kept
        The rows that have not been left out.
    """

    table: Table
    settings: Any
    kept: np.ndarray
    notes: list[str]

    @classmethod
    def of(cls, job: Job[Any], *roles: str) -> Self:
        headers = [name for role in roles for name in _headers(job.settings, role)]
        table = job.table(job.settings, headers)
        return cls(table, job.settings, np.ones(len(table.rows), bool), list(table.notes))

    def header(self, role: str) -> str:
        names = _headers(self.settings, role)
        name = next(filter(self.table.has, names), names[0])
        try:
            self.table.cells(name)
        except InputError as error:
            if self.table.has(name):
                raise
            raise InputError(f"{error} Name the right one in `{role}_column`.") from None
        return name

    def has(self, role: str) -> bool:
        """Whether to read an optional column. One that the user named must be there."""
        return _renamed(self.settings, role) or any(
            map(self.table.has, _headers(self.settings, role))
        )

    def refuse(self, wrong: np.ndarray, role: str, fault: str) -> None:
        self.table.refuse(wrong & self.kept, self.header(role), fault)

    def leave_out(self, unwanted: np.ndarray, why: str) -> None:
        going, self.kept = unwanted & self.kept, self.kept & ~unwanted
        self.notes += self.table.left_out(going, why, self.kept)

    def numbers(self, role: str, positive: bool = False) -> np.ndarray:
        """A column that is never negative. Lengths come in mm, and weights in grams."""
        values = self.table.numbers(self.header(role))
        if positive:
            fault = "is not above zero. If it marks a missing value, leave it blank."
            self.refuse(values <= 0, role, fault)
        self.table.amounts(self.header(role), np.flatnonzero(self.kept))
        return values * _SCALES.get(getattr(self.settings, f"{role}_unit", ""), 1.0)

    def counts(self, role: str) -> np.ndarray:
        """Whole numbers, or words such as yes and no."""
        cells = self.table.labels(self.header(role))
        words = [key(text(cell)) for cell in cells]
        if any(word in _ANSWERS for word in words):
            answers = _ANSWERS | {"1": 1.0, "0": 0.0}
            values = np.array([answers.get(word, np.nan) for word in words])
            blank = self.table.blank(self.header(role))
            self.refuse(np.isnan(values) & ~blank, role, "is not yes or no. Give one, or 1 or 0.")
            return np.where(blank, np.nan, values)
        values = self.numbers(role)
        refuse_fractions(self.table, values * self.kept, self.header(role))
        return values

    def sexes(self) -> np.ndarray:
        """Each row's place in :data:`SEX_GROUPS`."""
        if not self.has("sex"):
            return np.full(len(self.kept), UNSEXED)
        return read_sexes(self.table, self.header("sex"), self.notes)

    def regions(self) -> np.ndarray | None:
        """Each row's, as it was first spelt, and empty for a blank. None if the table has none."""
        if not self.has("region"):
            return None
        try:
            header = self.header("region")
            cells, blank = self.table.labels(header), self.table.blank(header)
        except InputError as error:
            if _renamed(self.settings, "region"):
                raise
            self.notes.append(f"The regions are not used. {error}")
            return None
        spelt: dict[str, str] = {}
        names = [spelt.setdefault(name.casefold(), name) for name in map(text, cells)]
        return np.where(blank, "", names)

    def months(self) -> np.ndarray | None:
        """Calendar months from 1 to 12, with NaN for a blank. None if the table has none."""
        if not (self.has("month") or self.has("date")):
            return None
        role = "month" if self.has("month") and not _renamed(self.settings, "date") else "date"
        cells = self.table.cells(self.header(role))
        if role == "date" or any(map(looks_like_date, set(cells))):
            days, _ = read_days(self.table, self.header(role), self.settings.day_first, self.notes)
            return np.where(np.isnan(days), np.nan, month_of(np.nan_to_num(days)) % 12 + 1)
        found = (month_of_name(text(readings(cell).get(".", cell))) for cell in cells)
        months = np.array([month or np.nan for month in found], dtype=float)
        wrong = np.isnan(months) & ~self.table.blank(self.header(role))
        fault = "is not a month. Give its name, or a number from 1 to 12."
        self.table.refuse(wrong, self.header(role), fault)
        return months


def month_of(days: np.ndarray) -> np.ndarray:
    """Months since January 1970, of days since then."""
    return np.floor(days).astype(int).astype("datetime64[D]").astype("datetime64[M]").astype(int)


def _renamed(settings: Any, role: str) -> bool:
    name = f"{role}_column"
    return getattr(settings, name) != type(settings).model_fields[name].default


def _headers(settings: Any, role: str) -> list[str]:
    """A default header may be followed by its unit, as in ``length_mm``."""
    name, unit = getattr(settings, f"{role}_column"), getattr(settings, f"{role}_unit", None)
    return [name, f"{name}_{unit}"] if unit and not _renamed(settings, role) else [name]
