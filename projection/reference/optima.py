"""MSY and MEY, draw by draw, under one way of fishing and one set of costs."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr

from ...data.errors import InputError
from ...data.settings.managed import Managed
from ...data.words import catch_rate_unit
from ...models.draws import Draws
from .economics import Accounts, draw_accounts
from .effort import Effort, describe_effort
from .equilibrium import Cycles, Equilibria, State, holding

# What each optimum is called, within a label and at its end.
OPTIMA = {"msy": ("MSY", ""), "mey": ("MEY", ""), "mey_variable": ("MEY", ", variable costs only")}
# Where the effort that an F takes is worked out, to be interpolated.
MULTIPLES_OF_MSY = np.append(np.linspace(0, 3, 46), np.geomspace(3.3, 30, 12))


_known: ContextVar[dict[Any, Any]] = ContextVar("known")


@contextmanager
def sharing_optima(known: dict[Any, Any]) -> Iterator[None]:
    """Keep each fit's optima in ``known``, to find them once. No fit may be changed meanwhile."""
    before = _known.set(known)
    try:
        yield
    finally:
        _known.reset(before)


class Point(NamedTuple):
    values: np.ndarray  # [draw, ...]
    label: str
    unit: str


def returns(
    kind: str, settings: Managed, accounts: Accounts, profit: np.ndarray, effort: np.ndarray
) -> dict[str, Point]:
    """The profit, NPV and vessels at an optimum."""
    short, money = OPTIMA[kind][0], settings.currency
    points = {
        f"profit_{kind}": Point(profit, f"Profit at {short}", f"{money} a year"),
        f"npv_{kind}": Point(accounts.npv(profit[None]), f"NPV at {short}", money),
    }
    if settings.counts_vessels:
        points[f"vessels_{kind}"] = Point(accounts.vessels(effort), f"Vessels at {short}", "1")
    return points


def settled(effort: Any, f: np.ndarray, taken: np.ndarray, most: np.ndarray) -> np.ndarray:
    """[draw] the least F that takes an effort, where ``f[level, draw]`` takes ``taken``.

    Past the most effort that any equilibrium takes, the stock collapses, and F is ``most``.
    """
    taken, draws = np.maximum.accumulate(taken, axis=0), np.arange(len(most))
    above = (taken < effort).sum(axis=0).clip(1, len(f) - 1)
    low, high = taken[above - 1, draws], taken[above, draws]
    share = (effort - low) / np.maximum(high - low, 1e-100)
    found = f[above - 1, draws] + share * (f[above, draws] - f[above - 1, draws])
    return np.where(effort > taken[-1], most, found)


@dataclass(frozen=True, eq=False)
class Assessed:
    """A fit, in the form that reference points and projections start from."""

    draws: Draws
    effort: Effort
    accounts: Accounts | None
    # Equilibria by the spread of effort. Copies with other costs or fishing power share them.
    found: dict[bytes, Equilibria] = field(default_factory=dict)
    # [draw] an F past which an optimum under another spread is looked for only if it must be
    ceiling: np.ndarray | None = None

    @classmethod
    def of(cls, fit: xr.DataTree, costed: bool = True) -> Self:
        draws, seed = Draws.of(fit), int(fit.attrs["seed"])
        costed, known = costed and bool(draws.model.settings.economics), _known.get({})
        arrays = (each.data for each in fit["posterior"].data_vars.variables.values())
        if (key := (fit.attrs["settings"], seed, costed, *map(id, arrays))) not in known:
            # The fit is held, so that no other's arrays can take the same ids.
            known[key] = cls._of(draws, seed, costed), fit
        return known[key][0]

    @classmethod
    def _of(cls, draws: Draws, seed: int, costed: bool) -> Self:
        effort = describe_effort(draws, seed)
        if costed and not effort.basis:
            where = f" in '{effort.unlinked[0]}'" if draws.model.form.regions > 1 else ""
            raise InputError(
                f"[economics] needs a link from effort to fishing mortality{where}. Give "
                "catch.effort, a catch-rate index, or q in [fishery]."
            )
        return cls(draws, effort, draw_accounts(draws, seed) if costed else None)

    def take(self, rows: np.ndarray, chains: int = 1) -> Self:
        accounts = self.accounts and self.accounts.take(rows)
        return type(self)(self.draws.take(rows, chains), self.effort.take(rows), accounts)

    def with_power(self, power: np.ndarray | float, accounts: Accounts | None) -> Self:
        """With catchability multiplied, by draw or for all, and other costs. Prices stay."""
        catchability = self.effort.catchability * np.reshape(power, (-1, 1, 1, 1))
        if accounts and self.accounts:
            accounts = replace(accounts, price=self.accounts.price)
        effort = replace(self.effort, catchability=catchability)
        return replace(self, effort=effort, accounts=accounts)

    def fished_as(self, cells: np.ndarray) -> Self:
        return replace(self, effort=self.effort.spread_as(cells))

    @cached_property
    def cycles(self) -> Cycles:
        known = next(iter(self.found.values()), None)
        if known and self.draws.model.form.fleets == 1:
            return known.cycles
        return Cycles.of(self.draws, self.accounts and self.accounts.price, self.effort.felt)

    @property
    def equilibria(self) -> Equilibria:
        if (key := self.effort.cells.tobytes()) not in self.found:
            self.found[key] = Equilibria(self.cycles, self.effort.mortality, self.ceiling)
        return self.found[key]

    @property
    def kinds(self) -> list[str]:
        """The optima that there are."""
        return self.draws.model.settings.optima if self.accounts else ["msy"]

    @cached_property
    def _per_mortality(self) -> np.ndarray:
        """[draw, region] the effort that one unit of F takes."""
        return self.effort.cells.sum(axis=(0, 1)) / self.effort.yearly_mortality[:, None]

    def effort_at(self, state: State) -> np.ndarray:
        """[draw, region]"""
        f = state.f
        if self.effort.hyperstability:
            f = f / self.effort.at_equilibrium(state.fished_kg, state.rows)
        return self._per_mortality[state.rows] * f[:, None]

    def mortality_at(self, efforts: np.ndarray) -> np.ndarray:
        """[level, draw] the F at which the stock settles, under each of some yearly efforts."""
        if not self.effort.hyperstability:
            return np.outer(efforts, self.effort.yearly_mortality)
        most = self.equilibria.most
        grid = np.minimum(np.outer(MULTIPLES_OF_MSY, self.states["msy"].f), most)
        states = [self.equilibria.at(f) for f in grid]
        taken = np.array([self.effort_at(x).sum(axis=1) * (x.recruits > 0) for x in states])
        return np.array([settled(effort, grid, taken, most) for effort in efforts])

    def gain(
        self, kind: str, rows: np.ndarray, catch: np.ndarray, value: np.ndarray, effort: np.ndarray
    ) -> np.ndarray:
        """What an optimum is the greatest of, from arrays that end in [draw, region]."""
        if kind == "msy" or not self.accounts:
            return catch.sum(axis=-1)
        return self.accounts.costs(rows).profit(value, catch, effort, kind == "mey")

    def profit(self, state: State, kind: str = "mey") -> np.ndarray:
        return self.gain(kind, state.rows, state.catch, state.value, self.effort_at(state))

    def best(self, kind: str) -> State:
        own = self.equilibria
        found = own.best(lambda state: self.profit(state, kind))
        if ((found.f > 0.9 * own.most) & (own.most < own.limit)).any():
            del self.found[self.effort.cells.tobytes()]
            return replace(self, ceiling=None).best(kind)
        return found

    def describe(self, kind: str, state: State) -> dict[str, Point]:
        """An optimum's yield, effort and returns, by their names in the results."""
        settings, (short, end) = self.draws.model.settings, OPTIMA[kind]
        catch, effort = state.catch.sum(axis=1), self.effort_at(state)
        total, unit = effort.sum(axis=1), settings.fishery.effort_unit
        points = {
            f"{kind}_t": (catch / 1000, short, "t a year"),
            f"f{kind}": (state.mortality, f"F at {short}", "per year"),
            f"b{kind}_t": (state.biomass / 1000, f"Biomass at {short}", "t"),
        }
        if self.effort.basis:
            rate = np.divide(catch, total, out=np.full(len(catch), np.nan), where=total > 0)
            points[f"effort_{kind}"] = (total, f"Effort at {short}", f"{unit} a year")
            points[f"catch_rate_{kind}_kg"] = (
                rate,
                f"Catch rate at {short}",
                catch_rate_unit(unit),
            )
        if self.accounts:
            profit = self.profit(state, "mey" if kind == "msy" else kind)
            points |= returns(kind, settings, self.accounts, profit, effort)
        return {name: Point(x, label + end, unit) for name, (x, label, unit) in points.items()}

    @cached_property
    def states(self) -> dict[str, State]:
        return {kind: self.best(kind) for kind in self.kinds}

    def optima(self) -> dict[str, Point]:
        settings, msy = self.draws.model.settings, self.states["msy"]
        b0, bmsy = self.equilibria.at(0 * msy.f).biomass / 1000, msy.biomass / 1000
        limit, target = settings.reference_points.shares
        base = bmsy if settings.reference_points.relative_to == "bmsy" else b0
        points = self.describe("msy", msy) | {
            "b0_t": Point(b0, "Unfished biomass", "t"),
            "bmsy_over_b0": Point(bmsy / b0, "BMSY/B0", "1"),
            "limit_t": Point(limit * base, "Limit biomass", "t"),
            "target_t": Point(target * base, "Target biomass", "t"),
            "msy_at_bound": Point(
                msy.f > 0.999 * self.equilibria.most, "Yield still rises at the most F", "1"
            ),
        }
        spawners = msy.per_recruit("spawners") * msy.recruits
        spawners = msy.biomass if settings.by_production else spawners
        unit = self.draws.model.dynamics.spawner_unit
        points |= self._at_target(1000 * target * base)
        points["spawners_msy"] = Point(spawners, "Spawning output at MSY", unit)
        for kind in self.kinds[1:]:
            label = f"Break-even catch rate{OPTIMA[kind][1]}"
            rate = Point(
                self._break_even(msy, kind == "mey"),
                label,
                catch_rate_unit(settings.fishery.effort_unit),
            )
            points |= self.describe(kind, self.states[kind]) | {f"break_even{kind[3:]}_kg": rate}
        return points

    def _at_target(self, kg: np.ndarray) -> dict[str, Point]:
        """The lasting catch, F and effort that hold this biomass."""
        own, end = self.equilibria, "that holds the target"
        state = own.at(holding(lambda f, rows: own.at(f, rows).biomass - kg[rows], own.most))
        found = {
            "catch_target_t": Point(state.catch.sum(axis=1) / 1000, f"Catch {end}", "t a year"),
            "ftarget": Point(state.mortality, f"F {end}", "per year"),
        }
        if self.effort.basis:
            unit = f"{self.draws.model.settings.fishery.effort_unit} a year"
            found["effort_target"] = Point(self.effort_at(state).sum(axis=1), f"Effort {end}", unit)
        return found

    def _break_even(self, state: State, fixed: bool) -> np.ndarray:
        """The catch rate that makes no profit, with a state's mix of sizes, months and regions."""
        assert self.accounts
        margin = self.accounts.margin(state.value, state.catch) / state.catch.sum(axis=1)
        daily = self.accounts.cost(self.effort.cells.sum(axis=(0, 1)), fixed).clip(min=0)
        return np.divide(daily, margin, out=np.full(len(daily), np.inf), where=margin > 0)

    def catch_rates(self, kind: str) -> np.ndarray:
        """[draw, season, region] kg for a unit of effort, at an optimum."""
        return self.effort.of_all_fleets * self.seen_biomass(kind)

    def seen_biomass(self, kind: str) -> np.ndarray:
        """[draw, season, region] the kg to which catch rates are proportional, at an optimum."""
        kg, own = self.equilibria.average_biomass(self.states[kind].f), self.effort.hyperstability
        return kg * own.over_steps(kg) if own else kg
