"""The numbers that every output shares, each worked out in one place."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..data.results.ensembles import ensemble_fits
from ..data.results.fits import species_fits
from ..models.biology.recruitment import UNFISHED
from ..models.draws import SAMPLE, Draws, flat
from ..models.parameters import Parameter
from ..projection.comparison import compare_scenarios, performance
from ..projection.probabilities import status_risks
from ..projection.scenario_measures import over_years, probabilities, trigger_starts
from .advice.scenario_words import is_trigger
from .page.wording import percent, unit_of

INTERVAL = {"median": 0.5, "q05": 0.05, "q95": 0.95}
BANDS = (0.05, 0.25, 0.5, 0.75, 0.95)
HEADLINES = ("msy_t", "effort_msy", "bmsy_t", "bmsy_over_b0", "mey_t", "effort_mey")
RATIOS = ("b_over_bmsy", "b_over_b0", "f_over_fmsy", "s_over_smsy", "b_over_dynamic_b0")
_SUMMARISED = ("b_over_bmsy", "b_over_target", "catch_t", "effort", "shortfall_t", "value")
_SUMMARISED += ("profit", "catch_rate_kg", "vessels", "npv")


class Quantity(NamedTuple):
    """One number a draw."""

    label: str
    unit: str
    values: np.ndarray


def count(result: xr.Dataset | xr.DataTree | xr.DataArray) -> int:
    return result.sizes["chain"] * result.sizes["draw"]


def quantiles(values: np.ndarray, levels: Any) -> np.ndarray:
    """Quantiles over the first axis, of the draws that have a value. NaN where none has."""
    # Sorting is several times as quick as the partitions of NumPy's own, and skips NaN with ease.
    rows = np.moveaxis(np.where(known := np.isfinite(values), values, np.nan), 0, -1).copy()
    rows.sort()
    last = (known.sum(axis=0) - 1).clip(0)[..., None]
    places = last * np.atleast_1d(levels)
    below = places.astype(int)
    low, high = (np.take_along_axis(rows, at, -1) for at in (below, np.minimum(below + 1, last)))
    found = np.moveaxis(low + (places - below) * (high - low), -1, 0)
    return found if np.ndim(levels) else found[0]


def interval(values: np.ndarray) -> dict[str, Any]:
    return dict(zip(INTERVAL, quantiles(values, list(INTERVAL.values())), strict=True))


def _quantity(array: xr.DataArray) -> Quantity:
    return Quantity(array.attrs["long_name"], unit_of(array.attrs), flat(array))


def elements(draws: Draws) -> Iterator[tuple[Parameter, str, Quantity]]:
    """Each parameter that has a value, with a vector's elements apart as ``name[level]``."""
    for name, p in draws.model.parameters.items():
        if name not in draws.values:
            continue
        if not p.labels:
            yield p, p.alias or name, Quantity(p.label, p.unit, draws.each(name))
        for i, level in enumerate(p.labels):
            values = draws.each(name)[:, i]
            yield p, f"{name}[{level}]", Quantity(f"{p.label}, {level}", p.unit, values)


def known_elements(fit: xr.DataTree, draws: Draws) -> Iterator[tuple[Parameter, str, Quantity]]:
    """The same for what the history works out, where that has a prior."""
    posterior = fit["posterior"].to_dataset()
    for p in (each.parameter for each in draws.model.known):
        if p.name in posterior:
            yield p, p.name, Quantity(p.label, p.unit, flat(posterior[p.name]))


def whole_recruitment(draws: Draws) -> dict[str, Quantity]:
    """The whole stock's R0, if it is the sum of its regions' and so no parameter itself."""
    if UNFISHED in draws.model.parameters or draws.model.settings.by_production:
        return {}
    return {UNFISHED: Quantity("Unfished recruitment", "recruits a year", draws.unfished())}


def reference_values(points: xr.Dataset) -> dict[str, Quantity]:
    return {
        str(name): _quantity(array)
        for name, array in points.data_vars.items()
        if set(array.dims) == set(SAMPLE) and name != "msy_at_bound"
    }


@dataclass(frozen=True)
class Status:
    """The stock in its last whole year. A single draw gives no ``probabilities``."""

    year: int
    quantities: dict[str, Quantity]
    probabilities: dict[str, float]
    draws: int


def status(fit: xr.DataTree, points: xr.Dataset | None) -> Status | None:
    if points is None or not (risks := status_risks(fit, points)):
        return None
    year = int(points["year"][-1])
    last, past = points.sel(year=year), fit["posterior"].to_dataset().sel(year=year)
    quantities = {name: _quantity(last[name]) for name in RATIOS if name in last}
    quantities |= {name: _quantity(past[name]) for name in ("biomass_t", "fishing_mortality")}
    draws = count(points)
    return Status(year, quantities, risks if draws > 1 else {}, draws)


def parameters(fit: xr.DataTree) -> dict[str, Quantity]:
    """An ensemble's are those that all its runs have, in the same unit."""
    every = []
    for run in ensemble_fits(fit).values() or [fit]:
        draws = Draws.of(run)
        own = (*elements(draws), *known_elements(run, draws))
        every.append(whole_recruitment(draws) | {name: quantity for _, name, quantity in own})
    return {
        name: first._replace(values=np.concatenate([each[name].values for each in every]))
        for name, first in every[0].items()
        if all(name in each and each[name].unit == first.unit for each in every)
    }


@dataclass(frozen=True)
class Outcome:
    """What comes of one scenario. ``certain`` is for a projection whose draws are all alike."""

    name: str
    definition: Mapping[str, Any]
    quantities: dict[str, Quantity]
    probabilities: dict[str, float]
    draws: int
    certain: bool
    triggered: bool

    def closure(self, otherwise: str) -> str:
        return self.chance("closure_probability") if self.triggered else otherwise

    def chance(self, name: str) -> str:
        share = self.probabilities[name]
        if self.certain and share in (0, 1):
            return "yes" if share else "no"
        return percent(share, self.draws)


def _definition(future: xr.Dataset, name: str) -> Mapping[str, Any]:
    defined = json.loads(future.attrs.get("scenarios", "[]"))
    return next((each for each in defined if each["name"] == name), {})


def standing(future: xr.Dataset) -> list[Mapping[str, Any]]:
    """The closures that hold in every scenario."""
    return json.loads(future.attrs["settings"]).get("closure", [])


def triggers(future: xr.Dataset, scenario: str) -> list[Mapping[str, Any]]:
    """A scenario's trigger closures, in the order of the ``trigger`` dimension."""
    closures = [*_definition(future, scenario).get("closure", ()), *standing(future)]
    return [each for each in closures if is_trigger(each)]


class Timing(NamedTuple):
    scenario: str
    closure: Mapping[str, Any]
    chances: np.ndarray  # [season] that the closure starts then, as a mean over the years


def trigger_timing(future: xr.Dataset) -> list[Timing]:
    if "trigger_probability" not in future:
        return []
    chances = trigger_starts(future)
    return [
        Timing(name, closure, chances[i, j])
        for i, name in enumerate(map(str, future["scenario"].values))
        for j, closure in enumerate(triggers(future, name))
    ]


def performance_measures(future: xr.Dataset) -> dict[str, Quantity]:
    """The performance measures that exist, as [draw, scenario]. They need the overall baseline."""
    if future.attrs.get("baseline") not in future["scenario"].values.tolist():
        return {}
    every = {str(name): _quantity(array) for name, array in performance(future).data_vars.items()}
    return {name: each for name, each in every.items() if np.isfinite(each.values).any()}


def outcomes(future: xr.Dataset, measures: Mapping[str, Quantity]) -> list[Outcome]:
    """Each scenario's outcome, for one species, with the relative ones among ``measures``."""
    names, baseline = list(map(str, future["scenario"].values)), future.attrs.get("baseline")
    compared = compare_scenarios(future, baseline) if baseline in names else xr.Dataset()
    every = [_outcome(future.isel(scenario=i), name) for i, name in enumerate(names)]
    for key, measure in (("catch", "catch_t"), ("catch_rate", "catch_rate_kg")):
        if f"{measure}_over_baseline" in compared:
            label = f"{key.replace('_', ' ').capitalize()} over the baseline's"
            for each, values in zip(
                every, flat(compared[f"{measure}_over_baseline"]).T, strict=True
            ):
                if np.isfinite(values).any():
                    each.quantities[f"{key}_over_baseline"] = Quantity(label, "", values)
    for key, measure in measures.items():
        if key.startswith("relative"):
            for each, values in zip(every, measure.values.T, strict=True):
                each.quantities[key] = measure._replace(values=values)
    return every


def measured(one: xr.Dataset) -> dict[str, Quantity]:
    """The measures that one scenario has."""
    found = {str(key): _quantity(each) for key, each in over_years(one, _SUMMARISED).items()}
    return {key: each for key, each in found.items() if np.isfinite(each.values).any()}


def _outcome(one: xr.Dataset, name: str) -> Outcome:
    found = measured(one)
    biomass = flat(one["biomass_t"])
    certain = bool(np.allclose(biomass, biomass[0], rtol=1e-9, atol=0))
    triggered = bool(triggers(one, name))
    chances = probabilities(one)
    return Outcome(name, _definition(one, name), found, chances, count(one), certain, triggered)


def convergence(fit: xr.DataTree) -> dict[str, Any]:
    """The verdict and the worst of each statistic. All are None for a fit that was not sampled."""
    if parts := species_fits(fit) or ensemble_fits(fit):
        every = [convergence(each) for each in parts.values()]
        worst = (all, np.max, np.min, np.min, sum)
        known = {key: [each[key] for each in every if each[key] is not None] for key in every[0]}
        return {k: of(v) if v else None for (k, v), of in zip(known.items(), worst, strict=True)}
    found: dict[str, Any] = {"converged": {"yes": True, "no": False}.get(fit.attrs["converged"])}
    found |= dict.fromkeys(("max_rhat", "min_ess_bulk", "min_ess_tail", "divergences"))
    if "convergence" in fit:
        table = fit["convergence"].to_dataset()
        found["max_rhat"] = float(np.max(table["rhat"].values))
        found["min_ess_bulk"] = float(np.min(table["ess_bulk"].values))
        found["min_ess_tail"] = float(np.min(table["ess_tail"].values))
    if "sample_stats" in fit:
        found["divergences"] = int(fit["sample_stats"].to_dataset()["diverging"].sum())
    return found
