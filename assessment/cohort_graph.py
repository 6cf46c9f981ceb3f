"""The part of a PyMC model that runs a stock's cohorts, in coordinates that sample well."""

import math

import numpy as np

from ..data.errors import InputError
from ..models.arrays import NUMPY, Array
from ..models.kernel.history import LOG_EXPECTED, LOG_RECRUITS
from ..models.kernel.system import BIOMASS, CATCH_NUMBERS, EXCESS
from ..models.observations.likelihoods import catch_penalty
from ..models.observations.series import Outputs
from ..models.processes.recruitment_deviations import DEVIATION, SIGMA
from ..models.stock_model import StockModel
from .engine.compat import pm, pt
from .history_op import history

# The free variable behind the recruitment deviations, and that behind those that sum to zero.
INNOVATION, BALANCED = "recruitment_innovation", "recruitment_balanced"
# How many observations the largest yearly catch counts for, when centring recruitment.
_CATCH_AS_OBSERVATIONS = 24


def cohort_history(model: StockModel, values: dict[str, Array], generative: bool) -> Outputs:
    """Run the history, with each year's recruitment centred as far as its data allow.

    With a weight w from 0 to 1, the sampler moves z, where
    ln R = σ^w z + w (ln E + mean deviation) + (1 − w) ln R̃ and R̃ is a constant.
    Well-observed years have w near 0, so that z is ln R itself and barely depends on anything
    else. Years with no data and no catch have w = 1, so that z is a standard normal.

    Deviations that sum to zero are σ^w z + their mean, with one w for all years.
    """
    cohorts, process = model.cohorts, model.cohorts.deviations
    sigma, deviating = values[SIGMA], process.estimated
    mean, free = process.mean(sigma), np.flatnonzero(deviating)
    balanced = model.settings.recruitment.sum_to_zero
    feedback = np.ones(len(model.years)) if generative or balanced else _feedback(model)
    innovation: Array = np.zeros(len(model.years))
    w = feedback[free]
    if free.size and balanced:
        weight = 1.0 if generative else float(_feedback(model)[free].mean())
        z = pm.ZeroSumNormal(BALANCED, sigma=sigma ** (1 - weight), shape=free.size)
        innovation = sigma**weight * z + mean
    elif free.size:
        z = (pm.Normal if generative else pm.Flat)(INNOVATION, shape=free.size)
        typical = math.log(cohorts.arrival.unfished(model.centres))
        innovation = pt.exp(w * pt.log(sigma)) * z + w * mean + (1 - w) * typical
    if free.size and not deviating.all():
        innovation = pt.zeros(len(deviating))[free].set(innovation)

    centres, system = model.centres, cohorts.system(pt, values)
    drivers = cohorts.drivers(NUMPY, centres, feedback, model.fishing(NUMPY, centres))
    example, columns = (*cohorts.system(NUMPY, centres), *drivers), model.form.columns
    trace, annual, states = history(
        system,
        cohorts.drivers(pt, values, innovation, model.fishing(pt, values)),
        model.form,
        model.schedule(feedback),
        tuple(np.shape(array) for array in example),
    )
    deviation = annual[:, LOG_RECRUITS] - annual[:, LOG_EXPECTED]
    if free.size:
        pm.Deterministic(DEVIATION, deviation * deviating, dims="year")
    if free.size and not (generative or balanced):
        jacobian = w.sum() * pt.log(sigma)
        pm.Potential("recruitment_prior", process.log_density(pt, values, deviation) + jacobian)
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
