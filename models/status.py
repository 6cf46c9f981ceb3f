"""The events whose probabilities state a stock's status."""

import xarray as xr


def status_events(fit: xr.DataTree, points: xr.Dataset) -> dict[str, xr.DataArray]:
    """By draw, in the last whole year, under the names of their risks. With no past it is empty."""
    if "b_over_bmsy" not in points or not points.sizes["year"]:
        return {}
    last = points.isel(year=-1)
    biomass = fit["posterior"].to_dataset()["biomass_t"].sel(year=last["year"])
    return {
        "risk_below_bmsy": last["b_over_bmsy"] < 1,
        "risk_below_limit": biomass < last["limit_t"],
        "risk_below_target": biomass < last["target_t"],
        "risk_above_fmsy": last["f_over_fmsy"] > 1,
    }
