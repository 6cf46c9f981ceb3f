"""Tests of whether ``z[draw, observation]`` is independent standard normal noise.

If the model is right, that holds exactly for the residuals of any one posterior draw (Johnson
2007). So each draw has a known tail probability, and their mean is the posterior predictive
p-value, with no need to simulate.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy import stats

# The fewest observations in which to look for a pattern over time.
FEWEST, _FEWEST_FOR_TREND = 8, 5
_LEVELS = np.array([0.5, 0.9, 0.99])
_RANGE = np.array([0.025, 0.975])


class Result(NamedTuple):
    """The statistic's median over draws, and the range that holds 95% of those of true noise."""

    statistic: float
    p: float
    low: float
    high: float


UNTESTED = Result(np.nan, np.nan, np.nan, np.nan)


def _result(statistic: np.ndarray, p: float, usual: np.ndarray) -> Result:
    return Result(float(np.median(statistic)), min(float(p), 1.0), *map(float, usual))


def _two_sided(below: np.ndarray, above: np.ndarray) -> float:
    return 2 * float(np.minimum(below.mean(axis=0), above.mean(axis=0)).min())


def coverage(z: np.ndarray) -> Result:
    """The share within ±1.645. The counts within the 50%, 90% and 99% bounds are all tested."""
    n = z.shape[1]
    inside = (np.abs(z)[..., None] < stats.norm.isf((1 - _LEVELS) / 2)).sum(axis=1)
    tails = stats.binom.cdf(inside, n, _LEVELS), stats.binom.sf(inside - 1, n, _LEVELS)
    p = len(_LEVELS) * _two_sided(*tails)
    return _result(inside[:, 1] / n, p, stats.binom.ppf(_RANGE, n, 0.9) / n)


def spread(z: np.ndarray) -> Result:
    """The root mean square, which should be 1."""
    n, squares = z.shape[1], (z**2).sum(axis=1)
    p = _two_sided(stats.chi2.cdf(squares, n), stats.chi2.sf(squares, n))
    return _result(np.sqrt(squares / n), p, np.sqrt(stats.chi2.ppf(_RANGE, n) / n))


def correlation(z: np.ndarray, lag: int) -> np.ndarray:
    return (z[:, lag:] * z[:, :-lag]).sum(axis=1) / (z**2).sum(axis=1)


def correlation_sd(n: int, lag: int = 1) -> float:
    return np.sqrt((n - lag) / (n * (n + 2)))


def autocorrelation(z: np.ndarray) -> Result:
    """The correlation of each residual with the next."""
    if z.shape[1] < FEWEST:
        return UNTESTED
    r, null = correlation(z, 1), stats.norm(0, correlation_sd(z.shape[1]))
    return _result(r, _two_sided(null.cdf(r), null.sf(r)), null.ppf(_RANGE))


def runs(z: np.ndarray) -> Result:
    """The number of runs of one sign. Only too few count against the model."""
    if z.shape[1] < FEWEST:
        return UNTESTED
    changes, null = np.diff(z > 0, axis=1).sum(axis=1), stats.binom(z.shape[1] - 1, 0.5)
    return _result(changes + 1, null.cdf(changes).mean(), null.ppf([0.05, 1]) + 1)


def season(z: np.ndarray, months: np.ndarray) -> Result:
    """The share of the variance that lies between months, by a one-way analysis of variance."""
    members = np.equal.outer(months, np.unique(months))
    n, groups = members.shape
    if groups < 2 or n < 3 * groups:
        return UNTESTED
    z = z - z.mean(axis=1, keepdims=True)
    share = ((z @ members) ** 2 / members.sum(axis=0)).sum(axis=1) / (z**2).sum(axis=1)
    null = stats.beta((groups - 1) / 2, (n - groups) / 2)
    return _result(share, null.sf(share).mean(), null.ppf([0, 0.95]))


def trend(z: np.ndarray, times: np.ndarray) -> Result:
    """The correlation with time. Its test is exact, so a survey of a few years can have it."""
    if (n := z.shape[1]) < _FEWEST_FOR_TREND:
        return UNTESTED
    z, times = z - z.mean(axis=1, keepdims=True), times - times.mean()
    r = z @ times / np.sqrt((z**2).sum(axis=1) * (times @ times))
    null = stats.beta(n / 2 - 1, n / 2 - 1, loc=-1, scale=2)
    return _result(r, _two_sided(null.cdf(r), null.sf(r)), null.ppf(_RANGE))


def running_sum(z: np.ndarray) -> np.ndarray:
    """The cumulative sum of standardised residuals over √n, which is near a Brownian bridge."""
    centred = z - z.mean(axis=1, keepdims=True)
    return centred.cumsum(axis=1) / np.sqrt((centred**2).sum(axis=1, keepdims=True))


def drift(z: np.ndarray) -> Result:
    """The running sum's farthest point from zero, which a trend or a step makes large."""
    if z.shape[1] < FEWEST:
        return UNTESTED
    # Siegmund's correction, for a bridge that is seen at only n points.
    farthest, missed = np.abs(running_sum(z)).max(axis=1), 0.5826 / np.sqrt(z.shape[1])
    usual = np.array([0, stats.kstwobign.ppf(0.95) - missed])
    return _result(farthest, stats.kstwobign.sf(farthest + missed).mean(), usual)


def table(results: Mapping[str, Result]) -> xr.Dataset:
    columns = zip(Result._fields, zip(*results.values(), strict=True), strict=True)
    return xr.Dataset({key: ("test", list(each)) for key, each in columns}, {"test": list(results)})
