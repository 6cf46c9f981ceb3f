"""A density's gradient at many points, on every core if it is slow enough to repay that."""

import time
from collections.abc import Callable
from functools import cache

import numpy as np

from ...models.parallel.threads import cores, in_threads
from .target import Density

_SECONDS_FOR_THREADS = 0.05


class Copied:
    """A density for one thread's use, which can make copies of itself for others."""

    def __init__(self, new_density: Callable[[], Density]) -> None:
        self.copy = cache(lambda _: new_density())

    def __call__(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        return self.copy(0)(point)


def gradients(density: Density, points: np.ndarray) -> np.ndarray:
    """[point, parameter]. The number of threads makes no difference to them."""
    began = time.perf_counter()
    first = [density(point)[1] for point in points[:2]]
    slow = (time.perf_counter() - began) * len(points) / 2 > _SECONDS_FOR_THREADS
    copies = [density]
    if slow and isinstance(density, Copied):
        copies = [*map(density.copy, range(cores()))]
    shares = zip(copies, np.array_split(points[2:], len(copies)), strict=True)
    found = in_threads(lambda own: [own[0](point)[1] for point in own[1]], shares)
    return np.array([*first, *(row for rows in found for row in rows)])
