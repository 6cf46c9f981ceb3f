"""One set of equations for fits and for draws.

A function that takes ``xp`` is written once. Given :data:`NUMPY` it works on arrays whose leading
axes are draws, and given ``pytensor.tensor`` it builds the graph that is sampled.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.special

# A NumPy array, or a PyTensor variable while a model is being built.
Array = Any
Namespace = Any
# Each parameter's value, by name.
Values = Mapping[str, Array]


class _NumPy:
    """NumPy, with the special functions that ``pytensor.tensor`` also has."""

    def __getattr__(self, name: str) -> Any:
        return getattr(np, name, None) or getattr(scipy.special, name)


NUMPY: Namespace = _NumPy()


def wave(xp: Namespace, months: np.ndarray, peak_month: Array, height: Array) -> Array:
    """height × cos(2π (month − peak) / 12)."""
    return height[..., None] * xp.cos(np.pi / 6 * (months - peak_month[..., None]))


def pick(values: Array, places: np.ndarray) -> Array:
    """``values[..., places]``, by the one kind of indexing that every back end has."""
    picked = values[..., places.ravel()]
    return picked.reshape((*tuple(values.shape)[:-1], *places.shape)) if places.ndim > 1 else picked


def evenly(count: int, most: int) -> np.ndarray:
    """At most so many of ``count`` places, evenly spaced from the first to the last."""
    return np.linspace(0, count - 1, min(count, most)).astype(int)


def normalised(log_weights: Array) -> np.ndarray:
    """Weights that sum to 1. One that could not be worked out is 0."""
    return scipy.special.softmax(np.nan_to_num(log_weights, nan=-1e30, neginf=-1e30))


def resampled(weights: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Rows in rising order, each as near as it can be to its share of the ``count``."""
    rows = np.searchsorted(np.cumsum(weights), (np.arange(count) + rng.random()) / count)
    return rows.clip(max=len(weights) - 1)
