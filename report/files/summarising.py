"""The summary: the results that programs read, and the status in a sentence."""

import json
import math
from typing import Any

import numpy as np
import xarray as xr

from ...data.results.fits import is_fishery, single_stock, stock_of
from ...data.settings.priors import Prior
from ..advice.ensemble import ensemble_summary
from ..advice.optima import cases, nothing_pays
from ..advice.search_results import Searched
from ..cautions import cautions, failed_checks
from ..checks.summary import diagnosis_summary
from ..page.wording import estimate, percent, ratio, with_aside
from ..quantities import (
    Quantity,
    Status,
    convergence,
    estimates,
    interval,
    outcomes,
    reference_values,
    status,
)
from ..species import check_together, diagnoses, parts

FORMAT = 1


def summary(
    fit: xr.DataTree,
    points: Any = None,
    future: xr.Dataset | None = None,
    diagnosis: xr.DataTree | None = None,
    search: xr.DataTree | None = None,
) -> dict[str, Any]:
    """The contents of ``summary.json``, to six significant figures and with None for NaN.

    Parameters
    ----------
    points, future, diagnosis, search
        The results of ``reference_points``, ``project``, ``diagnose`` and ``search`` for this fit.
    """
    settings = stock_of(fit).settings
    check_together(fit=fit, points=points, future=future, diagnosis=diagnosis, search=search)
    found = {
        "format": FORMAT,
        "stock": settings.name,
        "simulated": fit.attrs["data"] == "simulated",
        "assumed": list(settings.assumed),
        "method": str(fit.attrs["method"]),
        "seed": int(fit.attrs["seed"]),
        "versions": json.loads(fit.attrs["versions"]),
        "warnings": list(
            map(str, cautions(fit, points, future, diagnosis) + failed_checks(fit, diagnosis))
        ),
        **(_fishery_summary if is_fishery(fit) else stock_summary)(fit, points, future),
    }
    checked = diagnoses(fit, diagnosis)
    found["diagnostics"] = diagnosis_summary(checked.get(""))
    for name, own in found.get("species", {}).items():
        own["diagnostics"] = diagnosis_summary(checked.get(name))
    if diagnosis is not None:
        found["diagnostics"]["verdict"] = diagnosis.attrs["verdict"]
    if runs := ensemble_summary(fit):
        found["ensemble"] = runs
    if future is not None:
        found["projection"] = {
            "first_year": int(future["year"][0]),
            "last_year": int(future["year"][-1]),
            "seed": int(future.attrs["seed"]),
        }
    if search is not None:
        found["search"] = Searched(search).summary()
    return rounded(found)


def _fishery_summary(fit: xr.DataTree, points: Any, future: xr.Dataset | None) -> dict[str, Any]:
    species = {
        name: {
            "method": str(own.attrs["method"]),
            "assumed": list(stock_of(own).settings.assumed),
            **stock_summary(own, levels, ahead),
        }
        for name, own, levels, ahead in parts(fit, points, future)
    }
    scenarios = {
        name: {key: outcome[key] for key in ("effort", "closure_probability") if key in outcome}
        for name, outcome in next(iter(species.values()))["scenarios"].items()
    }
    shared = {"convergence": convergence(fit), "estimates": {}, "scenarios": scenarios}
    return shared | {"species": species}


def stock_summary(
    fit: xr.DataTree, points: xr.Dataset | None, future: xr.Dataset | None
) -> dict[str, Any]:
    """The part of a summary that belongs to one species."""
    found: dict[str, Any] = {"convergence": convergence(fit)}
    if now := status(fit, points):
        found["status"] = {"year": now.year, **now.probabilities}
    found["estimates"] = intervals(estimates(fit, points))
    if points is not None and (zero := _zero_mey(reference_values(points))):
        found["economics"] = zero
    if every := cases(points):
        found["cases"] = {c.name: intervals(c.quantities) | _zero_mey(c.quantities) for c in every}
    found["scenarios"] = {
        each.name: intervals(each.quantities) | each.probabilities for each in outcomes(future)
    }
    return found


def status_in_words(now: Status) -> str:
    def times(name: str) -> str:
        middle, spread = estimate(now.quantities[name].values, ratio)
        return with_aside(f"{middle} times {name.rpartition('_')[2].upper()}", spread)

    text = (
        f"In fishing year {now.year}, biomass was {times('b_over_bmsy')} and fishing mortality "
        f"was {times('f_over_fmsy')}."
    )
    if not now.probabilities:
        return f"{text} One draw gives no probabilities."
    chance = {name: percent(share, now.draws) for name, share in now.probabilities.items()}
    return (
        f"{text} The probability that biomass was below BMSY is "
        f"{chance['risk_below_bmsy']}, that it was below the limit "
        f"{chance['risk_below_limit']}, and that F was above FMSY "
        f"{chance['risk_above_fmsy']}."
    )


def limits_in_words(fit: xr.DataTree) -> str:
    rules = single_stock(fit).settings.reference_points
    (limit, target), base = rules.shares, rules.relative_to.upper()
    return f"The limit is {limit:g} times {base} and the target {target:g} times {base}."


def _zero_mey(values: dict[str, Quantity]) -> dict[str, float]:
    return {f"probability_{kind}_zero": share for kind, share in nothing_pays(values).items()}


def intervals(quantities: dict[str, Quantity]) -> dict[str, Any]:
    every = {name: interval(quantity.values) for name, quantity in quantities.items()}
    return {name: each for name, each in every.items() if math.isfinite(each["median"])}


def rounded(value: Any) -> Any:
    """As plain values for JSON or TOML, to six figures."""
    if isinstance(value, Prior):
        value = value.model_dump(exclude_none=True)
    if isinstance(value, dict):
        return {key: rounded(each) for key, each in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [rounded(each) for each in value]
    if isinstance(value, float):
        return float(f"{value:.6g}") + 0.0 if math.isfinite(value) else None
    return value
