"""The fishing year and its steps.

A *season* is a step's place in the fishing year, counted from 0. A *step number* counts steps
from the start of fishing year 0, so it is ``year * steps_per_year + season``.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Literal

import numpy as np

Step = Literal["week", "month", "quarter", "year"]
STEPS_PER_YEAR: dict[str, int] = {"week": 52, "month": 12, "quarter": 4, "year": 1}
MONTHS = (
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
)


def month_number(month: str | int) -> int:
    """Return 1 to 12 for a month's number, its name, or its first three or more letters."""
    text = str(month).strip().rstrip(".").lower()
    for number, name in enumerate(MONTHS, start=1):
        if text.lstrip("0") == str(number) or (len(text) >= 3 and name.lower().startswith(text)):
            return number
    raise ValueError(f"'{month}' is not a month. Give its name, or a number from 1 to 12")


@dataclass(frozen=True)
class Calendar:
    """The length of a step, the first month of the fishing year, and how years are named."""

    step: Step = "month"
    first_month: int = 1
    named_for: Literal["start", "end"] = "end"

    @property
    def steps_per_year(self) -> int:
        return STEPS_PER_YEAR[self.step]

    @property
    def name_shift(self) -> int:
        """A fishing year's name, less the calendar year in which it starts."""
        return int(self.named_for == "end" and self.first_month > 1)

    def mid_months(self) -> np.ndarray:
        """Each season's midpoint in calendar months, where 1 is the middle of January."""
        return self.first_month - 0.5 + (np.arange(self.steps_per_year) + 0.5) * self._months

    def time(self, steps: np.ndarray, length: int = 1) -> np.ndarray:
        """The middle of periods that start at these steps. A whole number is a year's middle."""
        return (steps + length / 2) / self.steps_per_year - 0.5

    def share_in(self, months: Iterable[int]) -> np.ndarray:
        """The share of each season that lies in the given calendar months."""
        starts = np.arange(self.steps_per_year)[:, None] * self._months
        places = np.array([(month - self.first_month) % 12 for month in set(months)])
        overlap = np.minimum(starts + self._months, places + 1) - np.maximum(starts, places)
        return np.round(overlap.clip(min=0).sum(axis=1) / self._months, 12)

    def misfit(self, pattern: object) -> str | None:
        """What is wrong with the length of a pattern, or of any in a table, if anything."""
        if isinstance(pattern, dict):
            return next(filter(None, map(self.misfit, pattern.values())), None)
        if not isinstance(pattern, tuple | list) or len(pattern) in (self.steps_per_year, 12):
            return None
        steps = f", or one for each {self.step}" if self.step != "month" else ""
        return f"has {len(pattern)} values. Give 12, one for each month{steps}"

    def by_season(self, pattern: Sequence[float]) -> np.ndarray:
        """A value for each season, from one for each season or each month of the fishing year."""
        if len(pattern) == self.steps_per_year:
            return np.array(pattern, dtype=float)
        months = [(self.first_month - 1 + place) % 12 + 1 for place in range(12)]
        return np.array(pattern) @ np.array([self.share_in([month]) for month in months])

    def season_names(self) -> list[str]:
        """A short name for each season: ``Jul``, ``Jul-Sep``, ``week 3`` or ``year``."""
        months = [MONTHS[(self.first_month - 1 + place) % 12][:3] for place in range(12)]
        return {
            "week": [f"week {week}" for week in range(1, 53)],
            "month": months,
            "quarter": [f"{months[place]}-{months[place + 2]}" for place in range(0, 12, 3)],
            "year": ["year"],
        }[self.step]

    def columns(self, steps: np.ndarray) -> dict[str, np.ndarray]:
        """The time columns by which a table says that its rows are of these steps."""
        years, seasons = np.divmod(steps, self.steps_per_year)
        if self.step == "month":
            later, months = np.divmod(self.first_month - 1 + seasons, 12)
            return {"year": years - self.name_shift + later, "month": months + 1}
        within = {} if self.step == "year" else {f"fishing_{self.step}": seasons + 1}
        return {"fishing_year": years} | within

    def label(self, step_number: int) -> str:
        """A step as people say it: ``Nov 1988``, or ``week 3 of fishing year 1989``."""
        year, season = divmod(int(step_number), self.steps_per_year)
        name = self.season_names()[season]
        if self.step == "month":
            return f"{name} {year - self.name_shift + (self.first_month - 1 + season) // 12}"
        return f"fishing year {year}" if self.step == "year" else f"{name} of fishing year {year}"

    def opening(self, year: int) -> date:
        """A fishing year's first day."""
        return date(year - self.name_shift, self.first_month, 1)

    def week_starts(self, year: int) -> dict[str, str]:
        """By the week's name, its first day. It is empty for other steps, or with no real year."""
        if self.step != "week" or year < 1000:
            return {}
        days = (self.opening(year) + timedelta(weeks=week) for week in range(52))
        dates = (f"{day.day} {MONTHS[day.month - 1][:3]} {day.year}" for day in days)
        return dict(zip(self.season_names(), dates, strict=True))

    def period_label(self, step_number: int, length: int) -> str:
        """The same for a period of several steps. One that is not a year goes by its first."""
        if length == self.steps_per_year:
            return f"fishing year {step_number // length}"
        return self.label(step_number)

    @property
    def _months(self) -> float:
        return 12 / self.steps_per_year
