"""The future of a species' covariates, as multiples of its recruitment, M and catchability.

A value that the table already has is kept, unless the scenario gives one. Otherwise each draw runs
on through the past years from one chosen at random, which keeps the covariates' runs of wet and dry
years, and their ties to each other.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ...data.errors import InputError
from ...data.settings.covariates import MORTALITY, RECRUITMENT
from ...models.draws import Draws
from ...models.environment import Driver
from ...models.observations.catchability import Catchability
from ..reference.effort import Effort
from .unreported import by_region


@dataclass(frozen=True, eq=False)
class Conditions:
    """Each is [year, season, draw], or None. Years beyond the last have the average conditions."""

    recruitment: np.ndarray | None = None
    mortality: np.ndarray | None = None
    catchability: np.ndarray | None = None  # by region too

    @classmethod
    def of(
        cls,
        draws: Draws,
        effort: Effort,
        years: np.ndarray,
        given: Mapping[str, Any],
        starts: np.ndarray | None,
    ) -> Self:
        """``starts[draw]`` are from 0 to 1. Without them, what is not given is at its mean."""
        logs: dict[str, Any] = {}
        for each in draws.model.covariates:
            z = _anomalies(each, draws, years, given.get(each.source.name, "resampled"), starts)
            logs[each.source.on] = logs.get(each.source.on, 0) + z * draws.each(each.parameter.name)

        def log(q: Catchability) -> np.ndarray | None:
            return logs[q.part.name].reshape(-1, draws.count) if q.part.name in logs else None

        q = by_region(draws, effort, log) if logs else None
        recruits, m = (np.exp(logs[on]) if on in logs else None for on in (RECRUITMENT, MORTALITY))
        return cls(recruits, m, None if q is None else q.reshape(len(years), -1, *q.shape[1:]))

    def at(self, what: str, year: int, season: int = 0) -> np.ndarray | None:
        table = getattr(self, what)
        return None if table is None or year >= len(table) else table[year, season]


def _anomalies(
    driver: Driver, draws: Draws, years: np.ndarray, given: Any, starts: np.ndarray | None
) -> np.ndarray:
    """[year, season, draw|1]"""
    model, listed = draws.model, list(given) if isinstance(given, tuple) else [given]
    seasons = np.arange(model.form.seasons)
    past = driver.anomalies(model.years[: model.ended_years, None] * len(seasons) + seasons)
    known, found = driver.anomalies(years[:, None] * len(seasons) + seasons, np.nan), []
    for place in range(len(years)):
        value, z = listed[min(place, len(listed) - 1)], np.zeros((len(seasons), 1))
        if value == "resampled":
            if starts is not None:
                z = past[((starts * len(past)).astype(int) + place) % len(past)].T
            z = np.where(np.isnan(known[place, :, None]), z, known[place, :, None])
        elif value in ("lowest", "highest"):
            z = past[(np.argmin if value == "lowest" else np.argmax)(past.mean(axis=1)), :, None]
        elif value != "mean":
            if driver.source.log and value <= 0:
                raise InputError(f"'{driver.source.name}' is logged, so give it a value above 0.")
            z = z + ((np.log(value) if driver.source.log else value) - driver.mean) / driver.sd
        found.append(z * np.ones(draws.count))
    return np.array(found)
