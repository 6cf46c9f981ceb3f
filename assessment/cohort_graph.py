"""The part of a PyMC model that runs a stock's cohorts, in coordinates that sample well."""

import math

import numpy as np
from scipy.linalg import helmert

from ..data.errors import InputError
from ..models.arrays import NUMPY, Array, Values
from ..models.kernel.history import LOG_EXPECTED, LOG_RECRUITS
from ..models.kernel.system import BIOMASS, CATCH_NUMBERS, EXCESS
from ..models.observations.likelihoods import catch_penalty
from ..models.observations.series import Outputs
from ..models.processes.recruitment_deviations import DEVIATION, SIGMA
from ..models.stock_model import StockModel
from .balancing import is_held_close, log_closeness
from .engine.compat import pm, pt
from .history_op import history

# The free variable behind the recruitment deviations, and that behind those that sum to zero.
INNOVATION, BALANCED = "recruitment_innovation", "recruitment_balanced"
# Potentials that undo a narrowing of the posterior. With them its peak would lie where it is
# narrowest, at a stock that can barely give its catches, and far from most of its mass.
CATCH_DENSITY, _BEND = VOLUMES = ("catch_density", "recruitment_bend")
# Near the fewest recruits that could give a year's catch, ln R moves only this fast with z.
_LEAST_SLOPE = 0.1
# No real pattern of fishing gets quite the best yield from a recruit.
_MARGIN = 1.1
# How many observations the largest yearly catch counts for, when centring recruitment.
_CATCH_AS_OBSERVATIONS = 24


def cohort_history(model: StockModel, values: dict[str, Array], generative: bool) -> Outputs:
    """Run the history, with the variables behind its recruitment."""
    cohorts, process = model.cohorts, model.cohorts.deviations
    centres, system, columns = model.centres, cohorts.system(pt, values), model.form.columns
    free, close = np.flatnonzero(process.estimated), is_held_close(model) and not generative
    feedback, jacobian = np.ones(len(model.years)), None
    if not free.size:
        innovation = np.zeros(len(model.years))
    elif generative:
        innovation = _from_prior(model, values)
    elif model.settings.recruitment.sum_to_zero and not close:
        innovation, jacobian = _balanced(model, values, free)
    else:
        feedback, (innovation, jacobian) = _feedback(model), _centred(model, values, free)
    if 0 < free.size < len(model.years):
        innovation = pt.zeros(len(model.years))[free].set(innovation)

    drivers = cohorts.drivers(NUMPY, centres, feedback, model.fishing(NUMPY, centres))
    trace, annual, states = history(
        system,
        cohorts.drivers(pt, values, innovation, model.fishing(pt, values)),
        model.form,
        model.schedule(feedback),
        tuple(np.shape(array) for array in (*cohorts.system(NUMPY, centres), *drivers)),
    )
    deviation = annual[:, LOG_RECRUITS] - annual[:, LOG_EXPECTED]
    if free.size:
        pm.Deterministic(DEVIATION, deviation * process.estimated, dims="year")
    if jacobian is not None:
        pm.Potential("recruitment_prior", process.log_density(pt, values, deviation) + jacobian)
    if close:
        pm.Potential("recruitment_sum", log_closeness(model, values, deviation))
    if not model.by_effort:
        pm.Potential("catch_penalty", catch_penalty(trace[EXCESS::columns]))
    if model.settings.fishery.min_harvest_fraction:
        _harvest_fraction(model, trace, annual)
    biomass = trace[BIOMASS::columns].reshape((model.places, model.form.regions)).sum(-1)
    pm.Deterministic("recruitment", pt.exp(annual[:, LOG_RECRUITS]), dims="year")
    pm.Deterministic("step_biomass_t", biomass[model.lead :] / 1000, dims="step")
    arriving = pt.as_tensor(system.recruit_share).reshape(
        (model.form.seasons * model.form.regions,)
    )
    return Outputs(trace, columns, annual, arriving, states, model.sampled)


def _from_prior(model: StockModel, values: Values) -> Array:
    process = model.cohorts.deviations
    sigma, count = values[SIGMA], int(process.estimated.sum())
    if model.settings.recruitment.sum_to_zero and not process.correlated:
        standard = pm.ZeroSumNormal(BALANCED, shape=count)
    else:
        standard = process.standard(values, pm.Normal(INNOVATION, shape=count))
    return sigma * standard + process.mean(sigma)


def _centred(model: StockModel, values: Values, years: np.ndarray) -> tuple[Array, Array]:
    """These years' innovations, centred as far as their data allow, and the log of the Jacobian.

    With a weight w from 0 to 1, the sampler moves z, where
    ln R = σ^w z + w (ln E + mean deviation) + (1 − w) ln R̃ and R̃ is a constant.
    Well-observed years have w near 0, so that z is ln R itself and barely depends on anything
    else. Years with no data and no catch have w = 1, so that z is a standard normal.
    """
    sigma, w = values[SIGMA], _feedback(model)[years]
    scaled = pt.exp(w * pt.log(sigma)) * pm.Flat(INNOVATION, shape=years.size)
    typical = math.log(model.cohorts.arrival.unfished(model.centres))
    innovation = scaled + w * model.cohorts.deviations.mean(sigma) + (1 - w) * typical
    if model.settings.defaults.straightened and not model.by_effort:
        innovation = innovation + _bend(model, years, w, scaled + typical)
    return innovation, w.sum() * pt.log(sigma)


def _balanced(model: StockModel, values: Values, years: np.ndarray) -> tuple[Array, Array | None]:
    """Deviations that sum to zero: σ^w z + their mean, with one w for all years.

    The log of the Jacobian is None where z has their density itself.
    """
    process, sigma = model.cohorts.deviations, values[SIGMA]
    w, count = float(_feedback(model)[years].mean()), years.size
    if not process.correlated:
        z = pm.ZeroSumNormal(BALANCED, sigma=sigma ** (1 - w), shape=count)
        return sigma**w * z + process.mean(sigma), None
    z = (helmert(count).T * pm.Flat(BALANCED, shape=count - 1)).sum(-1)
    return sigma**w * z + process.mean(sigma), w * (count - 1) * pt.log(sigma)


def _bend(model: StockModel, years: np.ndarray, w: np.ndarray, log_recruits: Array) -> Array:
    """What to add to ln R so that the sampler moves the recruits that are to spare after the catch.

    Catch rates follow those, and fall off a cliff as R nears the fewest that could give the catch.
    """
    catch = model.yearly(model.stock.catch().sum(axis=1))[years]
    short = np.log(_MARGIN * catch / model.cohorts.best_yield_kg + 1e-30) - log_recruits
    share = (1 - _LEAST_SLOPE) * (1 - w)
    pm.Potential(_BEND, pt.log1p(-share * pt.sigmoid(short)).sum())
    return share * pt.softplus(short)


def _harvest_fraction(model: StockModel, trace: Array, annual: Array) -> None:
    """Hall and Watson's penalty on the greatest yearly ratio of numbers caught to recruits."""
    fishery, years = model.settings.fishery, model.years[: model.ended_years]
    first, last = fishery.min_harvest_fraction_years or (years[0], years[-1])
    if not (chosen := np.flatnonzero((first <= years) & (years <= last))).size:
        raise InputError(f"min_harvest_fraction_years is outside {years[0]} to {years[-1]}.")
    cells = model.form.seasons * model.form.regions
    caught = trace[CATCH_NUMBERS :: model.form.columns][: len(years) * cells].reshape(
        (len(years), cells)
    )
    greatest = (caught.sum(-1)[chosen] / pt.exp(annual[:, LOG_RECRUITS][chosen])).max()
    short = pt.maximum(fishery.min_harvest_fraction - greatest, 0) / fishery.min_harvest_fraction_sd
    pm.Potential("harvest_fraction_prior", -0.5 * short**2)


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
