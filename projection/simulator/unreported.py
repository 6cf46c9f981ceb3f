"""The changes in catchability that a fit allows for and managers do not see, carried on.

Each is a multiple of the last fitted year's catchability. Where fleets that share a region change
differently, each counts by its share of the usual fishing mortality there.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...models.arrays import NUMPY
from ...models.draws import Draws
from ...models.observations.catchability import Catchability
from ..reference.effort import Effort, linking
from ..reference.hyperstability import Hyperstability


@dataclass(frozen=True, eq=False)
class Unreported:
    """One species' creep and walk, as ``yearly[year, draw, region]``, and its hyperstability."""

    yearly: np.ndarray | None
    hyperstability: Hyperstability | None

    def multiple(self, year: int, season: int, exploitable: Callable[[], np.ndarray]) -> np.ndarray:
        """[draw|1, region|1]"""
        found = np.ones((1, 1)) if self.yearly is None else self.yearly[year]
        if self.hyperstability:
            return found * self.hyperstability.before_step(exploitable(), season)
        return found


def in_history(draws: Draws, effort: Effort) -> np.ndarray | None:
    """[year, draw, region], or None if the fit has no creep or walk."""

    def log(q: Catchability) -> np.ndarray | None:
        if not (q.creep or q.walk):
            return None
        own = np.atleast_2d(q.log_unreported(NUMPY, draws.values))
        return (own - own[:, -1:]).T

    return by_region(draws, effort, log)


def in_future(
    draws: Draws,
    effort: Effort,
    years: np.ndarray,
    shocks: Callable[[str], np.random.Generator],
    name: str,
    creep: bool,
) -> np.ndarray | None:
    """The same in these years. Without ``creep``, only the walk goes on."""
    values, last = draws.values, draws.model.years.max(initial=years[0] - 1)

    def log(q: Catchability) -> np.ndarray | None:
        if not (q.creep or q.walk):
            return None
        found = np.zeros((len(years), 1))
        if q.walk:
            states, rng = draws.each(q.walk.name), shocks(f"{q.walk.name} {name}")
            found = q.walk.continued(values, states, years, rng) - states[:, -1]
        if q.creep and creep:
            found = found + np.log1p(values[q.creep.name]) * (years - last)[:, None]
        return found

    return by_region(draws, effort, log)


def by_region(
    draws: Draws, effort: Effort, log: Callable[[Catchability], np.ndarray | None]
) -> np.ndarray | None:
    """[time, draw, region] multiples, from each catchability's changes in ln q, if it has any."""
    felt = (effort.catchability * (effort.cells + 1e-12)).sum(axis=2) + 1e-300
    shares, found = felt / felt.sum(axis=1, keepdims=True), None
    for region in range(draws.model.form.regions):
        for fleet, q in linking(draws, region).items():
            if (own := log(q)) is not None:
                change = np.expm1(own) * shares[:, fleet, region]
                found = np.ones((*change.shape, shares.shape[2])) if found is None else found
                found[..., region] += change
    return found
