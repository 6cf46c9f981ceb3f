"""Scenarios against a baseline, draw by draw."""

import numpy as np
import xarray as xr

from ..data.errors import InputError, suggest


def compare_scenarios(future: xr.Dataset, baseline: str | None = None) -> xr.Dataset:
    """How each scenario differs from its baseline, in every draw.

    Both met the same parameters and random numbers, so the spread of a difference is its own
    uncertainty, and is often far less than that of either scenario.

    Parameters
    ----------
    baseline
        The scenario to compare all with. By default each has its own ``baseline``, or else that
        of ``[projection]``, or else the first scenario.

    Returns
    -------
    xarray.Dataset
        ``<measure>_ratio`` and ``<measure>_difference``. Biomass is the last year's, the catch
        rate is total catch over total effort, and the rest are means over the years. A ratio to
        zero is NaN.
    """
    names = [str(name) for name in future["scenario"].values]
    against = (
        [_known(future, baseline)] * len(names) if baseline else list(future["baseline"].values)
    )
    measures = {
        name: future[name].isel(year=-1, drop=True)
        for name in ("biomass_t", "b_over_bmsy", "risk_below_bmsy", "risk_below_limit")
    }
    for name in (
        "spawner_ratio",
        "catch_t",
        "effort",
        "value",
        "profit",
        "npv",
        "region_spawner_ratio",
    ):
        if name in future:
            measures[name] = (
                future[name].mean("year") if "year" in future[name].dims else future[name]
            )
    if "effort" in measures:
        effort = measures["effort"]
        measures["catch_rate_kg"] = 1000 * measures["catch_t"] / effort.where(effort > 0)
    found, places = {}, [names.index(_known(future, str(name))) for name in against]
    for name, own in measures.items():
        base = own.variable.isel(scenario=places).values
        found[f"{name}_difference"] = (own.dims, own.values - base)
        found[f"{name}_ratio"] = (own.dims, own.values / np.where(base != 0, base, np.nan))
    coords = {dim: future[dim].values for dims, _ in found.values() for dim in dims}
    attrs = future.attrs | ({"baseline": baseline} if baseline else {})
    return xr.Dataset(found, coords | {"baseline": ("scenario", against)}, attrs)


def performance(future: xr.Dataset, baseline: str | None = None) -> xr.Dataset:
    """The six measures of Courtney et al. (2014), section 22.2.8, for every scenario and draw.

    Parameters
    ----------
    baseline
        The scenario whose median the relative measures are multiples of. By default it is that of
        ``[projection]``, or else the first.

    Returns
    -------
    xarray.Dataset
        ``catch_t``, ``effort`` and ``catch_rate_kg`` over all the years; ``relative_npv``; and the
        last year's ``relative_spawners`` and ``relative_exploitable``. Those that need effort or
        economics are left out without them. A relative measure is 1 + (x − m) / |m|, for the
        baseline's median m. That is x / m, unless m is a loss: then 2 is to break even.
    """
    baseline = _known(future, baseline or future.attrs["baseline"])
    last, catch = future.isel(year=-1, drop=True), future["catch_t"].mean("year")
    measures = {"catch_t": (catch, "Catch", "t a year")}
    if "effort" in future:
        effort, unit = future["effort"].mean("year"), future["effort"].attrs["units"]
        measures["effort"] = (effort, "Effort", f"{unit} a year")
        rate = 1000 * catch / effort.where(effort > 0)
        measures["catch_rate_kg"] = (rate, "Catch rate", "kg a unit of effort")
    relative = {
        "npv": ("npv", "Relative NPV"),
        "spawners": ("spawner_ratio", "Relative spawning output"),
        "exploitable": ("exploitable_t", "Relative exploitable biomass"),
    }
    for name, (source, label) in relative.items():
        if source in last:
            middle = last[source].sel(scenario=baseline, drop=True).median(("chain", "draw"))
            size = abs(middle).where(middle != 0)
            measures[f"relative_{name}"] = (1 + (last[source] - middle) / size, label, "1")
    named = {
        name: values.drop_attrs().assign_attrs(long_name=label, units=unit)
        for name, (values, label, unit) in measures.items()
    }
    return xr.Dataset(named, attrs=future.attrs | {"baseline": baseline}).reset_coords(drop=True)


def _known(future: xr.Dataset, name: str) -> str:
    names = [str(each) for each in future["scenario"].values]
    if name not in names:
        raise InputError(f"There is no scenario '{name}'. {suggest(name, names)}")
    return name
