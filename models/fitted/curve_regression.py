"""A stock-recruit curve, fitted to each draw's own spawners and recruits.

ln R[y] = ln R0 + ln curve(S[y − 1] / S0) + d[y], with the deviations of
``processes/recruitment_deviations.py``. Each draw has a Metropolis chain of its own, and gives the
last state of it. The chains run side by side.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from ...data.settings.priors import Prior
from ..biology.stock_recruit import Curve
from ..dynamics.free_start import log_curve
from ..parameters import cumulative, density, quantile

# The rows of a state: the log of R0, and the others' normal scores under their priors.
_SIZE, _STEEPNESS, _SIGMA, _RHO = range(4)
_SCORES = np.linspace(-6, 6, 481)
# The sweeps, and the log10 of the least step, for a draw and for the mode.
_DRAWING, _CLIMBING = (60, -1.0), (300, -3.0)
_LEAST_STEEPNESS = 0.2 + 1e-6
_OUTSIDE = 1e3


class Fitted(NamedTuple):
    """By draw. R0 is in the unit of the recruits."""

    log_unfished: np.ndarray
    steepness: np.ndarray
    sigma: np.ndarray
    rho: np.ndarray


def log_scale_density(prior: Prior) -> Callable[[np.ndarray], np.ndarray]:
    """The log density of ln x. Outside the prior it falls steeply, which leads a chain back."""
    x = np.unique(quantile(prior, special.ndtr(_SCORES)).clip(1e-300))
    logs, heights = np.log(x), np.log((density(prior, x) * x).clip(1e-300, 1e300))

    def at(log: np.ndarray) -> np.ndarray:
        beyond = np.abs(log - log.clip(logs[0], logs[-1]))
        return np.interp(log, logs, heights) - _OUTSIDE * (beyond + (beyond > 0))

    return at


def _by_score(value: float | Prior, most: float = np.inf) -> np.ndarray:
    if not isinstance(value, Prior):
        return np.full(len(_SCORES), min(value, most))
    below = cumulative(value, np.array(min(most, value.bounds[1]))).clip(0, 1)
    return quantile(value, below * special.ndtr(_SCORES)).clip(max=most)


@dataclass(frozen=True, eq=False)
class CurveRegression:
    """Spawners are in units of what one recruit gives with no fishing, so S/S0 is they over R0."""

    curve: Curve
    steepest: float
    years: np.ndarray  # [pair] those of the recruits
    log_spawners: np.ndarray  # [draw, pair]
    log_recruits: np.ndarray
    log_size_prior: Callable[[np.ndarray], np.ndarray]  # of each draw's ln R0
    steepness: float | Prior
    sigma: float | Prior
    rho: float | Prior = 0.0
    bias_correction: bool = False

    def draw(self, rng: np.random.Generator, at_mode: bool = False) -> Fitted:
        sweeps, least = _CLIMBING if at_mode else _DRAWING
        given = ((_STEEPNESS, self.steepness), (_SIGMA, self.sigma), (_RHO, self.rho))
        moves = [(_SIZE, False), *((row, False) for row, x in given if isinstance(x, Prior))]
        moves += [(_STEEPNESS, True)] * isinstance(self.steepness, Prior)
        with np.errstate(all="ignore"):
            state = self._start()
            residuals = self._residuals(state)
            height = self._height(state, residuals)
            for row, along_ridge in moves * sweeps:
                tried, count = state.copy(), len(height)
                step = 10 ** rng.uniform(least, 0.4, count) * rng.standard_normal(count)
                tried[row] += step / 2 if row == _SIZE else step
                stretch = self._keep_level(state, tried) if along_ridge else 0.0
                own = self._residuals(tried) if row <= _STEEPNESS else residuals
                new = self._height(tried, own)
                taken = new > (
                    height if at_mode else height - stretch - rng.exponential(size=count)
                )
                state[:, taken], height[taken] = tried[:, taken], new[taken]
                residuals[taken] = own[taken]
        return Fitted(state[_SIZE], *(self._value(state, row) for row, _ in given))

    @cached_property
    def _tables(self) -> dict[int, np.ndarray]:
        return {
            _STEEPNESS: _by_score(self.steepness, self.steepest).clip(_LEAST_STEEPNESS),
            _SIGMA: _by_score(self.sigma).clip(1e-9),
            _RHO: _by_score(self.rho).clip(-1 + 1e-9, 1 - 1e-9),
        }

    @cached_property
    def _centre(self) -> np.ndarray:
        return self.log_spawners.sum(axis=1) / max(len(self.years), 1)

    def _value(self, state: np.ndarray, row: int) -> np.ndarray:
        return np.interp(state[row], _SCORES, self._tables[row])

    def _residuals(self, state: np.ndarray) -> np.ndarray:
        size, steepness = state[_SIZE, :, None], self._value(state, _STEEPNESS)
        return self.log_recruits - size - log_curve(self.curve, self.log_spawners - size, steepness)

    def _height(self, state: np.ndarray, residuals: np.ndarray) -> np.ndarray:
        """The log posterior. Across a gap of g years, the correlation is ρ^g."""
        sigma = self._value(state, _SIGMA)
        own, narrowing = residuals + self.bias_correction * sigma[:, None] ** 2 / 2, 0.0
        squares = np.einsum("dy,dy->d", own, own)
        if self.rho != 0:
            gaps, rho = np.diff(self.years), self._value(state, _RHO)
            squares = (own[:, :1] ** 2).sum(axis=1)
            for gap in np.unique(gaps):
                after, carried = np.flatnonzero(gaps == gap), rho**gap
                fresh = own[:, after + 1] - carried[:, None] * own[:, after]
                squares += np.einsum("dy,dy->d", fresh, fresh) / (1 - carried**2)
                narrowing += len(after) * np.log1p(-(carried**2))
        log = -0.5 * (squares / sigma**2 + narrowing) - len(self.years) * np.log(sigma)
        log += self.log_size_prior(state[_SIZE]) - 0.5 * (state[_STEEPNESS:] ** 2).sum(axis=0)
        return np.where(np.isnan(log), -np.inf, log)

    def _size_for(self, level: np.ndarray, state: np.ndarray) -> np.ndarray:
        """The ln R0 at which the mean spawners give this ln R. It is NaN if there is none."""
        ratio = np.exp(self._centre - level)
        return level - np.log(self.curve.equilibrium(ratio, self._value(state, _STEEPNESS)))

    def _keep_level(self, state: np.ndarray, tried: np.ndarray) -> np.ndarray:
        """Move R0 with steepness, as the data fix only the curve's height among the points.

        Return the log of the move's Jacobian.
        """
        ratio = (self._centre - state[_SIZE])[:, None]
        level = state[_SIZE] + log_curve(self.curve, ratio, self._value(state, _STEEPNESS))[:, 0]
        tried[_SIZE] = self._size_for(level, tried)
        was, now = (
            self._size_for(level, x) - self._size_for(level - 1e-7, x) for x in (state, tried)
        )
        return np.log(now / was)

    def _start(self) -> np.ndarray:
        """The best of a few curves through the middle of the points, and a few above it."""
        level = self.log_recruits.sum(axis=1) / max(len(self.years), 1)
        starts = np.zeros((7, 4, len(level)))
        starts[:3, _SIZE] = level + np.array([[0], [1], [3]])
        for state, score in zip(starts[3:], (-1, 0, 1, 2.5), strict=True):
            state[_STEEPNESS] = score
            state[_SIZE] = self._size_for(level, state)
        best = np.argmax([self._height(each, self._residuals(each)) for each in starts], axis=0)
        return starts[best, :, np.arange(len(level))].T.copy()


def chance_of_rise(log_spawners: np.ndarray, log_recruits: np.ndarray) -> float:
    """That a line through ln R on ln S slopes up, with flat priors and over all the draws."""
    x, y = (each - each.mean(axis=1, keepdims=True) for each in (log_spawners, log_recruits))
    r = (x * y).sum(axis=1) / np.sqrt((x**2).sum(axis=1) * (y**2).sum(axis=1) + 1e-300)
    df = x.shape[1] - 2
    return float(stats.t.cdf(r * np.sqrt(df / (1 - r**2).clip(1e-12)), df).mean())
