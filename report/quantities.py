"""The numbers that every output shares, each worked out in one place."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..models.draws import SAMPLE, Draws
from ..models.parameters import Parameter
from .wording import percent, unit_of

INTERVAL = {"median": 0.5, "q05": 0.05, "q95": 0.95}
RATIOS = ("b_over_bmsy", "b_over_b0", "f_over_fmsy")


class Quantity(NamedTuple):
    """One number a draw."""

    label: str
    unit: str
    values: np.ndarray


def flat(array: xr.DataArray) -> np.ndarray:
    """The values, with chains and draws as one first axis."""
    values = array.transpose(*SAMPLE, ...).values
    return values.reshape(values.shape[0] * values.shape[1], *values.shape[2:])


def count(result: xr.Dataset | xr.DataTree | xr.DataArray) -> int:
    return result.sizes["chain"] * result.sizes["draw"]


def quantiles(values: np.ndarray, levels: Any) -> np.ndarray:
    """Quantiles over the first axis, of the draws that have a value. NaN where none has."""
    known = np.isfinite(values)
    if known.all():
        return np.quantile(values, levels, axis=0)
    some = known.any(axis=0)
    filled = np.where(known, values, np.where(some, np.nan, 0))
    return np.where(some, np.nanquantile(filled, levels, axis=0), np.nan)


def interval(values: np.ndarray) -> dict[str, Any]:
    return dict(zip(INTERVAL, quantiles(values, list(INTERVAL.values())), strict=True))


def _quantity(array: xr.DataArray, values: np.ndarray | None = None, per: str = "") -> Quantity:
    values = flat(array) if values is None else values
    return Quantity(array.attrs["long_name"], unit_of(array.attrs) + per, values)


def elements(draws: Draws) -> Iterator[tuple[Parameter, str, Quantity]]:
    """Each parameter that has a value, with a vector's elements apart as ``name[level]``."""
    for name, p in draws.model.parameters.items():
        if name not in draws.values:
            continue
        if not p.labels:
            yield p, name, Quantity(p.label, p.unit, draws.each(name))
        for i, level in enumerate(p.labels):
            values = draws.each(name)[:, i]
            yield p, f"{name}[{level}]", Quantity(f"{p.label}, {level}", p.unit, values)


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
    if points is None or "b_over_bmsy" not in points or not points.sizes["year"]:
        return None
    year = int(points["year"][-1])
    last, past = points.sel(year=year), fit["posterior"].to_dataset().sel(year=year)
    quantities = {name: _quantity(last[name]) for name in RATIOS}
    quantities |= {name: _quantity(past[name]) for name in ("biomass_t", "fishing_mortality")}
    events = {
        "probability_below_bmsy": last["b_over_bmsy"] < 1,
        "probability_below_limit": past["biomass_t"] < last["limit_t"],
        "probability_below_target": past["biomass_t"] < last["target_t"],
        "probability_above_fmsy": last["f_over_fmsy"] > 1,
    }
    draws = count(points)
    chances = {name: float(event.mean()) for name, event in events.items() if draws > 1}
    return Status(year, quantities, chances, draws)


def estimates(fit: xr.DataTree, points: xr.Dataset | None) -> dict[str, Quantity]:
    """Parameters, reference points and status, under their names in the summary."""
    found = {name: quantity for _, name, quantity in elements(Draws.of(fit))}
    if points is not None:
        found |= reference_values(points)
    return found | (now.quantities if (now := status(fit, points)) else {})


@dataclass(frozen=True)
class Outcome:
    """What comes of one scenario. ``certain`` is for a projection whose draws are all alike."""

    name: str
    definition: Mapping[str, Any]
    quantities: dict[str, Quantity]
    probabilities: dict[str, float]
    draws: int
    certain: bool

    def chance(self, name: str) -> str:
        share = self.probabilities[name]
        if self.certain and share in (0, 1):
            return "yes" if share else "no"
        return percent(share, self.draws)


def outcomes(future: xr.Dataset | None) -> list[Outcome]:
    if future is None:
        return []
    defined = {each["name"]: each for each in json.loads(future.attrs.get("scenarios", "[]"))}
    return [
        _outcome(future.isel(scenario=i), str(name), defined.get(str(name), {}))
        for i, name in enumerate(future["scenario"].values)
    ]


def _outcome(one: xr.Dataset, name: str, definition: Mapping[str, Any]) -> Outcome:
    """Status and risk are for the last year. Amounts are each draw's mean a year."""
    last = one.isel(year=-1)
    found = {"b_over_bmsy": _quantity(last["b_over_bmsy"])}
    for key in ("catch_t", "effort", "shortfall_t", "profit"):
        if key in one:
            found[key] = _quantity(one[key], flat(one[key]).mean(axis=1), " a year")
    if "catch_rate_kg" in one and "effort" in found and found["effort"].values.any():
        effort = found["effort"].values
        rate = 1000 * found["catch_t"].values / np.where(effort > 0, effort, np.nan)
        found["catch_rate_kg"] = _quantity(one["catch_rate_kg"], rate)
    if "npv" in one:
        found["npv"] = _quantity(one["npv"])
    chances = {
        "risk_below_bmsy": float(last["risk_below_bmsy"]),
        "risk_below_limit": float(last["risk_below_limit"]),
        "closure_probability": float((one["trigger_step"] > 0).mean()),
        "shortfall_probability": float((one["shortfall_t"] > 0).mean()),
    }
    biomass = flat(one["biomass_t"])
    certain = bool(np.allclose(biomass, biomass[0], rtol=1e-9, atol=0))
    return Outcome(name, definition, found, chances, count(one), certain)


def convergence(fit: xr.DataTree) -> dict[str, Any]:
    """The verdict and the worst of each statistic. All are None for a fit that was not sampled."""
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
