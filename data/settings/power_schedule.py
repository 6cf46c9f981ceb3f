"""Fishing power by year, with its error, for nominal catch rates or effort."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from .sections import Number, Positive, Section, Whole


class PowerSchedule(Section):
    """``ln power = ln multiple + z × log_error``, with one standard normal z for all years.

    Both are straight lines between the years that are given, and level beyond them.
    """

    years: Annotated[tuple[Whole, ...], Field(min_length=2)]
    multiples: tuple[Positive, ...]
    log_errors: tuple[Annotated[Number, Field(ge=-5, le=5)], ...] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if list(self.years) != sorted(set(self.years)):
            raise ValueError("Give years as fishing years in rising order")
        for key, given in (("multiples", self.multiples), ("log_errors", self.log_errors)):
            if len(given) != len(self.years) and (given or key == "multiples"):
                raise ValueError(f"There are {len(self.years)} years. Give as many {key}")
        if len(set(self.log_errors)) == 1 and self.log_errors[0]:
            raise ValueError(
                "An error that all years share is taken up by q. Give log_errors relative to one "
                "year, whose own is 0"
            )
        return self

    @property
    def uncertain(self) -> bool:
        return any(self.log_errors)

    def relative(self, years: np.ndarray, base: int) -> tuple[np.ndarray, np.ndarray]:
        """ln power in some years and its error, each less that of the year ``base``."""
        logs, errors = (
            np.interp(years, self.years, each) - np.interp(base, self.years, each)
            for each in (np.log(self.multiples), self.log_errors or np.zeros(len(self.years)))
        )
        return logs, errors


def _form(value: Any) -> str:
    return "<table>" if isinstance(value, dict | PowerSchedule) else "<text>"


# A column's name, or a schedule.
FishingPower = Annotated[
    Annotated[str, Tag("<text>")] | Annotated[PowerSchedule, Tag("<table>")], Discriminator(_form)
]
