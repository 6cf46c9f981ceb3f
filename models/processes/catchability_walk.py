"""A random walk in ln q: w[y] = w[y − 1] + normal(0, sd), from 0 in the first year with data."""

import math
from dataclasses import dataclass

import numpy as np

from ...data.settings.management import Projection
from ..arrays import Array, Namespace, Values
from ..parameters import Parameter


@dataclass(frozen=True, eq=False)
class CatchabilityWalk:
    """One index's or fleet's, which all its regions share."""

    name: str
    label: str
    sd: Parameter
    years: np.ndarray
    first_year: int

    @property
    def estimated(self) -> np.ndarray:
        return self.years > self.first_year

    def parameters(self) -> list[Parameter]:
        return [self.sd]

    def from_shocks(self, xp: Namespace, values: Values, shocks: Array) -> Array:
        """The states, from a standard normal for each estimated year."""
        summed = xp.cumsum(shocks, axis=-1) * values[self.sd.name][..., None]
        return summed[..., (self.estimated.cumsum() - 1).clip(0)] * self.estimated

    def residuals(self, values: Values, states: Array) -> Array:
        later = np.flatnonzero(self.estimated)
        return (states[..., later] - states[..., later - 1]) / values[self.sd.name][..., None]

    def log_density(self, xp: Namespace, values: Values, states: Array) -> Array:
        each = xp.log(values[self.sd.name]) + math.log(2 * math.pi) / 2
        return -0.5 * (self.residuals(values, states) ** 2).sum(-1) - self.estimated.sum() * each

    def draw(self, values: Values, rng: np.random.Generator, count: int) -> np.ndarray:
        shocks = rng.standard_normal((count, max(self.estimated.sum(), 1)))
        return self.from_shocks(np, values, shocks)

    def continued(
        self,
        values: Values,
        states: np.ndarray,
        years: np.ndarray,
        rng: np.random.Generator,
        options: Projection | None = None,
        autocorrelation: float | None = None,
    ) -> np.ndarray:
        known = np.isin(years, self.years)
        shocks = rng.standard_normal((len(years), len(states))) * ~known[:, None]
        out = states[:, -1] + values[self.sd.name] * shocks.cumsum(axis=0)
        out[known] = states.T[np.isin(self.years, years)]
        return out
