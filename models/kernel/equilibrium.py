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
# A leap to the end of a series must leave less than this share of its last term.
_MOST_MISSED = 0.03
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
def largest_of(values: np.ndarray) -> float:
    """Of a matrix with nothing negative. Its own ``max`` takes Numba far longer to compile."""
    found = 0.0
    for i in range(values.shape[0]):
        for j in range(values.shape[1]):
            found = max(found, values[i, j])
    return found


@loop
def _add_term(terms: np.ndarray, term: np.ndarray, less: np.ndarray) -> tuple[float, float]:
    """Make ``term − less`` the last of the three ``terms``. Return Σ|that| and Σ|term|."""
    apart = size = 0.0
    for i in range(len(term)):
        terms[0, i], terms[1, i], terms[2, i] = terms[1, i], terms[2, i], term[i] - less[i]
        apart += abs(terms[2, i])
        size += abs(term[i])
    return apart, size


@loop
def _add_tail(terms: np.ndarray, target: np.ndarray) -> bool:
    """Add the sum of all that would follow three terms, if they foretell it. Say if they do.

    A year is linear in the state, so what changes soon dies away at only one or two rates. Each
    term is then a × the last + b × the one before, and the rest sum to a closed form. This is
    minimal polynomial extrapolation, which is exact for the two classes of a delay-difference.
    """
    early, middle, late = terms[0], terms[1], terms[2]
    square = with_early = with_late = 0.0
    for i in range(len(target)):
        square += middle[i] * middle[i]
        with_early += middle[i] * early[i]
        with_late += middle[i] * late[i]
    along, a = with_early / square, with_late / square
    across = shared = 0.0
    for i in range(len(target)):
        own = early[i] - along * middle[i]
        across += own * own
        shared += own * (late[i] - a * middle[i])
    b = shared / across if across > 1e-20 * along * along * square else 0.0
    a -= b * along
    missed = size = 0.0
    for i in range(len(target)):
        missed += abs(late[i] - a * middle[i] - b * early[i])
        size += abs(late[i])
    # What is missed is magnified by 1 / (1 − a − b).
    if not missed < _MOST_MISSED * (1 - a - b) * size:
        return False
    for i in range(len(target)):
        target[i] += (a * late[i] + b * (middle[i] + late[i])) / (1 - a - b)
    return True


@inner
def per_recruit(
    system: System, form: Form, fishing: np.ndarray, guess: np.ndarray, tolerance: float
) -> PerRecruit:
    """Repeat the year from the state ``guess`` until it stops changing."""
    seasons, n, room = form.seasons, guess.copy(), np.zeros((4, guess.size))
    flat, changes, before = n.ravel(), room[:3], room[3]
    record = new_record(form, seasons)
    spawners, known = 0.0, 0
    for _ in range(_MOST_YEARS):
        for i in range(len(flat)):
            before[i] = flat[i]
        spawners = run_steps(system, form, n, 1.0, ZERO, ZERO, seasons, fishing, seasons, record)
        change, size = _add_term(changes, flat, before)
        if not change > tolerance * size:
            break
        known = 0 if known >= 2 and _add_tail(changes, flat) else known + 1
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
    nothing of ``n_bar`` is left. One year can stand for many, if it is given their sum.
    """
    seasons = form.seasons
    n_bar, room = n_bar.copy(), np.zeros((4, n_bar.size))
    flat, bars, ahead = n_bar.ravel(), room[:3], room[3]
    trace_bar = np.zeros(cycle.record.trace.shape)
    trace_bar[:, :, BIOMASS] = biomass_bar / seasons
    seeds = Seeds(trace_bar, np.full(cycle.fishing.shape, -1), n_bar)
    fishing_bar = np.zeros(cycle.fishing.shape)
    largest, known = 0.0, 0
    for _ in range(_MOST_YEARS):
        reverse_steps(
            system, form, 1.0, ZERO, seasons, cycle.fishing, seasons, cycle.record,
            n_bar, spawners_bar, seeds, system_bar, fishing_bar,
        )  # fmt: skip
        spawners_bar = 0.0
        trace_bar[:, :, BIOMASS] = 0.0
        size = _add_term(bars, flat, ahead)[0]
        largest = max(largest, size)
        if not size > _ADJOINT_TOLERANCE * largest:
            break
        ahead.fill(0.0)
        known = 0 if known >= 2 and _add_tail(bars, ahead) else known + 1
        for i in range(len(flat)):
            flat[i] = bars[2, i] + ahead[i]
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
    most = MOST_FISHING / largest_of(pattern)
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
