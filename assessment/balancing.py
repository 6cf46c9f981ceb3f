"""Recruitment deviations that sum to zero, in a long series of given catches.

There one deviation moves every later year, and NUTS diverges if it moves the deviations themselves.
So it moves each year's recruitment, as usual, with the sum held close to zero. Each draw's R0 is
then moved by the trifle that makes the sum exact, which leaves its recruitment as it was.
"""

from dataclasses import replace

import numpy as np

from ..models.arrays import NUMPY, Array, Values
from ..models.biology.recruitment import UNFISHED
from ..models.draws import Draws
from ..models.kernel.batch import Histories
from ..models.kernel.history import LOG_EXPECTED, LOG_RECRUITS
from ..models.processes.recruitment_deviations import DEVIATION, SIGMA
from ..models.stock_model import StockModel
from .engine.compat import pt
from .variables import holding

# The sum's sd, as a share of what it would be if free. So 0.25% of its variance is left.
_SLACK = 0.05
_LONG = 15  # years with deviations
_EXACT, _MOST_ROUNDS = 1e-11, 12


def is_held_close(model: StockModel) -> bool:
    """Whether the deviations' sum is held in this way, and not by the sampler's coordinates."""
    if not model.settings.deviations.sum_to_zero or model.by_effort:
        return False
    sizes = model.cohorts.arrival.sizes().parameters
    free = all(model.parameters[each.name].prior for each in sizes)
    return free and model.cohorts.deviations.estimated.sum() >= _LONG


def log_closeness(model: StockModel, values: Values, deviations: Array) -> Array:
    process = model.cohorts.deviations
    total = ((deviations - process.mean(values[SIGMA])) * process.estimated).sum()
    variance = _SLACK**2 * process.variance_of_sum(values)
    return -0.5 * (total**2 / variance + pt.log(variance))


def made_exact(draws: Draws) -> Draws:
    """By the secant method, on ln R0."""
    model, free = draws.model, draws.model.cohorts.deviations.estimated

    def solve(block: Draws, past: Histories) -> dict[str, np.ndarray]:
        forcing, dying = model.forcing(block.values), model.dying(NUMPY, block.values)
        given, schedule = (
            np.where(free, past.annual[..., LOG_RECRUITS], forcing),
            model.schedule(1.0 * ~free),
        )
        mean = model.cohorts.deviations.mean(block.each(SIGMA))[:, None]

        def at(shift: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            values = holding(model, block.values, UNFISHED, block.unfished() * np.exp(shift))
            fishing = model.fishing(NUMPY, values)
            annual = model.cohorts.history(values, block.count, given, fishing, schedule, dying)[1]
            deviations = (annual[..., LOG_RECRUITS] - annual[..., LOG_EXPECTED] - forcing) * free
            return deviations, ((deviations - mean) * free).sum(axis=1)

        before, shift = np.full(block.count, 1e-3), np.zeros(block.count)
        was, (deviations, total) = at(before)[1], at(shift)
        for _ in range(_MOST_ROUNDS):
            if not (moving := (np.abs(total) > _EXACT) & (total != was)).any():
                break
            step = total * (shift - before) / np.where(moving, was - total, np.inf)
            before, was, shift = shift, total, shift + step.clip(-0.1, 0.1)
            deviations, total = at(shift)
        return {"shift": shift, DEVIATION: deviations}

    found = draws.from_histories(solve)
    values = holding(model, draws.values, UNFISHED, draws.unfished() * np.exp(found["shift"]))
    return replace(draws, values=values | {DEVIATION: found[DEVIATION]})
