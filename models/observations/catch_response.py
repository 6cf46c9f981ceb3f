"""The catch as an outcome, where it is effort that is managed.

A model that is driven by catch takes the catch as given. But under managed effort, whatever raises
the catch rate raises the catch too, so the catch has a density of its own. Leaving that out favours
a large stock, in which a large catch does not seem to lower the catch rate.

Suppose that what is set, whatever the stock does, is ln C − w ln I, for catch C and catch rate I.
Under a quota w = 0, and under effort w = 1. Changing variables to that and the residual of ln I
multiplies each observation's likelihood by 1 + w β (J − 1), where β is the index's power on biomass
and J = d ln F / d ln C = u / ((1 − u) F).

A row of several steps or regions is still one observation, with one J: their mean, weighted as its
catch rate is. There each step's J is multiplied by 1 + the row's earlier catch / V, since what was
caught is missing later. It fades at a third of the rate of natural deaths, as growth offsets the
rest: a recruit has about a third of the mean weight. That puts a year's ln J within about a tenth.

Error in recorded effort moves I and not C, which puts w between the two. So w is measured, from how
far changes in ln C follow those in ln I, each from the same step of the year before.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...data.stock import Stock
from ..arrays import Array, Namespace, Values, pick
from ..kernel.steps import BEND, HARVEST_KNEE
from ..kernel.system import AVERAGE, EXPLOITABLE, FISHING_MORTALITY, HARVEST_RATE
from .series import Outputs, Series

# With fewer changes than this there is no slope to measure, and the catch is taken as given.
_FEWEST = 4
# About F/Z: the fall in ln I for each rise in ln effort over the last half year.
_DEPLETING = 0.4


class _Tied(NamedTuple):
    """A series' observations whose catch is not tied to an earlier series."""

    series: Series
    cells: np.ndarray  # [observation, cell]
    earlier_kg: np.ndarray  # [observation, cell] what is missing, from the row's earlier catch

    def fall(self, xp: Namespace, outputs: Outputs) -> Array:
        """J − 1, which is −d ln I / d ln C. It is 0 with no catch, and fades as the cap bites."""
        u, f, kg, average = (
            pick(outputs.trace, self.cells * outputs.columns + column)
            for column in (HARVEST_RATE, FISHING_MORTALITY, EXPLOITABLE, AVERAGE)
        )
        under_cap = 1 - (xp.maximum(u - HARVEST_KNEE, 0) / BEND) ** 2
        slope = (u + 1e-9) / ((1 - u) * f + 1e-9)
        if self.cells.shape[1] == 1:
            return (under_cap * (slope - 1))[..., 0]
        each = under_cap * (slope * (1 + self.earlier_kg / kg) - 1)
        return (each * average).sum(-1) / average.sum(-1)


@dataclass(frozen=True, eq=False)
class CatchResponse:
    weight: float
    tied: tuple[_Tied, ...]

    def log_density(self, xp: Namespace, values: Values, outputs: Outputs) -> Array:
        total = 0.0
        for each in self.tied:
            response = self.weight * each.series.exponent(values)[..., None]
            total = total + xp.log1p(response * each.fall(xp, outputs)).sum(-1)
        return total


def catch_response(stock: Stock, series: Sequence[Series], deaths: float) -> CatchResponse | None:
    """It is None where the catch is taken as given, or is already an observation.

    ``deaths`` is a rough yearly rate of natural mortality.
    """
    settings, rates = stock.settings, [each for each in series if each.kind == "catch-rate"]
    given = settings.fishery.catch_response
    given = settings.defaults.catch_response if given is None else given
    if not given or settings.by_effort or not rates:
        return None
    catch, taken, tied = _by_cell(stock), np.arange(0), []
    for each in rates:
        if (cells := each.cells[~np.isin(each.cells, taken).any(axis=(1, 2))]).size:
            steps = cells[0, :, 0] // len(settings.regions)
            years = np.subtract.outer(steps, steps) / stock.calendar.steps_per_year
            earlier = (np.exp(-deaths / 3 * years) * (years > 0)) @ catch[cells]
            tied.append(_Tied(each, *(x.reshape(len(cells), -1) for x in (cells, earlier))))
            taken = np.append(taken, cells)
    weight = measured_response(stock, rates) if given == "measured" else given
    return CatchResponse(weight, tuple(tied))


def _by_cell(stock: Stock) -> np.ndarray:
    lead = np.zeros((stock.steps[0] % stock.calendar.steps_per_year, len(stock.settings.regions)))
    return np.vstack([lead, stock.catch()]).ravel()


def measured_response(stock: Stock, rates: Sequence[Series]) -> float:
    """The slope over all the series, kept from 0 to 1.

    More effort raises the catch and lowers the catch rate, which would flatten a plain slope. So
    the instrument is the change in catch rate with a usual allowance for the recent effort.
    """
    seasons, catch, changes = stock.calendar.steps_per_year, _by_cell(stock), []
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
