"""Each quantity that has a prior, on the scale where that prior is a standard normal."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy import special

from ...models.arrays import NUMPY
from ...models.draws import Draws, flat
from ...models.parameters import Parameter, cumulative, density


class Scored(NamedTuple):
    """Arrays are by draw. The parameter's first element has all of its ``log_prior``."""

    name: str
    label: str
    values: np.ndarray
    scores: np.ndarray
    log_prior: np.ndarray


def prior_scores(fit: xr.DataTree, draws: Draws) -> list[Scored]:
    """The estimated parameters' elements, and then the priors on what is known of the past."""
    found = [x for p in draws.model.parameters.values() if p.prior for x in _elements(draws, p)]
    for each in draws.model.known:
        name, label = each.parameter.name, each.parameter.label
        values = flat(fit["posterior"].to_dataset()[name])
        scores = each.score(NUMPY, values)
        found.append(Scored(name, label, values, scores, -0.5 * scores**2))
    return found


def _elements(draws: Draws, p: Parameter) -> Iterator[Scored]:
    assert p.prior
    values = draws.each(p.name).reshape(draws.count, -1)
    if p.zero_sum:
        scores = values / (p.prior.arguments[1] * np.sqrt(1 - 1 / len(p.labels)))
    else:
        shares = 0.5 + (values - values.mean()) / 12 if p.circular else cumulative(p.prior, values)
        scores = special.ndtri(shares.clip(1e-15, 1 - 1e-15))
    # A lognormal is taken on the log scale, so that a power widens it and does not move it.
    height = density(p.prior, values) * (values if p.prior.prior == "lognormal" else 1)
    log_prior = np.log(height.clip(1e-300, 1e300)).sum(axis=1) * (not p.circular)
    for i, level in enumerate(p.labels or [""]):
        name, label = (f"{p.name}[{level}]", f"{p.label}, {level}") if level else (p.name, p.label)
        yield Scored(name, label, values[:, i], scores[:, i], log_prior * (i == 0))
