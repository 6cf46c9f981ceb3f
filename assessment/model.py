"""The PyMC model of a stock."""

import math
from typing import Any

import numpy as np

from ..data.errors import InputError
from ..data.stock import Stock
from ..models.arrays import NUMPY, Array, Values
from ..models.biology.recruitment import UNFISHED
from ..models.observations.composition import Frequencies
from ..models.observations.prediction import Prediction
from ..models.observations.series import Outputs, Series
from ..models.stock_model import StockModel
from .cohort_graph import cohort_history
from .engine.compat import pm, pt
from .variables import cycle, variable

HELD = "held"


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
        outputs = cohort_history(model, values, generative)
        for name, series in profiled.items():
            values[name] = _catchability(model, series, values, outputs)
        for source in model.sources:
            _observe(source, source.predict(pt, values, outputs))
    built.variances = [name for name, each in model.parameters.items() if each.variance]
    return built


def holding(model: StockModel, values: Values, name: str, value: Array) -> dict[str, Array]:
    """The values, with one parameter's replaced. Regions keep their shares of R0."""
    if name != UNFISHED:
        return {**values, name: value}
    multiple = value / model.cohorts.arrival.unfished(values)
    sizes = model.cohorts.arrival.sizes().parameters
    return {**values, **{each.name: values[each.name] * multiple for each in sizes}}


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
