"""Sampling on a coarser model, where that is shown to give the stock's own posterior.

The two have the same priors. So the posteriors differ only as far as the gap between their log
likelihoods varies from draw to draw. If its sd is s, no mean is out by more than about s of its own
sd, which at the tolerance here is under half the Monte Carlo error of a converged fit.
"""

import numpy as np
import xarray as xr

from ..models.draws import Draws
from ..models.fitted.likelihood import log_fit
from ..models.stock_model import StockModel
from .engine.mode import Mode

TOLERANCE = 0.02
_DRAWS = 100


def gap(exact: StockModel, coarse: StockModel, posterior: xr.Dataset) -> float:
    """The sd, over draws, of the difference between the two models' log likelihoods."""
    own, other = (
        log_fit(Draws.from_dataset(x, posterior).thinned(_DRAWS)) for x in (exact, coarse)
    )
    return float(np.std(own - other))


def is_promising(
    exact: StockModel, coarse: StockModel, mode: Mode, rng: np.random.Generator
) -> bool:
    """Whether to try. The normal curve about the mode overstates the gap, so half of it is used."""
    steps = rng.standard_normal((1, _DRAWS // 4, len(mode.point))) @ mode.spread.T
    return gap(exact, coarse, mode.target.expand(mode.point + steps / 2)) < TOLERANCE / 2
