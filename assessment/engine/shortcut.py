"""Sampling a quicker density, where that is shown to give the posterior of the exact one.

Two posteriors differ only as far as the gap between their log densities varies from draw to draw.
If its sd is s, no mean is out by more than about s of its own sd. At the tolerance here, that is
under half the Monte Carlo error of a fit that has just converged.
"""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from ...models.arrays import evenly
from .mode import Mode
from .target import Density, Taped, Target

TOLERANCE = 0.02
_BEFORE, _AFTER = 16, 100


class Shortcut(Target):
    """The density of ``quick``, with the stored variables of ``exact``. They share one vector.

    Attributes
    ----------
    gap
        The sd of the gap between them, over the points that were last tried or expanded.
    """

    def __init__(self, quick: Target, exact: Target) -> None:
        self._quick, self._exact, self.gap = quick, exact, 0.0

    @property
    def holds(self) -> bool:
        return self.gap < TOLERANCE

    def try_near(self, mode: Mode) -> None:
        self._try([mode.near(seed) for seed in range(_BEFORE)])

    def _try(self, points: Sequence[np.ndarray]) -> None:
        quick, exact = self._quick.new_density(), self._exact.new_density()
        self.gap = float(np.std([exact(point)[0] - quick(point)[0] for point in points]))

    def expand(self, points: np.ndarray) -> xr.Dataset:
        every = points.reshape(-1, self.size)
        self._try([*every[evenly(len(every), _AFTER)]])
        return self._exact.expand(points)

    @property
    def size(self) -> int:
        return self._quick.size

    @property
    def taped(self) -> Taped | None:
        return self._quick.taped

    def new_density(self) -> Density:
        return self._quick.new_density()

    def jittered(self, seed: int) -> np.ndarray:
        return self._quick.jittered(seed)
