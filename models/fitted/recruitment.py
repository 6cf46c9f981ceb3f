"""What a fit says of recruitment: the stock-recruit curve, and timing in the year."""

import numpy as np

from ..arrays import NUMPY
from ..biology.stock_recruit import expected_recruitment
from ..draws import Draws


def stock_recruit_curve(draws: Draws, spawner_ratios: np.ndarray) -> np.ndarray:
    """[draw, ratio] the recruits expected from each share of the unfished spawning output."""
    steepness, code = np.array(draws.each("steepness"), dtype=float), draws.model.cohorts.curve.code
    shares = np.zeros((draws.count, len(spawner_ratios)))
    for place in np.flatnonzero(spawner_ratios):
        ratio = np.full(draws.count, spawner_ratios[place])
        shares[:, place] = expected_recruitment(code, ratio, steepness)
    return shares * draws.unfished()[:, None]


def recruit_timing(draws: Draws) -> np.ndarray:
    """[draw, season] the share of a year's recruits. It has one row if the timing is fixed."""
    return np.atleast_2d(draws.model.cohorts.arrival.shares(NUMPY, draws.values).sum(axis=-1))
