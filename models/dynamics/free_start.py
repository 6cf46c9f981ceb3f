"""The history of draws whose stock-recruit curve was fitted afterwards.

The kernel starts at an equilibrium on its curve. These draws began at one of their own, at the
first stage's common level of recruitment, which the later curve need not pass through. So the
kernel runs from there with recruits that are given, and the curve is applied outside it.
"""

import numpy as np

from ...data.results.precision import FREE_LEVEL
from ..arrays import NUMPY, Array, Values
from ..biology.stock_recruit import CURVES, Curve, expected_recruitment
from ..kernel import batch
from ..kernel.batch import Histories, as_batch, with_draw_axis
from ..kernel.history import (
    DRIVER_AXES,
    LOG_EXPECTED,
    LOG_SPAWNER_RATIO,
    LOG_UNFISHED_KG,
    Drivers,
    Schedule,
)
from .cohorts import Cohorts

LEVEL, PER_RECRUIT, RECRUITS = FREE_LEVEL, "start_biomass_per_recruit", "recruitment"
# Each one's label and unit in a posterior. Among a draw's values they are [draw, 1].
START = {
    LEVEL: ("Common level of recruitment, at which the stock starts", "recruits a year"),
    PER_RECRUIT: ("Biomass per recruit at the start, as a share of its unfished value", "1"),
}
# At a steepness of 1, this curve does not depend on spawners.
FLAT = "beverton-holt"
_SETTLED = 1e-9


def log_curve(curve: Curve, log_ratio: np.ndarray, steepness: np.ndarray) -> np.ndarray:
    """ln R/R0 for ``log_ratio[draw, year]``, which is ln S/S0."""
    each = np.repeat(steepness * np.ones(len(log_ratio)), log_ratio.shape[1])
    shares = expected_recruitment(curve.code, np.exp(log_ratio).ravel(), each)
    return np.log(shares + 1e-300).reshape(log_ratio.shape)


def log_parents(past: Histories) -> np.ndarray:
    """[draw, year] ln S/S0 in the year before."""
    return np.column_stack([past.start_ratio, past.annual[..., LOG_SPAWNER_RATIO]])[:, :-1]


def history(
    cohorts: Cohorts,
    values: Values,
    count: int,
    deviations: np.ndarray,
    fishing: Array,
    schedule: Schedule,
    dying: Array = None,
) -> Histories:
    """As ``Cohorts.history``. The first round has the fit's own recruits, and is then the last.

    Each further round settles one more year, such as one that has been added to the fit's.
    """
    form, years = cohorts.form._replace(curve=CURVES[FLAT].code), deviations.shape[-1]
    system, level = as_batch(cohorts.system(NUMPY, values), form), np.log(values[LEVEL])
    scalars = np.hstack([level, np.ones_like(level), values[PER_RECRUIT]])
    unfished = np.log(cohorts.arrival.unfished(values) * np.ones(count))[:, None]
    known = np.log(values[RECRUITS])[:, :years]
    recruits = np.hstack([known, level.repeat(years - known.shape[1], axis=1)])
    schedule, rounds = schedule._replace(feedback=0 * schedule.feedback), 0
    while True:
        own = Drivers(scalars, recruits, fishing, np.ones(1) if dying is None else dying)
        drivers = Drivers(*map(with_draw_axis, own, DRIVER_AXES))
        past = batch.run_histories(system, drivers, form, schedule, count)
        rebase(past, unfished - level)
        expected = unfished + log_curve(cohorts.curve, log_parents(past), values["steepness"])
        past.annual[..., LOG_EXPECTED] = expected
        moved = np.abs(expected + deviations - recruits) > _SETTLED
        if not moved.any() or (rounds := rounds + 1) > years:
            return past
        recruits = np.where(moved, expected + deviations, recruits)


def rebase(past: Histories, shift: np.ndarray) -> None:
    """Measure a history, in place, against an R0 whose log is higher by ``shift[draw, 1]``."""
    past.annual[..., LOG_SPAWNER_RATIO] -= shift
    past.annual[..., LOG_UNFISHED_KG] += shift
    past.start_ratio[:] -= shift[:, 0]
    past.log_unfished_spawners[:] += shift[:, 0]
