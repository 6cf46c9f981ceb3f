"""How much of its allowed effort a fleet fishes (Turnbull et al. 2009, section 4.5.3)."""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit

from ...data.audit.scenario_faults import uptake_faults
from ...data.errors import InputError, refuse
from ...data.settings.management import PricePaths, Uptake
from ...data.settings.priors import Prior


def _path(listed: Sequence[float], last: float, growth: float, years: int) -> np.ndarray:
    """A price in each year. The last of a list holds from then on."""
    if listed:
        return np.array(listed)[np.arange(years).clip(max=len(listed) - 1)]
    return last * (1 + growth) ** np.arange(1, years + 1)


def share_used(
    model: Uptake, paths: PricePaths, fleets: Sequence[str], allowed: np.ndarray, noise: np.ndarray
) -> np.ndarray:
    """The share of ``allowed[year, draw, fleet]`` that is fished, as [year, draw, fleet].

    It is the regression's mean plus sd × ``noise[year, draw]``, held within 0 to 1. Fleets that
    the model does not cover fish all of theirs.
    """
    refuse(uptake_faults(model, fleets))
    covered, years = np.isin(fleets, model.fleets or fleets), len(allowed)
    prawn = _path(paths.prawn_price, model.prawn_price, paths.prawn_price_growth, years)
    fuel = _path(paths.fuel_price, model.fuel_price, paths.fuel_price_growth, years)
    logit = (
        model.intercept
        + model.per_prawn_price * prawn[:, None]
        + model.per_fuel_price * fuel[:, None]
        + model.per_allowance * (allowed @ covered) / model.reference_allowance
    )
    used = (expit(logit) + model.sd * noise).clip(0, 1)
    return np.where(covered, used[..., None], 1.0)


def like_recent(efforts: np.ndarray) -> float | Prior:
    """The beta with the mean and variance of recent years' efforts, as shares of their greatest.

    This is the implementation error of Courtney et al. (2014), section 22.2.8.
    """
    if not efforts.any():
        raise InputError('share_fished = "recent" needs a whole year of effort. Give a prior.')
    shares = efforts / efforts.max()
    mean, sd = float(shares.mean()), float(shares.std())
    if not 1e-9 < sd**2 < mean * (1 - mean) * (1 - 1e-9):
        return mean
    return Prior(prior="beta", mean=mean, sd=sd, lower=0, upper=1)
