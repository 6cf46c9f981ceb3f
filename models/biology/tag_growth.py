"""Growth over any time from any length, as tags measure it, and its transition matrix."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special, stats

from ..arrays import Array

MONTH = 1 / 12
# The starting lengths that stand for a class, and the growth rates that stand for a population.
_STARTS, _RATES = 50, 400


def exposures(years: Any, season: Any = 0.0, degrees: Any = 0.0) -> dict[str, Any]:
    """What each term of the growth rate is multiplied by, in its integral z over a time T.

    The rate is g(t) = k + k_per_degree (d(t) − d̄) + k_cos cos 2πt + k_sin sin 2πt, with t in years
    from 1 January. ``season`` is t at the start, and ``degrees`` is the mean of d(t) − d̄.
    """
    start, end = 2 * np.pi * season, 2 * np.pi * (season + years)
    return {
        "k_per_year": years,
        "k_per_degree": years * degrees,
        "k_cos": (np.sin(end) - np.sin(start)) / (2 * np.pi),
        "k_sin": (np.cos(start) - np.cos(end)) / (2 * np.pi),
    }


def integral(values: Mapping[str, Array], terms: Mapping[str, Any]) -> Array:
    """z, from those terms of the growth rate that have ``values``."""
    return sum(values[name] * each for name, each in terms.items() if name in values)


def accrued(k: Any, years: Any) -> Any:
    """(1 − e^(−2kT)) / 2k: the variance of length after T, if unit white noise acts on growth."""
    return years * special.exprel(-2 * k * years)


def weibull_shape(cv: Array, xp: Any = np, gammaln: Callable[..., Any] = special.gammaln) -> Array:
    """The c that solves Γ(1 + 2/c) / Γ(1 + 1/c)² = 1 + cv², by steps that have a gradient."""
    wanted, inverse = xp.log1p(cv**2), cv
    for _ in range(10):
        now = gammaln(1 + 2 * inverse) - 2 * gammaln(1 + inverse)
        inverse = inverse * xp.exp(xp.log(wanted / now) / 1.65)
    return 1 / inverse


def relative_k(variation: str, cv: float) -> Any:
    """The distribution of an animal's k over the mean k."""
    if variation == "weibull":
        shape = weibull_shape(cv)
        return stats.weibull_min(shape, scale=1 / math.gamma(1 + 1 / shape))
    if variation == "gamma":
        return stats.gamma(cv**-2, scale=cv**2)
    return stats.lognorm(math.sqrt(math.log1p(cv**2)), scale=(1 + cv**2) ** -0.5)


@dataclass(frozen=True)
class Growth:
    """L2 = L1 + (L∞ − L1)(1 − e^−z), in mm and years.

    Animals differ either in k, by ``k_variation`` and ``k_cv``, or by a normal scatter whose sd
    over a month is ``growth_sd_mm``.
    """

    linf_mm: float
    k_per_year: float
    k_per_degree: float = 0.0
    k_cos: float = 0.0
    k_sin: float = 0.0
    growth_sd_mm: float = 0.0
    k_variation: str = "none"
    k_cv: float = 0.0

    def z(self, years: float, season: float | None = None, degrees: float = 0.0) -> float:
        """The rate's integral, floored at zero in each month. With no season, at the mean rate."""
        if season is None:
            return max(self.k_per_year + self.k_per_degree * degrees, 0) * years
        pieces = max(math.ceil(years / MONTH - 1e-9), 1)
        starts = season + np.arange(pieces) * years / pieces
        each = integral(vars(self), exposures(years / pieces, starts, degrees))
        return float(np.maximum(each, 0).sum())

    def share_grown(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean and sd among animals of 1 − e^−z, the share of L∞ − L1 that is grown."""
        factors = np.ones(1)
        if self.k_variation != "none":
            factors = relative_k(self.k_variation, self.k_cv).ppf(
                (np.arange(_RATES) + 0.5) / _RATES
            )
        shares = -np.expm1(-z[:, None] * factors)
        return shares.mean(axis=1), shares.std(axis=1)

    def matrix(
        self,
        lengths: np.ndarray,
        width: float,
        years: float,
        season: float | None = None,
        degrees: float = 0.0,
    ) -> np.ndarray:
        """P[from, to] among classes with the middles ``lengths``. Each row sums to 1.

        Lengths start uniform within a class, and the end classes take all that pass them.
        """
        z, edges = self.z(years, season, degrees), lengths[:-1] + width / 2
        below = self._by_scatter(z, years) if self.k_variation == "none" else self._by_k(z)
        offsets = ((np.arange(_STARTS) + 0.5) / _STARTS - 0.5) * width
        cumulative = sum(below(lengths[:, None] + offset, edges) for offset in offsets) / _STARTS
        return np.maximum(np.diff(cumulative, axis=1, prepend=0, append=1), 0)

    def _by_scatter(self, z: float, years: float) -> Callable[..., np.ndarray]:
        """P(L2 < edge) = Φ((edge − mean) / sd)."""
        ratio = accrued(self.k_per_year, years) / accrued(self.k_per_year, MONTH)
        sd = max(self.growth_sd_mm * math.sqrt(ratio), 1e-9)
        return lambda start, edge: special.ndtr(
            (edge - self.linf_mm + (self.linf_mm - start) * math.exp(-z)) / sd
        )

    def _by_k(self, z: float) -> Callable[..., np.ndarray]:
        """P(L2 < edge) = F(ln((L∞ − L1) / (L∞ − edge)) / z). An animal beyond L∞ stays as it is."""
        distribution = relative_k(self.k_variation, self.k_cv)

        def below(start: np.ndarray, edge: np.ndarray) -> np.ndarray:
            start, edge = np.broadcast_arrays(start, edge)
            share, within = 1.0 * (edge > start), (start < edge) & (edge < self.linf_mm)
            needed = np.log((self.linf_mm - start[within]) / (self.linf_mm - edge[within]))
            share[within] = distribution.cdf(needed / z)
            return share

        return below
