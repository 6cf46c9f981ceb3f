"""Hamiltonian Monte Carlo for a small, smooth posterior, with all chains in one array.

The movement likelihood needs a matrix exponential, which the tape does not record.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.optimize import minimize

# From points as [chain, parameter], their log densities and gradients.
Density = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]

CHAINS = 8
_WINDOWS = (30, 50, 90)
_ACCEPTANCE = 0.85
_PATH = 1.9  # the mean length of a trajectory, in posterior standard deviations
_MOST_STEPS = 40
_DIVERGENCE = 1000


class _Chains:
    def __init__(self, density: Density, points: np.ndarray, rng: np.random.Generator) -> None:
        self.density, self.points, self.rng = density, points, rng
        self.value, self.slope = density(points)
        self.scale: np.ndarray = np.eye(points.shape[1])
        self.step = 0.3

    def advance(self) -> np.ndarray:
        """One Metropolis-corrected trajectory of random length. Return the error in energy."""
        rng, x, value, slope = self.rng, self.points, self.value, self.slope
        start = rng.standard_normal(x.shape)
        step = self.step * rng.uniform(0.7, 1.1, (len(x), 1))
        count = np.ceil(min(_PATH / self.step, _MOST_STEPS) * rng.uniform(0.5, 1.5))
        momentum = start
        with np.errstate(all="ignore"):
            for _ in range(int(count)):
                momentum = momentum + step / 2 * (slope @ self.scale)
                x = x + step * (momentum @ self.scale.T)
                value, slope = self.density(x)
                momentum = momentum + step / 2 * (slope @ self.scale)
            error = self.value - value + (momentum**2 - start**2).sum(axis=1) / 2
        error = np.where(np.isfinite(error), error, np.inf)
        taken = rng.exponential(size=len(x)) > error
        self.points = np.where(taken[:, None], x, self.points)
        self.slope = np.where(taken[:, None], slope, self.slope)
        self.value = np.where(taken, value, self.value)
        return error

    def tune(self, count: int) -> np.ndarray:
        """Adapt the step size, and return the points that were visited."""
        visited = []
        for turn in range(count):
            accepted = np.exp(-np.maximum(self.advance(), 0)).mean()
            self.step *= np.exp(2 * (accepted - _ACCEPTANCE) / np.sqrt(turn + 2))
            visited.append(self.points)
        return np.concatenate(visited[count // 4 :])


def sample(
    density: Density, guess: np.ndarray, rng: np.random.Generator, totals: tuple[int, ...]
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield [chain, draw, parameter] and which draws diverged, at each total of draws a chain.

    The chains start scattered about the mode, and share a dense mass matrix from their warm-up.
    Parameters should have posterior standard deviations of about 1.
    """

    def loss(x: np.ndarray) -> tuple[float, np.ndarray]:
        value, slope = density(x[None])
        return -value[0], -slope[0]

    with np.errstate(all="ignore"):
        mode = minimize(loss, guess, jac=True, method="L-BFGS-B").x
    chains = _Chains(density, mode + rng.standard_normal((CHAINS, len(mode))), rng)
    for count in _WINDOWS:
        visited = chains.tune(count)
        spread = np.atleast_2d(np.cov(visited.T))
        shrink = len(mode) / (len(mode) + len(visited) / 4)
        spread = (1 - shrink) * spread + shrink * np.diag(np.diag(spread) + 1e-4)
        chains.scale = np.linalg.cholesky(spread)
    chains.tune(40)
    points, diverged = [], []
    for total in totals:
        while len(points) < total:
            diverged.append(chains.advance() > _DIVERGENCE)
            points.append(chains.points)
        yield np.stack(points, axis=1), np.stack(diverged, axis=1)
