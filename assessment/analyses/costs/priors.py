"""An estimate and its sampling error, as a prior."""

import math

import numpy as np
from scipy import stats

from ....data.settings.priors import Prior

SHARES = ("crew_share", "fixed_cost_share", "depreciation_rate", "opportunity_rate")
# Evenly spaced, so that the quantiles at these levels stand in for draws, with no noise.
LEVELS = np.linspace(0, 1, 401).clip(1e-3, 1 - 1e-3)
_WIDEST_LOG_SD = 1.5


def widened(error: float, df: float) -> float:
    """The normal sd whose 90% interval is as wide as Student's."""
    return error * float(stats.t.ppf(0.95, df) / stats.norm.ppf(0.95))


def prior_for(key: str, estimate: float, sd: float) -> Prior | None:
    """Beta for a share, and else lognormal. None if there is no error to give."""
    if sd <= 1e-6 * estimate or estimate <= 0 or (key in SHARES and estimate > 1 - 1e-5):
        return None
    if key not in SHARES:
        return Prior(prior="lognormal", median=estimate, log_sd=min(sd / estimate, _WIDEST_LOG_SD))
    # At this sd the two shapes sum to one. At √2 times it, there is no such beta.
    widest = math.sqrt(estimate * (1 - estimate) / 2)
    return Prior(prior="beta", mean=estimate, sd=min(sd, widest), lower=0, upper=1)


def quantiles(prior: Prior | None, estimate: float) -> np.ndarray:
    if prior is None:
        return np.full(len(LEVELS), estimate)
    if prior.prior == "beta":
        return stats.beta.ppf(LEVELS, *prior.beta_shapes())
    median, log_sd = prior.arguments
    return median * np.exp(log_sd * stats.norm.ppf(LEVELS))
