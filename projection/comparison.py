"""Scenarios against a baseline, draw by draw."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import xarray as xr

from ..data.errors import InputError, suggest
from ..models.draws import SAMPLE, flat
from .scenario_measures import over_years

_COMPARED = (
    "biomass_t", "b_over_bmsy", "b_over_target", "risk_below_bmsy", "risk_below_limit", "catch_t",
    "effort", "shortfall_t", "value", "profit", "spawner_ratio", "vessels", "npv",
    "region_spawner_ratio", "catch_rate_kg",
)  # fmt: skip
# The performance measures that are relative to the baseline: what each is of, and its label.
_RELATIVE = {
    "relative_npv": ("npv", "Relative NPV"),
    "relative_spawners": ("last_spawner_ratio", "Relative spawning output"),
    "relative_exploitable": ("exploitable_t", "Relative exploitable biomass"),
}
# A relative difference smaller than this is rounding error.
_SAME = 1e-9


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
    for name, own in over_years(future, _COMPARED).items():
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
    found = over_years(future, ("catch_t", "effort", "catch_rate_kg"))
    for name, (source, label) in _RELATIVE.items():
        if (values := over_years(future, [source]).get(source)) is not None:
            middle = values.sel(scenario=baseline, drop=True).median(SAMPLE)
            relative = 1 + (values - middle) / abs(middle).where(middle != 0)
            found[name] = relative.drop_attrs().assign_attrs(long_name=label, units="1")
    return found.assign_attrs(future.attrs | {"baseline": baseline}).reset_coords(drop=True)


@dataclass(frozen=True, eq=False)
class Change:
    """One measure's change in each draw. ``percent`` is NaN where the baseline has none of it."""

    percent: np.ndarray
    difference: np.ndarray

    @property
    def higher(self) -> float:
        return float(np.mean(self.difference > 0))

    @property
    def lower(self) -> float:
        return float(np.mean(self.difference < 0))

    @property
    def certain(self) -> bool:
        """Whether it is the same in every draw."""
        return np.allclose(self.difference, self.difference[0], rtol=_SAME, atol=0)


@dataclass(frozen=True)
class Contrast:
    """A scenario against its own baseline."""

    scenario: str
    baseline: str
    changes: dict[str, Change]


def contrasts(future: xr.Dataset, measures: Collection[str]) -> list[Contrast]:
    """For one species, every scenario that has another of the projection's as its baseline."""
    if "baseline" not in future.coords:
        return []
    names = [str(name) for name in future["scenario"].values]
    bases = [str(name) for name in future["baseline"].values]
    # A selection of scenarios may have left a baseline out.
    bases = [base if base in names else name for name, base in zip(names, bases, strict=True)]
    compared = compare_scenarios(future.assign_coords(baseline=("scenario", bases)))
    known = [key for key in measures if f"{key}_over_baseline" in compared]
    return [
        Contrast(name, base, {key: _change(compared.isel(scenario=i), key) for key in known})
        for i, (name, base) in enumerate(zip(names, bases, strict=True))
        if name != base
    ]


def _change(compared: xr.Dataset, key: str) -> Change:
    relative = flat(compared[f"{key}_over_baseline"]) - 1
    same = np.abs(relative) < _SAME
    difference = flat(compared[f"{key}_difference"])
    return Change(np.where(same, 0, 100 * relative), np.where(same, 0, difference))


def _known(future: xr.Dataset, name: str) -> str:
    names = [str(each) for each in future["scenario"].values]
    if name not in names:
        raise InputError(f"There is no scenario '{name}'. {suggest(name, names)}")
    return name
