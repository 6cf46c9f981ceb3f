"""The compiled fit of a stand-in to one catch and catch-rate series, at its mode.

The unknowns are x = (ln R0, steepness on a logit scale, ln R in each year). Catchability and the
catch rates' error take their best values in closed form. A closed loop needs tens of thousands of
these fits, so the optimiser is compiled too, and leaves Python's lock to other threads.
"""

import math
from typing import NamedTuple

import numpy as np

from ..models.kernel.history import (
    LOG_EXPECTED,
    LOG_RECRUITS,
    Drivers,
    Schedule,
    reverse_history,
    run_history,
)
from ..models.kernel.jit import compiled
from ..models.kernel.steps import Record, new_record
from ..models.kernel.system import AVERAGE, BIOMASS, EXCESS, EXCESS_SD, Form, System

# The least sd of ln catch rate. Without one, exact data would have no mode.
LEAST_SD = 0.02
# A climb ends when it expects to gain less than this, in log density. A failed step leaves the
# second as good enough, since the harvest cap puts a kink in the surface.
_TOLERANCE, _NEAR = 1e-4, 0.05
_MOST_STEPS = 300


class Problem(NamedTuple):
    """All but the data."""

    forward: System  # with its growth packed
    backward: System
    start_pattern: np.ndarray
    depletion: float
    priors: np.ndarray  # [(ln R0, steepness), (mean, sd)] normal, on the scale of x
    top: float  # the greatest steepness
    sigma: float
    mean_deviation: float


@compiled
def steepness(problem: Problem, x: float) -> float:
    return 0.2 + (problem.top - 0.2) / (1 + math.exp(-x))


@compiled
def log_density(
    x: np.ndarray, problem: Problem, form: Form, catch: np.ndarray, log_rate: np.ndarray,
    record: Record,
) -> tuple[float, np.ndarray]:  # fmt: skip
    """With its gradient. ``catch`` is [step, 1], and ``log_rate`` is NaN where it is unknown."""
    years, h = len(x) - 2, steepness(problem, x[1])
    drivers = Drivers(np.array([x[0], h, problem.depletion]), x[2:].copy(), catch)
    schedule = Schedule(np.zeros(years), problem.start_pattern, np.zeros(0), 0, 0)
    history = run_history(problem.forward, drivers, form, schedule, record)
    trace, trace_bar, annual_bar = record.trace, np.zeros(record.trace.shape), np.zeros((years, 3))

    gaps, count, total, squares, value = np.zeros(len(catch)), 0, 0.0, 0.0, 0.0
    for t in range(len(catch)):
        value -= 0.5 * (trace[t, 0, EXCESS] / EXCESS_SD) ** 2
        trace_bar[t, 0, EXCESS] = -trace[t, 0, EXCESS] / EXCESS_SD**2
        if math.isfinite(log_rate[t]):
            gaps[t] = log_rate[t] - math.log(trace[t, 0, AVERAGE])
            count, total, squares = count + 1, total + gaps[t], squares + gaps[t] ** 2
    log_q = total / max(count, 1)
    variance = squares / max(count, 1) - log_q**2 + LEAST_SD**2
    value -= 0.5 * count * math.log(variance)
    for t in range(len(catch)):
        if math.isfinite(log_rate[t]):
            trace_bar[t, 0, AVERAGE] = (gaps[t] - log_q) / variance / trace[t, 0, AVERAGE]
    for year in range(years):
        deviation = history.annual[year, LOG_RECRUITS] - history.annual[year, LOG_EXPECTED]
        z = (deviation - problem.mean_deviation) / problem.sigma
        value -= 0.5 * z**2
        annual_bar[year, LOG_RECRUITS] = -z / problem.sigma
        annual_bar[year, LOG_EXPECTED] = z / problem.sigma

    unwanted = System(
        np.zeros(1), np.zeros((form.seasons, 1)), np.zeros(0), np.zeros(0), np.zeros((0, 0)),
        np.zeros((0, 0, 0)), np.zeros((0, 0, 0, 0)), np.zeros((0, 0, 0)),
    )  # fmt: skip
    bar = reverse_history(
        problem.backward, drivers, form, schedule, history, trace_bar, annual_bar,
        np.zeros((0, form.classes)), unwanted,
    )  # fmt: skip
    gradient = np.empty(len(x))
    gradient[0] = bar.scalars[0]
    gradient[1] = bar.scalars[1] * (h - 0.2) * (problem.top - h) / (problem.top - 0.2)
    for year in range(years):
        gradient[2 + year] = bar.innovation[year]
    for i in range(2):
        z = (x[i] - problem.priors[i, 0]) / problem.priors[i, 1]
        value, gradient[i] = value - 0.5 * z**2, gradient[i] - z / problem.priors[i, 1]
    return value, gradient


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
    start: np.ndarray, covariance: np.ndarray, problem: Problem, form: Form, catch: np.ndarray,
    log_rate: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, bool]:  # fmt: skip
    """BFGS, from a guess at the mode and its covariance.

    Return the mode, the biomass in each step of the last year, and whether the mode was reached.
    """
    record, x, inverse = new_record(form, len(catch)), start, covariance.copy()
    value, gradient = log_density(x, problem, form, catch, log_rate, record)
    gain = math.inf
    for _ in range(_MOST_STEPS):
        step = _times(inverse, gradient)
        gain = _inner(step, gradient) / 2
        if not gain > _TOLERANCE:
            break
        size = min(1.0, 1 / math.sqrt(_inner(step, step)))
        while True:
            trial = _plus(x, size, step)
            higher, slope = log_density(trial, problem, form, catch, log_rate, record)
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
    log_density(x, problem, form, catch, log_rate, record)
    return x, record.trace[-form.seasons :, 0, BIOMASS].copy(), gain < _NEAR
