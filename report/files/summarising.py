"""The summary: the results that programs read, and the status in a sentence."""

import json
import math
from typing import Any

import numpy as np

from ...data.results.fits import is_fishery
from ...data.settings.priors import Prior
from ...data.stock import Stock
from ..advice.best_path import path_summary, paths
from ..advice.ensemble import ensemble_summary
from ..advice.joint_optima import risks_at_optima
from ..advice.next_year import NextYear
from ..advice.optima import cases, nothing_pays
from ..advice.search_results import Searched
from ..cautions import cautions, failed_checks
from ..checks.summary import diagnosis_summary
from ..findings import Findings, StockFindings
from ..fit.surveys import survey_summary
from ..page.wording import estimate, percent, ratio, with_aside
from ..quantities import (
    Quantity,
    Status,
    convergence,
    interval,
)

FORMAT = 1


def summarise(findings: Findings) -> dict[str, Any]:
    fit, future, settings = findings.fit, findings.future, findings.subject.settings
    found = {
        "format": FORMAT,
        "stock": settings.name,
        "simulated": fit.attrs["data"] == "simulated",
        "assumed": list(settings.assumed),
        "method": str(fit.attrs["method"]),
        "seed": int(fit.attrs["seed"]),
        "versions": json.loads(fit.attrs["versions"]),
        "warnings": [str(each) for each in (*cautions(findings), *failed_checks(findings))],
    }
    if is_fishery(fit):
        found |= _fishery_summary(findings)
    else:
        found |= _stock_summary(findings.stocks[0])
    if findings.diagnosis is not None:
        found["diagnostics"]["verdict"] = findings.diagnosis.attrs["verdict"]
    if runs := ensemble_summary(fit):
        found["ensemble"] = runs
    if future is not None:
        found["projection"] = {
            "first_year": int(future["year"][0]),
            "last_year": int(future["year"][-1]),
            "seed": int(future.attrs["seed"]),
        }
    if every := paths(future):
        found["best_paths"] = {each.name: path_summary(each) for each in every}
    if findings.search is not None:
        found["search"] = Searched(findings.search).summary()
    if findings.surveys:
        found["survey_check"] = survey_summary(findings.surveys)
    if own := NextYear.of(findings):
        found["advice"] = own.summary()
    return rounded(found)


def _fishery_summary(findings: Findings) -> dict[str, Any]:
    species = {
        part.name: {
            "method": str(part.fit.attrs["method"]),
            "assumed": list(part.stock.settings.assumed),
            **_stock_summary(part),
        }
        for part in findings.stocks
    }
    scenarios = {
        each.name: intervals(each.quantities)
        | {"closure_probability": each.probabilities["closure_probability"]}
        for each in findings.whole_outcomes
    }
    shared: dict[str, Any] = {"convergence": convergence(findings.fit)}
    shared |= {"estimates": intervals(findings.whole_values), "scenarios": scenarios}
    if zero := _zero_mey(findings.whole_values):
        shared["economics"] = zero
    return shared | {"species": species, "diagnostics": {}}


def _stock_summary(part: StockFindings) -> dict[str, Any]:
    found: dict[str, Any] = {"edition": part.stock.settings.edition}
    found["convergence"] = convergence(part.fit)
    if now := part.status:
        found["status"] = {"year": now.year, **now.probabilities}
    found["estimates"] = intervals(part.estimates)
    if zero := _zero_mey(part.reference_values):
        found["economics"] = zero
    if part.joint:
        found["at_fishery_optima"] = intervals(part.joint) | risks_at_optima(part.joint)
    if every := cases(part.points):
        found["cases"] = {c.name: intervals(c.quantities) | _zero_mey(c.quantities) for c in every}
    found["scenarios"] = {
        each.name: intervals(each.quantities) | each.probabilities for each in part.outcomes
    }
    found["diagnostics"] = diagnosis_summary(part.diagnosis)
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


def limits_in_words(stock: Stock) -> str:
    rules = stock.settings.reference_points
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
