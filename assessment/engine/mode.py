"""The posterior's mode, from the best of several optimisations, and the normal curve about it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
from scipy.optimize import minimize
from threadpoolctl import threadpool_limits

from ...data.errors import InputError
from ...models.parallel.threads import in_threads, stop_if_asked
from ...models.random_streams import stream
from .gradients import Copied, gradients
from .target import Density, Target

STARTS = 12
_BAD = 1e30
# How far a variance may move from its start, and the most that its sd is taken to be, in logs.
_REACH, _WIDEST = 6.0, 0.2
# A search for the variances that ends over one sd short is taken up again, in short stages.
_STAGES, _SHORT_REACH = 8, 1.0

Kind = TypeVar("Kind", bound=Target)
# Makes starting points, and says which is the likeliest to have a finite density.
Scatter = Callable[[Kind, np.random.Generator, int], tuple[np.ndarray, int]]


def jittered(target: Target, rng: np.random.Generator, count: int) -> tuple[np.ndarray, int]:
    """The target's own starting points."""
    return np.array([target.jittered(int(s)) for s in rng.integers(2**31, size=count)]), 0


@dataclass(frozen=True, eq=False)
class Mode(Generic[Kind]):
    """A mode, and the normal approximation about it: ``point + spread @ standard normal``."""

    target: Kind
    point: np.ndarray
    spread: np.ndarray

    @property
    def reached(self) -> bool:
        """Whether the slope here is so slight that the top is within a tenth of a log unit."""
        slope = self.target.new_mode_density()(self.point)[1] * self.target.all_but_variances
        return bool(((slope @ self.spread) ** 2).sum() / 2 < 0.1)

    def near(self, seed: int) -> np.ndarray:
        """A point one sd out along every axis, pulled in if the true density there is far lower.

        NUTS takes its first scales from the gradient where it starts. Here they are about right.
        """
        density = self.target.new_density()
        step = self.spread @ np.random.default_rng(seed).choice([-1.0, 1.0], len(self.point))
        floor = density(self.point)[0] - len(self.point) - 20
        for _ in range(30):
            if density(self.point + step)[0] > floor:
                break
            step *= 0.7
        return self.point + step


# The optimiser's matrices are tiny, and on a busy machine BLAS threads only slow it down.
@threadpool_limits.wrap(limits=1)
def find_mode(
    target: Kind, seed: int, like: np.ndarray | None = None, scatter: Scatter[Kind] = jittered
) -> Mode[Kind]:
    """Optimise from several starts. The curvature where the first ends scales the others' steps.

    Given a point that is ``like`` the mode, there are two starts: that, and the safest.

    The joint mode would shrink a variance towards zero, wherever other parameters can take up
    all that it explains. So variances are held while the starts compete, and are then set to the
    mode of their marginal density, by Laplace's approximation.
    """
    starts, safest = scatter(target, stream(seed, "starts"), STARTS)
    density, free = Copied(target.new_mode_density), target.all_but_variances
    if like is None:
        starts[:, ~free] = starts[:, ~free].mean(axis=0)
        first = starts[safest] = _climb(density, starts[safest], np.eye(len(free))[:, free])[0]
    else:
        first = like
        starts = np.array([first, np.where(free, starts[safest], first)])
    axes = spread_at(density, first, free)
    ends = in_threads(lambda start: _climb(target.new_mode_density(), start, axes), starts)
    best, value = max(ends, key=lambda end: end[1])
    if value <= -_BAD:
        raise InputError(
            "The model gives these data no chance at any starting point. Check the data's units, "
            "and any parameter that is fixed."
        )
    spread = np.zeros((len(free), len(free)))
    if not free.all():
        best = _marginal_mode(density, best, free)
        curvature = _curvature(density, best, ~free)[:, ~free].diagonal()
        spread[~free, ~free] = np.maximum(curvature, _WIDEST**-2) ** -0.5
    spread[:, free] = spread_at(density, best, free)
    mode = Mode(target, best, spread)
    # The starting points may have missed a branch that the model takes where it fits.
    return mode if target.verify([mode.near(seed)]) else find_mode(target, seed, like, scatter)


def _marginal_mode(density: Density, start: np.ndarray, free: np.ndarray) -> np.ndarray:
    """From a summit, move the variances to where the integral over the ``free`` is greatest."""
    best = _Marginal.at(density, start, free)
    for stage in range(_STAGES):
        # Each variance's curvature is about this at its mode, if it is now too large or just right.
        own = _curvature(density, best.point, ~free)[:, ~free].diagonal()
        scale = np.maximum(own + 2 * np.maximum(-best.slope, 0), 1) ** -0.5
        if stage and np.abs(best.slope * scale).max() < 1:
            break
        before, best = best, _higher(density, best, free, scale, _SHORT_REACH if stage else _REACH)
        if stage and best.value < before.value + 0.1:
            break
    return best.point


def _higher(
    density: Density, best: "_Marginal", free: np.ndarray, scale: np.ndarray, reach: float
) -> "_Marginal":
    start = best.point

    def cost(x: np.ndarray) -> tuple[float, np.ndarray]:
        nonlocal best
        here, point = best, best.point.copy()
        point[~free] = start[~free] + scale * x
        if not np.array_equal(point, best.point):
            point, height = _climb(density, point, best.axes)
            if height <= -_BAD:
                return _BAD, np.zeros(len(x))
            here = _Marginal.at(density, point, free)
        best = max(best, here, key=lambda each: each.value)
        return -here.value, -here.slope * scale

    bounds = [(-reach / each, reach / each) for each in scale]
    options = {"gtol": 0.02, "ftol": 0, "maxfun": 25, "maxls": 5}
    minimize(cost, 0 * scale, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    return best


@dataclass(frozen=True, eq=False)
class _Marginal:
    """Laplace's approximation to the log of the integral over the free parameters u.

    With H the curvature at their summit, it is ln p − ½ ln det H. The gradient of the second term
    is ½ Σ ∂²∇ln p/∂a², over the axes a of the normal approximation. The variances θ move the
    summit too, by du/dθ = −H⁻¹ H(u, θ).
    """

    point: np.ndarray
    axes: np.ndarray
    value: float
    slope: np.ndarray  # by each variance

    @classmethod
    def at(cls, density: Density, point: np.ndarray, free: np.ndarray) -> "_Marginal":
        rows, (height, here), h = _curvature(density, point, free), density(point), 0.01
        axes = _axes(rows, free)
        ahead, behind = (gradients(density, point + step * axes.T) for step in (h, -h))
        bends = ahead + behind - 2 * here
        # An axis that was given a floor has a length that does not change.
        curved = (axes[free] * (rows @ axes)).sum(axis=0) > 0.99
        total = here + np.nan_to_num(bends, posinf=0, neginf=0)[curved].sum(axis=0) / (2 * h * h)
        slope = total[~free] - (total @ axes) @ (axes[free].T @ rows[:, ~free])
        # A variance can shrink every axis at most. More than that comes from a kink in the density.
        slope = np.where(np.abs(slope - here[~free]) > 2 * free.sum(), here[~free], slope)
        return cls(point, axes, height + float(np.linalg.slogdet(axes[free])[1]), slope)


def summit(density: Density, start: np.ndarray, free: np.ndarray) -> tuple[np.ndarray, float]:
    """Climb in the ``free`` directions, with steps that are scaled afresh until none gains."""
    point, value = start, -np.inf
    for _ in range(4):
        last, (point, value) = value, _climb(density, point, spread_at(density, point, free))
        if value < last + 0.01:
            break
    return point, value


@threadpool_limits.wrap(limits=1)
def held_mode(target: Kind, start: np.ndarray, sd: float) -> Mode[Kind]:
    """The summit with the variances held at their start, for a target too large to search.

    A variance's axis has the length ``sd``, and moves the rest as it would move their summit.
    """
    free, density = target.all_but_variances, Copied(target.new_density)
    point = _climb(density, start, np.eye(len(free))[:, free])[0]
    rows = _curvature(density, point, free)
    spread = np.diag(sd * ~free)
    spread[:, free] = axes = _axes(rows, free)
    spread[:, ~free] -= sd * axes @ (axes[free].T @ rows[:, ~free])
    return Mode(target, point, spread)


def log_volume(density: Density, point: np.ndarray, free: np.ndarray) -> float:
    """What Laplace's approximation adds to a summit's log density, to integrate over ``free``."""
    return float(np.linalg.slogdet(spread_at(density, point, free)[free])[1])


def _climb(density: Density, start: np.ndarray, axes: np.ndarray) -> tuple[np.ndarray, float]:
    """The highest point that ``start + axes @ x`` leads to, and its log density."""

    def cost(x: np.ndarray) -> tuple[float, np.ndarray]:
        stop_if_asked()
        value, gradient = density(start + axes @ x)
        if not (np.isfinite(value) and np.isfinite(gradient).all()):
            return _BAD, np.zeros(len(x))
        return -value, -gradient @ axes

    options = {"maxiter": 600, "maxcor": 30}
    result = minimize(cost, np.zeros(axes.shape[1]), jac=True, method="L-BFGS-B", options=options)
    return start + axes @ result.x, -result.fun


def spread_at(density: Density, point: np.ndarray, free: np.ndarray) -> np.ndarray:
    """The axes of the normal approximation in the ``free`` directions. Flat ones get a floor."""
    return _axes(_curvature(density, point, free), free)


def _curvature(density: Density, point: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """The ``chosen`` rows of the Hessian of −ln p."""
    here, h = density(point)[1], 1e-5
    rows = here - gradients(density, point + h * np.eye(len(point))[chosen])
    return np.nan_to_num(rows / h, posinf=0, neginf=0)


def _axes(rows: np.ndarray, free: np.ndarray) -> np.ndarray:
    values, vectors = np.linalg.eigh((rows[:, free] + rows[:, free].T) / 2)
    return np.eye(len(free))[:, free] @ vectors / np.sqrt(np.maximum(np.abs(values), 0.25))
