"""The catch as an outcome, where it is effort that is managed.

A model that is driven by catch takes the catch as given. But under managed effort, whatever raises
the catch rate raises the catch too, so the catch has a density of its own. Leaving that out favours
a large stock, in which a large catch does not seem to lower the catch rate.

Suppose that what is set, whatever the stock does, is ln C − w ln I, for catch C and catch rate I.
Under a quota w = 0, and under effort w = 1. Changing variables to that and the residual of ln I
multiplies each step's likelihood by 1 + w β (J − 1), where β is the index's power on biomass and
J = d ln F / d ln C = u / ((1 − u) F).

Error in recorded effort moves I and not C, which puts w between the two. So w is measured, from how
far changes in ln C follow those in ln I, each from the same step of the year before.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...data.stock import Stock
from ..arrays import Array, Namespace, Values
from ..kernel.steps import BEND, HARVEST_KNEE
from ..kernel.system import FISHING_MORTALITY, HARVEST_RATE
from .series import Outputs, Series

# With fewer changes than this there is no slope to measure, and the catch is taken as given.
_FEWEST = 4
# About F/Z: the fall in ln I for each rise in ln effort over the last half year.
_DEPLETING = 0.4


def log_jacobian(xp: Namespace, u: Array, f: Array, response: Array) -> Array:
    """ln(1 + response × (J − 1)). It is 0 with no catch, and fades as the harvest cap bites."""
    under_cap = 1 - (xp.maximum(u - HARVEST_KNEE, 0) / BEND) ** 2
    return xp.log1p(response * under_cap * ((u + 1e-9) / ((1 - u) * f + 1e-9) - 1))


@dataclass(frozen=True, eq=False)
class CatchResponse:
    """``cells`` are the steps and regions whose catch is tied to the first of ``series`` there."""

    weight: float
    series: tuple[Series, ...]
    cells: tuple[np.ndarray, ...]

    def log_density(self, xp: Namespace, values: Values, outputs: Outputs) -> Array:
        total = 0.0
        for series, cells in zip(self.series, self.cells, strict=True):
            u = outputs.trace[..., cells * outputs.columns + HARVEST_RATE]
            f = outputs.trace[..., cells * outputs.columns + FISHING_MORTALITY]
            response = self.weight * series.exponent(values)[..., None]
            total = total + log_jacobian(xp, u, f, response).sum(-1)
        return total


def catch_response(stock: Stock, series: Sequence[Series]) -> CatchResponse | None:
    """It is None where the catch is taken as given, or is already an observation."""
    settings, rates = stock.settings, [each for each in series if each.kind == "catch-rate"]
    given = settings.fishery.catch_response
    given = settings.defaults.catch_response if given is None else given
    if not given or settings.by_effort or not rates:
        return None
    taken, cells = np.arange(0), []
    for each in rates:
        cells.append(np.setdiff1d(each.cells, taken))
        taken = np.append(taken, cells[-1])
    weight = measured_response(stock, rates) if given == "measured" else given
    used = [place for place, own in enumerate(cells) if own.size]
    return CatchResponse(weight, tuple(rates[i] for i in used), tuple(cells[i] for i in used))


def measured_response(stock: Stock, rates: Sequence[Series]) -> float:
    """The slope over all the series, kept from 0 to 1.

    More effort raises the catch and lowers the catch rate, which would flatten a plain slope. So
    the instrument is the change in catch rate with a usual allowance for the recent effort.
    """
    seasons = stock.calendar.steps_per_year
    lead = np.zeros((stock.steps[0] % seasons, len(stock.settings.regions)))
    catch, changes = np.vstack([lead, stock.catch()]).ravel(), []
    for each in rates:
        kg = catch[each.cells].sum(axis=(1, 2))
        steps, logs = each.steps[kg > 0], np.log([each.observed[kg > 0], kg[kg > 0]])
        steps, before, after = np.intersect1d(steps + seasons, steps, return_indices=True)
        if steps.size:
            rate, kg = (x - x.mean() for x in logs[:, after] - logs[:, before])
            recent = (steps <= steps[:, None]) & (steps > steps[:, None] - seasons / 2)
            effort = recent @ (kg - rate) / recent.sum(axis=1)
            changes.append([rate, kg, rate + _DEPLETING * effort])
    rate, kg, instrument = np.hstack([np.zeros((3, 0)), *changes])
    if len(rate) < _FEWEST or instrument @ rate <= 0:
        return 0.0
    return float(np.clip(instrument @ kg / (instrument @ rate), 0, 1))
