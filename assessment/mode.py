"""The posterior's mode, from the best of several optimisations, and starting points near it."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize, minimize_scalar
from threadpoolctl import threadpool_limits

from ..data.errors import InputError
from ..models.parameters import stream
from .compiled import Compiled
from .model import INNOVATION

STARTS = 12
_BAD = 1e30


@dataclass(frozen=True, eq=False)
class Mode:
    """A mode, and the normal approximation about it: ``point + spread @ standard normal``."""

    compiled: Compiled
    point: np.ndarray
    spread: np.ndarray

    def near(self, seed: int) -> np.ndarray:
        """A draw from the approximation, pulled in if the true density there is far lower."""
        step = self.spread @ np.random.default_rng(seed).standard_normal(len(self.point))
        floor = self.compiled.log_density(self.point)[0] - 5 * len(self.point) - 20
        for _ in range(30):
            if self.compiled.log_density(self.point + step)[0] > floor:
                break
            step /= 2
        return self.point + step


# The optimiser's matrices are tiny, and on a busy machine BLAS threads only slow it down.
@threadpool_limits.wrap(limits=1)
def find_mode(compiled: Compiled, seed: int) -> Mode:
    """Optimise from several starts.

    The joint mode would shrink recruitment's σ towards zero. So σ is held while the starts
    compete, and is then set to the mode of its marginal density, by Laplace's approximation.
    """
    rng = stream(seed, "starts")
    starts = np.array([compiled.jittered(int(s)) for s in rng.integers(2**31, size=STARTS)])
    sigma = _sigma_place(compiled)
    free = np.ones(starts.shape[1], dtype=bool)
    free[sigma] = False
    starts[:, sigma] = starts[:, sigma].mean(axis=0)
    # A start is smooth, and most are of a large stock, from which every catch can be taken.
    size = rng.uniform(-0.5, 1.5, (STARTS, 1))
    starts[:, compiled.place(INNOVATION)] = size
    starts[:, compiled.place("unfished_recruitment")] += size
    best, value = max((_climb(compiled, start, free) for start in starts), key=lambda end: end[1])
    if value <= -_BAD:
        raise InputError(
            "The model gives these data no chance at any starting point. Check the units of the "
            "catch and the weights, and any parameter that is fixed."
        )
    if not free.all():

        def settle(at: float) -> np.ndarray:
            start = best.copy()
            start[sigma] = at
            return _climb(compiled, start, free)[0]

        def marginal(at: float) -> float:
            point = settle(at)
            curvature = _curvature(compiled, point, free)[0]
            return 0.5 * np.log(curvature).sum() - compiled.log_density(point)[0]

        bounds = best[sigma].item() + np.array([-2.5, 2.5])
        best = settle(minimize_scalar(marginal, bounds=bounds, options={"xatol": 0.02}).x)  # pyright: ignore
    curvature, axes = _curvature(compiled, best, free)
    spread = np.diag(0.2 * ~free)
    spread[np.ix_(free, free)] = axes / np.sqrt(curvature)
    return Mode(compiled, best, spread)


def _sigma_place(compiled: Compiled) -> slice:
    place = compiled.place("recruitment_sigma")
    return place if place.stop else compiled.place("recruitment_sigma_scaled")


def _climb(compiled: Compiled, start: np.ndarray, free: np.ndarray) -> tuple[np.ndarray, float]:
    point = start.copy()

    def cost(moving: np.ndarray) -> tuple[float, np.ndarray]:
        point[free] = moving
        value, gradient = compiled.log_density(point)
        if not (np.isfinite(value) and np.isfinite(gradient).all()):
            return _BAD, np.zeros(len(moving))
        return -value, -gradient[free]

    options = {"maxiter": 1000, "maxcor": 30}
    result = minimize(cost, start[free], jac=True, method="L-BFGS-B", options=options)
    point[free] = result.x
    return point, -result.fun


def _curvature(
    compiled: Compiled, point: np.ndarray, free: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The eigenvalues and eigenvectors of −Hessian, with flat directions given a floor."""
    here, h = compiled.log_density(point)[1], 1e-5
    rows = [here - compiled.log_density(point + h * unit)[1] for unit in np.eye(len(point))[free]]
    hessian = np.nan_to_num(np.array(rows)[:, free] / h, posinf=0, neginf=0)
    values, vectors = np.linalg.eigh((hessian + hessian.T) / 2)
    return np.maximum(np.abs(values), 0.25), vectors
