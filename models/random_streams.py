"""Random numbers that are the same wherever, and in whatever order, they are drawn."""

from typing import Any

import numpy as np


def stream(seed: int, purpose: str) -> np.random.Generator:
    """Random numbers that depend only on the seed and on what they are for."""
    return np.random.default_rng([seed, *purpose.encode()])


class Centred(np.random.Generator):
    """Its normal numbers have a mean of 0 along their last axis, which takes noise out of means."""

    def standard_normal(self, size: Any = None, *_: Any, **__: Any) -> Any:
        found = super().standard_normal(size)
        if (count := found.shape[-1]) == 1:
            return 0 * found
        return (found - found.mean(axis=-1, keepdims=True)) * np.sqrt(count / (count - 1))
