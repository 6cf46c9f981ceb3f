"""Counts and presence, by reweighted fits of the linear mixed model.

With no random terms this is the ordinary generalised linear model. With them it is penalised
quasi-likelihood.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from scipy.special import expit, logit

from .reml import MixedFit, fit_mixed

# A level that never, or always, has a catch would send its effect to infinity. It stops here.
_FARTHEST = 16.0
_MOST_STEPS = 100


def fit_quasi(
    family: Literal["poisson", "binomial"],
    response: np.ndarray,
    cells: np.ndarray,
    matrix: Any,
    random: Sequence[slice],
    weights: np.ndarray,
    offset: np.ndarray,
) -> MixedFit:
    """Fit ``ln μ = η`` with variance ``φμ``, or ``logit μ = η`` with variance ``μ(1 − μ)``.

    Each pass fits ``η + (y − μ) / v`` with weights v, where v is the variance without φ. The last
    residual variance is φ: Pearson's statistic over its degrees of freedom.
    """
    counts, typical = family == "poisson", response.mean()
    mean = (response + typical) / 2
    linear, centre = (np.log(mean), np.log(typical)) if counts else (logit(mean), 0.0)
    fit = None
    for step in range(_MOST_STEPS + 1):
        spread = mean if counts else mean * (1 - mean)
        working = linear - offset + (response - mean) / spread
        fit = fit_mixed(
            working, cells, matrix, random, weights * spread, None if counts else 1, fit
        )
        linear = (fit.predict(cells, matrix) + offset).clip(centre - _FARTHEST, centre + _FARTHEST)
        before, mean = mean, np.exp(linear) if counts else expit(linear)
        if step and np.max(np.abs(mean - before) / (mean + typical)) < 1e-7:
            return fit
    assert fit is not None
    return replace(fit, converged=False)
