"""MEY against fishing power, with costs that follow vessel size (Courtney et al. 2014, 17.4.2)."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from ...data.settings.economics import power_levels
from ...data.settings.managed import Managed
from .economics import Accounts, draw_costs
from .optima import Point

_SHOWN = ("mey_t", "effort_mey", "catch_rate_mey_kg", "vessels_mey", "profit_mey")


def power_points(
    settings: Managed,
    seed: int,
    count: int,
    at_mey: Callable[[float, Accounts], dict[str, Point]],
    label: Callable[..., xr.DataArray],
) -> xr.Dataset:
    """``at_mey`` takes a multiple of today's fishing power, and the costs of vessels that size."""
    if not (levels := power_levels(settings.fleet_costs)):
        return xr.Dataset()
    every = [at_mey(power, draw_costs(settings, seed, count, power)) for power in levels]
    found = {
        f"power_{name}": label(
            np.column_stack([each[name].values for each in every]),
            "fishing_power",
            long_name=every[0][name].label,
            units=every[0][name].unit,
        )
        for name in _SHOWN
        if name in every[0]
    }
    what = {"long_name": "Fishing power, as a multiple of the last year's", "units": "1"}
    return xr.Dataset(found, {"fishing_power": ("fishing_power", levels, what)})
