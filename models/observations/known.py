"""Priors on what the history works out: how hard the stock was fished, and its depletion.

Each counts as one observation would. With one, R0's default prior is so wide that it says little.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...data.stock import Stock
from ..arrays import Array, Namespace, Values, pick
from ..kernel.history import LOG_UNFISHED_KG
from ..kernel.system import BIOMASS, CATCH, EXPLOITABLE, FISHING_MORTALITY, HARVEST_RATE
from ..parameters import Parameter
from .series import Outputs


class _Steps(NamedTuple):
    cells: np.ndarray  # [step, region] place × regions + region
    weights: np.ndarray  # [step] which sum to 1

    def total(self, outputs: Outputs, column: int) -> Array:
        """[..., step] summed over regions."""
        return pick(outputs.trace, self.cells * outputs.columns + column).sum(-1)

    def harvest_rate(self, outputs: Outputs) -> Array:
        if self.cells.shape[1] == 1:
            return self.total(outputs, HARVEST_RATE)
        return self.total(outputs, CATCH) / self.total(outputs, EXPLOITABLE)

    def mortality(self, xp: Namespace, outputs: Outputs) -> Array:
        if self.cells.shape[1] == 1:
            return self.total(outputs, FISHING_MORTALITY)
        return -xp.log1p(-self.harvest_rate(outputs))

    def mean(self, values: Array) -> Array:
        return (values * self.weights).sum(-1)


@dataclass(frozen=True, eq=False)
class KnownQuantity:
    parameter: Parameter  # its name, label and prior
    value: Callable[[Namespace, Values, Outputs], Array]

    def score(self, xp: Namespace, value: Array) -> Array:
        """How many of the prior's sds a value is from its centre."""
        prior = self.parameter.prior
        assert prior
        centre, sd = prior.arguments
        return (xp.log(value / centre) if prior.prior == "lognormal" else value - centre) / sd

    def log_density(self, xp: Namespace, values: Values, outputs: Outputs) -> Array:
        return -0.5 * self.score(xp, self.value(xp, values, outputs)) ** 2


def known_quantities(stock: Stock, turnover: Callable[[Values], Array]) -> list[KnownQuantity]:
    settings, known = stock.settings, stock.settings.known
    if not stock.needs_fit:
        return []
    seasons, regions = stock.calendar.steps_per_year, len(settings.regions)
    years = stock.steps // seasons

    def steps(weights: np.ndarray) -> _Steps:
        places = (stock.steps - years[0] * seasons)[weights > 0]
        cells = places[:, None] * regions + np.arange(regions)
        return _Steps(cells, weights[weights > 0] / weights.sum())

    first, last = known.fishing_years or (years[0], years[-1])
    yearly_catch = np.bincount(years - years[0], stock.catch().sum(axis=1))[years - years[0]]
    weights, listed = yearly_catch * ((first <= years) & (years <= last)), []
    span = f", {first} to {last}" if known.fishing_years else ""
    if weights.any() and (prior := settings.f_over_m_prior):
        fished, label = steps(weights), "Mean F/FMSY" if settings.by_production else "Mean F/M"

        def f_over_m(xp: Namespace, values: Values, outputs: Outputs) -> Array:
            f = fished.mean(fished.mortality(xp, outputs))
            return f * seasons / turnover(values)

        described = Parameter("mean_f_over_m", label + span, prior, default=not known.f_over_m)
        listed.append(KnownQuantity(described, f_over_m))
    if weights.any() and known.harvest_rate:
        own, label = steps(weights), f"Mean harvest rate{span}"
        described = Parameter("mean_harvest_rate", label, known.harvest_rate, "per step")
        listed.append(KnownQuantity(described, lambda xp, _, out: own.mean(own.harvest_rate(out))))
    # A retrospective peel may end before one of these years.
    for year, prior in (each for each in known.depletion.items() if each[0] in years):
        described = Parameter(f"depletion_{year}", f"B/B0 in {year}", prior)
        listed.append(KnownQuantity(described, _depletion(steps(1.0 * (years == year)))))
    return listed


def _depletion(year: _Steps) -> Callable[[Namespace, Values, Outputs], Array]:
    def value(xp: Namespace, values: Values, outputs: Outputs) -> Array:
        unfished = xp.exp(outputs.annual[..., 0, LOG_UNFISHED_KG])
        return year.mean(year.total(outputs, BIOMASS)) / unfished

    return value
