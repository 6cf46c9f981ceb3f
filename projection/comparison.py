"""Scenarios against a baseline, draw by draw."""

import xarray as xr

from ..data.errors import InputError, suggest


def compare(future: xr.Dataset, baseline: str | None = None) -> xr.Dataset:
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
    if baseline is not None and baseline not in names:
        raise InputError(f"There is no scenario '{baseline}'. {suggest(baseline, names)}")
    against = [baseline] * len(names) if baseline else list(future["baseline"].values)
    measures = {
        name: future[name].isel(year=-1, drop=True)
        for name in ("biomass_t", "b_over_bmsy", "risk_below_bmsy", "risk_below_limit")
    }
    for name in ("spawner_ratio", "catch_t", "effort", "value", "profit", "npv", "region_spawners"):
        if name in future:
            measures[name] = (
                future[name].mean("year") if "year" in future[name].dims else future[name]
            )
    if "effort" in measures:
        effort = measures["effort"]
        measures["catch_rate_kg"] = 1000 * measures["catch_t"] / effort.where(effort > 0)
    own = xr.Dataset(measures).reset_coords(drop=True).drop_attrs()
    base = own.sel(scenario=against).assign_coords(scenario=names)
    out = xr.Dataset(attrs=future.attrs)
    for name in measures:
        out[f"{name}_difference"] = own[name] - base[name]
        out[f"{name}_ratio"] = own[name] / base[name].where(base[name] != 0)
    return out.assign_coords(baseline=("scenario", against))
