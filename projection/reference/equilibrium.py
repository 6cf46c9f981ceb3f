"""Where a stock settles under constant fishing, and the fishing that is best."""

import math
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.polynomial.chebyshev import chebpts2, chebvander
from scipy.optimize.elementwise import find_minimum, find_root

from ...models.draws import Draws
from ...models.dynamics.interface import Stocks
from ...models.kernel.batch import whole_stock
from ...models.kernel.equilibrium import MOST_FISHING
from ...models.kernel.system import AVERAGE, BIOMASS, CATCH, FISHING_MORTALITY, SPAWNERS
from ...models.parallel.threads import in_threads
from .economics import graded_weights

# Searches start from these shares of the most fishing that is allowed.
_GRID = np.log([1e-11, 1e-9, 1e-7, 1e-5, 1e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3, 0.6, 0.999, 1])
# Nodes for each unit of the range of ln(1 + F/M). Interpolation is then good to about 1e-7.
_NODES = 6
# Cycles are run this many steps × regions at a time, which bounds their memory.
_BLOCK = 100_000


class Cycles:
    """The yearly cycles of one unit of stock, a recruit, and how many units each supports."""

    def __init__(
        self, draws: Draws, stocks: Stocks, worth: np.ndarray, price: np.ndarray | None
    ) -> None:
        """A catch's value is Σ numbers × ``worth`` × ``price``, over classes and grades."""
        self.model, self.count, self.turnover = draws.model, draws.count, stocks.turnover
        self._stocks, self._worth, self._price = stocks, worth.copy(), price
        self.regions = stocks.form.regions
        nothing = np.zeros((1, stocks.form.seasons, self.regions))
        self._unfished = self.run(lambda rows: nothing * np.ones((len(rows), 1, 1, 1)))["spawners"]

    @classmethod
    def of(cls, draws: Draws, price: np.ndarray | None, felt: np.ndarray) -> Self:
        stocks = draws.stocks().shared_as(felt)
        worth = graded_weights(draws, stocks)[:, : 0 if price is None else None]
        return cls(draws, stocks, worth, price)

    def roughly(self) -> Self:
        rough = copy(self)
        rough._stocks = self._stocks.roughly()
        return rough

    def run(
        self, fishing: Callable[[np.ndarray], np.ndarray], rates: bool = False
    ) -> dict[str, np.ndarray]:
        """Results by [draw, level], where ``fishing(rows)`` is F[draw, level, season, region]."""

        def block(rows: np.ndarray) -> dict[str, np.ndarray]:
            f = np.ascontiguousarray(fishing(rows))
            trace, graded = self._stocks.cycles(rows, f, self._worth)
            if rates:
                return {
                    "spawners": trace[..., SPAWNERS].sum(axis=(2, 3)),
                    "average": trace[..., AVERAGE].copy(),
                }
            whole, catch = whole_stock(trace), trace[..., CATCH].sum(axis=2)
            value = 0 * catch
            if self._price is not None:
                value = np.einsum("dlsrg,dsrg->dlr", graded, self._price[rows])
            return {
                "catch": catch,
                "value": value,
                "mortality": whole[..., FISHING_MORTALITY].sum(axis=2),
                "biomass": whole[..., BIOMASS].copy(),
                "spawners": whole[..., SPAWNERS].sum(axis=2),
            }

        size = fishing(np.arange(1)).size
        count = min(self.count, max(2, self.count * size // _BLOCK))
        blocks = in_threads(block, np.array_split(np.arange(self.count), count))
        return {name: np.concatenate([each[name] for each in blocks]) for name in blocks[0]}

    def recruits(self, spawners: np.ndarray, rows: Any = slice(None)) -> np.ndarray:
        """From spawners per recruit, [..., draw]. It is negative where the stock cannot last."""
        return self._stocks.units(spawners / self._unfished[rows, 0], rows)


@dataclass(frozen=True, eq=False)
class State:
    """An equilibrium in each of some draws. A stock that cannot bear its F has nothing."""

    cycles: Cycles
    rows: np.ndarray
    f: np.ndarray
    per_recruit: Callable[[str], np.ndarray]

    @cached_property
    def recruits(self) -> np.ndarray:
        return self.cycles.recruits(self.per_recruit("spawners"), self.rows).clip(min=0)

    @property
    def catch(self) -> np.ndarray:
        """[draw, region] kg."""
        return self.per_recruit("catch") * (self.f * self.recruits)[:, None]

    @property
    def fished_kg(self) -> np.ndarray:
        """The catch over its F: the exploitable biomass, where and when it is fished."""
        return self.per_recruit("catch").sum(axis=1) * self.recruits

    @property
    def value(self) -> np.ndarray:
        return self.per_recruit("value") * (self.f * self.recruits)[:, None]

    @property
    def biomass(self) -> np.ndarray:
        return self.cycles.model.annual_biomass(self.per_recruit("biomass")) * self.recruits

    @property
    def mortality(self) -> np.ndarray:
        """The whole stock's F, which is ``f`` itself if there is one region."""
        return self.f * (self.per_recruit("mortality") if self.cycles.regions > 1 else 1)


class Equilibria:
    """Every equilibrium in which a total F is spread as ``pattern[draw, season, region]``.

    What one recruit gives is smooth in ln(1 + F/M). So the kernel runs at Chebyshev nodes of that,
    and any F, price or cost is then only an interpolation.
    """

    def __init__(self, cycles: Cycles, pattern: np.ndarray, ceiling: Any = None) -> None:
        """With a ``ceiling[draw]`` on F, there are fewer nodes, which give five figures."""
        self.cycles, self.rows = cycles, np.arange(cycles.count)
        self._pattern = pattern / pattern.sum(axis=(1, 2), keepdims=True)
        self.limit = MOST_FISHING / self._pattern.max(axis=(1, 2))
        self.most = self.limit if ceiling is None else np.minimum(self.limit, ceiling)
        self._scale = cycles.turnover / self._pattern.sum(axis=1).max(axis=1)
        self._span = np.log1p(self.most / self._scale)
        fewest, cycles = (2 * _NODES, cycles) if ceiling is None else (_NODES + 2, cycles.roughly())
        nodes = chebpts2(max(math.ceil(_NODES * self._span.max()), fewest) + 1)
        # Amounts that vanish with F are divided by it, so the first node is just above zero.
        f = self._scale[:, None] * np.expm1(self._span[:, None] * (nodes + 1) / 2).clip(min=1e-14)
        found = cycles.run(lambda rows: f[rows, :, None, None] * self._pattern[rows, None])
        for name in ("catch", "value", "mortality"):
            found[name] = (found[name].T / f.T).T
        solve = np.linalg.inv(chebvander(nodes, len(nodes) - 1))
        self._series = {name: np.einsum("kl,dl...->dk...", solve, x) for name, x in found.items()}

    def at(self, f: np.ndarray, rows: np.ndarray | None = None) -> State:
        """A step's F beyond the most that a search allows is taken as that most."""
        rows = self.rows if rows is None else rows
        some = slice(None) if np.array_equal(rows, self.rows) else rows
        f = np.minimum(f, self.most[some])
        x = 2 * np.log1p(f / self._scale[some]) / self._span[some] - 1
        basis = chebvander(x, self._series["spawners"].shape[1] - 1)
        return State(
            self.cycles, rows, f,
            lambda name: np.einsum("dk,dk...->d...", basis, self._series[name][some]),
        )  # fmt: skip

    def average_biomass(self, f: np.ndarray) -> np.ndarray:
        """[draw, season, region] the exploitable kg to which catch rates are proportional."""
        found = self.cycles.run(
            lambda rows: (f[rows] * self._pattern[rows].T).T[:, None], rates=True
        )
        recruits = self.cycles.recruits(found["spawners"][:, 0]).clip(min=0)
        return found["average"][:, 0] * recruits[:, None, None]

    def best(self, gain: Callable[[State], np.ndarray]) -> State:
        """The equilibrium, at an F from 0 to ``most``, with the greatest gain in each draw."""
        return self.at(greatest(lambda f, rows: gain(self.at(f, rows)), self.most, _GRID))


def greatest(
    gain: Callable[[np.ndarray, np.ndarray], np.ndarray], most: np.ndarray, grid: np.ndarray
) -> np.ndarray:
    """[draw] the level, from 0 to ``most``, with the greatest ``gain(levels, rows)``.

    It starts from the best in a ``grid`` of ln(level / most), and is 0 where nothing gains.
    """

    def loss(log_share: np.ndarray, rows: np.ndarray) -> np.ndarray:
        rows = rows.astype(np.int64)
        return -gain(most[rows] * np.exp(log_share), rows)

    losses = np.array([loss(share, np.arange(len(most))) for share in grid])
    place = losses.argmin(axis=0)
    log_share = grid[place]
    inside = np.flatnonzero((place > 0) & (place < len(grid) - 1))
    if inside.size:
        bracket = tuple(grid[place[inside] + side] for side in (-1, 0, 1))
        tolerances = {"xatol": 1e-6, "xrtol": 0}
        found: Any = find_minimum(loss, bracket, args=(inside,), tolerances=tolerances)
        log_share[inside] = found.x
    return np.where(losses.min(axis=0) < 0, most * np.exp(log_share), 0.0)


def holding(spare: Callable[[np.ndarray, np.ndarray], np.ndarray], most: np.ndarray) -> np.ndarray:
    """[draw] the level, from 0 to ``most``, at which ``spare(levels, rows)`` falls to zero."""
    rows = np.arange(len(most))
    found, unfished = most.copy(), spare(0 * most, rows)
    if (inside := np.flatnonzero((unfished > 0) & (spare(most, rows) < 0))).size:
        root: Any = find_root(
            lambda level, rows: spare(level, rows.astype(np.int64)), (0, most[inside]),
            args=(inside,), tolerances={"xrtol": 1e-7},
        )  # fmt: skip
        found[inside] = root.x
    return found * (unfished > 0)
