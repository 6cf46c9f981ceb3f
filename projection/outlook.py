"""One species' side of a projection: its starting point, its recruitment and its results."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from ..data.errors import InputError
from ..data.management import Projection
from ..models.draws import Draws
from ..models.parameters import stream
from ..models.stock_model import DEVIATION
from .economics import Accounts
from .effort import Effort
from .reference import Assessed
from .simulator import Outcome, Plan


@dataclass(frozen=True, eq=False)
class Outlook:
    """A fit's draws, thinned or repeated to the projection's replicates."""

    draws: Draws
    effort: Effort
    accounts: Accounts | None
    points: dict[str, np.ndarray]

    @classmethod
    def of(cls, fit: xr.DataTree, chains: int, length: int, costed: bool = True) -> "Outlook":
        assessed = Assessed.of(fit, costed)
        rows = np.arange(chains * length) * assessed.draws.count // (chains * length)
        distinct, places = np.unique(rows, return_inverse=True)
        optima = assessed.take(distinct).optima()
        points = {name: values[places] for name, (values, _, _) in optima.items()}
        if assessed.draws.shape != (chains, length):
            assessed = assessed.take(rows, chains)
        return cls(assessed.draws, assessed.effort, assessed.accounts, points)

    def named_levels(self) -> dict[str, dict[str, float]]:
        """What "recent", "msy" and "mey" stand for: one number each, the median over draws."""
        per_effort, recent = self.effort.mortality.sum(axis=1), self.effort.recent
        sources = {
            "effort": {"msy": "effort_msy", "mey": "effort_mey"},
            "catch_t": {"msy": "msy_t", "mey": "mey_t"},
            "fishing_mortality": {"msy": "fmsy", "mey": "fmey"},
        }
        named = {
            key: {k: float(np.median(self.points[v])) for k, v in each.items() if v in self.points}
            for key, each in sources.items()
        }
        if recent is not None and self.effort.recent_catch_kg is not None:
            named["effort"]["recent"] = float(recent.sum())
            named["catch_t"]["recent"] = self.effort.recent_catch_kg / 1000
            named["fishing_mortality"]["recent"] = float(np.median(per_effort) * recent.sum())
        return named

    def deviations(
        self, options: Projection, years: np.ndarray, seed: int, name: str
    ) -> np.ndarray:
        """Recruitment deviations as [year, draw]. Years that the fit covers keep their own."""
        draws, model = self.draws, self.draws.model
        rng, shape = stream(seed, f"recruitment {name}"), (len(years), draws.count)
        fitted, out = draws.each(DEVIATION), np.zeros(shape)
        if options.recruitment == "drawn":
            sigma = options.recruitment_sigma
            sigma = draws.each("recruitment_sigma") if sigma is None else sigma
            out = model.mean_deviation(sigma) + sigma * rng.standard_normal(shape)
        elif options.recruitment == "resampled":
            pool = np.flatnonzero(model.deviating & (model.observations > 0))
            if not pool.size:
                raise InputError(
                    'recruitment = "resampled" needs years with estimated deviations. Use "drawn".'
                )
            out = fitted[np.arange(draws.count), pool[(rng.random(shape) * len(pool)).astype(int)]]
        out[np.isin(years, model.years)] = fitted.T[np.isin(model.years, years)]
        return out

    def results(
        self, out: Outcome, k: int, plan: Plan, unfished_spawners: np.ndarray
    ) -> xr.Dataset:
        """The results for this species, which is number ``k`` of the outcome."""
        model, points = self.draws.model, self.points
        biomass = model.annual_biomass(out.biomass[k]) / 1000
        catch, effort = out.catch[k].sum(axis=-1), out.effort.sum(axis=-1)
        asked = catch if plan.catch is None else plan.catch.sum(axis=-1, keepdims=True)
        shortfall = np.where(asked - catch > 1e-9 * asked, asked - catch, 0)
        series = {
            "biomass_t": (biomass, "Biomass", "t"),
            "b_over_bmsy": (biomass / points["bmsy_t"], "B/BMSY", "1"),
            "b_over_b0": (biomass / points["b0_t"], "B/B0", "1"),
            "b_over_target": (biomass / points["target_t"], "B/target", "1"),
            "spawner_ratio": (out.spawners[k] / unfished_spawners, "Spawning output/unfished", "1"),
            "recruitment": (out.recruits[k], "Recruitment", "recruits"),
            "catch_t": (catch / 1000, "Catch", "t"),
            "shortfall_t": (shortfall / 1000, "Catch asked for and not taken", "t"),
            "fishing_mortality": (out.mortality[k], "Fishing mortality", "per year"),
            "f_over_fmsy": (out.mortality[k] / points["fmsy"], "F/FMSY", "1"),
        }
        if self.effort.basis:
            rate = np.divide(catch, effort, out=np.full(catch.shape, np.nan), where=effort > 0)
            series["catch_rate_kg"] = (rate, "Catch rate", "kg a unit of effort")
        result = xr.Dataset()
        if self.accounts and model.settings.economics:
            money = model.settings.economics.currency
            value = (out.catch[k] * self.accounts.price).sum(axis=-1)
            profit = self.accounts.profit(value, catch, effort)
            series["profit"] = (profit, "Profit", money)
            result["npv"] = self.draws.label(
                self.accounts.npv(profit), long_name="NPV", units=money
            )
        for name, (values, long_name, units) in series.items():
            result[name] = self.draws.label(values.T, "year", long_name=long_name, units=units)
        for name, label in (("bmsy", "BMSY"), ("limit", "the limit")):
            risk = (biomass < points[f"{name}_t"]).mean(axis=1)
            result[f"risk_below_{name}"] = (
                "year",
                risk,
                {"long_name": f"Risk of biomass below {label}"},
            )
        return result
