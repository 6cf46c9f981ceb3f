"""The part of a PyMC model that runs a surplus-production stock.

Under given catches a run of poor years feeds on itself, and a sampler that moves the process errors
falls off that cliff. So it moves each year's first biomass, less about what that year's catch
needs, and the errors follow. The posterior is unchanged.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..models.arrays import Array, Values
from ..models.dynamics.production import (
    LEAST,
    SHAPE,
    Curve,
    K,
    R,
    SurplusProduction,
    harvest,
    trace_of,
)
from ..models.kernel.history import ANNUAL_COLUMNS, LOG_UNFISHED_KG
from ..models.kernel.system import BIOMASS, EXCESS, TINY
from ..models.observations.likelihoods import catch_penalty
from ..models.observations.series import Outputs
from ..models.stock_model import StockModel
from .engine.compat import pm, pt, pytensor
from .variables import shifted

SPARE = "spare_biomass"


def carrying_capacity(model: StockModel, values: Values, log_taken: Array) -> Array:
    """K, sampled as ln MSY, which the catches fix far better."""

    def log_msy_over_k(own: Values) -> Array:
        return pt.log(own[R]) - own[SHAPE] * pt.log(own[SHAPE] + 1e-9) / (own[SHAPE] - 1 + 1e-9)

    shift = log_msy_over_k(model.centres) - log_msy_over_k(values)
    return shifted(model.parameters[K], shift + log_taken)


def _run(curve: Curve, seasons: int, start: Array, tables: Sequence[Array], apart: bool) -> Any:
    """ln B/K at each step's end, and the step's biomass and F, as [year, season] like the tables.

    Years that are ``apart`` each have a first biomass of their own, and so run side by side.
    """

    def step(
        given: Array, by_catch: Array, first: Array, is_set: Array, log_share: Array, *own: Array
    ) -> list[Array]:
        curve, log_share = Curve(*own), first + (1 - is_set) * log_share
        kg = pt.exp(log_share + curve.log_kg) + TINY
        f = by_catch * harvest(pt, kg, given) + (1 - by_catch) * given
        return [curve.grown(pt, pt.maximum(log_share - f, LEAST), 1 / seasons), kg, f]

    count = len(tables[-1])
    rows = [pt.as_tensor(x).T if apart else pt.reshape(x, (count * seasons,)) for x in tables]
    state = start + np.zeros(count) if apart else start
    found: Any = pytensor.scan(
        step, rows, [state, None, None], list(curve), seasons * (1 if apart else count),
        return_updates=False,
    )  # fmt: skip
    return [each.T if apart else each.reshape((count, seasons)) for each in found]


def production_history(model: StockModel, values: Values, generative: bool) -> Outputs:
    """Run the history, with the variables behind its process error."""
    dynamics, seasons, count = model.dynamics, model.form.seasons, len(model.years)
    assert isinstance(dynamics, SurplusProduction)
    process, curve = dynamics.deviations, Curve.of(pt, values)
    start, usual = (x.astype("float64") for x in dynamics.start(pt, values))
    free, places = np.flatnonzero(process.estimated), np.arange(count * seasons)
    within = 1.0 * ((model.lead <= places) & (places < model.places))
    given = pt.as_tensor(model.fishing(pt, values))[:, 0][places.clip(max=model.places - 1)]
    given = (given * within + usual * (1.0 * (places < model.lead))).reshape((count, seasons))
    by_catch = (within * (not model.by_effort)).reshape(count, seasons)
    # PyTensor rewrites 0 / x for ever, so no constant here is exactly zero.
    catch, times = given * by_catch + TINY, np.arange(seasons) / seasons + TINY

    first, centred, jacobian = pt.zeros(count), process.estimated & (not generative), 0
    if centred.any():
        needed = (catch * pt.exp(-dynamics.turnover(values) * times - curve.log_kg)).sum(-1)
        spare = pm.Flat(SPARE, shape=free.size) - 1
        own = pt.log(pt.exp(spare) + needed[free])
        first, jacobian = first[free].set(own), (spare - own).sum()
    elif free.size:
        standard = process.standard(values, pm.Normal(SPARE, shape=free.size))
        first = first[free].set(values[process.sigma_name] * standard)
    forcing = model.forcing(values) + pt.zeros(count)
    first = first + forcing * (1.0 * ~centred)
    at_turn = np.eye(seasons)[0]
    tables = given, by_catch, first[:, None] * at_turn, np.outer(centred, at_turn)
    ends, kg, f = _run(curve, seasons, start, tables, bool(centred.all()))
    before = pt.switch(np.arange(count) > 0, ends[(np.arange(count) - 1).clip(0), -1], start)
    errors = first - before * (1.0 * centred) - forcing

    kept = (x.reshape((len(places),))[places[: model.places]] for x in (kg, f, catch))
    trace = trace_of(pt, *kept, seasons=seasons)
    if free.size:
        pm.Deterministic(process.name, errors, dims="year")
    if centred.any():
        pm.Potential("process_prior", process.log_density(pt, values, errors) + jacobian)
    if not model.by_effort:
        pm.Potential("catch_penalty", catch_penalty(trace[:, EXCESS]))
    pm.Deterministic("step_biomass_t", trace[model.lead :, BIOMASS] / 1000, dims="step")
    annual = np.ones((count, 1)) * curve.log_kg * np.eye(ANNUAL_COLUMNS)[LOG_UNFISHED_KG]
    flat = trace.reshape((model.places * model.form.columns,))
    return Outputs(flat, model.form.columns, annual, None, None, model.sampled)
