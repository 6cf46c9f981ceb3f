"""A posterior carried over to new or revised rows, by importance sampling.

Each draw is run on through any new years, whose recruitment and walk come from their priors. Its
weight is then the ratio of its density under the new data to that under the old. The processes'
own densities cancel. The weights are trusted only if their Pareto k allows (Vehtari et al. 2024).
"""

from typing import NamedTuple

import numpy as np
import xarray as xr

from ..data.convergence import MIN_ESS
from ..models.arrays import NUMPY, normalised, resampled
from ..models.draws import Draws
from ..models.kernel.batch import Histories
from ..models.kernel.system import EXCESS
from ..models.observations.likelihoods import catch_penalty
from ..models.parameters import density
from ..models.stock_model import StockModel
from .checks.cross_validation import HIGH_K
from .engine.compat import leave_one_out, loo_parts

# Each draw is tried with this many futures, where a year is new and a history is quick to run.
_FUTURES = 4
# Fewer draws than this give no Pareto k.
_FEWEST = 100


class Reweighted(NamedTuple):
    draws: Draws
    pareto_k: float
    effective: float  # how many of the fit's distinct draws they are worth

    @property
    def doubt(self) -> str:
        """Why the weights cannot be trusted. It is empty if they can."""
        if not self.pareto_k <= HIGH_K:
            return f"its Pareto k is {self.pareto_k:.2f}, and the most allowed is {HIGH_K}"
        least = min(MIN_ESS, self.draws.count / 4)
        return f"it leaves {self.effective:.0f} effective draws" if self.effective < least else ""


def can_reweight(draws: Draws, model: StockModel) -> bool:
    """Whether the two have the same parameters, and the model's history starts with the draws'."""
    old = draws.model
    if draws.count < _FEWEST or old.stock.model_settings() != model.stock.model_settings():
        return False
    if old.stock.steps[0] != model.stock.steps[0] or len(model.years) < len(old.years):
        return False
    if model.settings.deviations.sum_to_zero and len(model.years) > len(old.years):
        return False
    # New rows would change each draw's regression, which no weight can do.
    if model.settings.in_two_stages:
        return False
    # The penalty on the harvest fraction is of whole years, and is not among the weights.
    then, now = (x.stock.catch()[: x.ended_years * x.form.seasons - x.lead] for x in (old, model))
    if model.settings.fishery.min_harvest_fraction and not np.array_equal(then, now):
        return False
    before, after = (
        (
            {name: (p.shape, p.prior is None) for name, p in each.parameters.items()},
            [(x.name, x.estimated[: len(old.years)].tolist()) for x in each.processes],
        )
        for each in (old, model)
    )
    return before == after


def reweighted(draws: Draws, model: StockModel, rng: np.random.Generator) -> Reweighted:
    """As many draws as were given, in their order, so that an ESS still means what it did."""
    tries = _FUTURES if len(model.years) > len(draws.model.years) and model.form.smallest else 1
    source = np.arange(draws.count).repeat(tries)
    tried = draws.take(source).continued(model, rng)
    with np.errstate(all="ignore"):
        log = _moved_to_last_year(draws.model, tried)
        log = log + _log_fit(tried) - _log_fit(draws)[source]
    log = np.where(np.isfinite(log), log, -np.inf)
    weights = normalised(log)
    # Draws that are copies, as those of an earlier reweighting are, count as one.
    columns = [each.reshape(draws.count, -1) for each in map(draws.each, draws.values)]
    distinct = np.unique(np.hstack(columns), axis=0, return_inverse=True)[1].ravel()
    effective = 1 / (np.bincount(distinct[source], weights) ** 2).sum()
    chosen = tried.take(resampled(weights, draws.count, rng), draws.shape[0])
    return Reweighted(chosen, _pareto_k(log), float(effective))


def _moved_to_last_year(old: StockModel, draws: Draws) -> np.ndarray:
    """Put each q at the new last year's level, in place. Return the ln ratio of the priors.

    A default prior is centred by the data, so it too may have moved.
    """
    model, before, log = draws.model, dict(draws.values), np.zeros(draws.count)
    years = model.stock.power_year - old.stock.power_year
    for q in (q for q in model.catchabilities if years and model.parameters[q.name].prior):
        rates = (before.get(f"q_{q.part.slug}_{key}", 0) for key in ("creep", "power_growth"))
        shift = years * sum(map(np.log1p, rates)) * np.ones(draws.count)
        shift = shift - q.log_scheduled(before, np.array([old.stock.power_year]))[..., 0]
        draws.values[q.name] = (before[q.name].T * np.exp(shift)).T
        log = log + shift * before[q.name][0].size
    for name, parameter in model.parameters.items():
        now, then = parameter.prior, old.parameters[name].prior
        if now and then and (now != then or draws.values[name] is not before[name]):
            ratio = density(now, draws.values[name]) / density(then, before[name])
            log = log + np.log(ratio).reshape(draws.count, -1).sum(axis=1)
    return log


def _log_fit(draws: Draws) -> np.ndarray:
    """Every term of the log density that depends on the history."""
    model = draws.model

    def extract(block: Draws, past: Histories) -> dict[str, np.ndarray]:
        values, outputs = block.values, model.outputs(block.values, past)
        terms = [
            each.predict(NUMPY, values, outputs).log_likelihood(each.observed).sum(-1)
            for each in model.sources
        ]
        others = filter(None, (*model.known, model.catch_response))
        terms += [each.log_density(NUMPY, values, outputs) for each in others]
        if not model.by_effort:
            terms.append(catch_penalty(past.trace[..., EXCESS].reshape(block.count, -1)))
        return {"": np.sum(terms, axis=0)}

    return draws.from_histories(extract)[""]


def _pareto_k(log_weights: np.ndarray) -> float:
    if not np.isfinite(top := log_weights.max()):
        return np.inf
    log = (log_weights - top).clip(min=-100)
    if log.min() > -1e-6:
        return 0.0
    # To leave out an observation is to weight each draw by 1 / its likelihood.
    pointwise = xr.DataArray(-log[None, :, None], dims=("chain", "draw", "observation"))
    return float(loo_parts(leave_one_out(pointwise))[1].item())
