"""The optimiser of a closed loop's refits.

A closed loop needs tens of thousands of fits, so this is compiled, and leaves Python's lock to
other threads. The density is a tape whose inputs are the unknowns, and then the data.
"""

import math

import numpy as np

from ..models.kernel.jit import compiled
from .engine.native import run_at

# A climb ends when it expects to gain less than this, in log density. A failed step leaves the
# second as good enough, since the harvest cap puts a kink in the surface.
_TOLERANCE, _NEAR = 1e-4, 0.05
_MOST_STEPS = 300


@compiled
def log_density(
    x: np.ndarray, runner: tuple[int, int], result: int, cells: np.ndarray, bars: np.ndarray
) -> tuple[float, np.ndarray]:
    """With its gradient. ``runner`` is the function and the data of a Runner with these cells."""
    for i in range(len(x)):
        cells[i] = x[i]
    run_at(runner[0], result, runner[1])
    return cells[result], bars[: len(x)].copy()


@compiled
def _inner(a: np.ndarray, b: np.ndarray) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@compiled
def _times(matrix: np.ndarray, vector: np.ndarray) -> np.ndarray:
    """For a symmetric matrix. BLAS would sum in an order that differs between machines."""
    out = np.zeros(len(vector))
    for i in range(len(vector)):
        for j in range(len(vector)):
            out[j] += matrix[i, j] * vector[i]
    return out


@compiled
def _plus(a: np.ndarray, multiple: float, b: np.ndarray) -> np.ndarray:
    out = np.empty(len(a))
    for i in range(len(a)):
        out[i] = a[i] + multiple * b[i]
    return out


@compiled
def climb(
    start: np.ndarray, covariance: np.ndarray, runner: tuple[int, int], result: int,
    cells: np.ndarray, bars: np.ndarray,
) -> tuple[np.ndarray, bool]:  # fmt: skip
    """BFGS, from a guess at the mode and its covariance.

    Return the mode, and whether it was reached. The cells are left with their values there.
    """
    x, inverse = start, covariance.copy()
    value, gradient = log_density(x, runner, result, cells, bars)
    gain = math.inf
    for _ in range(_MOST_STEPS):
        step = _times(inverse, gradient)
        gain = _inner(step, gradient) / 2
        if not gain > _TOLERANCE:
            break
        size = min(1.0, 1 / math.sqrt(_inner(step, step)))
        while True:
            trial = _plus(x, size, step)
            higher, slope = log_density(trial, runner, result, cells, bars)
            if higher >= value + 2e-4 * size * gain or size < 1e-9:
                break
            size /= 3
        if not higher > value:
            break
        moved, turned = _plus(trial, -1.0, x), _plus(gradient, -1.0, slope)
        x, value, gradient = trial, higher, slope
        bend = _inner(moved, turned)
        if bend > 1e-12:
            bent = _times(inverse, turned)
            half = _plus(bent, -(1 + _inner(turned, bent) / bend) / 2, moved)
            for i in range(len(x)):
                a, b = half[i] / bend, moved[i] / bend
                for j in range(len(x)):
                    inverse[i, j] -= a * moved[j] + b * half[j]
    log_density(x, runner, result, cells, bars)
    return x, gain < _NEAR
