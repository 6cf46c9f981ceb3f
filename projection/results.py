"""A scenario's outcome, as a dataset."""

import numpy as np
import xarray as xr

from ..data.fishery import Fishery
from .simulator import Outcome, Plan
from .start import Setup

_STEP = ("year", "season", "region")


def as_dataset(setup: Setup, plan: Plan, outcome: Outcome) -> xr.Dataset:
    """A single stock's has no ``species`` or ``region`` dimension."""
    each = [
        outlook.results(outcome, k, plan, setup.populations[k].unfished_spawners)
        for k, outlook in enumerate(setup.outlooks)
    ]
    fishing = _fishing(setup, plan, outcome)
    if not isinstance(setup.subject, Fishery):
        return each[0].merge(fishing.squeeze("region"))
    label, settings = setup.outlooks[0].draws.label, setup.subject.settings
    for k, (result, outlook) in enumerate(zip(each, setup.outlooks, strict=True)):
        # Species count spawners in their own units, so each is a share of its unfished year.
        unfished = setup.populations[k].unfished_spawners
        what = "Spawning output as a share of the whole stock's unfished year"
        result["step_spawners"] = (
            _STEP,
            outcome.step_spawners[k] / unfished.mean(),
            {"long_name": what},
        )
        by_draw = outcome.region_spawners[k] / unfished[:, None]
        result["region_spawners"] = outlook.draws.label(
            by_draw, "region", long_name=what, units="1"
        )
        if all(species.priced for species in settings.species):
            result["value"] = label(outcome.value[k].T, "year", long_name="Value of the catch")
        each[k] = result.assign_coords(label(by_draw[:, 0]).coords)
    unit = {"long_name": "Effort, as a mean over draws", "units": settings.fishery.effort_unit}
    fishing["step_effort"] = (_STEP, outcome.region_effort, unit)
    return xr.concat(each, "species").merge(fishing)


def _fishing(setup: Setup, plan: Plan, outcome: Outcome) -> xr.Dataset:
    """Effort and closures, which belong to no one species."""
    label, out = setup.outlooks[0].draws.label, xr.Dataset()
    effort, unit = outcome.effort.swapaxes(0, 1), setup.subject.settings.fishery.effort_unit
    if setup.planner.effort.basis:
        out["effort"] = label(effort.sum(axis=-1), "year", long_name="Effort", units=unit)
    if effort.shape[-1] > 1:
        out["fleet_effort"] = label(effort, "year", "fleet", long_name="Effort", units=unit)
        out.coords["fleet"] = list(setup.planner.effort.fleets)
    never = np.iinfo(np.int16).max
    first = np.where(outcome.fired_in > 0, outcome.fired_in, never).min(axis=-1, initial=never).T
    what = "Step of the year, from 1, in which a trigger first fired; 0 if none did"
    out["trigger_step"] = label((first % never).astype(np.int16), "year", long_name=what)
    what = "Chance that a closure is in force for some of the step"
    out["closure_probability"] = (_STEP, outcome.closed, {"long_name": what})

    triggers = [i for i, rule in enumerate(plan.rules) if not rule.closure.planned]
    steps = np.arange(1, outcome.closed.shape[1] + 1)
    falls = (outcome.fired_in[..., triggers, None] == steps).mean(axis=1)
    what = "Chance that the trigger fires in the step. Triggers count from 1, as they are listed"
    out["trigger_probability"] = (("year", "trigger", "season"), falls, {"long_name": what})
    return out.assign_coords(trigger=np.arange(1, len(triggers) + 1))
