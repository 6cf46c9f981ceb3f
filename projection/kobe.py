"""The Kobe strategy matrix: the chance of meeting each objective, by level of fishing and year."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np
import xarray as xr

from ..data.settings.management import Scenario
from .scenario_measures import catch_taken, objectives_met

_LEVELS = 8


def usual_levels(named: Mapping[str, float]) -> list[float]:
    """Round numbers, from 0 to well past both the recent level and that at MSY."""
    recent, msy = named.get("recent", 0), named.get("msy", 0)
    # A level at MSY that is far beyond anything fished would leave no detail where it is wanted.
    top = max(1.5 * recent, 1.25 * min(msy, 3 * recent or msy))
    if not top > 0:
        return []
    power = 10 ** math.floor(math.log10(top / _LEVELS))
    step = power * next(m for m in (1, 2, 2.5, 5, 10) if m * power >= top / (_LEVELS + 2))
    return [float(f"{step * n:.6g}") for n in range(math.ceil(top / step) + 1)]


def kobe_matrix(
    run: Callable[..., list[xr.Dataset]], key: str, levels: Sequence[float], unit: str
) -> xr.Dataset:
    """Constant levels of ``"effort"`` or ``"catch_t"``, with only the standing closures."""
    if not (levels := sorted(set(levels))):
        return xr.Dataset()
    word, dim = key.removesuffix("_t"), f"kobe_{key}"

    def chances(future: xr.Dataset) -> xr.Dataset:
        met = objectives_met(future)
        each = xr.concat(met.values(), "objective").assign_coords(objective=list(met))
        what = f"Chance of meeting the objective, at a constant {word}"
        out = xr.Dataset({f"kobe_by_{word}": each.drop_attrs().assign_attrs(long_name=what)})
        if key == "catch_t":
            taken = catch_taken(future).drop_attrs()
            out["kobe_catch_taken"] = taken.assign_attrs(long_name="Chance that it is all caught")
        return out

    about = {"long_name": word.capitalize(), "units": f"{unit} a year"}
    scenarios = [Scenario.model_validate({"name": "Kobe matrix", key: level}) for level in levels]
    matrix = xr.concat(run(scenarios, chances), dim)
    return matrix.assign_coords({dim: (dim, np.array(levels, dtype=float), about)})
