"""Catches that are not known exactly.

What was taken is the record × (1 + unreported) × e^error. The share unreported holds through a
period, and each year has its own normal error.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...data.settings.management import Projection
from ...data.settings.observations import Catch, Uncertain
from ..arrays import Array, Namespace, Values
from ..parameters import Parameter


@dataclass(frozen=True, eq=False)
class CatchError:
    source: Catch
    years: np.ndarray

    @property
    def name(self) -> str:
        return f"catch_error{self._ends[0]}"

    @property
    def label(self) -> str:
        return f"Error in ln catch{self._ends[1]}"

    @property
    def _ends(self) -> tuple[str, str]:
        return (f"_{self.source.slug}", f", {self.source.name}") if self.source.name else ("", "")

    def sd(self, years: np.ndarray) -> np.ndarray:
        variances = (math.log1p(x.cv**2) * _within(x, years) for x in self.source.uncertain)
        return np.sqrt(sum(variances, np.zeros(len(years))))

    @property
    def estimated(self) -> np.ndarray:
        return self.sd(self.years) > 0

    @cached_property
    def _unreported(self) -> list[tuple[Parameter, Uncertain]]:
        found, (name, label) = [], self._ends
        for period in (each for each in self.source.uncertain if each.unreported is not None):
            first, span = ("", "")
            if period.years:
                first, span = f"_{period.years[0]}", ", {} to {}".format(*period.years)
            about = f"unreported{name}{first}", f"Unreported catch{label}{span}"
            assert period.unreported is not None
            found.append((Parameter(*about, period.unreported, "share of that recorded"), period))
        return found

    def parameters(self) -> list[Parameter]:
        return [each for each, _ in self._unreported]

    def lasting(self, values: Values) -> Array:
        """[..., year] 1 + unreported."""
        each = (values[p.name][..., None] * _within(x, self.years) for p, x in self._unreported)
        return sum(each, np.ones(len(self.years)))

    def multiple(self, xp: Namespace, values: Values) -> Array:
        """[..., year] what was taken, over what was recorded."""
        return self.lasting(values) * xp.exp(values[self.name])

    def from_shocks(self, xp: Namespace, values: Values, shocks: Array) -> Array:
        return shocks[..., (self.estimated.cumsum() - 1).clip(0)] * self.sd(self.years)

    def residuals(self, values: Values, states: Array) -> Array:
        return states[..., np.flatnonzero(self.estimated)] / self.sd(self.years)[self.estimated]

    def log_density(self, xp: Namespace, values: Values, states: Array) -> Array:
        constant = np.log(math.sqrt(2 * math.pi) * self.sd(self.years)[self.estimated]).sum()
        return -0.5 * (self.residuals(values, states) ** 2).sum(-1) - constant

    def draw(self, values: Values, rng: np.random.Generator, count: int) -> np.ndarray:
        return rng.standard_normal((count, len(self.years))) * self.sd(self.years)

    def continued(
        self,
        values: Values,
        states: np.ndarray,
        years: np.ndarray,
        rng: np.random.Generator,
        options: Projection | None = None,
        autocorrelation: float | None = None,
    ) -> np.ndarray:
        out = rng.standard_normal((len(years), len(states))) * self.sd(years)[:, None]
        out[np.isin(years, self.years)] = states.T[np.isin(self.years, years)]
        return out


def _within(period: Uncertain, years: np.ndarray) -> np.ndarray:
    first, last = period.years or (-np.inf, np.inf)
    return 1.0 * ((first <= years) & (years <= last))
