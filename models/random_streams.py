"""Random numbers that are the same wherever, and in whatever order, they are drawn."""

import numpy as np


def stream(seed: int, purpose: str) -> np.random.Generator:
    """Random numbers that depend only on the seed and on what they are for."""
    return np.random.default_rng([seed, *purpose.encode()])
