"""The yearly cycle that one recruit a year settles into, and the fishing that gives a depletion."""

import math
from typing import NamedTuple

import numpy as np

from ..biology.stock_recruit import log_recruitment
from .adjoint import Seeds, reverse_steps
from .jit import ZERO, inner, loop, part
from .steps import Record, new_record, run_steps
from .system import BIOMASS, Form, System

TOLERANCE = 1e-10
# A gradient only steers the sampler, so an error in it does not reach the posterior.
_ADJOINT_TOLERANCE = 1e-8
_MOST_YEARS = 2000
# The most fishing mortality that a search puts in one step: a harvest rate of 0.98.
MOST_FISHING = 3.9


class PerRecruit(NamedTuple):
    """A year at equilibrium, for one recruit a year."""

    n: np.ndarray  # [region, class] at the turn of the year
    fishing: np.ndarray  # [season, fleet × region] F
    record: Record
    spawners: float  # summed over the year
    biomass: float  # the mean over the year's steps


@loop
def _distance(a: np.ndarray, b: np.ndarray) -> tuple[float, float]:
    """Return Σ|a − b| and Σ|a|, and copy a into b."""
    apart = size = 0.0
    for r in range(a.shape[0]):
        for c in range(a.shape[1]):
            apart += abs(a[r, c] - b[r, c])
            size += abs(a[r, c])
            b[r, c] = a[r, c]
    return apart, size


@inner
def per_recruit(
    system: System, form: Form, fishing: np.ndarray, guess: np.ndarray, tolerance: float
) -> PerRecruit:
    """Repeat the year from the state ``guess`` until it stops changing.

    The error shrinks by the annual survival each year, so a short-lived stock needs only a few.
    """
    seasons = form.seasons
    n, before = guess.copy(), guess.copy()
    record = new_record(form, seasons)
    spawners = 0.0
    for _ in range(_MOST_YEARS):
        spawners = run_steps(system, form, n, 1.0, ZERO, ZERO, seasons, fishing, seasons, record)
        change, size = _distance(n, before)
        if not change > tolerance * size:
            break
    biomass = 0.0
    for season in range(seasons):
        for region in range(form.regions):
            biomass += record.trace[season, region, BIOMASS] / seasons
    return PerRecruit(n, fishing, record, spawners, biomass)


@inner
def reverse_per_recruit(
    system: System,
    form: Form,
    cycle: PerRecruit,
    n_bar: np.ndarray,
    spawners_bar: float,
    biomass_bar: float,
    system_bar: System,
) -> np.ndarray:
    """The adjoint of :func:`per_recruit`: add to ``system_bar``, and return ``fishing_bar``.

    The cycle's past is the same year again and again, so this goes back through it until
    nothing of ``n_bar`` is left.
    """
    seasons = form.seasons
    n_bar, work = n_bar.copy(), np.zeros(n_bar.shape)
    trace_bar = np.zeros(cycle.record.trace.shape)
    trace_bar[:, :, BIOMASS] = biomass_bar / seasons
    seeds = Seeds(trace_bar, np.full(cycle.fishing.shape, -1), work)
    fishing_bar = np.zeros(cycle.fishing.shape)
    largest = 0.0
    for _ in range(_MOST_YEARS):
        reverse_steps(
            system, form, 1.0, ZERO, seasons, cycle.fishing, seasons, cycle.record,
            n_bar, spawners_bar, seeds, system_bar, fishing_bar,
        )  # fmt: skip
        spawners_bar = 0.0
        trace_bar[:, :, BIOMASS] = 0.0
        size = _distance(n_bar, work)[1]
        largest = max(largest, size)
        if not size > _ADJOINT_TOLERANCE * largest:
            break
    return fishing_bar


@part
def surplus(
    form: Form, unfished: PerRecruit, fished: PerRecruit, steepness: float, depletion: float
) -> tuple[float, float, float]:
    """How far a stock at ``depletion`` = B/B0 more than replaces itself, as a log ratio.

    That biomass needs recruitment r = depletion × b(0)/b(F), which leaves spawners
    s = r × spr(F)/spr(0). Return ln curve(s) − ln r, and the curve's two derivatives.
    """
    log_r = math.log(depletion * unfished.biomass / fished.biomass)
    log_s = log_r + math.log(fished.spawners / unfished.spawners)
    log_curve, by_spawners, by_steepness = log_recruitment(form.curve, log_s, steepness)
    return log_curve - log_r, by_spawners, by_steepness


@inner
def fish_down(
    system: System,
    form: Form,
    unfished: PerRecruit,
    pattern: np.ndarray,
    steepness: float,
    depletion: float,
) -> tuple[PerRecruit, bool]:
    """Find the multiple of ``pattern`` that holds the stock at ``depletion``.

    Return its cycle, and whether there is such a multiple. Where no fishing is hard enough,
    the cycle is that of the hardest.
    """
    last, at_last = 0.0, surplus(form, unfished, unfished, steepness, depletion)[0]
    if not at_last > TOLERANCE:
        return unfished, False
    most = MOST_FISHING / pattern.max()
    trial = min(system.mortality[0] * form.seasons / 2, most)
    low, high = 0.0, math.inf
    cycle = unfished
    for _ in range(100):
        cycle = per_recruit(system, form, pattern * trial, cycle.n, TOLERANCE)
        at_trial = surplus(form, unfished, cycle, steepness, depletion)[0]
        if not abs(at_trial) > TOLERANCE:
            break
        if at_trial < 0:
            high = trial
        elif trial >= most:
            return cycle, False
        else:
            low = trial
        # A secant step, or else one that stays inside the bracket.
        secant = trial - at_trial * (trial - last) / (at_trial - at_last)
        last, at_last = trial, at_trial
        if low < secant < high:
            trial = min(secant, most)
        elif high < math.inf:
            trial = (low + high) / 2
        else:
            trial = min(2 * low, most)
    return cycle, True
