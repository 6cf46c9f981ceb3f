"""Stock-recruit curves, in terms of steepness h and shares of the unfished state.

With s = S/S0 and r = R/R0, every curve has r(1) = 1 and r(0.2) = h. To add one, give it a branch
in :func:`log_recruitment` and an entry in :data:`CURVES`, and name it in the stock file's schema.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..kernel.jit import compiled

_BEVERTON_HOLT, _RICKER = 0, 1
# Spawners never quite vanish, so that a collapsed stock has finite logarithms.
_FEWEST_SPAWNERS = 1e-12


@compiled
def log_recruitment(curve: int, log_spawners: float, h: float) -> tuple[float, float, float]:
    """Return ln r, and its derivatives by ln s and by h.

    Beverton-Holt: r = 4 h s / (1 − h + (5h − 1) s). Ricker: r = s (5h)^(1.25 (1 − s)).
    """
    s = math.exp(log_spawners) + _FEWEST_SPAWNERS
    live = 1 - _FEWEST_SPAWNERS / s
    if curve == _RICKER:
        rate = 1.25 * math.log(5 * h)
        return math.log(s) + rate * (1 - s), live * (1 - rate * s), 1.25 * (1 - s) / h
    below = 1 - h + (5 * h - 1) * s
    return math.log(4 * h * s / below), live * (1 - h) / below, 1 / h - (5 * s - 1) / below


@compiled
def expected_recruitment(curve: int, spawners: np.ndarray, h: np.ndarray) -> np.ndarray:
    """Return r for each draw's s and h."""
    recruits = np.empty(len(spawners))
    for draw in range(len(spawners)):
        recruits[draw] = math.exp(log_recruitment(curve, math.log(spawners[draw]), h[draw])[0])
    return recruits


def _beverton_holt_equilibrium(ratio: np.ndarray, h: np.ndarray) -> np.ndarray:
    return (4 * h * ratio - (1 - h)) / ((5 * h - 1) * ratio)


def _ricker_equilibrium(ratio: np.ndarray, h: np.ndarray) -> np.ndarray:
    return (1 + np.log(ratio) / (1.25 * np.log(5 * h))) / ratio


@dataclass(frozen=True)
class Curve:
    """A curve's code in the kernel, and its equilibrium in closed form.

    ``equilibrium(ratio, h)`` is r where spawners per recruit are ``ratio`` of their unfished
    value. It is negative where the stock cannot replace itself.
    """

    code: int
    equilibrium: Callable[[np.ndarray, np.ndarray], np.ndarray]


CURVES = {
    "beverton-holt": Curve(_BEVERTON_HOLT, _beverton_holt_equilibrium),
    "ricker": Curve(_RICKER, _ricker_equilibrium),
}
