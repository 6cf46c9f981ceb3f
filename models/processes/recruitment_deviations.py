"""Recruitment's deviations from the stock-recruit curve: d[y] ~ normal(mean, σ), on the log scale.

The mean is 0, or −σ²/2 with the bias correction, which makes the curve the mean of recruitment and
not its median.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...data.errors import InputError
from ...data.settings.management import Projection
from ...data.settings.schema import Settings
from ..arrays import Array, Namespace, Values
from ..parameters import Parameter, parameter

DEVIATION, SIGMA = "recruitment_deviation", "recruitment_sigma"


@dataclass(frozen=True, eq=False)
class RecruitmentDeviations:
    settings: Settings
    years: np.ndarray
    observed: np.ndarray  # [year] whether it has data

    name = DEVIATION
    label = "Recruitment deviation"

    @property
    def estimated(self) -> np.ndarray:
        recruitment = self.settings.recruitment
        first, last = recruitment.deviation_years or (-np.inf, np.inf)
        return (first <= self.years) & (self.years <= last) & (recruitment.sigma != 0)

    def parameters(self) -> list[Parameter]:
        given, default = self.settings.recruitment.sigma, self.settings.defaults.recruitment_sigma
        return [parameter(SIGMA, "Recruitment σ", given, default, variance=True)]

    def mean(self, sigma: Array) -> Array:
        return -0.5 * self.settings.recruitment.bias_correction * sigma**2

    def residuals(self, values: Values, states: Array) -> Array:
        sigma = values[SIGMA][..., None]
        own = states if self.estimated.all() else states[..., np.flatnonzero(self.estimated)]
        return (own - self.mean(sigma)) / sigma

    def log_density(self, xp: Namespace, values: Values, states: Array) -> Array:
        """With ``sum_to_zero``, this is the density before that constraint."""
        each = xp.log(values[SIGMA]) + math.log(2 * math.pi) / 2
        return -0.5 * (self.residuals(values, states) ** 2).sum(-1) - self.estimated.sum() * each

    def draw(self, values: Values, rng: np.random.Generator, count: int) -> np.ndarray:
        sigma, noise = values[SIGMA][..., None], rng.standard_normal((count, len(self.years)))
        if self.settings.recruitment.sum_to_zero and self.estimated.any():
            noise -= noise[:, self.estimated].mean(axis=1, keepdims=True)
        return (self.mean(sigma) + sigma * noise) * self.estimated

    def continued(
        self,
        values: Values,
        states: np.ndarray,
        years: np.ndarray,
        rng: np.random.Generator,
        options: Projection | None = None,
        autocorrelation: float = 0.0,
    ) -> np.ndarray:
        """About their mean, d[y] = ρ d[y − 1] + √(1 − ρ²) ε[y], from the last one estimated."""
        out, mean = self._independent(values, states, len(years), rng, options or Projection())
        known, rho = np.isin(years, self.years), autocorrelation
        out[known] = states.T[np.isin(self.years, years)]
        last = states[:, -1] if self.estimated[-1:].any() else None
        for year in np.flatnonzero(~known) if rho else ():
            if last is not None:
                out[year] = mean + rho * (last - mean) + np.sqrt(1 - rho**2) * (out[year] - mean)
            last = out[year]
        return out

    def _independent(
        self,
        values: Values,
        states: np.ndarray,
        years: int,
        rng: np.random.Generator,
        options: Projection,
    ) -> tuple[np.ndarray, Array]:
        """New deviations as [year, draw], and the mean of each draw's."""
        shape = (years, len(states))
        if options.recruitment == "drawn":
            sigma = (
                values[SIGMA] if options.recruitment_sigma is None else options.recruitment_sigma
            )
            return self.mean(sigma) + sigma * rng.standard_normal(shape), self.mean(sigma)
        if options.recruitment == "resampled":
            if not (pool := np.flatnonzero(self.estimated & self.observed)).size:
                raise InputError(
                    'recruitment = "resampled" needs years with estimated deviations. Use "drawn".'
                )
            chosen = pool[(rng.random(shape) * len(pool)).astype(int)]
            return states[np.arange(len(states)), chosen], states[:, pool].mean(axis=1)
        return np.zeros(shape), 0.0
