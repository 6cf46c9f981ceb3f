"""The survey's part of a stock file."""

from typing import Any

import xarray as xr

_CENTRES = {"lognormal": ("median", "log_sd"), "beta": ("mean", "sd")}


def economics_part(economics: xr.Dataset, settings: dict[str, Any]) -> dict[str, Any]:
    """The keys that a stock can use. One that would have no effect there would be refused."""
    whole = economics["estimate"].isel(region=0).to_series()
    positive = set(economics["key"].values[(economics["estimate"] > 0).all("region").values])
    unused = {"price_per_kg", "days_per_vessel", "interest_rate"} - positive
    if not settings["price"]:
        unused.add("price_per_kg")
    if not whole.get("vessel_capital"):
        unused |= {"depreciation_rate", "opportunity_rate"}
        if not whole.get("vessel_cost_per_year"):
            unused.add("fixed_cost_share")
    section: dict[str, Any] = {"currency": settings["currency"]} if "currency" in settings else {}
    regions = economics["region"].values.tolist()[1:]
    for key in (key for key in economics["key"].values.tolist() if key not in unused):
        own = economics.sel(key=key)
        by_region = {region: _quantity(own.sel(region=region)) for region in regions}
        section[key] = (
            by_region if regions and key != "interest_rate" else _quantity(own.isel(region=0))
        )
    if {"crew_share", "by_product_per_day"} <= section.keys():
        # All the wages are in the share of the target catch, so none is taken from by-product.
        section["crew_shares_by_product"] = False
    return section


def _quantity(one: xr.Dataset) -> float | dict[str, Any]:
    estimate, family = one["estimate"].item(), one["prior"].item()
    if not family:
        return estimate
    centre, spread = _CENTRES[family]
    return {"prior": family, centre: estimate, spread: one["prior_sd"].item()}
