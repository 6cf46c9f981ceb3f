"""The density of each tag's growth. The same code runs on NumPy arrays and PyTensor variables."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from ....models.arrays import Array
from ....models.biology.tag_growth import exposures, integral, weibull_shape

_NODES, _WEIGHTS = special.roots_hermitenorm(9)
_NEWTON_STEPS = 3
_LOG_ROOT_TAU = math.log(2 * math.pi) / 2
# From u and e^u: the log density of u, its slope, and minus its second derivative.
Shape = Callable[[Array, Array], tuple[Array, Array, Array]]


def terms_of(tags: xr.Dataset) -> dict[str, np.ndarray]:
    """Each tag's exposure to each term of the growth rate."""
    return exposures(**{n: tags[n].values for n in ("years", "season", "degrees") if n in tags})


def log_density(
    values: Mapping[str, Array],
    tags: xr.Dataset,
    variation: str,
    xp: Any = np,
    gammaln: Callable[..., Any] = special.gammaln,
) -> Array:
    """ln p(L2 | L1) for each tag, where L2 − L1 = (L∞ − L1)(1 − e^(−m z)) + N(0, sd²).

    Without individual variation m = 1. With it, m is an animal's k over the mean, and is
    integrated out.
    """
    start, sd = tags["release_mm"].values, values["sd_mm"]
    # In units of sd: the growth that was seen, and the most that there could have been.
    grown, room = (tags["recapture_mm"].values - start) / sd, (values["linf_mm"] - start) / sd
    z, constant = integral(values, terms_of(tags)), -xp.log(sd) - _LOG_ROOT_TAU
    if variation == "none":
        return constant - 0.5 * (grown + room * xp.expm1(-z)) ** 2
    cv = values["k_cv"]
    return constant + _marginal(xp, grown, room, z, cv, _shape(variation, cv, xp, gammaln))


def _shape(variation: str, cv: Array, xp: Any, gammaln: Callable[..., Any]) -> Shape:
    """The distribution of u = ln m, where m has a mean of 1."""
    if variation == "gamma":
        a = 1 / cv**2
        constant = a * xp.log(a) - gammaln(a)
        return lambda u, m: (constant + a * (u - m), a - a * m, a * m)
    if variation == "lognormal":
        variance = xp.log1p(cv**2)
        constant = -0.5 * xp.log(variance) - _LOG_ROOT_TAU
        return lambda u, _: (
            constant - (u + variance / 2) ** 2 / (2 * variance),
            -0.5 - u / variance,
            1 / variance,
        )
    c = weibull_shape(cv, xp, gammaln)
    shift = gammaln(1 + 1 / c)

    def weibull(u: Array, _: Array) -> tuple[Array, Array, Array]:
        w = c * (u + shift)
        power = xp.exp(w)
        return xp.log(c) + w - power, c - c * power, c**2 * power

    return weibull


def _marginal(xp: Any, grown: Array, room: Array, z: Array, cv: Array, shape: Shape) -> Array:
    """ln ∫ f(u) exp(−½ (grown − room (1 − exp(−z e^u)))²) du, by adaptive Gauss-Hermite quadrature.

    The nodes follow each tag's own peak, so few are needed however small the measurement error.
    The search starts between the mean k and the k that the tag alone implies.
    """
    short = room - grown
    done, left = ((x + xp.sqrt(x**2 + 4)) / 2 for x in (grown, short))
    implied = xp.log1p(done / left)
    weight = (left * implied) ** 2
    u, precision = xp.log(implied / z) * weight / (weight + 1 / xp.log1p(cv**2)), 1.0
    for _ in range(_NEWTON_STEPS):
        m = xp.exp(u)
        _, slope, curvature = shape(u, m)
        remaining = room * xp.exp(-z * m)
        gain = remaining * (z * m)
        precision = curvature + gain**2
        step = (slope + gain * (remaining - short)) / precision
        u = u + step / xp.sqrt(1 + step**2)
    width = 1 / xp.sqrt(precision)
    u = u + width * _NODES[:, None]
    m = xp.exp(u)
    logs = shape(u, m)[0] - 0.5 * (room * xp.exp(-z * m) - short) ** 2
    logs = logs + (np.log(_WEIGHTS) + _NODES**2 / 2)[:, None]
    top = logs.max(axis=0)
    return top + xp.log(width * xp.exp(logs - top).sum(axis=0))
