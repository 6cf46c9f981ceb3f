"""The assessment within a closed loop: a delay-difference model, refitted at its mode each year."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr

from ..data.errors import InputError
from ..data.results.ensembles import ensemble_fits, weights_of
from ..data.results.fits import species_fits
from ..data.settings.production import NO_REFIT
from ..models.arrays import NUMPY, Values
from ..models.biology.stock_recruit import Curve
from ..models.draws import Draws
from ..models.kernel.equilibrium import MOST_FISHING
from ..models.kernel.system import BIOMASS, CATCH, SPAWNERS
from ..models.observations.managers_data import Estimator, Observations
from ..models.parallel.threads import in_threads
from ..models.parameters import Parameter
from ..models.processes.recruitment_deviations import RHO, SIGMA
from ..models.random_streams import stream
from ..models.stock_model import StockModel
from ..models.structures.equivalent_delay_difference import stand_in
from .closed_loop_model import Allowances, Problem, Refitting, recorded
from .engine.mode import spread_at, summit

# A fixed parameter is held by a prior this narrow, and a σ of 0 is raised to the second.
_HELD, _LEAST_SIGMA = 1e-3, 0.05
# The greatest steepness, for a curve that has none.
_TOP = 100.0
_LEVELS = 600
# The draws that show what a prior on fishing or depletion implies for R0.
_IMPLIED = 1000


def estimator(fit: xr.DataTree) -> Estimator:
    """The assessment that a procedure with ``estimate = "refit"`` repeats each year.

    It is a delay-difference model in one region, whatever the fit's structure. R0, steepness and
    each year's recruitment are estimated from the catches and catch rates alone, under the fit's
    priors. Biology, the seasons, σ, autocorrelations, creep and hyperstability are held at the
    fit's medians. A walk in ln q is estimated, with the fit's median sd.

    Parameters
    ----------
    fit
        The fit that is projected, or another with the same time step, to give managers a wrong
        biology. An ensemble gives its weightiest run.

    Returns
    -------
    callable
        To pass as ``estimator`` to ``projection.project`` or ``projection.search``.
    """
    if runs := ensemble_fits(fit):
        fit = runs[max(runs, key=weights_of(fit).__getitem__)]
    fits = species_fits(fit) or {"": fit}
    return _BySpecies({name: _Refit.of(Draws.of(own)) for name, own in fits.items()})


@dataclass(frozen=True, eq=False)
class _BySpecies:
    each: Mapping[str, "_Refit"]

    def __call__(self, seen: Observations) -> np.ndarray:
        own = self.each.get(seen.species) or self.each.get("")
        if not own or own.problem.stock.form.seasons != seen.step_catch_kg.shape[-1]:
            raise InputError("The estimator is for another species or time step. Make it again.")
        return own.status(seen)


@dataclass(frozen=True, eq=False)
class _Refit:
    problem: Problem
    curve: Curve
    median: bool  # whether a year's biomass is its steps' median
    # By level of F, for one recruit: spawners as a share of those unfished, catch, and biomass.
    per_recruit: np.ndarray

    @classmethod
    def of(cls, draws: Draws) -> "_Refit":
        model, recruitment = draws.model, draws.model.settings.recruitment
        if model.settings.by_production:
            raise InputError(NO_REFIT)
        values = {
            k: np.median(draws.each(k), axis=0) for k in draws.values.keys() & model.parameters
        }
        simple, pattern = stand_in(model, values), _effort_pattern(model)
        top, sigma = min(recruitment.steepest, _TOP), max(float(values[SIGMA]), _LEAST_SIGMA)
        problem = Problem(
            simple, model.settings, pattern[:, None].copy(),
            float(values.get("start_depletion", 1)), _priors(model, top), top, sigma,
            _allowances(model, values),
        )  # fmt: skip
        levels = np.append(0, np.geomspace(1e-5, 1, _LEVELS)) * MOST_FISHING / pattern.max()
        trace = simple.cycles(np.outer(levels, pattern))
        spawners, catch = trace[..., SPAWNERS].sum(axis=1), trace[..., CATCH].sum(axis=1)
        table = np.array([spawners / spawners[0], catch, model.annual_biomass(trace[..., BIOMASS])])
        median = model.settings.reference_points.annual_biomass == "median"
        return cls(problem, model.cohorts.curve, median, table)

    def status(self, seen: Observations) -> np.ndarray:
        """Each draw's B/BMSY in the last year. All start from the fit to their mean data."""
        count, steps = len(seen.last_level), seen.step_catch_kg[0].size
        catch = seen.step_catch_kg.reshape(count, steps)
        log_rate = np.log(seen.step_catch_rate_kg.reshape(count, steps))
        if not (known := np.isfinite(log_rate)).any():
            return np.full(count, np.nan)
        usual = np.where(known, log_rate, 0).sum(axis=0) / np.where(
            known.any(0), known.sum(0), np.nan
        )
        density = recorded(self.problem, steps)
        start, covariance = self._first(Refitting(density).given(catch.mean(axis=0), usual))

        def some(rows: np.ndarray) -> list[float]:
            own, found = Refitting(density), []
            for row in rows:
                x, biomass, reached = own.given(catch[row], log_rate[row]).climb(start, covariance)
                middle = np.median(biomass) if self.median else biomass.mean()
                found.append(middle / self.bmsy(x) if reached and known[row].any() else np.nan)
            return found

        return np.concatenate(in_threads(some, np.array_split(np.arange(count), -(-count // 50))))

    def _first(self, refitting: Refitting) -> tuple[np.ndarray, np.ndarray]:
        density, (size, steep) = refitting.log_density, self.problem.priors
        free = np.ones(refitting.size, dtype=bool)
        # A stock that is too small for its catches has false modes, so the starts are large.
        starts = np.outer([0.5, 1.5], free) + size[0]
        starts[:, 2 + refitting.years :] = 0
        starts[:, 0], starts[:, 1] = size[0] + np.array([0.5, 1.5]) * min(size[1], 1), steep[0]
        best = max((summit(density, start, free) for start in starts), key=lambda end: end[1])[0]
        axes = spread_at(density, best, free)
        return best, axes @ axes.T

    def bmsy(self, x: np.ndarray) -> float:
        ratio, catch, biomass = self.per_recruit
        recruits = self.curve.equilibrium(ratio, self.problem.steepness(NUMPY, np.array(x[1])))
        best = np.argmax(recruits * catch)
        return float(np.exp(x[0]) * recruits[best] * biomass[best])


def _priors(model: StockModel, top: float) -> np.ndarray:
    """Normals with the median and the middle 68% of the priors on ln R0 and logit steepness."""
    rng, sizes = stream(0, "estimator"), model.cohorts.arrival.sizes().parameters
    size = sum(model.parameters[each.name].draw(rng, 10_000) for each in sizes)
    if model.known:
        size = Draws.from_prior(model, rng, _IMPLIED).unfished()
    h = model.parameters["steepness"].draw(rng, 10_000).clip(0.2 + 1e-6, top - 1e-6)
    scaled = np.log(size), np.log((h - 0.2) / (top - h))
    low, middle, high = np.transpose([np.quantile(x, [0.1587, 0.5, 0.8413]) for x in scaled])
    return np.column_stack([middle, np.maximum((high - low) / 2, _HELD)])


def _allowances(model: StockModel, values: Values) -> Allowances:
    """Those of the first catch rates, or else of the first fleet and its catch."""

    def value(parameter: Parameter | None, otherwise: float = 0.0) -> float:
        return float(values.get(parameter.name, otherwise)) if parameter else otherwise

    found = Allowances(float(values.get(RHO, 0.0)))
    rates = (each for kind in ("catch-rate", "catch") for each in model.series if each.kind == kind)
    if series := next(rates, None):
        found = found._replace(
            error_rho=value(series.autocorrelation) ** (1 / series.length),
            exponent=value(series.biomass_exponent, 1.0),
        )
    if q := next((each for each in model.catchabilities if each.commercial), None):
        found = found._replace(creep=value(q.creep), walk_sd=value(q.walk and q.walk.sd))
    return found


def _effort_pattern(model: StockModel) -> np.ndarray:
    """Each season's share of the fishing: as given, or as of the recent effort or catch."""
    fishery = model.settings.fishery
    recent = slice(-fishery.recent_years * model.form.seasons, None)
    return model.fishing_pattern(slice(0) if fishery.effort_pattern else recent).sum(axis=1)
