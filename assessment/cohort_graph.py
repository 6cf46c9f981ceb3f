"""The part of a PyMC model that runs a stock's cohorts."""

import numpy as np

from ..data.errors import InputError
from ..models.arrays import NUMPY, Array
from ..models.kernel.history import LOG_EXPECTED, LOG_RECRUITS, LOG_SLOPE
from ..models.kernel.system import BIOMASS, CATCH_NUMBERS, EXCESS
from ..models.observations.likelihoods import catch_penalty
from ..models.observations.series import Outputs
from ..models.processes.recruitment_deviations import DEVIATION
from ..models.stock_model import StockModel
from .balancing import is_held_close, log_closeness
from .engine.compat import pm, pt
from .history_op import history
from .recruitment_coordinates import coordinates

# The potential that is the log of the Jacobian, where recruitment is solved from escapement.
SOLVED = "recruitment_solved"


def cohort_history(
    model: StockModel, values: dict[str, Array], generative: bool, steadier: bool
) -> Outputs:
    """Run the history, with the variables behind its recruitment."""
    cohorts, process = model.cohorts, model.cohorts.deviations
    centres, system, columns = model.centres, cohorts.system(pt, values), model.form.columns
    innovation, feedback, escapement, jacobian = coordinates(model, values, generative, steadier)
    fishing = model.fishing(NUMPY, model.fixed_values() | centres)
    drivers = cohorts.drivers(NUMPY, centres, feedback, fishing, model.dying(NUMPY, centres))
    forcing = model.forcing(values)
    innovation = innovation + forcing * feedback if model.covariates else innovation
    trace, annual, states = history(
        system,
        cohorts.drivers(pt, values, innovation, model.fishing(pt, values), model.dying(pt, values)),
        model.form,
        model.schedule(feedback)._replace(escapement=escapement),
        tuple(np.shape(array) for array in (*cohorts.system(NUMPY, centres), *drivers)),
    )
    deviation = annual[:, LOG_RECRUITS] - annual[:, LOG_EXPECTED]
    deviation = deviation - forcing if model.covariates else deviation
    if process.estimated.any():
        pm.Deterministic(DEVIATION, deviation * process.estimated, dims="year")
    if jacobian is not None:
        pm.Potential("recruitment_prior", process.log_density(pt, values, deviation) + jacobian)
    if escapement.size:
        pm.Potential(SOLVED, -annual[:, LOG_SLOPE].sum())
    if is_held_close(model) and not generative:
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
