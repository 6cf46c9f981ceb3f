"""Where a stock settles under constant fishing, and the fishing that is best."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize.elementwise import find_minimum

from ..models.arrays import NUMPY
from ..models.batch import as_batch, run_cycles
from ..models.draws import Draws
from ..models.equilibrium import MOST_FISHING
from ..models.system import BIOMASS, CATCH, SPAWNERS

# At a steepness of exactly 0.2 every biomass is an equilibrium. The limit from above is used.
_LEAST_STEEPNESS = 0.2 + 1e-6
# Searches start from these shares of the most fishing that is allowed.
_GRID = np.log([1e-11, 1e-9, 1e-7, 1e-5, 1e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3, 0.6, 0.999, 1])


class State(NamedTuple):
    """An equilibrium, by draw. Beyond the F that the stock can bear, all of it is negative."""

    catch: np.ndarray  # [draw, season] kg
    biomass: np.ndarray  # kg
    spawners: np.ndarray


class Equilibria:
    """Per-recruit cycles, scaled by the stock-recruit curve in closed form.

    A year's F is spread over its seasons in proportion to ``pattern[draw, season]``.
    """

    def __init__(self, draws: Draws, pattern: np.ndarray) -> None:
        self._model, self.rows = draws.model, np.arange(draws.count)
        self._system = as_batch(draws.model.system(NUMPY, draws.values))
        self._pattern = pattern / pattern.sum(axis=1, keepdims=True)
        self._recruits = draws.each("unfished_recruitment")
        self._steepness = np.maximum(draws.each("steepness"), _LEAST_STEEPNESS)
        self._unfished = self._per_recruit(np.zeros(draws.count), self.rows).spawners
        self.most = MOST_FISHING / self._pattern.max(axis=1)

    def _per_recruit(self, f: np.ndarray, rows: np.ndarray) -> State:
        fishing = np.ascontiguousarray((f[:, None] * self._pattern[rows])[..., None])
        trace = run_cycles(self._system, self._model.form, rows.copy(), fishing)[:, :, 0]
        biomass = self._model.annual_biomass(trace[..., BIOMASS])
        return State(trace[..., CATCH], biomass, trace[..., SPAWNERS].sum(axis=1))

    def at(self, f: np.ndarray, rows: np.ndarray | None = None) -> State:
        rows = self.rows if rows is None else rows
        each = self._per_recruit(f, rows)
        ratio = np.maximum(each.spawners / self._unfished[rows], 1e-100)
        recruits = self._recruits[rows] * self._model.curve.equilibrium(
            ratio, self._steepness[rows]
        )
        return State(
            each.catch * recruits[:, None], each.biomass * recruits, each.spawners * recruits
        )

    def best(self, gain: Callable[[State, np.ndarray, np.ndarray], np.ndarray]) -> np.ndarray:
        """The F, from 0 to ``most``, with the greatest ``gain(state, F, rows)`` in each draw."""

        def loss(log_share: np.ndarray, rows: np.ndarray) -> np.ndarray:
            rows = rows.astype(np.int64)
            f = self.most[rows] * np.exp(log_share)
            state = self.at(f, rows)
            return -gain(state._replace(catch=state.catch.clip(min=0)), f, rows)

        losses = np.array([loss(np.full(len(self.rows), share), self.rows) for share in _GRID])
        place = losses.argmin(axis=0)
        log_share = _GRID[place]
        inside = np.flatnonzero((place > 0) & (place < len(_GRID) - 1))
        if inside.size:
            bracket = tuple(_GRID[place[inside] + side] for side in (-1, 0, 1))
            tolerances = {"xatol": 1e-6, "xrtol": 0}
            found: Any = find_minimum(loss, bracket, args=(inside,), tolerances=tolerances)
            log_share[inside] = found.x
        return np.where(losses.min(axis=0) < 0, self.most * np.exp(log_share), 0.0)
