"""A year's recruitment, solved from the biomass that it leaves at the year's end.

Under given catches that biomass is a small difference between large numbers. In a heavily fished
stock, 1% more recruits can leave 30% more, and the effect grows from year to year. A sampler that
moves recruitment then diverges. So it moves

    G = (1 − k) ln R + k ln(A / a)

where A is the average exploitable biomass of the year's last steps, and a is a constant. G rises
with R from −∞ to ∞, so each G has one R. The density needs dG / d ln R, and its gradient needs the
derivatives of that. Both come from running the year with slightly fewer and slightly more recruits.
"""

import math
from typing import NamedTuple

import numpy as np

from .adjoint import Seeds, reverse_steps
from .jit import ZERO, inlined, loop
from .steps import Record, run_steps
from .system import AVERAGE, Form, System

# The columns of a year's row: k, which is 0 where R is given and not solved for; ln a; how many
# steps A covers; and about the fewest recruits that could give the catch, to shorten the search.
WEIGHT, LOG_USUAL_KG, LAST_STEPS, FEWEST = range(4)
NONE_SOLVED = np.zeros((0, 4))
# The step in ln R of the central differences. They are good to about seven figures.
_NUDGE = 2e-4
_TOLERANCE, _MOST_TRIALS = 1e-9, 80


class Year(NamedTuple):
    """The arguments of ``run_steps`` that every trial of a year shares."""

    start: int
    stop: int
    fishing: np.ndarray
    catch_from: int
    row: np.ndarray


class Nudged(NamedTuple):
    """The records of each solved year with fewer recruits, and with more."""

    fewer: Record
    more: Record
    spare: np.ndarray  # [2, region, class] room to work in


@inlined
def _last_steps(year: Year) -> int:
    return int(year.row[LAST_STEPS])


@inlined
def _left(year: Year, record: Record) -> float:
    """A, the biomass that is left."""
    kg = 0.0
    for t in range(year.stop - _last_steps(year), year.stop):
        for r in range(record.trace.shape[1]):
            kg += record.trace[t, r, AVERAGE]
    return kg / _last_steps(year)


@inlined
def _set(source: np.ndarray, target: np.ndarray) -> None:
    for r in range(source.shape[0]):
        for c in range(source.shape[1]):
            target[r, c] = source[r, c]


@inlined
def _slopes(year: Year, record: Record, nudged: Nudged) -> tuple[float, float]:
    """The first and second derivatives of G by ln R."""
    k, here = year.row[WEIGHT], _left(year, record)
    up, down = math.log(_left(year, nudged.more) / here), math.log(_left(year, nudged.fewer) / here)
    return 1 - k + k * max(up - down, 0.0) / (2 * _NUDGE), k * (up + down) / _NUDGE**2


@loop
def solve_year(
    system: System, form: Form, n: np.ndarray, goal: float, year: Year, record: Record,
    nudged: Nudged,
) -> tuple[float, float, float]:  # fmt: skip
    """Advance ``n`` through the year in which G is ``goal``.

    Return ln R, ln(dG / d ln R), and the spawners. A is nearly a straight line in R, so the search
    takes secant steps on that scale, within a bracket that follows from G's least slope.
    """
    start, stop, fishing, catch_from, row = year
    k, before, trying, spare = row[WEIGHT], nudged.spare[0], nudged.spare[1], math.exp(goal)
    _set(n, before)
    recruits, low, high = spare + row[FEWEST], 0.0, math.inf
    last = last_surplus = spawners = log_recruits = 0.0
    for trial in range(_MOST_TRIALS):
        _set(before, n)
        spawners = run_steps(
            system, form, n, recruits, ZERO, start, stop, fishing, catch_from, record
        )
        kg, log_recruits = _left(year, record), math.log(recruits)
        gap = (1 - k) * log_recruits + k * (math.log(kg) - row[LOG_USUAL_KG]) - goal
        if not abs(gap) > _TOLERANCE:
            break
        low, high = (low, recruits) if gap > 0 else (recruits, high)
        surplus = -kg * math.expm1(-gap / k)
        if trial:
            step = -surplus * (recruits - last) / (surplus - last_surplus)
        else:
            step = spare * math.expm1(-gap)
        last, last_surplus, recruits = recruits, surplus, recruits + step
        if not low < recruits < high:
            furthest = last * math.exp(-gap / (1 - k))
            recruits = math.sqrt(last * (max(low, furthest) if gap > 0 else min(high, furthest)))
    for sign, own in ((-1.0, nudged.fewer), (1.0, nudged.more)):
        recruits = math.exp(log_recruits + sign * _NUDGE)
        _set(before, trying)
        run_steps(system, form, trying, recruits, ZERO, start, stop, fishing, catch_from, own)
    return log_recruits, math.log(_slopes(year, record, nudged)[0]), spawners


@loop
def reverse_solve(
    system: System, form: Form, log_recruits: float, year: Year, record: Record, nudged: Nudged,
    n_bar: np.ndarray, log_recruits_bar: float, log_slope_bar: float, blank: Seeds,
    system_bar: System, fishing_bar: np.ndarray,
) -> float:  # fmt: skip
    """The adjoint of :func:`solve_year`, once that of the year's own steps has run.

    Return ``goal_bar``. R keeps G at its goal, so dR = −dG / (∂G/∂R). ``blank`` seeds nothing.
    """
    start, stop, fishing, catch_from, row = year
    slope, bend = _slopes(year, record, nudged)
    goal_bar = (log_recruits_bar + log_slope_bar * bend / slope) / slope
    for sign, own in ((-1.0, nudged.fewer), (1.0, nudged.more)):
        log_bar = row[WEIGHT] * (sign * log_slope_bar / (slope * _NUDGE) - goal_bar) / 2
        seed, own_bar = log_bar / _left(year, own) / _last_steps(year), nudged.spare[0]
        own_bar.fill(0.0)
        for t in range(stop - _last_steps(year), stop):
            for r in range(form.regions):
                blank.trace[t, r, AVERAGE] = seed
        reverse_steps(
            system, form, math.exp(log_recruits + sign * _NUDGE), start, stop, fishing, catch_from,
            own, own_bar, 0.0, blank, system_bar, fishing_bar,
        )  # fmt: skip
        for r in range(n_bar.shape[0]):
            for c in range(n_bar.shape[1]):
                n_bar[r, c] += own_bar[r, c]
    return goal_bar
