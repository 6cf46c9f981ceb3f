"""Recruitment's deviations from the stock-recruit curve: d[y] ~ normal(mean, σ), on the log scale.

The mean is 0, or −σ²/2 with the bias correction, which makes the curve the mean of recruitment and
not its median. With autocorrelation ρ, d[y] − mean = ρ (d[y − 1] − mean) + σ √(1 − ρ²) ε[y], so σ
is still the sd of one year's.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...data.errors import InputError
from ...data.settings.management import Projection
from ...data.settings.priors import Prior
from ...data.settings.schema import Settings
from ..arrays import Array, Namespace, Values
from ..parameters import Parameter, optional, parameter

DEVIATION, SIGMA = "recruitment_deviation", "recruitment_sigma"
RHO = "recruitment_autocorrelation"


@dataclass(frozen=True, eq=False)
class RecruitmentDeviations:
    settings: Settings
    years: np.ndarray
    observed: np.ndarray  # [year] whether it has data

    name, label = DEVIATION, "Recruitment deviation"
    sigma_name, sigma_label = SIGMA, "Recruitment σ"
    rho_name, rho_label = RHO, "Recruitment autocorrelation"

    @property
    def default_sigma(self) -> Prior:
        return self.settings.defaults.recruitment_sigma

    @property
    def default_rho(self) -> Prior | None:
        return self.settings.defaults.recruitment_autocorrelation

    @property
    def estimated(self) -> np.ndarray:
        recruitment = self.settings.deviations
        first, last = recruitment.deviation_years or (-np.inf, np.inf)
        return (first <= self.years) & (self.years <= last) & (recruitment.sigma != 0)

    def parameters(self) -> list[Parameter]:
        given, default = self.settings.deviations.sigma, self.default_sigma
        sigma = parameter(self.sigma_name, self.sigma_label, given, default, variance=True)
        return [sigma, self._rho] if self._rho else [sigma]

    @cached_property
    def _rho(self) -> Parameter | None:
        given, fitted = self.settings.deviations.autocorrelation, self.estimated.any()
        default = self.default_rho if fitted else None
        name, label = self.rho_name, self.rho_label
        found = optional(name, label, given, default, bounds=(-1, 1), variance=True, absent=0)
        return found if found and found.value != 0 else None

    @property
    def correlated(self) -> bool:
        return self._rho is not None

    def mean(self, sigma: Array) -> Array:
        return -0.5 * self.settings.deviations.bias_correction * sigma**2

    def residuals(self, values: Values, states: Array) -> Array:
        sigma = values[self.sigma_name][..., None]
        own = states if self.estimated.all() else states[..., np.flatnonzero(self.estimated)]
        z = (own - self.mean(sigma)) / sigma
        if not self._rho:
            return z
        order = np.arange(self.estimated.sum())
        rho = values[self.rho_name][..., None] * (order > 0)
        return (z - rho * z[..., (order - 1).clip(0)]) / (1 - rho**2) ** 0.5

    def log_density(self, xp: Namespace, values: Values, states: Array) -> Array:
        """With ``sum_to_zero``, it is that given their sum, but for a constant."""
        each = xp.log(values[self.sigma_name]) + math.log(2 * math.pi) / 2
        count, squares = self.estimated.sum(), (self.residuals(values, states) ** 2).sum(-1)
        narrowing = (count - 1) / 2 * xp.log1p(-(values[self.rho_name] ** 2)) if self._rho else 0
        log = -0.5 * squares - count * each - narrowing
        if not self.settings.deviations.sum_to_zero:
            return log
        return log + xp.log(self.variance_of_sum(values)) / 2

    def variance_of_sum(self, values: Values) -> Array:
        count = self.estimated.sum()
        lags = np.arange(1, count)
        pairs = (
            ((count - lags) * values[self.rho_name][..., None] ** lags).sum(-1) if self._rho else 0
        )
        return values[self.sigma_name] ** 2 * (count + 2 * pairs)

    def draw(self, values: Values, rng: np.random.Generator, count: int) -> np.ndarray:
        sigma, noise = (
            values[self.sigma_name][..., None],
            rng.standard_normal((count, len(self.years))),
        )
        if self.estimated.any():
            noise[:, self.estimated] = self.standard(values, noise[:, self.estimated])
        return (self.mean(sigma) + sigma * noise) * self.estimated

    def standard(self, values: Values, shocks: Array) -> Array:
        """The estimated years' deviations from their mean, in σs, from standard normals."""
        order, shares = np.arange(self.estimated.sum()), np.ones(self.estimated.sum())
        if self._rho:
            rho, lags = values[self.rho_name][..., None], order[:, None] - order
            between = (rho**order)[..., np.abs(lags)]
            fresh = shocks * (1 - rho**2 * (order > 0)) ** 0.5
            shocks, shares = (between * (lags >= 0) * fresh[..., None, :]).sum(-1), between.sum(-1)
        if not self.settings.deviations.sum_to_zero:
            return shocks
        # Each year gives up a share of the sum, in proportion to its covariance with it.
        return shocks - shares * (shocks.sum(-1) / shares.sum(-1))[..., None]

    def continued(
        self,
        values: Values,
        states: np.ndarray,
        years: np.ndarray,
        rng: np.random.Generator,
        options: Projection | None = None,
        autocorrelation: float | None = None,
    ) -> np.ndarray:
        """About their mean, d[y] = ρ d[y − 1] + √(1 − ρ²) ε[y], from the last one estimated.

        ρ is each draw's own, unless an ``autocorrelation`` is given.
        """
        options, known = options or Projection(), np.isin(years, self.years)
        out, mean = self._independent(values, states, len(years), rng, options)
        rho = values.get(self.rho_name, 0.0) if autocorrelation is None else autocorrelation
        out[known] = states.T[np.isin(self.years, years)]
        last = states[:, -1] if self.estimated[-1:].any() else None
        for year in np.flatnonzero(~known) if np.any(rho) else ():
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
                values[self.sigma_name]
                if options.recruitment_sigma is None
                else options.recruitment_sigma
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
