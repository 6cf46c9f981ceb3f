"""The measures by which scenarios are judged, each defined once.

A measure turns a draw's yearly series into one number. The definitions take plain arrays whose last
axis is the year, so that they serve both the search's workers and a projection's dataset.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr

from ..models.draws import SAMPLE


def last_year(values: np.ndarray) -> np.ndarray:
    return values[..., -1]


def yearly_mean(values: np.ndarray) -> np.ndarray:
    return values.mean(axis=-1)


def share_of_years(values: np.ndarray) -> np.ndarray:
    """The share of years in which there is any."""
    return yearly_mean(values > 0)


def overall_catch_rate(catch_t: np.ndarray, effort: np.ndarray) -> np.ndarray:
    """Total catch in kg over total effort. It is NaN if there is no effort."""
    fished = yearly_mean(effort)
    return 1000 * yearly_mean(catch_t) / np.where(fished > 0, fished, np.nan)


def variability(values: np.ndarray) -> np.ndarray:
    """The mean of |x[y] − x[y − 1]|, as a share of the mean of x."""
    change = np.abs(np.diff(values)).sum(axis=-1) / max(values.shape[-1] - 1, 1)
    return change / np.maximum(yearly_mean(values), 1e-300)


class Measure(NamedTuple):
    """``series`` names the yearly series that ``of`` takes, unless that is the measure's own."""

    of: Callable[..., np.ndarray]
    series: tuple[str, ...] = ()
    a_year: bool = False  # whether its unit is that of the series, a year


MEASURES = {
    "biomass_t": Measure(last_year),
    "exploitable_t": Measure(last_year),
    "b_over_bmsy": Measure(last_year),
    "b_over_target": Measure(last_year),
    "risk_below_bmsy": Measure(last_year),
    "risk_below_limit": Measure(last_year),
    "spawner_ratio": Measure(yearly_mean),
    "last_spawner_ratio": Measure(last_year, ("spawner_ratio",)),
    "catch_t": Measure(yearly_mean, a_year=True),
    "effort": Measure(yearly_mean, a_year=True),
    "fleet_effort": Measure(yearly_mean, a_year=True),
    "fleet_catch_t": Measure(yearly_mean, a_year=True),
    "shortfall_t": Measure(yearly_mean, a_year=True),
    "value": Measure(yearly_mean, a_year=True),
    "profit": Measure(yearly_mean, a_year=True),
    "fleet_profit": Measure(yearly_mean, a_year=True),
    "vessels": Measure(yearly_mean),
    "catch_rate_kg": Measure(overall_catch_rate, ("catch_t", "effort")),
    "catch_variability": Measure(variability, ("catch_t",)),
    "closure_probability": Measure(share_of_years, ("trigger_step",)),
    "shortfall_probability": Measure(share_of_years, ("shortfall_t",)),
}


def _sources(name: str) -> tuple[str, ...]:
    return MEASURES[name].series or (name,)


def measure(name: str, series: Mapping[str, np.ndarray]) -> np.ndarray:
    """One measure in each draw, from yearly series as [draw, year]."""
    return MEASURES[name].of(*(series[source] for source in _sources(name)))


def over_years(future: xr.Dataset, names: Iterable[str]) -> xr.Dataset:
    """Those of the named measures that a projection has the series for.

    A variable that has no years, such as the NPV, is a measure already.
    """
    found = {}
    for name in names:
        if name in future and "year" not in future[name].dims:
            found[name] = future[name]
        elif name in MEASURES and all(source in future for source in _sources(name)):
            arrays, own = [future[source] for source in _sources(name)], MEASURES[name]
            values = xr.apply_ufunc(own.of, *arrays, input_core_dims=[["year"]] * len(arrays))
            values.attrs = dict(future[name].attrs) if name in future else {}
            if own.a_year:
                values.attrs["units"] += " a year"
            found[name] = values
    return xr.Dataset(found)


def risk_events(biomass_t: np.ndarray, points: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Whether ``biomass_t[..., draw]`` is below its own draw's BMSY, and its limit."""
    return {f"risk_below_{name}": biomass_t < points[f"{name}_t"] for name in ("bmsy", "limit")}


def years_at_risk(below: np.ndarray, risk_in: str) -> np.ndarray:
    """What counts of ``below[draw, year]``, for a risk in "any-year", "last-year" or "worst-year".

    The worst year is known only once all the draws are in, so for it every year is kept.
    """
    if risk_in == "any-year":
        return np.asarray(below.any(axis=-1))
    return last_year(below) if risk_in == "last-year" else below


def is_chance(name: str) -> bool:
    return name.startswith(("risk_", "closure_probability", "shortfall_probability"))


def probabilities(one: xr.Dataset) -> dict[str, float]:
    """For one scenario and species: the last year's risks, and chances over all draws and years."""
    risks = over_years(one, ("risk_below_bmsy", "risk_below_limit"))
    found = {str(name): float(risk) for name, risk in risks.items()}
    for name in ("closure_probability", "shortfall_probability"):
        end_to_end = {source: one[source].values.ravel() for source in _sources(name)}
        found[name] = float(measure(name, end_to_end))
    return found


def trigger_starts(future: xr.Dataset) -> np.ndarray:
    """[scenario, trigger, season] the chance a year that a trigger closure starts then."""
    order = ("scenario", "trigger", "season", "year")
    return yearly_mean(future["trigger_probability"].transpose(*order).values)


def objectives_met(future: xr.Dataset) -> dict[str, xr.DataArray]:
    """The chance, in each year, of meeting each objective of the Kobe strategy matrix."""
    healthy, light = future["b_over_bmsy"] >= 1, future["f_over_fmsy"] <= 1
    return {
        "above_bmsy_below_fmsy": (healthy & light).mean(SAMPLE),
        "above_bmsy": healthy.mean(SAMPLE),
        "below_fmsy": light.mean(SAMPLE),
        "above_target": (future["b_over_target"] >= 1).mean(SAMPLE),
        "above_limit": 1 - future["risk_below_limit"],
    }


def catch_taken(future: xr.Dataset) -> xr.DataArray:
    """The chance, in each year, that the stock gives all of the catch that is asked for."""
    return (future["shortfall_t"] == 0).mean(SAMPLE)
