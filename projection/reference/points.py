"""Reference points and stock status, draw by draw."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from ...data.errors import InputError
from ...data.fishery import Fishery
from ...data.results.ensembles import ensemble_fits, naming, pooled
from ...data.results.fits import inherited, species_fits, stock_of
from ...data.stock import Stock
from ...data.words import catch_rate_unit, slug
from ...models.draws import Draws, fit_of
from ...models.dynamics.free_start import LEVEL
from ...models.kernel.batch import Histories
from ...models.kernel.system import BIOMASS
from ..simulator.joint import Joint
from .cases import case_points
from .economics import Accounts
from .fishing_power import power_points
from .joint_points import joint_points
from .optima import OPTIMA, Assessed, Point
from .past_rates import past_rates

_LEVELS = 41


def reference_points(fit: xr.DataTree | Stock | Fishery) -> Any:
    """Equilibrium reference points, the yield curve, and status over time, for every draw.

    Fishing follows the recent pattern over seasons and regions, at the last year's fishing power.
    The stock file's ``reference_points.case`` gives the optima under other conditions too.

    Parameters
    ----------
    fit
        A fit or an ensemble, or a stock whose parameters are all fixed.

    Returns
    -------
    xarray.Dataset
        For a fishery, a DataTree with one such child a species. They are those of each species'
        own fit, which has no regions. Beside them, the ``fishery_`` variables are the optima of
        all the species together, over the regions.
    """
    fit = fit_of(fit)
    if each := species_fits(fit):
        return _of_fishery(fit, each)
    if runs := ensemble_fits(fit):
        return _of_ensemble(fit, runs)
    assessed = Assessed.of(fit)
    return _points(fit, assessed, _levels([assessed]))


def _of_fishery(fit: xr.DataTree, fits: dict[str, xr.DataTree]) -> xr.DataTree:
    every, fishery = [reference_points(each) for each in fits.values()], stock_of(fit)
    assert isinstance(fishery, Fishery)
    if all(each.attrs["effort_basis"] for each in every):
        every = map(xr.Dataset.merge, every, joint_points(Joint(fit, fishery)))
    tree = xr.DataTree.from_dict(dict(zip((slug(n, fits) for n in fits), every, strict=True)))
    tree.attrs = inherited(fit)
    return tree


def _of_ensemble(fit: xr.DataTree, runs: dict[str, xr.DataTree]) -> xr.Dataset:
    every = {}
    for name, run in runs.items():
        with naming(name):
            every[name] = Assessed.of(run)
    unlinked = [name for name, assessed in every.items() if not assessed.effort.basis]
    if 0 < len(unlinked) < len(every):
        raise InputError(
            f"Run '{unlinked[0]}' has no link from effort to fishing mortality, and others do. "
            "Give it catch.effort or q in [fishery], or leave it out of the ensemble."
        )
    levels = _levels(list(every.values()))
    each = {name: _points(runs[name], assessed, levels) for name, assessed in every.items()}
    basis = next(iter(each.values())).attrs["effort_basis"]
    return pooled(each).assign_attrs(inherited(fit) | {"effort_basis": basis})


def _points(fit: xr.DataTree, assessed: Assessed, levels: np.ndarray) -> xr.Dataset:
    draws, effort = assessed.draws, assessed.effort
    out = xr.Dataset(attrs=inherited(fit) | {"effort_basis": effort.basis or ""})
    for name, (values, long_name, units) in assessed.optima().items():
        out[name] = draws.label(values, long_name=long_name, units=units)
    if draws.model.years.size:
        past = fit["posterior"].to_dataset()
        unfished = draws.label(dynamic_b0(draws), "year").assign_coords(year=past["year"])
        what = "Biomass had there been no fishing"
        out["dynamic_b0_t"] = unfished[..., : draws.model.ended_years].assign_attrs(
            long_name=what, units="t"
        )
        ratios = {
            "b_over_dynamic_b0": ("B/dynamic B0", past["biomass_t"] / unfished),
            "s_over_smsy": ("S/SMSY", past["spawners"] / out["spawners_msy"]),
            "b_over_bmsy": ("B/BMSY", past["biomass_t"] / out["bmsy_t"]),
            "b_over_b0": ("B/B0", past["biomass_t"] / out["b0_t"]),
            "f_over_fmsy": ("F/FMSY", past["fishing_mortality"] / out["fmsy"]),
        }
        for name, (long_name, ratio) in ratios.items():
            whole = ratio.isel(year=slice(draws.model.ended_years))
            out[name] = whole.drop_attrs().assign_attrs(long_name=long_name, units="1")
    for kind in assessed.kinds if effort.basis else ():
        what = "Catch rate at {}{}".format(*OPTIMA[kind])
        out[f"step_catch_rate_{kind}_kg"] = draws.label(
            assessed.catch_rates(kind),
            "season",
            "region",
            long_name=what,
            units=catch_rate_unit(draws.model.settings.fishery.effort_unit),
        )

    def at_mey(power: float, accounts: Accounts) -> dict[str, Point]:
        changed = assessed.with_power(power, accounts)
        return changed.describe("mey", changed.best("mey"))

    seed, settings = int(fit.attrs["seed"]), draws.model.settings
    out = out.merge(case_points(assessed, seed)).merge(_yield_curve(assessed, levels))
    out = out.merge(power_points(settings, seed, draws.count, at_mey, draws.label))
    out = out.merge(past_rates(assessed), join="exact")
    if "season" not in out.dims:
        return out
    out.coords["season"], names = (
        draws.model.calendar.season_names(),
        draws.model.settings.region_names,
    )
    return out.assign_coords(region=list(names)) if names else out.squeeze("region")


def dynamic_b0(draws: Draws) -> np.ndarray:
    """[draw, year] tonnes, from an unfished start, with the same deviations and covariates."""
    model, seasons = draws.model, draws.model.form.seasons
    unfished = replace(
        draws, values={k: x for k, x in draws.values.items() if k not in ("start_depletion", LEVEL)}
    )
    none = np.zeros((model.places, model.form.regions))

    def extract(_: Draws, past: Histories) -> dict[str, np.ndarray]:
        kg = past.trace[..., BIOMASS].sum(axis=2)
        kg = np.pad(kg, ((0, 0), (0, -model.places % seasons)), constant_values=np.nan)
        return {"": model.annual_biomass(kg.reshape(len(kg), -1, seasons)) / 1000}

    return unfished.from_histories(extract, fishing_mortality=none)[""]


def _levels(every: list[Assessed]) -> np.ndarray:
    """Levels of effort that all draws share, or of F where effort is unknown."""
    tops = [
        np.minimum(2.5 * each.states["msy"].f, each.equilibria.most) / each.effort.yearly_mortality
        for each in every
    ]
    return np.linspace(0, np.quantile(np.concatenate(tops), 0.75), _LEVELS)


def _yield_curve(assessed: Assessed, levels: np.ndarray) -> xr.Dataset:
    draws, settings = assessed.draws, assessed.draws.model.settings
    rows = []
    for level, f in zip(levels, assessed.mortality_at(levels), strict=True):
        state = assessed.equilibria.at(f)
        effort = level * assessed.effort.cells.sum(axis=(0, 1))
        profit = assessed.gain("mey", state.rows, state.catch, state.value, effort)
        rows.append((state.catch.sum(axis=1) / 1000, state.biomass / 1000, profit))
    catch, biomass, profit = np.moveaxis(np.array(rows), 0, -1)
    curve = {
        "equilibrium_catch_t": draws.label(catch, "level", long_name="Catch", units="t a year"),
        "equilibrium_biomass_t": draws.label(biomass, "level", long_name="Biomass", units="t"),
    }
    if settings.economics:
        units = f"{settings.economics.currency} a year"
        curve["equilibrium_profit"] = draws.label(profit, "level", long_name="Profit", units=units)
    what = {"long_name": "Effort", "units": f"{settings.fishery.effort_unit} a year"}
    if not assessed.effort.basis:
        summed = ", summed over regions" if len(settings.regions) > 1 else ""
        what = {"long_name": f"Fishing mortality{summed}", "units": "per year"}
    return xr.Dataset(curve, {"level": ("level", levels, what)})
