"""Each observed series beside what the fit expects of it."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from ...data.calendar import Calendar
from ..draws import Draws, flat
from ..observations.prediction import PredictedSeries
from ..observations.series import Series
from ..random_streams import stream

# Expected values and residuals come from at most this many draws, and bands from at least as many.
_DRAWS = 1000
# The median, and the ends of the 50% and 90% predictive intervals.
_BANDS = (0.05, 0.25, 0.5, 0.75, 0.95)


@dataclass(frozen=True, eq=False)
class Fitted:
    series: Series
    calendar: Calendar
    expected: np.ndarray  # [observation] the median over draws
    predicted: np.ndarray  # [quantile in _BANDS, observation] with observation error
    residual: np.ndarray  # [observation] the median over draws, in standard deviations

    @property
    def years(self) -> np.ndarray:
        return self.series.steps // self.calendar.steps_per_year

    @property
    def seasons(self) -> np.ndarray:
        return self.series.steps % self.calendar.steps_per_year

    @property
    def length(self) -> int:
        """The steps that one observation covers."""
        return self.series.length

    @property
    def times(self) -> np.ndarray:
        return self.calendar.time(self.series.steps, self.length)

    @property
    def inside(self) -> np.ndarray:
        """Whether each observation is in its 90% predictive interval."""
        observed = self.series.observed
        return (self.predicted[0] <= observed) & (observed <= self.predicted[-1])


def fitted_series(fit: xr.DataTree) -> list[Fitted]:
    """The series whose catchability and error are known. Imported draws may lack them."""
    draws = Draws.of(fit).thinned(_DRAWS)
    expected = draws.predicted_series()
    return [
        _fitted(fit, draws, s, expected[s.name]) for s in draws.model.series if s.name in expected
    ]


def _fitted(fit: xr.DataTree, draws: Draws, series: Series, own: PredictedSeries) -> Fitted:
    log = own.log_expected
    if "posterior_predictive" in fit and draws.count == _DRAWS:
        predicted = flat(fit["posterior_predictive"].to_dataset()[series.name])
    else:
        rng = stream(int(fit.attrs["seed"]), f"bands {series.name}")
        predicted = own.repeated(-(-_DRAWS // draws.count)).draw(rng).reshape(-1, log.shape[-1])
    return Fitted(
        series,
        draws.model.calendar,
        np.exp(np.median(log, axis=0)),
        np.quantile(predicted, _BANDS, axis=0),
        np.median(own.residuals(series.observed), axis=0),
    )
