"""The path of effort with the greatest worth, in few runs of the simulator.

A year's profit is its effort times its profit per unit of effort. The second is nearly linear in
each year's effort, and so is biomass. So each round measures those slopes, and moves to the best
path of the quadratic model that they make. Where it stops, the model's gradient is the true one.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

_MOST_ROUNDS = 20
# It has settled when no year's effort would change by this share of the greatest.
_SETTLED = 0.005
# An effort of 0 has no profit per unit, so this share of the usual effort is tried in its place.
_LITTLE = 1e-5
# Biomass is aimed this far above its limit, so that the model's errors do not take it below.
_SPARE = 0.002


class Tried(NamedTuple):
    """For each of some paths, on the first axis."""

    worth: np.ndarray  # [path, year] the expected discounted profit
    safety: np.ndarray  # [path, limit] each must be at least 1


@dataclass(frozen=True, eq=False)
class Problem:
    """Efforts are multiples of the usual one. A path is ``basis[year, knot]`` @ its knots."""

    run: Callable[[np.ndarray], Tried]  # of paths[path, year]
    safety: Callable[[np.ndarray], np.ndarray]  # of one path, on more replicates
    basis: np.ndarray
    least: float
    start: float  # last year's
    rise: float | None
    fall: float | None
    nudge: float

    @cached_property
    def lowest(self) -> np.ndarray:
        """The knots of the path that fishes least."""
        years = self.basis.argmax(axis=0)
        kept = 0 if self.fall is None else 1 - self.fall
        return np.maximum(self.start * kept ** (years + 1.0), max(self.least, _LITTLE))

    @cached_property
    def _changes(self) -> tuple[np.ndarray, np.ndarray]:
        """A and b, where A @ knots + b ≥ 0 keeps each year's change within its limits."""
        before = np.vstack([0 * self.basis[:1], self.basis[:-1]])
        first, parts = np.eye(len(before))[0], [(before[:0], np.zeros(0))]
        if self.rise is not None:
            top = max((1 + self.rise) * self.start, self.lowest[0])
            parts.append(((1 + self.rise) * before - self.basis, top * first))
        if self.fall is not None:
            kept = 1 - self.fall
            parts.append((self.basis - kept * before, -kept * self.start * first))
        return np.vstack([a for a, _ in parts]), np.concatenate([b for _, b in parts])

    def within_limits(self, level: float) -> np.ndarray:
        """The knots of the steady effort nearest to ``level`` that can follow last year's."""
        top = math.inf if self.rise is None else (1 + self.rise) * self.start
        return np.full(len(self.lowest), max(min(level, top), self.lowest[0]))

    def best(self, knots: np.ndarray) -> tuple[np.ndarray, bool]:
        """The best path from these knots, and whether the search settled.

        Where even the lowest path is not safe, no path need be safer than it.
        """
        count, best = len(knots), (-math.inf, self.lowest)
        needed = np.minimum(1, self.safety(self.basis @ self.lowest) - _SPARE)
        damping, last, steady = np.zeros(count), np.zeros(count), False
        for _ in range(_MOST_ROUNDS):
            step = self.nudge * max(knots.max(), 0.1)
            paths = (knots + step * np.eye(count + 1, count, -1)) @ self.basis.T
            tried, safety = self.run(paths), self.safety(paths[0])
            if safe := bool((safety >= needed).all()):
                best = max(best, (tried.worth[0].sum(), knots), key=lambda each: each[0])
            rates = tried.worth / paths
            slopes = (rates[1:] - rates[0]) / step, (tried.safety[1:] - tried.safety[0]) / step
            move = self._move(knots, rates[0], safety, *slopes, damping)
            slight = max(_SETTLED, self.nudge) * max(knots.max(), 0.02)
            if steady := safe and abs(move).max() < slight:
                break
            # A knot that swings back as far as it came is held more stiffly.
            swung = (move * last < 0) & (abs(move) > abs(last) / 2)
            damping, last, knots = np.where(swung, 2 * damping + 0.5, damping), move, knots + move
        path = self.basis @ best[1]
        return np.where(path > max(10 * _LITTLE, self.least), path, self.least), steady

    def _move(
        self,
        knots: np.ndarray,
        rates: np.ndarray,
        safety: np.ndarray,
        rate_slopes: np.ndarray,
        safety_slopes: np.ndarray,
        damping: np.ndarray,
    ) -> np.ndarray:
        """To the model's best knots. The slopes are [knot, ...]."""
        curvature = rate_slopes @ self.basis
        gradient = rates @ self.basis + rate_slopes @ (self.basis @ knots)
        curvature = curvature + curvature.T - np.diag(2 * damping * abs(curvature.diagonal()))
        scale = max(abs(gradient).max(), abs(curvature).max(), 1e-300)

        def loss(move: np.ndarray) -> tuple[float, np.ndarray]:
            bend = curvature @ move
            return -(gradient + bend / 2) @ move / scale, -(gradient + bend) / scale

        down, (a, b) = self.lowest - knots, self._changes
        wanted = np.minimum(1 + _SPARE - safety, down @ safety_slopes)
        a, b = np.vstack([a, safety_slopes.T]), np.concatenate([a @ knots + b, -wanted])
        limits = {"type": "ineq", "fun": lambda move: a @ move + b + 1e-10, "jac": lambda _: a}
        found = minimize(
            loss, 0 * knots, jac=True, method="SLSQP", constraints=[limits] if len(b) else [],
            bounds=[(each, max(knots.max(), 0.5)) for each in down],
            options={"ftol": 1e-12, "maxiter": 200},
        )  # fmt: skip
        return np.maximum(found.x, down) if (a @ found.x + b > -1e-6).all() else down / 2
