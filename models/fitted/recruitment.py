"""What a fit says of recruitment: the stock-recruit curve, and timing in the year."""

import numpy as np

from ..arrays import NUMPY
from ..biology.stock_recruit import expected_recruitment
from ..draws import Draws


def stock_recruit_curve(draws: Draws, spawner_ratios: np.ndarray) -> np.ndarray:
    """[draw, ratio] the recruits expected from each share of the unfished spawning output.

    The shares are [ratio], or [draw, ratio].
    """
    steepness, code = np.array(draws.each("steepness"), dtype=float), draws.model.cohorts.curve.code
    ratios = spawner_ratios * np.ones((draws.count, 1))
    shares = np.zeros(ratios.shape)
    for place in np.flatnonzero(ratios.any(axis=0)):
        shares[:, place] = expected_recruitment(code, ratios[:, place].copy(), steepness)
    return shares * draws.unfished()[:, None]


def recruit_timing(draws: Draws) -> np.ndarray:
    """[draw, season] the share of a year's recruits. It has one row if the timing is fixed."""
    return np.atleast_2d(draws.model.cohorts.arrival.shares(NUMPY, draws.values).sum(axis=-1))
