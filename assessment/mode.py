"""The posterior's mode, from the best of several optimisations, and the normal curve about it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import minimize, minimize_scalar
from threadpoolctl import threadpool_limits

from ..data.errors import InputError
from ..models.recruitment import UNFISHED
from ..models.streams import stream
from ..models.threads import in_threads
from .compiled import Compiled, Density
from .model import BALANCED, INNOVATION

STARTS = 12
_BAD = 1e30


@dataclass(frozen=True, eq=False)
class Mode:
    """A mode, and the normal approximation about it: ``point + spread @ standard normal``."""

    compiled: Compiled
    point: np.ndarray
    spread: np.ndarray

    @property
    def by_name(self) -> dict[str, np.ndarray]:
        return self.compiled.by_name(self.point)

    @property
    def reached(self) -> bool:
        """Whether the slope here is so slight that the top is within a tenth of a log unit."""
        slope = self.compiled.log_density(self.point)[1] * all_but_sigma(self.compiled)
        return bool(((slope @ self.spread) ** 2).sum() / 2 < 0.1)

    def near(self, seed: int) -> np.ndarray:
        """A point one sd out along every axis, pulled in if the true density there is far lower.

        NUTS takes its first scales from the gradient where it starts. Here they are about right.
        """
        step = self.spread @ np.random.default_rng(seed).choice([-1.0, 1.0], len(self.point))
        floor = self.compiled.log_density(self.point)[0] - len(self.point) - 20
        for _ in range(30):
            if self.compiled.log_density(self.point + step)[0] > floor:
                break
            step *= 0.7
        return self.point + step


# The optimiser's matrices are tiny, and on a busy machine BLAS threads only slow it down.
@threadpool_limits.wrap(limits=1)
def find_mode(compiled: Compiled, seed: int, like: Mapping[str, np.ndarray] | None = None) -> Mode:
    """Optimise from several starts. The curvature where the first ends scales the others' steps.

    Given the mode of a model ``like`` this one, there are two starts: that, and a large stock.

    The joint mode would shrink recruitment's σ towards zero. So σ is held while the starts
    compete, and is then set to the mode of its marginal density, by Laplace's approximation.
    """
    starts, largest = scattered(compiled, stream(seed, "starts"), STARTS)
    density, free = compiled.log_density, all_but_sigma(compiled)
    sigma = ~free
    if like is None:
        starts[:, sigma] = starts[:, sigma].mean(axis=0)
        first = starts[largest] = _climb(density, starts[largest], np.eye(len(free))[:, free])[0]
    else:
        first = compiled.carried(like)
        starts = np.array([first, np.where(free, starts[largest], first)])
    axes = spread_at(density, first, free)
    ends = in_threads(lambda start: _climb(compiled.new_density(), start, axes), starts)
    best, value = max(ends, key=lambda end: end[1])
    if value <= -_BAD:
        raise InputError(
            "The model gives these data no chance at any starting point. Check the units of the "
            "catch and the weights, and any parameter that is fixed."
        )
    if not free.all():
        axes = spread_at(density, best, free)

        def settle(at: float) -> np.ndarray:
            start = best.copy()
            start[sigma] = at
            return _climb(density, start, axes)[0]

        def marginal(at: float) -> float:
            point = settle(at)
            return -log_volume(density, point, free) - density(point)[0]

        bounds = best[sigma].item() + np.array([-2.5, 2.5])
        found: Any = minimize_scalar(marginal, bounds=bounds, options={"xatol": 0.02})
        best = settle(found.x)
    spread = np.diag(0.2 * ~free)
    spread[:, free] = spread_at(density, best, free)
    return Mode(compiled, best, spread)


def scattered(compiled: Compiled, rng: np.random.Generator, count: int) -> tuple[np.ndarray, int]:
    """Starting points, and which of them has the largest stock."""
    starts = np.array([compiled.jittered(int(s)) for s in rng.integers(2**31, size=count)])
    # A start is smooth, and most are of a large stock, from which every catch can be taken.
    size = rng.uniform(-0.5, 1.5, (count, 1))
    starts[:, compiled.place(INNOVATION)] = size
    starts[:, compiled.place(BALANCED)] = 0
    for place in compiled.places(UNFISHED):
        starts[:, place] += size
    return starts, int(size.argmax())


def all_but_sigma(compiled: Compiled) -> np.ndarray:
    free = np.ones(compiled.size, dtype=bool)
    for name in ("recruitment_sigma", "recruitment_sigma_scaled"):
        free[compiled.place(name)] = False
    return free


def summit(density: Density, start: np.ndarray, free: np.ndarray) -> tuple[np.ndarray, float]:
    """Climb in the ``free`` directions, with steps that are scaled afresh until none gains."""
    point, value = start, -np.inf
    for _ in range(4):
        last, (point, value) = value, _climb(density, point, spread_at(density, point, free))
        if value < last + 0.01:
            break
    return point, value


def log_volume(density: Density, point: np.ndarray, free: np.ndarray) -> float:
    """What Laplace's approximation adds to a summit's log density, to integrate over ``free``."""
    return float(np.linalg.slogdet(spread_at(density, point, free)[free])[1])


def _climb(density: Density, start: np.ndarray, axes: np.ndarray) -> tuple[np.ndarray, float]:
    """The highest point that ``start + axes @ x`` leads to, and its log density."""

    def cost(x: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = density(start + axes @ x)
        if not (np.isfinite(value) and np.isfinite(gradient).all()):
            return _BAD, np.zeros(len(x))
        return -value, -gradient @ axes

    options = {"maxiter": 600, "maxcor": 30}
    result = minimize(cost, np.zeros(axes.shape[1]), jac=True, method="L-BFGS-B", options=options)
    return start + axes @ result.x, -result.fun


def spread_at(density: Density, point: np.ndarray, free: np.ndarray) -> np.ndarray:
    """The axes of the normal approximation in the ``free`` directions. Flat ones get a floor."""
    units, h = np.eye(len(point))[free], 1e-5
    here = density(point)[1]
    rows = np.array([here - density(point + h * unit)[1] for unit in units])
    hessian = np.nan_to_num(rows[:, free] / h, posinf=0, neginf=0)
    values, vectors = np.linalg.eigh((hessian + hessian.T) / 2)
    return units.T @ vectors / np.sqrt(np.maximum(np.abs(values), 0.25))
