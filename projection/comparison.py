"""Scenarios against a baseline, draw by draw."""

import numpy as np
import xarray as xr

from ..data.errors import InputError, suggest

_LAST = ("biomass_t", "b_over_bmsy", "b_over_target", "risk_below_bmsy", "risk_below_limit")
_AMOUNTS = ("catch_t", "effort", "shortfall_t", "value", "profit")
_MEANS = ("spawner_ratio", "vessels", "npv", "region_spawner_ratio")


def over_years(future: xr.Dataset) -> xr.Dataset:
    """Each scenario in a few numbers a draw, from which all comparisons and summaries start.

    Status is the last year's. Amounts are means a year, and the catch rate is total catch over
    total effort.
    """
    found = {name: future[name].isel(year=-1, drop=True) for name in _LAST if name in future}
    for name in (name for name in (*_AMOUNTS, *_MEANS) if name in future):
        array = future[name]
        found[name] = array.mean("year", keep_attrs=True) if "year" in array.dims else array
        if name in _AMOUNTS:
            found[name] = found[name].assign_attrs(units=f"{array.attrs['units']} a year")
    if "catch_rate_kg" in future and "effort" in found:
        rate = 1000 * found["catch_t"] / found["effort"].where(found["effort"] > 0)
        found["catch_rate_kg"] = rate.drop_attrs().assign_attrs(future["catch_rate_kg"].attrs)
    return xr.Dataset(found)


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
        ``<measure>_over_baseline`` and ``<measure>_difference``. Biomass and risks are the last
        year's, the catch rate is total catch over total effort, and the rest are means over the
        years. A ratio to zero is NaN.
    """
    names = [str(name) for name in future["scenario"].values]
    against = (
        [_known(future, baseline)] * len(names) if baseline else list(future["baseline"].values)
    )
    found, places = {}, [names.index(_known(future, str(name))) for name in against]
    for name, own in over_years(future).items():
        base = own.variable.isel(scenario=places).values
        found[f"{name}_difference"] = (own.dims, own.values - base)
        found[f"{name}_over_baseline"] = (own.dims, own.values / np.where(base != 0, base, np.nan))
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
    last, whole = future.isel(year=-1, drop=True), over_years(future)
    measures = {
        name: whole[name] for name in ("catch_t", "effort", "catch_rate_kg") if name in whole
    }
    relative = {
        "npv": ("npv", "Relative NPV"),
        "spawners": ("spawner_ratio", "Relative spawning output"),
        "exploitable": ("exploitable_t", "Relative exploitable biomass"),
    }
    for name, (source, label) in relative.items():
        if source in last:
            middle = last[source].sel(scenario=baseline, drop=True).median(("chain", "draw"))
            size = abs(middle).where(middle != 0)
            own = (1 + (last[source] - middle) / size).drop_attrs()
            measures[f"relative_{name}"] = own.assign_attrs(long_name=label, units="1")
    return xr.Dataset(measures, attrs=future.attrs | {"baseline": baseline}).reset_coords(drop=True)


def _known(future: xr.Dataset, name: str) -> str:
    names = [str(each) for each in future["scenario"].values]
    if name not in names:
        raise InputError(f"There is no scenario '{name}'. {suggest(name, names)}")
    return name
