"""The PyMC model of a stock."""

import math
from typing import Any

import numpy as np

from ..data.errors import InputError
from ..data.stock import Stock
from ..models.arrays import NUMPY, Array, Values
from ..models.biology.recruitment import UNFISHED
from ..models.dynamics.production import K
from ..models.fitted.two_stages import first_stage
from ..models.observations.composition import Frequencies
from ..models.observations.prediction import Prediction
from ..models.observations.series import Outputs, Series
from ..models.parameters import Parameter
from ..models.processes.catch_error import CatchError
from ..models.processes.catchability_walk import CatchabilityWalk
from ..models.stock_model import StockModel
from .cohort_graph import cohort_history
from .engine.compat import pm, pt
from .production_graph import carrying_capacity, production_history
from .variables import cycle, holding, is_radius, shifted, variable

HELD, CATCH_DENSITY = "held", "catch_density"


def build_model(stock: Stock, *, generative: bool = False) -> Any:
    """Return the stock's ``pymc.Model``, to inspect or extend and then pass to :func:`fit`.

    Its variables have the names that they have in the posterior. ``step_biomass_t`` and
    any ``recruitment`` are there too, for likelihoods of your own. If the stock-recruit curve is
    fitted afterwards, this is the first stage, whose ``unfished_recruitment`` is the common level.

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


def assemble(
    model: StockModel,
    generative: bool = False,
    held: str | None = None,
    steadier: bool = False,
    probit: bool = False,
) -> Any:
    """The parameter that is ``held`` is replaced by a variable of its logarithm, with no prior.

    With ``steadier``, recruitment is solved from escapement even where that is slow. With
    ``probit``, uniform priors take a scale that samples better. It would move the mode.
    """
    model = first_stage(model)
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
    seasons = {} if generative or not model.settings.defaults.straightened else _seasons(model)
    later = {*profiled, *seasons, *(model.parameters[peak].height for peak in seasons)}
    size = model.parameters[K].prior if K in model.parameters else None
    if by_msy := size and size.prior == "lognormal" and not (size.truncated or generative or held):
        later.add(K)
    scaled = [] if generative or held else _scaled_with_catch(model)
    later |= {each.name for each in scaled}
    with pm.Model(coords=coords) as built:
        values: dict[str, Array] = {}
        for peak in model.parameters.values():
            if peak.circular and not generative and peak.name not in seasons:
                values |= cycle(peak, model.parameters.get(peak.height or ""))
        for name, parameter in model.parameters.items():
            if name not in {*values, *later}:
                values[name] = variable(parameter, probit)
        for error in model.catch_errors:
            values[error.name] = _from_shocks(error, values)
        if by_msy:
            values[K] = carrying_capacity(model, values, _log_taken(model, values))
        for each in scaled:
            values[each.name] = shifted(each, _log_taken(model, values))
        if held:
            values = holding(model, values, held, pt.exp(pm.Flat(HELD)))
        for walk in model.walks:
            values[walk.name] = _from_shocks(walk, values)
        if model.settings.by_production:
            outputs = production_history(model, values, generative)
        else:
            outputs = cohort_history(model, values, generative, steadier)
        for name, sharing in seasons.items():
            peak = model.parameters[name]
            centre = _best_cycle(peak, sharing, values, outputs)
            values |= cycle(peak, model.parameters[peak.height or ""], centre)
        for name, series in profiled.items():
            values[name] = _catchability(model, series, values, outputs)
        for source in model.sources:
            _observe(source, source.predict(pt, values, outputs))
        # These stand for R0's own prior, which its profile leaves out.
        for each in model.known if held not in (UNFISHED, K) else ():
            value = pm.Deterministic(each.parameter.name, each.value(pt, values, outputs))
            pm.Potential(f"{each.parameter.name}_prior", -0.5 * each.score(pt, value) ** 2)
        if response := model.catch_response:
            pm.Potential(CATCH_DENSITY, response.log_density(pt, values, outputs))
    built.variances = [name for name, each in model.parameters.items() if each.variance]
    return built


def _from_shocks(process: CatchabilityWalk | CatchError, values: Values) -> Array:
    """The data say little of any one year of it, so the sampler moves standard normals."""
    if not (count := int(process.estimated.sum())):
        return np.zeros(len(process.years))
    shocks = pm.Normal(f"{process.name}_shocks", shape=count)
    return pm.Deterministic(process.name, process.from_shocks(pt, values, shocks), dims="year")


def _scaled_with_catch(model: StockModel) -> list[Parameter]:
    """The stock's size rises and falls with all that was taken, so it is sampled over that."""
    if not model.catch_errors or model.settings.by_production:
        return []
    sizes = [model.parameters[each.name] for each in model.cohorts.arrival.sizes().parameters]
    return [x for x in sizes if x.prior and x.prior.prior == "lognormal" and not x.prior.truncated]


def _log_taken(model: StockModel, values: Values) -> Array:
    """The log of the whole history's catch, over its record."""
    if not model.catch_errors:
        return 0.0
    return pt.log(
        sum(each.sum() for each in model.removals(pt, values)) / model.stock.catch().sum()
    )


def _profiled(model: StockModel) -> dict[str, Series]:
    """The indices whose q has a plain lognormal prior, by the name of that q."""
    named = {series.catchability.name: series for series in model.series if series.catchability}
    priors = {name: model.parameters[name].prior for name in named}
    return {
        n: named[n] for n, p in priors.items() if p and p.prior == "lognormal" and not p.truncated
    }


def _seasons(model: StockModel) -> dict[str, list[Series]]:
    """By the name of each peak of q that is sampled with its height, the indices that share it."""
    found: dict[str, list[Series]] = {}
    for series in model.series:
        if (q := series.catchability) and q.pattern == "seasonal":
            height, peak = q.cycle
            if peak.circular and peak.height and is_radius(height):
                found.setdefault(peak.name, []).append(series)
    return found


def _best_cycle(peak: Parameter, sharing: list[Series], values: Values, outputs: Outputs) -> Array:
    """The cosine and sine of ln q that best fit these indices, by least squares.

    Sampling about them frees q's season from its tight, curved link to the recruits' timing.
    """
    steady = {**values, peak.name: np.zeros(()), peak.height or "": np.zeros(())}
    gaps, waves = [], []
    for series in sharing:
        calendar = series.settings.time.calendar
        angles = np.pi / 6 * calendar.mid_months()[series.steps % calendar.steps_per_year]
        own = np.array([np.cos(angles), np.sin(angles)])
        waves.append(own - own.mean(axis=1, keepdims=True))
        gaps.append(np.log(series.observed) - series.log_unscaled(pt, steady, outputs))
    waves = np.hstack(waves)
    return (np.linalg.solve(waves @ waves.T + np.eye(2), waves) * pt.concatenate(gaps)).sum(-1)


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
    weight = series.sd(pt, values) ** -2
    if series.autocorrelation:
        # Roughly, this is what a correlated observation is worth.
        rho = values[series.autocorrelation.name]
        weight = weight * (1 - rho + 1 / len(series.observed)) / (1 + rho)
    weight = weight * np.ones(len(series.observed))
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


def _observe(source: Series | Frequencies, predicted: Prediction) -> None:
    bins = source.observed.shape[1:]

    def logp(observed: Array, *arguments: Array) -> Array:
        return predicted.given(pt, *arguments).log_likelihood(observed)

    def random(expected: Array, *spread: Array, rng: Any = None, size: Any = None) -> np.ndarray:
        shape = (*size, *bins) if size else expected.shape
        return predicted.given(NUMPY, np.broadcast_to(expected, shape), *spread).draw(rng)

    pm.CustomDist(
        source.name,
        *map(pt.as_tensor, predicted.arguments),
        logp=logp,
        random=random,
        signature="(bin),()->(bin)" if bins else None,
        observed=source.observed,
        dims=source.dims,
    )
