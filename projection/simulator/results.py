"""A scenario's outcome, as a dataset."""

import numpy as np
import xarray as xr

from ...data.settings.fishery import FisherySettings
from ...data.words import catch_rate_unit
from .outcome import Outcome
from .setup import Setup
from .stepping import EFFORT, KG, Plan

_STEP = ("year", "season", "region")


def as_dataset(setup: Setup, plan: Plan, outcome: Outcome) -> xr.Dataset:
    """Only a fishery's has ``species``, and a stock's has ``region`` only if it has regions."""
    each = [
        outlook.results(outcome, k, setup.starts[k].unfished_spawners)
        for k, outlook in enumerate(setup.outlooks)
    ]
    fishing, settings = _fishing(setup, plan, outcome), setup.subject.settings
    label, money = setup.outlooks[0].draws.label, settings.currency
    for result, value in zip(each, outcome.value.sum(axis=-1), strict=True):
        if settings.priced:
            result["value"] = label(value.T, "year", long_name="Value of the catch", units=money)
    fishing = fishing.assign(_money(setup, outcome))
    if not settings.region:
        return each[0].merge(fishing.squeeze("region"))
    for k, (result, outlook) in enumerate(zip(each, setup.outlooks, strict=True)):
        # Species count spawners in their own units, so each is a share of its unfished year.
        unfished = setup.starts[k].unfished_spawners
        what = "Spawning output as a share of the whole stock's unfished year"
        by_step = outcome.step_spawners[k] / unfished.mean()
        result["step_spawner_ratio"] = (_STEP, by_step, {"long_name": what})
        by_draw = outcome.region_spawners[k] / unfished[:, None]
        result["region_spawner_ratio"] = outlook.draws.label(
            by_draw, "region", long_name=what, units="1"
        )
        result["region_catch_t"] = outlook.draws.label(
            outcome.region_catch[k].mean(axis=0) / 1000,
            "region",
            long_name="Catch",
            units="t a year",
        )
        each[k] = result = result.assign_coords(label(by_draw[:, 0]).coords)
    unit = {"long_name": "Effort, as a mean over draws", "units": settings.fishery.effort_unit}
    fishing["step_effort"] = (_STEP, outcome.step_effort, unit)
    joined = xr.concat(each, "species") if isinstance(settings, FisherySettings) else each[0]
    return joined.merge(fishing)


def _money(setup: Setup, outcome: Outcome) -> dict[str, xr.DataArray]:
    """Profit belongs to the fleets, and to no one species."""
    if not (accounts := setup.accounts):
        return {}
    label, settings = setup.outlooks[0].draws.label, setup.subject.settings
    profit, books, money = setup.profit(outcome), setup.books(outcome), settings.currency
    found = {
        "npv": label(accounts.npv(profit), long_name="NPV", units=money),
        "profit": label(profit.T, "year", long_name="Profit", units=money),
    }
    if settings.counts_vessels:
        vessels = accounts.vessels(books[EFFORT]).T
        found["vessels"] = label(vessels, "year", long_name="Vessels", units="1")
    if (fleets := len(settings.fleet_costs)) > 1:
        own = np.repeat(np.eye(fleets), len(settings.regions), axis=1)[:, None, None]
        value, catch, effort = (own * x for x in books)
        each = accounts.dearer(outcome.costs).profit(value, catch, effort)
        found["fleet_profit"] = label(each.T, "year", "fleet", long_name="Profit", units=money)
    return found


def _fishing(setup: Setup, plan: Plan, outcome: Outcome) -> xr.Dataset:
    """Effort and closures, which belong to no one species."""
    label, out = setup.outlooks[0].draws.label, xr.Dataset()
    effort, unit = outcome.effort.swapaxes(0, 1), setup.subject.settings.fishery.effort_unit
    if setup.planner.effort.basis:
        out["effort"] = label(effort.sum(axis=-1), "year", long_name="Effort", units=unit)
    if effort.shape[-1] > 1:
        out["fleet_effort"] = label(effort, "year", "fleet", long_name="Effort", units=unit)
        out.coords["fleet"] = list(setup.planner.effort.fleets)
    if effort.shape[-1] > 1 and plan.by_fleet:
        kg = outcome.books[:, :, KG].reshape(*outcome.effort.shape, -1).sum(axis=-1).swapaxes(0, 1)
        out["fleet_catch_t"] = label(kg / 1000, "year", "fleet", long_name="Catch", units="t")
    if plan.loop:
        level = ("effort", "Effort", unit) if plan.catch is None else ("catch_t", "Catch", "t")
        managed = {
            f"allowed_{level[0]}": (f"{level[1]} that the procedure allows", level[2]),
            "estimated_b_over_bmsy": ("The estimate of B/BMSY that set the year's level", "1"),
            "observed_catch_rate_kg": ("Catch rate observed", catch_rate_unit(unit)),
        }
        for (name, (what, units)), values in zip(managed.items(), outcome.managed.T, strict=True):
            if np.isfinite(values).any():
                out[name] = label(values, "year", long_name=what, units=units)
    never = np.iinfo(np.int16).max
    fired = np.where(outcome.fired_in > 0, outcome.fired_in, never)
    first = fired.min(axis=-1, initial=never).T
    what = "Step of the year, from 1, in which a trigger first fired; 0 if none did"
    out["trigger_step"] = label((first % never).astype(np.int16), "year", long_name=what)
    what = "Chance that a closure is in force for some of the step"
    out["closed_probability"] = (_STEP, outcome.closed, {"long_name": what})

    numbers = np.array([rule.number for rule in plan.rules])
    triggers = sorted({rule.number for rule in plan.rules if not rule.closure.planned})
    falls = np.zeros((len(fired), len(triggers), outcome.closed.shape[1]))
    for place, number in enumerate(triggers):
        step = fired[..., numbers == number].min(axis=-1, keepdims=True)
        falls[:, place] = (step == np.arange(1, falls.shape[2] + 1)).mean(axis=1)
    what = "Chance that the trigger first closes in the step. Triggers count from 1, as listed"
    out["trigger_probability"] = (("year", "trigger", "season"), falls, {"long_name": what})
    return out.assign_coords(trigger=np.arange(1, len(triggers) + 1))
