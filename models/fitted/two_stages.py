"""Recruitment estimated with no curve, and a curve fitted afterwards (Turnbull 2009, 5.5.2).

The first stage's flat curve would say that no fishing can lower recruitment, so its draws never
leave here. Each is given a curve from its own regression, and the deviations about that curve
which leave its history as it was.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import xarray as xr

from ..arrays import NUMPY
from ..draws import Draws
from ..dynamics.free_start import FLAT, LEVEL, PER_RECRUIT, RECRUITS, log_curve, log_parents
from ..kernel.batch import Histories
from ..kernel.history import LOG_RECRUITS
from ..processes.recruitment_deviations import DEVIATION, RHO, SIGMA
from ..random_streams import stream
from ..stock_model import StockModel
from .curve_regression import CurveRegression, log_scale_density

# The sd of each year's ln R about the common level: 90% of the prior spans a factor of 27.
WIDE_SD = 1.0
_DEPLETION = "start_depletion"


def first_stage(model: StockModel) -> StockModel:
    """The model that is sampled. Priors on shares of B0 wait for the curve, which gives B0."""
    settings = model.settings
    if not settings.in_two_stages:
        return model
    flat = {"curve": FLAT, "curve_fitted": "within", "steepness": 1.0, "sigma": WIDE_SD}
    flat |= {"autocorrelation": 0.0, "bias_correction": False}
    sections = {
        "recruitment": settings.recruitment.model_copy(update=flat),
        "start": settings.start.model_copy(update={"depletion": None}),
        "known": settings.known.model_copy(update={"depletion": {}}),
    }
    return StockModel(replace(model.stock, settings=settings.model_copy(update=sections)))


def second_stage(
    model: StockModel, sampled: xr.Dataset, seed: int, at_mode: bool = False
) -> xr.Dataset:
    """The posterior of ``model``, from draws of its ``first_stage``."""
    if not model.settings.in_two_stages:
        return sampled
    return with_curve(
        Draws.from_dataset(first_stage(model), sampled), model, seed, at_mode
    ).dataset()


def with_other_curve(draws: Draws, curve: str, seed: int, at_mode: bool) -> Draws:
    """The same histories, as if the stock file had named this curve."""
    settings = draws.model.settings
    named = {"recruitment": settings.recruitment.model_copy(update={"curve": curve})}
    model = StockModel(replace(draws.model.stock, settings=settings.model_copy(update=named)))
    return with_curve(draws, model, seed, at_mode)


def with_curve(draws: Draws, model: StockModel, seed: int, at_mode: bool) -> Draws:
    """The draws' own R0 is the unit of the regression, so any curve may have made them."""
    cohorts, own, unfished = model.cohorts, model.settings.recruitment, draws.unfished()[:, None]

    def extract(block: Draws, past: Histories) -> dict[str, np.ndarray]:
        outputs = model.outputs(block.values, past)
        known = {x.parameter.name: x.value(NUMPY, block.values, outputs) for x in model.known}
        return known | {"parents": log_parents(past), RECRUITS: past.annual[..., LOG_RECRUITS]}

    found, paired = draws.from_histories(extract), cohorts.deviations.observed
    parents, recruits = found["parents"], found[RECRUITS] - np.log(unfished)
    fitted = CurveRegression(
        cohorts.curve, own.steepest, model.years[paired], parents[:, paired], recruits[:, paired],
        _size_prior(draws, model, found),
        *(model.parameters[x].value for x in ("steepness", SIGMA, RHO) if x in model.parameters),
        bias_correction=own.bias_correction,
    ).draw(stream(seed, f"{own.curve} afterwards"), at_mode)  # fmt: skip

    shift = fitted.log_unfished[:, None]
    start = {LEVEL: unfished, PER_RECRUIT: np.ones_like(unfished)}
    if _DEPLETION in draws.values:
        start[PER_RECRUIT] = draws.each(_DEPLETION)[:, None]
    values = start | draws.values | model.fixed_values() | _rescaled(draws, np.exp(shift[:, 0]))
    values |= {x.name: draws.each(x.name) for x in model.processes}
    for name, value in zip(("steepness", SIGMA, RHO), fitted[1:], strict=True):
        if name in model.parameters and model.parameters[name].prior:
            values[name] = value
    if "steepness" in model.fixed_values():
        values["steepness"] = np.minimum(values["steepness"], own.steepest)
    expected = shift + log_curve(cohorts.curve, parents - shift, values["steepness"])
    values |= {DEVIATION: recruits - expected, RECRUITS: np.exp(found[RECRUITS])}
    return replace(draws, model=model, values=values)


def _rescaled(draws: Draws, multiple: np.ndarray) -> dict[str, np.ndarray]:
    """What must move when R0 does, for the same history and the same expected data."""
    sizes = draws.model.cohorts.arrival.sizes().parameters
    values = {each.name: draws.each(each.name) * multiple for each in sizes}
    if _DEPLETION in draws.values:
        values[_DEPLETION] = draws.each(_DEPLETION) / multiple
    # A hyperstable index is q V (V / B0)^(β − 1).
    for series in draws.model.series:
        if series.biomass_exponent and (q := series.catchability):
            values[q.name] = (
                draws.each(q.name).T * multiple ** (series.exponent(draws.values) - 1)
            ).T
    return values


def _size_prior(
    draws: Draws, model: StockModel, known: dict[str, np.ndarray]
) -> Callable[[np.ndarray], np.ndarray]:
    """All that the stock file says of R0, by the log of its multiple. Regions keep their shares."""
    powers = {each.name: 1 for each in model.cohorts.arrival.sizes().parameters} | {_DEPLETION: -1}
    terms = [
        (log_scale_density(p.prior), np.log(draws.each(name)), powers[name])
        for name, p in model.parameters.items()
        if name in powers and p.prior
    ]
    shares = [each for each in model.known if each.parameter.name.startswith("depletion_")]

    def log_density(shift: np.ndarray) -> np.ndarray:
        log = np.sum([at(now + power * shift) for at, now, power in terms], axis=0)
        for each in shares:
            log -= 0.5 * each.score(NUMPY, known[each.parameter.name] * np.exp(-shift)) ** 2
        return log

    return log_density
