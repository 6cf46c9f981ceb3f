"""MSY and MEY of a fishery's species together, which share one effort."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ...data.fishery import Fishery
from ...data.words import catch_rate_unit
from ...models.kernel.batch import with_draw_axis
from ..simulator.population import Population
from ..simulator.species import Outlook
from .economics import Accounts
from .equilibrium import Cycles, Equilibria, State, greatest, holding
from .optima import MULTIPLES_OF_MSY, OPTIMA, Point, returns, settled

# Each species' yield has its own peak, so the search starts from many shares of the most effort.
_GRID = np.log(np.append([1e-11, 1e-8, 1e-6, 1e-5], np.geomspace(1e-4, 1, 50)))


@dataclass(frozen=True, eq=False)
class Member:
    """One species' equilibria over regions. A state's ``value`` is net of crew and packaging."""

    outlook: Outlook
    equilibria: Equilibria
    per_effort: np.ndarray  # [draw] F, summed over steps and regions, at the recent biomass

    @classmethod
    def of(
        cls, outlook: Outlook, population: Population, cells: np.ndarray, accounts: Accounts | None
    ) -> Self:
        felt, stocks = population.catchability * cells, population.stocks
        mortality = felt.sum(axis=1)
        worth, price = population.worth[:, :0], None
        if accounts:
            shares = felt / np.maximum(mortality, 1e-300)[:, None]
            crew, packaging = (
                np.einsum("dfsr,dfr->dsr", shares, each.reshape(len(each), len(cells), -1))
                for each in (accounts.crew, accounts.packaging)
            )
            price = np.stack([(1 - crew) * population.price[..., 0], -packaging], axis=-1)
            both = np.broadcast_arrays(population.worth, with_draw_axis(stocks.weight, 1)[:, None])
            worth = np.concatenate(both, axis=1)
        cycles = Cycles(outlook.draws, stocks, worth, price)
        return cls(outlook, Equilibria(cycles, mortality), mortality.sum(axis=(1, 2)))

    @cached_property
    def _efforts_taken(self) -> tuple[np.ndarray, np.ndarray]:
        """[level, draw] some F, and the effort that each takes if catch rates are hyperstable."""
        own = self.outlook
        grid = np.outer(MULTIPLES_OF_MSY, own.points["effort_msy"] * self.per_effort)
        taken = []
        for state in map(self.equilibria.at, grid := np.minimum(grid, self.equilibria.most)):
            kg = state.fished_kg / state.per_recruit("mortality")
            felt = self.per_effort * own.effort.at_equilibrium(kg, state.rows)
            taken.append(state.f / felt * (state.recruits > 0))
        return grid, np.array(taken)

    def at(self, effort: np.ndarray, rows: np.ndarray) -> State:
        f = effort * self.per_effort[rows]
        if self.outlook.effort.hyperstability:
            grid, taken = (each[:, rows] for each in self._efforts_taken)
            f = settled(effort, grid, taken, self.equilibria.most[rows])
        return self.equilibria.at(f, rows)


@dataclass(frozen=True, eq=False)
class Together:
    """The species under one effort, spread as ``cells[fleet, season, region]``."""

    fishery: Fishery
    members: Sequence[Member]
    cells: np.ndarray
    accounts: Accounts | None
    power: float = 1.0

    @property
    def rows(self) -> np.ndarray:
        return self.members[0].equilibria.rows

    @property
    def most(self) -> np.ndarray:
        """[draw] the effort beyond which no species can be fished harder."""
        each = [member.equilibria.most / member.per_effort for member in self.members]
        return np.max(each, axis=0) / self.power

    def with_power(self, power: float, accounts: Accounts) -> Self:
        """Crew and packaging must be as they were."""
        return replace(self, power=power, accounts=accounts)

    def states(self, effort: np.ndarray, rows: np.ndarray) -> list[State]:
        return [member.at(effort * self.power, rows) for member in self.members]

    def _spread(self, effort: np.ndarray) -> np.ndarray:
        """[draw, fleet × region]"""
        return np.outer(effort, self.cells.sum(axis=1))

    def gain(self, kind: str, effort: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """The yield in kg, or the profit, that an optimum is the greatest of."""
        states = self.states(effort, rows)
        if kind == "msy" or not self.accounts:
            return np.sum([each.catch.sum(axis=1) for each in states], axis=0)
        margin = np.sum([each.value.sum(axis=1) for each in states], axis=0)
        return margin - self.accounts.costs(rows).cost(self._spread(effort), kind == "mey")

    def best(self, kind: str) -> np.ndarray:
        """[draw] the effort at an optimum."""
        return greatest(lambda effort, rows: self.gain(kind, effort, rows), self.most, _GRID)

    def at_target(self) -> np.ndarray:
        """[draw] the most effort that holds every species at or above its target."""

        def spare(effort: np.ndarray, rows: np.ndarray) -> np.ndarray:
            each = zip(self.states(effort, rows), self.members, strict=True)
            return (
                np.min([x.biomass / 1000 / m.outlook.points["target_t"][rows] for x, m in each], 0)
                - 1
            )

        return holding(spare, self.most)

    def describe(self, kind: str, effort: np.ndarray) -> dict[str, Point]:
        """An optimum's yield, effort and returns, under the names that one stock's have."""
        settings, (short, end) = self.fishery.settings, OPTIMA[kind]
        catch, unit = self.gain("msy", effort, self.rows), settings.fishery.effort_unit
        rate = np.divide(catch, effort, out=np.full(len(catch), np.nan), where=effort > 0)
        points = {
            f"{kind}_t": (catch / 1000, short, "t a year"),
            f"effort_{kind}": (effort, f"Effort at {short}", f"{unit} a year"),
            f"catch_rate_{kind}_kg": (rate, f"Catch rate at {short}", catch_rate_unit(unit)),
        }
        if self.accounts:
            profit = self.gain("mey" if kind == "msy" else kind, effort, self.rows)
            points |= returns(kind, settings, self.accounts, profit, self._spread(effort))
        return {name: Point(x, label + end, unit) for name, (x, label, unit) in points.items()}
