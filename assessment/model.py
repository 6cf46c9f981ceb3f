"""The PyMC model of a stock."""

import math
from typing import Any

import numpy as np

from ..data.errors import InputError
from ..data.stock import Stock
from ..models.arrays import NUMPY, Array, Values
from ..models.biology.recruitment import UNFISHED
from ..models.kernel.history import LOG_EXPECTED, LOG_RECRUITS
from ..models.kernel.system import BIOMASS, CATCH_NUMBERS, COLUMNS, EXCESS, EXCESS_SD
from ..models.observations.composition import Frequencies
from ..models.observations.series import Outputs, Series
from ..models.stock_model import DEVIATION, StockModel
from .engine.compat import pm, pt
from .history_op import history
from .variables import cycle, variable

# The free variable behind the recruitment deviations, and that behind those that sum to zero.
INNOVATION, BALANCED = "recruitment_innovation", "recruitment_balanced"
HELD = "held"
# How many observations the largest yearly catch counts for, when centring recruitment.
_CATCH_AS_OBSERVATIONS = 24


def build_model(stock: Stock, *, generative: bool = False) -> Any:
    """Return the stock's ``pymc.Model``, to inspect or extend and then pass to :func:`fit`.

    Its variables have the names that they have in the posterior. ``step_biomass_t`` and
    ``recruitment`` are there too, for likelihoods of your own.

    Parameters
    ----------
    generative
        Draw every parameter straight from its prior. The posterior is the same and is far harder
        to sample, but PyMC's forward sampling works on it.
    """
    if not isinstance(stock, Stock):
        raise InputError("Give build_model one stock, from data.load_stock or a fishery's stocks.")
    built = assemble(StockModel(stock), generative)
    built.stock_fingerprint = stock.fingerprint()
    return built


def assemble(model: StockModel, generative: bool = False, held: str | None = None) -> Any:
    """The parameter that is ``held`` is replaced by a variable of its logarithm, with no prior."""
    if not (model.series or model.compositions):
        raise InputError(
            f"'{model.stock.name}' has nothing to fit. Add an [[index]] to the stock file. With "
            "every parameter fixed, `penaeus reference-points` needs no fit."
        )
    coords = {"year": model.years, "step": model.stock.steps}
    coords |= {series.dim: series.steps for series in model.series}
    coords |= {p.dims[0]: list(p.labels) for p in model.parameters.values() if p.labels}
    for each in model.compositions:
        coords |= dict(zip(each.dims, (np.arange(len(each.steps)), each.edges), strict=True))
    profiled = {} if generative else _profiled(model)
    with pm.Model(coords=coords) as built:
        values: dict[str, Array] = {}
        for peak in model.parameters.values():
            if peak.circular and not generative:
                values |= cycle(peak, model.parameters.get(peak.height or ""))
        for name, parameter in model.parameters.items():
            if name not in values and name not in profiled:
                values[name] = variable(parameter)
        if held:
            values = holding(model, values, held, pt.exp(pm.Flat(HELD)))
        outputs = _population(model, values, generative)
        for name, series in profiled.items():
            values[name] = _catchability(model, series, values, outputs)
        for series in model.series:
            _observe(series, values, outputs)
        for each in model.compositions:
            _count(each, values, outputs)
    return built


def holding(model: StockModel, values: Values, name: str, value: Array) -> dict[str, Array]:
    """The values, with one parameter's replaced. Regions keep their shares of R0."""
    if name != UNFISHED:
        return {**values, name: value}
    multiple = value / model.arrival.unfished(values)
    sizes = model.arrival.sizes().parameters
    return {**values, **{each.name: values[each.name] * multiple for each in sizes}}


def _population(model: StockModel, values: dict[str, Array], generative: bool) -> Outputs:
    """Run the history, with each year's recruitment centred as far as its data allow.

    With a weight w from 0 to 1, the sampler moves z, where
    ln R = σ^w z + w (ln E + mean deviation) + (1 − w) ln R̃ and R̃ is a constant.
    Well-observed years have w near 0, so that z is ln R itself and barely depends on anything
    else. Years with no data and no catch have w = 1, so that z is a standard normal.

    Deviations that sum to zero are σ^w z + their mean, with one w for all years.
    """
    sigma, deviating = values["recruitment_sigma"], model.deviating
    mean, free = model.mean_deviation(sigma), np.flatnonzero(deviating)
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
        typical = math.log(model.arrival.unfished(model.centres))
        innovation = pt.exp(w * pt.log(sigma)) * z + w * mean + (1 - w) * typical
    if free.size and not deviating.all():
        innovation = pt.zeros(len(deviating))[free].set(innovation)

    centres, system = model.centres, model.system(pt, values)
    example = (*model.system(NUMPY, centres), *model.drivers(NUMPY, centres, feedback))
    trace, annual, states = history(
        system,
        model.drivers(pt, values, innovation),
        model.form,
        model.schedule(feedback),
        tuple(np.shape(array) for array in example),
    )
    deviation = annual[:, LOG_RECRUITS] - annual[:, LOG_EXPECTED]
    if free.size:
        pm.Deterministic(DEVIATION, deviation * deviating, dims="year")
    if free.size and not (generative or balanced):
        standard = ((deviation if deviating.all() else deviation[free]) - mean) / sigma
        density = -0.5 * (standard**2).sum() - (1 - w).sum() * pt.log(sigma)
        pm.Potential("recruitment_prior", density - free.size / 2 * math.log(2 * math.pi))
    if not model.fleets:
        pm.Potential("catch_penalty", -0.5 * (trace[EXCESS::COLUMNS] ** 2).sum() / EXCESS_SD**2)
    if model.settings.fishery.min_harvest_fraction:
        _harvest_fraction(model, trace, annual)
    biomass = trace[BIOMASS::COLUMNS].reshape((model.places, model.form.regions)).sum(-1)
    pm.Deterministic("recruitment", pt.exp(annual[:, LOG_RECRUITS]), dims="year")
    pm.Deterministic("step_biomass_t", biomass[model.lead :] / 1000, dims="step")
    arriving = pt.as_tensor(system.recruit_share).reshape(
        (model.form.seasons * model.form.regions,)
    )
    return Outputs(trace, annual, arriving, states, model.sampled)


def _harvest_fraction(model: StockModel, trace: Array, annual: Array) -> None:
    """Hall and Watson's penalty on the greatest yearly ratio of numbers caught to recruits."""
    fishery, years = model.settings.fishery, model.years[: model.ended_years]
    first, last = fishery.min_harvest_fraction_years or (years[0], years[-1])
    if not (chosen := np.flatnonzero((first <= years) & (years <= last))).size:
        raise InputError(f"min_harvest_fraction_years is outside {years[0]} to {years[-1]}.")
    cells = model.form.seasons * model.form.regions
    caught = trace[CATCH_NUMBERS::COLUMNS][: len(years) * cells].reshape((len(years), cells))
    greatest = (caught.sum(-1)[chosen] / pt.exp(annual[:, LOG_RECRUITS][chosen])).max()
    short = pt.maximum(fishery.min_harvest_fraction - greatest, 0) / fishery.min_harvest_fraction_sd
    pm.Potential("harvest_fraction_prior", -0.5 * short**2)


def _feedback(model: StockModel) -> np.ndarray:
    """Each year's weight w: roughly, the share of ln R's precision that comes from its prior.

    Under given catches, a run of poor deviations feeds on itself until the stock collapses, and
    NUTS diverges on that cliff. So a year with no data is centred too, by the size of its catch.
    """
    seen = model.observations.astype(float)
    if not model.fleets:
        catch = model.yearly(model.stock.catch().sum(axis=1))
        before_data = np.arange(len(seen)) < np.flatnonzero(seen).max(initial=0)
        seen = np.maximum(seen, _CATCH_AS_OBSERVATIONS * before_data * catch / catch.max())
    sigma = model.parameters["recruitment_sigma"].centre
    return np.where(model.deviating, 1 / (1 + seen * (sigma / 0.25) ** 2), 1.0)


def _profiled(model: StockModel) -> dict[str, Series]:
    """The indices whose q has a plain lognormal prior, by the name of that q."""
    named = {series.catchability.name: series for series in model.series if series.catchability}
    priors = {name: model.parameters[name].prior for name in named}
    return {
        n: named[n] for n, p in priors.items() if p and p.prior == "lognormal" and not p.truncated
    }


def _catchability(
    model: StockModel, series: Series, values: dict[str, Array], outputs: Outputs
) -> Array:
    """Sample ln q in standard units about its closed-form conditional mean.

    That frees q from its tight correlation with stock size, and leaves the posterior unchanged.
    """
    assert series.catchability
    parameter = model.parameters[series.catchability.name]
    assert parameter.prior
    median, log_sd = parameter.prior.arguments
    weight = series.sd(pt, values) ** -2 * np.ones(len(series.observed))
    gap = np.log(series.observed) - series.log_unscaled(pt, values, outputs)
    members = np.equal.outer(np.arange(len(parameter.labels)), series.catchability.blocks)

    def total(terms: Array) -> Array:
        return (terms * members).sum(-1) if parameter.labels else terms.sum()

    precision = total(weight) + log_sd**-2
    mean = (total(weight * gap) + math.log(median) / log_sd**2) / precision
    log_q = mean + pm.Flat(f"{parameter.name}_offset", shape=parameter.shape) / pt.sqrt(precision)
    standard = (log_q - math.log(median)) / log_sd
    density = -0.5 * (standard**2 + pt.log(2 * math.pi * log_sd**2 * precision))
    pm.Potential(f"{parameter.name}_prior", density.sum())
    return pm.Deterministic(parameter.name, pt.exp(log_q), dims=parameter.dims or None)


def _observe(series: Series, values: dict[str, Array], outputs: Outputs) -> None:
    def logp(observed: Array, *arguments: Array) -> Array:
        return series.log_likelihood(pt, observed, *arguments)

    def random(*arguments: Array, rng: Any = None, size: Any = None) -> np.ndarray:
        log_expected, sd, df = arguments
        return series.draw(rng, np.broadcast_to(log_expected, size or log_expected.shape), sd, df)

    pm.CustomDist(
        series.name,
        series.log_expected(pt, values, outputs),
        series.sd(pt, values),
        pt.as_tensor(series.df(values)),
        logp=logp,
        random=random,
        observed=series.observed,
        dims=series.dim,
    )


def _count(each: Frequencies, values: dict[str, Array], outputs: Outputs) -> None:
    def logp(observed: Array, shares: Array, theta: Array) -> Array:
        return each.log_likelihood(pt, observed, shares, theta)

    def random(shares: Array, theta: Array, rng: Any = None, size: Any = None) -> np.ndarray:
        return each.draw(rng, shares, theta)

    pm.CustomDist(
        each.name,
        each.expected(pt, values, outputs),
        pt.as_tensor(each.theta(values)),
        logp=logp,
        random=random,
        signature="(bin),()->(bin)",
        observed=each.observed,
        dims=each.dims,
    )
