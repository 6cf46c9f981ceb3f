"""A scenario's outcome, as a dataset."""

import numpy as np
import xarray as xr

from ...data.settings.fishery import FisherySettings
from ...data.words import catch_rate_unit
from .outcome import Outcome
from .setup import Setup
from .stepping import Plan

_STEP = ("year", "season", "region")


def as_dataset(setup: Setup, plan: Plan, outcome: Outcome) -> xr.Dataset:
    """Only a fishery's has ``species``, and a stock's has ``region`` only if it has regions."""
    each = [
        outlook.results(outcome, k, setup.starts[k].unfished_spawners)
        for k, outlook in enumerate(setup.outlooks)
    ]
    fishing, settings = _fishing(setup, plan, outcome), setup.subject.settings
    if not settings.region:
        return each[0].merge(fishing.squeeze("region"))
    label = setup.outlooks[0].draws.label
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
        if isinstance(settings, FisherySettings) and all(s.priced for s in settings.species):
            value = outcome.value[k].sum(axis=-1).T
            money = settings.fishery.currency
            result["value"] = label(value, "year", long_name="Value of the catch", units=money)
    unit = {"long_name": "Effort, as a mean over draws", "units": settings.fishery.effort_unit}
    fishing["step_effort"] = (_STEP, outcome.step_effort, unit)
    joined = xr.concat(each, "species") if isinstance(settings, FisherySettings) else each[0]
    return joined.merge(fishing)


def _fishing(setup: Setup, plan: Plan, outcome: Outcome) -> xr.Dataset:
    """Effort and closures, which belong to no one species."""
    label, out = setup.outlooks[0].draws.label, xr.Dataset()
    effort, unit = outcome.effort.swapaxes(0, 1), setup.subject.settings.fishery.effort_unit
    if setup.planner.effort.basis:
        out["effort"] = label(effort.sum(axis=-1), "year", long_name="Effort", units=unit)
    if effort.shape[-1] > 1:
        out["fleet_effort"] = label(effort, "year", "fleet", long_name="Effort", units=unit)
        out.coords["fleet"] = list(setup.planner.effort.fleets)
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
