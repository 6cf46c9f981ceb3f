"""The delay-difference model that stands in for a stock of any structure.

Its cohort has b(a) = s^a w[a] kg for each recruit, where w[a + 1] = gain + ρ w[a]. It enters some
steps after the stock's own does, and that lag and the weights are chosen to follow the exploitable
biomass of the stock's unfished cohort. For a delay-difference stock, it is the stock.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar, nnls

from ..arrays import NUMPY, Values
from ..kernel.batch import as_batch, run_cycles, run_step
from ..kernel.equilibrium import TOLERANCE
from ..kernel.system import EXPLOITABLE, SPAWNERS, Form, System, make_form
from ..stock_model import StockModel
from .delay_difference import SHAPE, two_classes

# A cohort is followed until this share of it is left.
_LEFT = 1e-4


class StandIn(NamedTuple):
    system: System  # its growth is not packed
    form: Form

    def cycles(self, fishing: np.ndarray) -> np.ndarray:
        """The trace of one recruit a year, by level of ``fishing[level, season]``."""
        return _cycles(as_batch(self.system, self.form), self.form, fishing[..., None])[..., 0, :]


def stand_in(model: StockModel, values: Values) -> StandIn:
    own, seasons = as_batch(model.cohorts.system(NUMPY, values), model.form), model.form.seasons
    survival, cohort = float(np.exp(-own.mortality.item())), _cohort(own, model.form)
    fits = [_ford(cohort, survival, lag) for lag in range(seasons)]
    lag = int(np.argmin([misfit for misfit, *_ in fits]))
    shape: dict[str, Any] = dict(SHAPE)
    shape |= {"harvest_time": model.form.harvest_time} if model.form.smallest else {}
    form = make_form(
        seasons=seasons,
        regions=1,
        curve=model.form.curve,
        mean_biomass=model.form.mean_biomass,
        **shape,
    )
    arriving = np.roll(own.recruit_share[0].sum(axis=1, keepdims=True), lag, axis=0)
    rho, first, gain = map(np.array, fits[lag][1:])
    system = two_classes(own.mortality[0, 0], arriving, rho, 1000 * first, 1000 * gain, np.ones(1))
    system = system._replace(entry=system.entry * survival**lag)
    # Spawning is by numbers, scaled so that an unfished year has the stock's own in each season.
    idle = np.zeros((1, seasons, model.form.fleets * model.form.regions))
    wanted = _cycles(own, model.form, idle)[0, ..., SPAWNERS]
    scale = (
        wanted.sum(axis=1) / StandIn(system, form).cycles(np.zeros((1, seasons)))[0, :, SPAWNERS]
    )
    return StandIn(system._replace(fecundity=scale[:, None, None] * system.fecundity), form)


def _cycles(batch: System, form: Form, fishing: np.ndarray) -> np.ndarray:
    ungraded = np.zeros((1, 0, form.classes))
    return run_cycles(batch, form, np.arange(1), fishing[None].copy(), ungraded, TOLERANCE)[0][0]


def _cohort(batch: System, form: Form) -> np.ndarray:
    """The exploitable kg at each age in steps, of one recruit that arrives as the year's do."""
    ages = int(np.clip(np.log(_LEFT) / -batch.mortality.item(), form.seasons + 3, 5000))
    # The least fishing gives the first fleet's selectivity.
    idle = 1e-200 * (np.arange(form.fleets * form.regions) < form.regions)[None]
    kg, ungraded = np.zeros(ages), np.zeros((1, 0, form.classes))
    for first in range(form.seasons):
        n = np.zeros((1, form.regions, form.classes))
        for age in range(ages):
            recruits, season = np.array([float(not age)]), (first + age) % form.seasons
            trace = run_step(batch, form, n, recruits, season, idle, ungraded)[0]
            kg[age] += trace[..., EXPLOITABLE].sum()
    return kg


def _ford(cohort: np.ndarray, survival: float, lag: int) -> tuple[float, float, float, float]:
    """The least-squares misfit of a cohort that enters after a lag, with its ρ, w[0] and gain."""
    age = np.arange(len(cohort) - lag)

    def solved(rho: float) -> tuple[np.ndarray, float]:
        terms = np.stack([rho**age, np.cumsum(rho**age) - rho**age], axis=1)
        return nnls(terms * survival ** (age + lag)[:, None], cohort[lag:])

    best = minimize_scalar(lambda rho: solved(rho)[1], bounds=(0, 1), options={"xatol": 1e-9})
    (first, gain), misfit = solved(rho := float(best.x))  # pyright: ignore
    return misfit**2 + (cohort[:lag] ** 2).sum(), rho, first, gain
