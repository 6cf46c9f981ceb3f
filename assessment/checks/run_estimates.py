"""The results by which one run of a model is compared with another."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from ...models.draws import SAMPLE, Draws, as_fit
from ...models.dynamics.production import K, R
from ...models.stock_model import StockModel
from .verdicts import QUANTILES

ReferencePoints = Callable[[xr.DataTree], Any]

# Status and biomass are those of the last whole year.
LABELS = {
    "steepness": ("Steepness", ""),
    "unfished_recruitment": ("Unfished recruitment", "recruits a year"),
    "natural_mortality": ("Natural mortality", "per year"),
    K: ("Carrying capacity K", "t"),
    R: ("Growth rate r", "per year"),
    "msy_t": ("MSY", "t a year"),
    "effort_msy": ("Effort at MSY", "{effort} a year"),
    "bmsy_t": ("BMSY", "t"),
    "biomass_t": ("Biomass", "t"),
    "b_over_bmsy": ("B/BMSY", ""),
    "b_over_b0": ("B/B0", ""),
    "f_over_fmsy": ("F/FMSY", ""),
}
ADVICE = ("msy_t", "b_over_bmsy")
YEARLY = ("biomass_t", "b_over_bmsy", "fishing_mortality", "recruitment")


def measure(fit: xr.DataTree, points: xr.Dataset) -> xr.Dataset:
    """By draw: an ``estimate`` of each ``quantity``, and series by year."""
    draws = Draws.of(fit)
    settings, known = (
        draws.model.settings,
        fit["posterior"].to_dataset().merge(points, join="outer", compat="override"),
    )
    if settings.by_production:
        values = {name: draws.each(name) for name in (K, R)}
    else:
        values = {"steepness": draws.each("steepness"), "unfished_recruitment": draws.unfished()}
        values["natural_mortality"] = draws.model.dynamics.turnover(draws.values) * np.ones(
            draws.count
        )
    last = known.isel(year=draws.model.ended_years - 1) if "year" in known.dims else known
    for name in LABELS.keys() - values.keys():
        values[name] = last[name].values.ravel() if name in last else np.full(draws.count, np.nan)
    estimates = np.stack([values[name] for name in LABELS], axis=1)
    out = known[[name for name in YEARLY if name in known]]
    out["estimate"] = draws.label(estimates, "quantity")
    units = [unit.format(effort=settings.fishery.effort_unit) for _, unit in LABELS.values()]
    labels = [label for label, _ in LABELS.values()]
    out = out.assign_coords(quantity=list(LABELS), label=("quantity", labels))
    return out.assign_coords(unit=("quantity", units)).drop_attrs(deep=False)


def measure_draws(draws: Draws, seed: int, reference_points: ReferencePoints) -> xr.Dataset:
    """As :func:`measure`, without the time that economics and other cases would take."""
    stock = draws.model.stock
    plain = stock.settings.reference_points.model_copy(update={"case": ()})
    settings = stock.settings.model_copy(update={"economics": None, "reference_points": plain})
    fit = as_fit(replace(draws, model=StockModel(replace(stock, settings=settings))), seed, "nuts")
    return measure(fit, reference_points(fit))


def side_by_side(runs: Mapping[str, tuple[xr.Dataset, bool]]) -> xr.Dataset:
    """Each run's quantiles, and whether it ``converged``."""
    each = [
        measured.quantile(QUANTILES, SAMPLE, skipna=False, keep_attrs=True)
        for measured, _ in runs.values()
    ]
    out = xr.concat(each, "run", "all", join="outer", coords="minimal", compat="override")
    converged = ("run", [verdict for _, verdict in runs.values()])
    return out.assign(converged=converged).assign_coords(run=list(runs))
