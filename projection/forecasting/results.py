"""A plan's outcome for the rest of the season, as a dataset in which all is by draw."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from ...data.fishery import Fishery
from ...data.words import catch_rate_unit
from ..scenario_measures import risk_events
from ..simulator.outcome import Outcome
from ..simulator.population import Population
from ..simulator.setup import Setup
from ..simulator.stepping import Plan, Step
from .so_far import SoFar


def rate(catch: np.ndarray, effort: np.ndarray) -> np.ndarray:
    """It is NaN where nothing is fished."""
    return catch / np.where(effort > 0, effort, np.nan)


def as_dataset(
    setup: Setup,
    plan: Plan,
    outcome: Outcome,
    ends: Sequence[Population],
    steps: Step,
    so_far: Sequence[SoFar],
) -> xr.Dataset:
    """``steps`` has a first axis of them. Only a fishery's result has ``species``."""
    each = [_species(setup, k, outcome, ends[k], steps, own) for k, own in enumerate(so_far)]
    out = xr.concat(each, "species") if isinstance(setup.subject, Fishery) else each[0]
    label, unit = setup.outlooks[0].draws.label, setup.subject.settings.fishery.effort_unit
    effort = steps.effort.swapaxes(0, 1)
    out["step_effort"] = label(effort.sum(axis=2), "season", long_name="Effort", units=unit)
    out["effort"] = label(effort.sum(axis=(1, 2)), long_name="Effort", units=unit)
    if setup.subject.settings.region:
        out["region_effort"] = label(effort, "season", "region", long_name="Effort", units=unit)
    if setup.accounts:
        own = steps.value[:, 0], steps.catch_kg[:, 0], steps.effort
        books = np.moveaxis(steps.books, 2, 0) if plan.by_fleet else own
        for name, what in (("profit", "Profit"), ("variable_profit", "Profit before fixed costs")):
            profit = setup.accounts.dearer(outcome.costs).profit(*books, fixed=name == "profit")
            about = {"long_name": what, "units": setup.subject.settings.currency}
            out[f"step_{name}"] = label(profit.T, "season", **about)
            out[name] = label(profit.sum(axis=0), **about)
    numbers = np.array([rule.number for rule in plan.rules])
    triggers = sorted({rule.number for rule in plan.rules if not rule.closure.planned})
    fired = np.where(outcome.fired_in[0] > 0, outcome.fired_in[0], np.inf)
    starts = np.array([fired[:, numbers == number].min(axis=1) for number in triggers])
    what = "Step of the year, from 1, in which the trigger first closes; 0 if it does not"
    starts = np.nan_to_num(starts, posinf=0).reshape(len(triggers), len(fired))
    out["trigger_step"] = label(starts.T, "trigger", long_name=what)
    levels = np.array([rule.closure.after_effort for rule in plan.rules], dtype=float)
    met = (levels <= plan.fished) | (plan.due is not None and plan.due > 0)
    what = {"long_name": "Whether the season so far has already set the trigger off"}
    out["trigger_met"] = ("trigger", [1.0 * met[numbers == n].any() for n in triggers], what)
    return out.assign_coords(trigger=np.arange(1, len(triggers) + 1))


def _species(
    setup: Setup, k: int, outcome: Outcome, end: Population, steps: Step, so_far: SoFar
) -> xr.Dataset:
    outlook, settings, out = setup.outlooks[k], setup.subject.settings, xr.Dataset()
    model, per_effort = outlook.draws.model, catch_rate_unit(settings.fishery.effort_unit)

    def put(name: str, values: np.ndarray, long_name: str, units: str, *dims: str) -> None:
        out[name] = outlook.draws.label(values, *dims, long_name=long_name, units=units)

    def put_by_step(name: str, values: np.ndarray, *about: Any) -> None:
        put(f"step_{name}", values.T, *about, "season")
        put(name, values.sum(axis=0), *about)

    catch, value, effort = steps.catch_kg[:, k], steps.value[:, k], steps.effort
    put_by_step("catch_t", catch.sum(axis=2) / 1000, "Catch", "t")
    by_step = rate(catch.sum(axis=2), effort.sum(axis=2)).T
    put("step_catch_rate_kg", by_step, "Catch rate", per_effort, "season")
    overall = rate(catch.sum(axis=(0, 2)), effort.sum(axis=(0, 2)))
    put("catch_rate_kg", overall, "Catch rate", per_effort)
    if settings.region:
        put("region_catch_t", catch.swapaxes(0, 1) / 1000, "Catch", "t", "season", "region")
    if settings.priced:
        put_by_step("value", value.sum(axis=2), "Value of the catch", settings.currency)

    ratio = outcome.spawners[k, 0] / end.unfished_spawners
    put("spawner_ratio", ratio, "The year's spawning output/unfished", "1")
    left = (end.n.sum(axis=1) * end.stocks.weight).sum(axis=1) / 1000
    put("biomass_left_t", left, "Biomass at the year's end", "t")
    year = np.hstack([so_far.biomass_kg, outcome.biomass[k, 0, :, so_far.first :]])
    biomass = model.annual_biomass(year) / 1000
    put("b_over_bmsy", biomass / outlook.points["bmsy_t"], "The year's B/BMSY", "1")
    below = risk_events(biomass, outlook.points)["risk_below_limit"]
    put("below_limit", 1.0 * below, "Whether the year's biomass is below the limit", "1")
    if model.settings.by_production:
        return out
    put("recruitment", outcome.recruits[k, 0], "The year's recruitment", "recruits")
    relative = outcome.recruits[k, 0] / so_far.usual_recruits
    put("relative_recruitment", relative, "Recruitment/that of the years before", "1")
    return out
