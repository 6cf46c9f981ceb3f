"""The part of a PyMC model that runs a surplus-production stock.

Under given catches, a run of poor years feeds on itself, and a sampler that moves the process
errors falls off that cliff. One that moves the biomasses is caught in a funnel when the errors are
small. So each year's error is sampled about the value that a Kalman filter would give it:

    error = G × surprise + σ √(1 − G) z

The surprise is how far the indices say that biomass is from where it was heading, and the gain G
rises from 0 to 1 with σ. Each error depends on only earlier ones, so the posterior is unchanged.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..models.arrays import Array, Values
from ..models.dynamics.production import SHAPE, Curve, K, R, SurplusProduction, harvest, trace_of
from ..models.kernel.history import ANNUAL_COLUMNS, LOG_RECRUITS, LOG_UNFISHED_KG
from ..models.kernel.system import BIOMASS, EXCESS, TINY
from ..models.observations.likelihoods import catch_penalty
from ..models.observations.series import Outputs
from ..models.stock_model import StockModel
from .engine.compat import pm, pt, pytensor
from .variables import log_prior

SHOCKS, SIZE = "process_shocks", f"{K}_by_msy"
# The least error that a year's index is taken to have, and the most F that it is taken to imply.
_LEAST_SD, _MOST_F = 0.05, 3.0


def carrying_capacity(model: StockModel, values: Values) -> Array:
    """K, sampled as ln MSY, which the catches fix far better. That has a Jacobian of 1."""
    prior, centres = model.parameters[K].prior, model.centres
    assert prior

    def log_msy_over_k(own: Values) -> Array:
        return pt.log(own[R]) - own[SHAPE] * pt.log(own[SHAPE] + 1e-9) / (own[SHAPE] - 1 + 1e-9)

    shift = np.log(centres[K]) + log_msy_over_k(centres) - log_msy_over_k(values)
    k = pt.exp(pm.Flat(SIZE) + shift)
    pm.Potential(f"{K}_prior", log_prior(prior, k) + pt.log(k))
    return pm.Deterministic(K, k)


class _Guide(NamedTuple):
    """The indices as one series by year, on no set scale."""

    log: np.ndarray
    seen: np.ndarray
    sd: float


def _guide(model: StockModel) -> _Guide:
    """Each index is shifted to agree with the others, in the years that they share."""
    count, rows = len(model.years), []
    for each in model.series:
        places, values = each.cells[:, 0, 0], each.observed
        if each.kind == "catch":
            values = values / model.stock.effort().sum(axis=(0, 2))[places - model.lead]
        years = places[values > 0] // model.form.seasons
        power = each.catchability.power if each.catchability else np.ones(len(values))
        logs = np.log((values / power)[values > 0])
        blocks = each.catchability.blocks if each.catchability else np.zeros(len(years))
        for own in (blocks == block for block in np.unique(blocks)):
            number = np.bincount(years[own], minlength=count)
            total = np.bincount(years[own], logs[own], count)
            rows.append(np.where(number > 0, total / number.clip(1), np.nan))
    known = np.isfinite(rows)
    series, year = np.nonzero(known)
    design = np.hstack([np.eye(count)[year], np.eye(len(rows))[series]])
    # A slight pull between neighbouring years joins indices that share none.
    smooth = 0.05 * np.diff(np.eye(count, design.shape[1]), axis=0)
    wanted = np.append(np.array(rows)[known], np.zeros(count - 1))
    log, seen = np.linalg.lstsq(np.vstack([design, smooth]), wanted)[0][:count], known.any(axis=0)
    bends = np.diff(log[seen], 2)
    return _Guide(
        log, seen, max(float(np.sqrt((bends**2).sum() / max(len(bends), 1) / 6)), _LEAST_SD)
    )


def _errors(model: StockModel, values: Values) -> tuple[Callable[..., Any], list[Any], Array]:
    """A year's error and the index's next level, from the year's inputs; and the log Jacobian."""
    process, seasons, guide = model.dynamics.deviations, model.form.seasons, _guide(model)
    free, sigma = np.flatnonzero(process.estimated), values[process.parameters()[0].name]
    half = (1 - 1 / seasons) / 2
    # How much of an error shows in that year's mean biomass.
    shown = (1 - half) * pt.exp(-values[R] * half / 2) if half else 1.0
    steady = 2 / (1 + pt.sqrt(1 + 4 * (guide.sd / shown / sigma) ** 2))
    order = np.cumsum(guide.seen).clip(1)
    gain = steady * (guide.seen * process.estimated * (1 - 1 / order))
    spread = sigma * pt.sqrt(1 - gain)
    shocks = pt.zeros(len(model.years))[free].set(pm.Flat(SHOCKS, shape=free.size)) * spread
    catch = model.yearly(model.stock.catch()[:, 0])

    def error(curve: Curve, shown: Array, log_share: Array, level: Array, *year: Array) -> Any:
        shock, gain, index, catch, weight = year
        average = index - level
        f = _MOST_F * pt.tanh(catch * pt.exp(-average - curve.log_kg) / _MOST_F) + 1e-6
        heading = curve.grown(pt, log_share, half) if half else log_share
        surprise = average + pt.log(f / -pt.expm1(-f)) - heading
        found = shock + gain * surprise / shown
        return found, level + weight * (surprise - shown * found)

    inputs = [shocks, gain, guide.log - guide.log[guide.seen][0], catch, guide.seen / order]
    return (
        error,
        [*map(pt.as_tensor, inputs), pt.as_tensor(shown).astype("float64")],
        pt.log(spread[free]).sum(),
    )


def production_history(model: StockModel, values: Values, generative: bool) -> Outputs:
    """Run the history, with the variables behind its process error."""
    dynamics, seasons, count = model.dynamics, model.form.seasons, len(model.years)
    assert isinstance(dynamics, SurplusProduction)
    process, curve, (start, usual) = (
        dynamics.deviations,
        Curve.of(pt, values),
        dynamics.start(pt, values),
    )
    free, places = np.flatnonzero(process.estimated), np.arange(count * seasons)
    given = pt.as_tensor(model.fishing(pt, values))[:, 0][places.clip(max=model.places - 1)]
    by_catch = 1.0 * (places >= model.lead) * (not model.by_effort)
    given = given * (places >= model.lead) + usual * (places < model.lead)
    error, inputs, jacobian = None, [pt.zeros(count), pt.zeros(())], 0
    if free.size and generative:
        standard = process.standard(values, pm.Normal(SHOCKS, shape=free.size))
        inputs[0] = inputs[0][free].set(values[process.sigma_name] * standard)
    elif free.size:
        error, inputs, jacobian = _errors(model, values)
    *yearly, shown = inputs

    def step(given: Array, by_catch: Array, first: Array, *rest: Array) -> list[Array]:
        *year, log_share, deviation, level, r, p, log_kg, shown = rest
        own = Curve(r, p, log_kg)
        new, moved = error(own, shown, log_share, level, *year) if error else (year[0], level)
        deviation, level = deviation + first * (new - deviation), level + first * (moved - level)
        log_share = log_share + deviation / seasons
        kg = pt.exp(log_share + log_kg) + TINY
        f = by_catch * harvest(pt, kg, given) + (1 - by_catch) * given
        return [own.grown(pt, pt.maximum(log_share - f, -30), 1 / seasons), deviation, level, kg, f]

    zero = pt.constant(0.0, dtype="float64")
    _, deviations, _, kg, f = pytensor.scan(
        step,
        [given, pt.as_tensor(by_catch), pt.as_tensor(1.0 * (places % seasons == 0))]
        + [each[places // seasons] for each in yearly],
        [start + zero, zero, 0.4 - start + zero, None, None],
        [*curve, shown],
        n_steps=len(places),
        return_updates=False,
    )
    deviations = deviations[::seasons]
    trace = trace_of(pt, kg, f, given * by_catch, seasons)[: model.places]
    if free.size:
        pm.Deterministic(process.name, deviations, dims="year")
    if error:
        pm.Potential("process_prior", process.log_density(pt, values, deviations) + jacobian)
    if not model.by_effort:
        pm.Potential("catch_penalty", catch_penalty(trace[:, EXCESS]))
    pm.Deterministic("step_biomass_t", trace[model.lead :, BIOMASS] / 1000, dims="step")
    annual = deviations[:, None] * np.eye(ANNUAL_COLUMNS)[LOG_RECRUITS]
    annual = annual + curve.log_kg * np.eye(ANNUAL_COLUMNS)[LOG_UNFISHED_KG]
    flat = trace.reshape((model.places * model.form.columns,))
    return Outputs(flat, model.form.columns, annual, None, None, model.sampled)
