"""What the sampler moves in place of recruitment's deviations. None of it alters a posterior."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import helmert

from ..models.arrays import Array, Values
from ..models.kernel.escapement import NONE_SOLVED
from ..models.processes.recruitment_deviations import SIGMA
from ..models.stock_model import StockModel
from .balancing import is_held_close
from .engine.compat import pm, pt

# The free variable behind the recruitment deviations, and that behind those that sum to zero.
INNOVATION, BALANCED = "recruitment_innovation", "recruitment_balanced"
# How many observations the largest yearly catch counts for, when centring recruitment.
_CATCH_AS_OBSERVATIONS = 24
# The weight on escapement, and the usual escapement as a share of the unfished biomass.
_ESCAPEMENT_WEIGHT, _USUALLY_LEFT = 0.8, 0.5
# How far a year's coordinate must fall to keep its catch rates, for each rise in ln q.
_FOLLOWING = 0.9


class Coordinates(NamedTuple):
    """The kernel's inputs for each year's recruitment (``models/kernel/history.py``)."""

    innovation: Array
    feedback: np.ndarray
    escapement: np.ndarray = NONE_SOLVED
    log_jacobian: Array = None  # it is None where the free variable has the deviations' density


def coordinates(model: StockModel, values: Values, generative: bool, steadier: bool) -> Coordinates:
    free, years = np.flatnonzero(model.cohorts.deviations.estimated), len(model.years)
    if not free.size:
        return Coordinates(np.zeros(years), np.ones(years))
    if generative:
        found = Coordinates(_from_prior(model, values), np.ones(years))
    elif _is_balanced(model):
        found = _balanced(model, values, free)
    else:
        found = _centred(model, values, free)
        # Solving multiplies the kernel's work, which is most of a length model's time.
        if steadier or model.form.smallest:
            found = found._replace(escapement=_escapement(model))
    if free.size == years:
        return found
    return found._replace(innovation=pt.zeros(years)[free].set(found.innovation))


def can_be_steadier(model: StockModel) -> bool:
    """Whether ``steadier`` would change the coordinates."""
    if model.settings.by_production or model.form.smallest or _is_balanced(model):
        return False
    return bool(_escapement(model).size)


def _is_balanced(model: StockModel) -> bool:
    return model.settings.recruitment.sum_to_zero and not is_held_close(model)


def _from_prior(model: StockModel, values: Values) -> Array:
    process = model.cohorts.deviations
    sigma, count = values[SIGMA], int(process.estimated.sum())
    if model.settings.recruitment.sum_to_zero and not process.correlated:
        standard = pm.ZeroSumNormal(BALANCED, shape=count)
    else:
        standard = process.standard(values, pm.Normal(INNOVATION, shape=count))
    return sigma * standard + process.mean(sigma)


def _centred(model: StockModel, values: Values, years: np.ndarray) -> Coordinates:
    """These years' innovations, centred as far as their data allow.

    With a weight w from 0 to 1, the sampler moves z, where
    ln R = σ^w z + w (ln E + mean deviation) + (1 − w) ln R̃ and R̃ is a constant.
    Well-observed years have w near 0, so that z is ln R itself and barely depends on anything
    else. Years with no data and no catch have w = 1, so that z is a standard normal.
    """
    sigma, feedback = values[SIGMA], _feedback(model)
    w = feedback[years]
    scaled = pt.exp(w * pt.log(sigma)) * pm.Flat(INNOVATION, shape=years.size)
    typical = math.log(model.cohorts.arrival.unfished(model.centres))
    innovation = scaled + w * model.cohorts.deviations.mean(sigma) + (1 - w) * typical
    if model.settings.defaults.straightened and not model.by_effort:
        innovation = innovation - _FOLLOWING * (1 - w) * _walked(model, values)[years]
    return Coordinates(innovation, feedback, log_jacobian=w.sum() * pt.log(sigma))


def _balanced(model: StockModel, values: Values, years: np.ndarray) -> Coordinates:
    """Deviations that sum to zero: σ^w z + their mean, with one w for all years."""
    process, sigma, feedback = model.cohorts.deviations, values[SIGMA], np.ones(len(model.years))
    w, count = float(_feedback(model)[years].mean()), years.size
    if not process.correlated:
        z, log_jacobian = pm.ZeroSumNormal(BALANCED, sigma=sigma ** (1 - w), shape=count), None
    else:
        z = (helmert(count).T * pm.Flat(BALANCED, shape=count - 1)).sum(-1)
        log_jacobian = w * (count - 1) * pt.log(sigma)
    return Coordinates(sigma**w * z + process.mean(sigma), feedback, log_jacobian=log_jacobian)


def _feedback(model: StockModel) -> np.ndarray:
    """Each year's weight w: roughly, the share of ln R's precision that comes from its prior.

    Under given catches, a run of poor deviations feeds on itself until the stock collapses, and
    NUTS diverges on that cliff. So a year with no data is centred too, by the size of its catch.
    """
    seen = model.observations.astype(float)
    if not model.by_effort:
        catch = model.yearly(model.stock.catch().sum(axis=1))
        before_data = np.arange(len(seen)) < np.flatnonzero(seen).max(initial=0)
        seen = np.maximum(seen, _CATCH_AS_OBSERVATIONS * before_data * catch / catch.max())
    sigma = model.parameters[SIGMA].centre
    return np.where(model.cohorts.deviations.estimated, 1 / (1 + seen * (sigma / 0.25) ** 2), 1.0)


def _escapement(model: StockModel) -> np.ndarray:
    """Under given catches, each whole year that is mostly centred is solved for its escapement."""
    form, cohorts = model.form, model.cohorts
    solved = (_feedback(model) < 0.5) & (np.arange(len(model.years)) < model.ended_years)
    if model.by_effort or not (model.settings.defaults.straightened and solved.any()):
        return NONE_SOLVED
    kg = cohorts.typical().kg / cohorts.arrival.unfished(model.centres)
    fewest = model.yearly(model.stock.catch().sum(axis=1)) / cohorts.best_yield_kg
    # One row a year fixes the year's mean biomass. It says nothing of how much is left at the end.
    quarter = max(form.seasons // 4, 1)
    steps = np.where(model.observations > len(model.series), quarter, form.seasons)
    columns = _ESCAPEMENT_WEIGHT * solved, np.log(_USUALLY_LEFT * kg * form.regions), steps, fewest
    return np.column_stack(np.broadcast_arrays(*columns))


def _walked(model: StockModel, values: Values) -> Array:
    """How far the walks have taken ln q from its mean, as a mean over each year's observations.

    Catch rates fix a year's biomass × q. With recruitment following the walk, its steps and their
    sd can move without spoiling that fit.
    """
    total = np.zeros(len(model.years))
    for series in model.series:
        if series.catchability and (walk := series.catchability.walk):
            years, states = series.steps // model.form.seasons - model.years[0], values[walk.name]
            count = np.bincount(years, minlength=len(model.years))
            mean = (states * count).sum() / count.sum()
            total = total + count / model.observations.clip(1) * (states - mean)
    return total
