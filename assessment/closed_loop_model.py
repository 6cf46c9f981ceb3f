"""The model that a closed loop refits: a delay-difference stock, with one catch-rate series.

The unknowns are x = (ln R0, steepness on a logit scale, ln R in each year, and any walk's shocks).
Catchability and the catch rates' error take their best values in closed form. The data are inputs
of the tape too, so one recording serves every draw whose series has that length.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from ..data.settings.schema import Settings
from ..models.arrays import Array, Namespace
from ..models.kernel.escapement import NONE_SOLVED
from ..models.kernel.history import LOG_EXPECTED, LOG_RECRUITS, Drivers, Schedule
from ..models.kernel.system import AVERAGE, BIOMASS, EXCESS
from ..models.observations.likelihoods import catch_penalty
from ..models.observations.prediction import PredictedSeries
from ..models.processes.recruitment_deviations import RHO, SIGMA, RecruitmentDeviations
from ..models.structures.equivalent_delay_difference import StandIn
from .closed_loop_optimiser import climb, log_density
from .engine.compat import pt, uncompiled
from .engine.compiled import ONE_AT_A_TIME
from .engine.operations import record
from .engine.recording import Recorder, Recording
from .history_op import history

# The least sd of ln catch rate. Without one, exact data would have no mode.
_LEAST_SD = 0.02


class Allowances(NamedTuple):
    """What the fit allows for, at its medians. The defaults allow for nothing."""

    recruitment_rho: float = 0.0
    error_rho: float = 0.0  # from one step to the next; it starts afresh after a gap
    creep: float = 0.0
    walk_sd: float = 0.0
    exponent: float = 1.0


@dataclass(frozen=True, eq=False)
class Problem:
    """All but the data."""

    stock: StandIn
    settings: Settings
    start_pattern: np.ndarray
    depletion: float
    priors: np.ndarray  # [(ln R0, steepness), (mean, sd)] normal, on the scale of x
    top: float  # the greatest steepness
    sigma: float
    allowances: Allowances

    def steepness(self, xp: Namespace, logit: Array) -> Array:
        return 0.2 + (self.top - 0.2) / (1 + xp.exp(-logit))


class Recorded(NamedTuple):
    recording: Recording
    size: int  # of x
    years: int
    result: int
    biomass: np.ndarray  # the cells of the last year's steps


@lru_cache(maxsize=64)
def recorded(problem: Problem, steps: int) -> Recorded:
    years = steps // problem.stock.form.seasons
    size = 2 + years + (years - 1) * bool(problem.allowances.walk_sd)
    shapes = [(size,), (steps,), (steps,), (steps,)]
    with ONE_AT_A_TIME, uncompiled():
        inputs = [pt.tensor(dtype="float64", shape=shape) for shape in shapes]
        recorder = Recorder(shapes)
        given = dict(zip(inputs, recorder.inputs, strict=True))
        result, biomass = map(recorder.cells, record(recorder, _graph(problem, *inputs), given))
    recording = recorder.finish(np.append(biomass, result))
    place = recording.renumbered
    return Recorded(recording, size, years, int(place[result]), place[biomass])


def _graph(problem: Problem, x: Array, catch: Array, log_rate: Array, known: Array) -> list[Array]:
    """The log density, and the last year's biomass. ``known`` is 1 where there is a catch rate."""
    (system, form), allowed, steps = problem.stock, problem.allowances, catch.type.shape[0]
    years = steps // form.seasons
    scalars = pt.stack([x[0], problem.steepness(pt, x[1]), np.float64(problem.depletion)])
    drivers = Drivers(scalars, x[2 : 2 + years], catch[:, None], np.ones(1))
    schedule = Schedule(np.zeros(years), problem.start_pattern, np.zeros(0), NONE_SOLVED, 0, 0)
    shapes = (*map(np.shape, system), (3,), (years,), (steps, 1), (1,))
    trace, annual, _ = history(system, drivers, form, schedule, shapes)

    year = np.arange(steps) // form.seasons
    gaps = log_rate - np.log1p(allowed.creep) * year
    gaps -= allowed.exponent * pt.log(trace[AVERAGE :: form.columns])
    density = catch_penalty(trace[EXCESS :: form.columns])
    if allowed.walk_sd and years > 1:
        shocks = x[2 + years :]
        gaps -= allowed.walk_sd * pt.cumsum(shocks)[(year - 1).clip(0)] * (year > 0)
        density -= 0.5 * (shocks**2).sum()
    density += _best_density(gaps * known, known, allowed.error_rho)

    held = {SIGMA: np.array(problem.sigma), RHO: np.array(allowed.recruitment_rho)}
    own = {"sigma": problem.sigma, "autocorrelation": allowed.recruitment_rho}
    every_year = problem.settings.recruitment.model_copy(update=own | {"deviation_years": None})
    settings = problem.settings.model_copy(update={"recruitment": every_year})
    process = RecruitmentDeviations(settings, np.arange(years), np.ones(years, dtype=bool))
    deviations = annual[:, LOG_RECRUITS] - annual[:, LOG_EXPECTED]
    density += process.log_density(pt, held, deviations)
    density -= 0.5 * (((x[:2] - problem.priors[:, 0]) / problem.priors[:, 1]) ** 2).sum()
    return [density, trace[BIOMASS :: form.columns][-form.seasons :]]


def _best_density(gaps: Array, known: Array, rho: float) -> Array:
    """That of ln(catch rate / what it follows), at the best ln q and sd."""
    count, level = pt.maximum(known.sum(), 1), known
    if rho:
        before = np.arange(gaps.type.shape[0]) - 1
        carried = rho * known * known[before.clip(0)] * (before >= 0)
        fresh = (1 - carried**2) ** -0.5
        gaps, level = (gaps - carried * gaps[before.clip(0)]) * fresh, (known - carried) * fresh
    log_q = (gaps * level).sum() / pt.maximum((level**2).sum(), 1)
    variance = ((gaps - log_q * level) ** 2).sum() / count + _LEAST_SD**2
    predicted = PredictedSeries(pt, log_q * level, pt.sqrt(variance))
    density = (predicted.log_density(predicted.residuals_of_logs(gaps)) * known).sum()
    # This is the prior on the variance under which the one above is the best.
    return density - count * _LEAST_SD**2 / variance / 2


class Refitting:
    """A recorded density, with memory for one thread."""

    def __init__(self, density: Recorded) -> None:
        self.size, self.years, self._biomass = density.size, density.years, density.biomass
        runner = self._runner = density.recording.new_runner()
        self._cells = runner.cells
        self._tape = (runner.function, runner.data), density.result, runner.cells, runner.bars

    def given(self, catch: np.ndarray, log_rate: np.ndarray) -> Self:
        """Take these data from now on. ``log_rate`` is NaN where it is unknown."""
        known = np.isfinite(log_rate)
        data = np.concatenate([catch, np.where(known, log_rate, 0), known])
        self._cells[self.size : self.size + len(data)] = data
        return self

    def log_density(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        return log_density(x, *self._tape)

    def climb(
        self, start: np.ndarray, covariance: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, bool]:
        """The mode, the biomass in each step of the last year, and whether it was reached."""
        x, reached = climb(start, covariance, *self._tape)
        return x, self._cells[self._biomass], reached
