"""Observation error. To add a kind, give it an entry in :data:`ERRORS` and name it in the schema.

Each kind is a standard distribution for z = (scale(observed) − scale(expected)) / sd.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Namespace

# The sd of ln(catch recorded / catch taken), where the stock cannot give the catch.
_EXCESS_SD = 0.05


@dataclass(frozen=True)
class Error:
    """``scale(xp, x)`` acts on x = ln(value / typical value); ``unscale`` gives that ratio back."""

    scale: Callable[[Namespace, Array], Array]
    unscale: Callable[[np.ndarray], np.ndarray]
    log_slope: Callable[[Array], Array]  # ln(d scale / d ratio), at x
    heavy_tails: bool = False
    takes_zero: bool = False

    def log_density(self, xp: Namespace, z: Array, df: Array) -> Array:
        if not self.heavy_tails:
            return -0.5 * z**2 - 0.5 * math.log(2 * math.pi)
        constant = xp.gammaln((df + 1) / 2) - xp.gammaln(df / 2) - 0.5 * xp.log(np.pi * df)
        return constant - (df + 1) / 2 * xp.log1p(z**2 / df)

    def noise(self, rng: np.random.Generator, df: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
        return rng.standard_t(df, shape) if self.heavy_tails else rng.standard_normal(shape)


ERRORS = {
    "lognormal": Error(lambda xp, x: x, np.exp, lambda x: -x),
    "student-t": Error(lambda xp, x: x, np.exp, lambda x: -x, heavy_tails=True),
    # 2√ratio has slope 1 at the typical value, so that sd is a CV there, as for the others.
    "square-root": Error(
        lambda xp, x: 2 * xp.exp(x / 2),
        lambda scaled: (np.maximum(scaled, 0) / 2) ** 2,
        lambda x: -x / 2,
        takes_zero=True,
    ),
}


def catch_penalty(excess: Array) -> Array:
    """The log density of ln(catch recorded / catch taken), over a last axis of steps."""
    return -0.5 * (excess**2).sum(-1) / _EXCESS_SD**2
