"""Next year's effort or catch, the working behind it, and the risks of following it."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ...data.audit.unmet_needs import scenario_faults, unadvisable, whose_effort
from ...data.errors import InputError, refuse
from ...data.fishery import Fishery, Subject, stocks_in
from ...data.results.ensembles import naming
from ...data.results.fits import fails_information, stock_of
from ...data.settings.management import BEST_NPV, WINNER, AdviceRule, NamedAdvice, Scenario
from ...data.settings.search import as_json
from ...data.settings.sections import parse
from ...data.stock import Stock
from ...data.words import figure
from ...models.draws import fit_of
from ...models.observations.managers_data import Estimator
from ...models.parallel.workers import connected
from ..projecting import Projector
from .levels import WORDS
from .working import applied

_KEPT = ("b_over_bmsy", "b_over_target", "f_over_fmsy", "catch_t", "effort", "profit")
_KEPT += ("risk_below_bmsy", "risk_below_limit", "fleet_catch_t")


class Advised(NamedTuple):
    scenario: Scenario  # as it is projected
    key: str  # "effort" or "catch_t"
    level: float
    by_fleet: dict[str, float]
    working: list[str]


def advise(
    fit: xr.DataTree | Stock | Fishery,
    rule: Scenario | Mapping[str, Any] | None = None,
    *,
    runs: Mapping[str, xr.DataTree] | None = None,
    diagnoses: Mapping[str, xr.DataTree] | None = None,
    search: xr.DataTree | None = None,
    seed: int | None = None,
    estimator: Estimator | None = None,
    client: Any = None,
) -> xr.Dataset:
    """Apply a rule to the real data, for the first fishing year after them.

    Parameters
    ----------
    rule
        The keys of ``[advice]``, or a scenario. By default they are the stock file's.
    runs
        The fits of sensitivity runs by name, to see what each would have advised.
    diagnoses
        The runs' by name, so that one which fails ``information`` is marked.
    search
        The result of :func:`search`, where the rule is ``{"scenario": "search"}``.
    seed, estimator, client
        As in :func:`project`.

    Returns
    -------
    xarray.Dataset
        ``advised`` is the level, and its attribute ``of`` is "effort" or "catch_t". It is also by
        fleet and by run, and the attribute ``working`` has the steps as JSON. The other variables
        are those of a projection in which the rule is followed.
    """
    fit = fit_of(fit)
    given = rule_for(stock_of(fit), rule, search)
    with connected(client) as cluster:
        own = Projector(fit, seed, estimator=estimator, client=cluster)
        found, others = _advised(own, given), {}
        future = own.labelled([given], own.runs.results(own.workers, [found.scenario]))
        for name, run in (runs or {}).items():
            with naming(name):
                others[name] = _advised(Projector(run, seed, None, estimator, cluster), given).level
    future = future.isel(scenario=0, drop=True)
    out = future[[name for name in _KEPT if name in future]]
    unit = "t" if found.key == "catch_t" else own.subject.settings.fishery.effort_unit
    about = {"long_name": "Catch" if unit == "t" else "Effort", "units": unit, "of": found.key}
    out["advised"] = ((), found.level, about)
    if found.by_fleet:
        out["advised_by_fleet"] = ("fleet", list(found.by_fleet.values()), about)
        out.coords["fleet"] = list(found.by_fleet)
    if runs:
        out["advised_by_run"] = ("run", list(others.values()), about)
        out["run_converged"] = ("run", [str(each.attrs["converged"]) for each in runs.values()])
        failed = [name for name, each in (diagnoses or {}).items() if fails_information(each)]
        out["run_uninformed"] = ("run", [name in failed for name in runs])
        out.coords["run"] = list(others)
    return out.assign_attrs(scenarios=as_json([given]), working=json.dumps(found.working))


def rule_for(subject: Subject, given: Any = None, search: xr.DataTree | None = None) -> Scenario:
    """The rule as a scenario. Managers cannot set F, so that stands for its median catch."""
    settings = subject.settings
    if (given := settings.advice if given is None else given) is None:
        raise InputError(
            f"'{subject.name}' has no [advice] section. Add one, with the keys of a scenario, such "
            'as effort = "target"; or name a scenario there, as in scenario = "my rule".'
        )
    if isinstance(given, Mapping):
        given = parse(NamedAdvice if "scenario" in given else AdviceRule, given, "advice")
    if isinstance(given, NamedAdvice):
        refuse(f"{each}." for each in settings.advice_problems(given))
        named = {each.name: each for each in settings.scenario}
        given = named.get(given.scenario) or _winner(search)
    refuse(f"advice: {x}" for x in (*unadvisable(given), *whose_effort(subject, given)))
    if given.fishing_mortality is not None and given.fractile is None:
        given = parse(Scenario, dict(given) | {"fractile": 0.5}, "advice")
    given = given.model_copy(update={"baseline": None})
    refuse(
        f"advice: {each}"
        for each in (*settings.problems([given]), *scenario_faults(subject, given))
    )
    return given


def _winner(search: xr.DataTree | None) -> Scenario:
    if search is None:
        raise InputError(f'scenario = "{WINNER}" needs search=projection.search(fit).')
    if "winner" not in search.attrs:
        raise InputError("The search has no winner, so it gives no advice. Loosen its limits.")
    keys = json.loads(search.attrs["scenario"])
    return parse(Scenario, keys | {"name": "the search's winner"}, "the search's winner")


def _advised(own: Projector, given: Scenario) -> Advised:
    known = {x.name for stock in stocks_in(own.subject) for x in stock.settings.covariate}
    # A sensitivity run may lack one of the base's covariates.
    futures = {name: each for name, each in given.covariates.items() if name in known}
    scenario, working = own.resolved(given.model_copy(update={"covariates": futures}))
    (key, level), planner = scenario.level, own.runs.planner
    effort_unit = own.subject.settings.fishery.effort_unit
    unit, what = ("t", "catch") if key == "catch_t" else (effort_unit, "effort")
    plan = next(iter(own.runs.sample_plans(scenario).values()))
    by_fleet = planner.allowed(scenario)[0].sum(axis=-1)
    total = found = float(by_fleet.sum())
    full = f"The {'full ' if plan.loop else ''}{what} is"
    if given.effort == BEST_NPV:
        working = (f"The path with the greatest expected NPV starts at {figure(total)} {unit}.",)
    elif isinstance(level, str):
        median = "" if level.startswith("recent") else ", as the median over the assessment's draws"
        working = (f"{full} {WORDS[level]}{median}: {figure(total)} {unit}.",)
    elif not working:
        working = (f"{full} set by the rule: {figure(total)} {unit}.",)
    if key == "catch_t" and (over := float(np.median(plan.unrecorded))) > 1:
        working += (f"That is as recorded. About {over - 1:.0%} more is taken, and not reported.",)
    steps = []
    if plan.loop:
        found, steps = applied(plan.loop, unit, effort_unit)
    shares = by_fleet / (total or 1) if len(by_fleet) > 1 else np.zeros(0)
    fleets = dict(zip(planner.effort.fleets, (found * shares).tolist(), strict=False))
    return Advised(scenario, key, found, fleets, [*working, *steps])
