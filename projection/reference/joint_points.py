"""A fishery's joint optima, as they are stored beside each species' own reference points."""

from typing import Any

import numpy as np
import xarray as xr

from ..simulator.joint import Joint
from .economics import Accounts
from .fishing_power import power_points
from .optima import OPTIMA, Point
from .together import Member, Together

# The start of the name of each such variable. Their draws are paired, along ``replicate``.
JOINT = "fishery_"
_LEVELS = 41


def joint_points(joint: Joint) -> list[xr.Dataset]:
    """For each species: the whole fishery's optima, and its own part in them."""
    together, whole = joint.together, xr.Dataset()
    unit = f"{joint.fishery.settings.fishery.effort_unit} a year"
    what = "Effort that holds every target"
    whole["effort_target"] = _label(joint.efforts["target"], long_name=what, units=unit)
    for kind in joint.fishery.settings.optima:
        effort = joint.efforts[kind]
        for name, (values, long_name, units) in together.describe(kind, effort).items():
            whole[name] = _label(values, long_name=long_name, units=units)

    def at_mey(power: float, accounts: Accounts) -> dict[str, Point]:
        changed = together.with_power(power, accounts)
        return changed.describe("mey", changed.best("mey"))

    settings, rows = joint.fishery.settings, together.rows
    whole = whole.merge(power_points(settings, joint.seed, len(rows), at_mey, _label))
    top = np.quantile(np.minimum(2 * joint.efforts["msy"], together.most), 0.75)
    what = {"long_name": "Effort", "units": unit}
    whole.coords["level"] = ("level", levels := np.linspace(0, top, _LEVELS), what)
    if together.accounts:
        profit = np.transpose([together.gain("mey", x + 0.0 * rows, rows) for x in levels])
        units = f"{settings.currency} a year"
        whole["equilibrium_profit"] = _label(profit, "level", long_name="Profit", units=units)
    every = [whole.assign(_own(joint, together, each, levels)) for each in together.members]
    return [each.rename({x: f"{JOINT}{x}" for x in each.variables}) for each in every]


def _label(values: np.ndarray, *dims: str, **attrs: str) -> xr.DataArray:
    return xr.DataArray(values, dims=("replicate", *dims), attrs=attrs)


def _own(joint: Joint, together: Together, member: Member, levels: np.ndarray) -> dict[str, Any]:
    found, points, rows = {}, member.outlook.points, together.rows
    for kind in joint.fishery.settings.optima:
        effort = joint.efforts[kind]
        # Managers set one effort, whichever draw is true. So status is that at the median.
        state, at = (
            member.at(np.median(effort) + 0.0 * rows, rows),
            " at {}{}".format(*OPTIMA[kind]),
        )
        biomass = state.biomass / 1000
        for name, (values, label, unit) in {
            "catch_t": (state.catch.sum(axis=1) / 1000, "Catch", "t a year"),
            "b_over_bmsy": (biomass / points["bmsy_t"], "B/BMSY", "1"),
            "b_over_b0": (biomass / points["b0_t"], "B/B0", "1"),
            "b_over_limit": (biomass / points["limit_t"], "B/limit", "1"),
        }.items():
            found[f"{name}_at_{kind}"] = _label(values, long_name=label + at, units=unit)
    states = [member.at(level + 0.0 * rows, rows) for level in levels]
    catch = np.transpose([each.catch.sum(axis=1) / 1000 for each in states])
    status = np.transpose([each.biomass / 1000 / points["bmsy_t"] for each in states])
    found["equilibrium_catch_t"] = _label(catch, "level", long_name="Catch", units="t a year")
    found["equilibrium_b_over_bmsy"] = _label(status, "level", long_name="B/BMSY", units="1")
    return found
