"""Reference points and stock status, draw by draw."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from ..data.errors import InputError
from ..data.fishery import Fishery
from ..data.observations import slug
from ..data.stock import Stock
from ..data.storage import inherited, species_fits
from ..models.draws import Draws, fixed_fit
from .economics import Accounts, draw_accounts
from .effort import Effort, describe_effort
from .equilibrium import Equilibria, State

_LEVELS = 41


@dataclass(frozen=True, eq=False)
class Assessed:
    """A fit, in the form that reference points and projections start from."""

    draws: Draws
    effort: Effort
    accounts: Accounts | None

    @classmethod
    def of(cls, fit: xr.DataTree, costed: bool = True) -> "Assessed":
        draws = Draws.of(fit)
        model, seed = draws.model, int(fit.attrs["seed"])
        effort, economics = (
            describe_effort(draws, seed),
            model.settings.economics if costed else None,
        )
        if economics and not effort.basis:
            raise InputError(
                "[economics] needs a link from effort to fishing mortality. Give catch.effort, a "
                "catch-rate index, or q in [fishery]."
            )
        accounts = economics and draw_accounts(economics, model.calendar, seed, draws.count)
        return cls(draws, effort, accounts)

    def take(self, rows: np.ndarray, chains: int = 1) -> "Assessed":
        accounts = self.accounts and self.accounts.take(rows)
        return Assessed(self.draws.take(rows, chains), self.effort.take(rows), accounts)

    @cached_property
    def equilibria(self) -> Equilibria:
        return Equilibria(self.draws, self.effort.mortality)

    def optima(self) -> dict[str, tuple[np.ndarray, str, str]]:
        """Each reference point's values, long name and unit."""
        settings, equilibria = self.draws.model.settings, self.equilibria
        fmsy = equilibria.best(lambda state, f, rows: state.catch.sum(axis=1))
        msy, b0 = equilibria.at(fmsy), equilibria.at(np.zeros(len(fmsy))).biomass / 1000
        bmsy = msy.biomass / 1000
        limit, target = settings.reference_points.shares
        base = bmsy if settings.reference_points.relative_to == "bmsy" else b0
        points = {
            "msy_t": (msy.catch.sum(axis=1) / 1000, "MSY", "t a year"),
            "fmsy": (fmsy, "F at MSY", "per year"),
            "bmsy_t": (bmsy, "Biomass at MSY", "t"),
            "b0_t": (b0, "Unfished biomass", "t"),
            "bmsy_over_b0": (bmsy / b0, "BMSY/B0", "1"),
            "limit_t": (limit * base, "Limit biomass", "t"),
            "target_t": (target * base, "Target biomass", "t"),
            "msy_at_bound": (
                fmsy > 0.999 * equilibria.most,
                "Yield still rises at the most F",
                "1",
            ),
        }
        unit = settings.fishery.effort_unit
        if self.effort.basis:
            effort = fmsy / self.effort.mortality.sum(axis=1)
            rate = msy.catch.sum(axis=1) / effort
            points["effort_msy"] = (effort, "Effort at MSY", f"{unit} a year")
            points["catch_rate_msy_kg"] = (rate, "Catch rate at MSY", "kg a unit of effort")
        if self.accounts and settings.economics:
            money = settings.economics.currency
            points["profit_msy"] = (self.profit(msy, fmsy), "Profit at MSY", f"{money} a year")
            points |= self._economic(self.accounts, msy, fixed=True)
            if settings.economics.has_fixed_costs:
                for name, (values, label, units) in self._economic(
                    self.accounts, msy, False
                ).items():
                    stem, _, end = name.rpartition("_")
                    name = f"{stem}_variable_{end}" if end in ("t", "kg") else f"{name}_variable"
                    points[name] = (values, f"{label}, variable costs only", units)
        return points

    def profit(
        self, state: State, f: np.ndarray, rows: np.ndarray | None = None, fixed: bool = True
    ) -> np.ndarray:
        assert self.accounts
        rows = self.equilibria.rows if rows is None else rows
        accounts, effort = self.accounts.take(rows), f / self.effort.mortality[rows].sum(axis=1)
        value = (state.catch * accounts.price).sum(axis=1)
        return accounts.profit(value, state.catch.sum(axis=1), effort, fixed)

    def _economic(
        self, accounts: Accounts, msy: State, fixed: bool
    ) -> dict[str, tuple[np.ndarray, str, str]]:
        settings = self.draws.model.settings
        assert settings.economics
        money, unit = settings.economics.currency, settings.fishery.effort_unit
        f = self.equilibria.best(lambda state, f, rows: self.profit(state, f, rows, fixed))
        state = self.equilibria.at(f)
        profit = self.profit(state, f, fixed=fixed)
        price = (msy.catch * accounts.price).sum(axis=1) / msy.catch.sum(axis=1)
        break_even = accounts.break_even(price, fixed)
        return {
            "mey_t": (state.catch.sum(axis=1) / 1000, "MEY", "t a year"),
            "effort_mey": (
                f / self.effort.mortality.sum(axis=1),
                "Effort at MEY",
                f"{unit} a year",
            ),
            "fmey": (f, "F at MEY", "per year"),
            "bmey_t": (state.biomass / 1000, "Biomass at MEY", "t"),
            "profit_mey": (profit, "Profit at MEY", f"{money} a year"),
            "npv_mey": (accounts.npv(profit[None]), "NPV at MEY", money),
            "break_even_kg": (break_even, "Break-even catch rate", "kg a unit of effort"),
        }


def reference_points(fit: xr.DataTree | Stock | Fishery) -> Any:
    """Equilibrium reference points, the yield curve, and status over time, for every draw.

    Fishing follows the recent seasonal pattern, at the last year's fishing power.

    Parameters
    ----------
    fit
        A fit, or a stock whose parameters are all fixed.

    Returns
    -------
    xarray.Dataset
        For a fishery, a DataTree with one such child a species. They are those of each species'
        own fit, and take no account of regions.
    """
    fit = fixed_fit(fit) if isinstance(fit, Stock | Fishery) else fit
    if each := species_fits(fit):
        tree = xr.DataTree.from_dict({slug(n): reference_points(one) for n, one in each.items()})
        tree.attrs = inherited(fit)
        return tree
    assessed = Assessed.of(fit)
    draws, effort = assessed.draws, assessed.effort
    out = xr.Dataset(attrs=inherited(fit) | {"effort_basis": effort.basis or ""})
    for name, (values, long_name, units) in assessed.optima().items():
        out[name] = draws.label(values, long_name=long_name, units=units)
    if draws.model.years.size:
        past = fit["posterior"].to_dataset()
        ratios = {
            "b_over_bmsy": ("B/BMSY", past["biomass_t"] / out["bmsy_t"]),
            "b_over_b0": ("B/B0", past["biomass_t"] / out["b0_t"]),
            "f_over_fmsy": ("F/FMSY", past["fishing_mortality"] / out["fmsy"]),
        }
        for name, (long_name, ratio) in ratios.items():
            whole = ratio.isel(year=slice(draws.model.ended_years))
            out[name] = whole.drop_attrs().assign_attrs(long_name=long_name, units="1")
    return out.merge(_yield_curve(assessed, out["fmsy"].values.ravel()))


def _yield_curve(assessed: Assessed, fmsy: np.ndarray) -> xr.Dataset:
    """Equilibria at levels of effort that all draws share, or of F where effort is unknown."""
    draws, settings = assessed.draws, assessed.draws.model.settings
    per_effort = assessed.effort.mortality.sum(axis=1)
    top = np.minimum(2.5 * fmsy, assessed.equilibria.most) / per_effort
    levels = np.linspace(0, np.quantile(top, 0.75), _LEVELS)
    rows = []
    for level in levels:
        state = assessed.equilibria.at(level * per_effort)
        state = State(*(array.clip(min=0) for array in state))
        profit = assessed.profit(state, level * per_effort) if assessed.accounts else 0 * fmsy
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
        what = {"long_name": "Fishing mortality", "units": "per year"}
    return xr.Dataset(curve, {"level": ("level", levels, what)})
