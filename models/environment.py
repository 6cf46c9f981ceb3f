"""Covariates. Each adds effect × z to the log of recruitment, M or q, where z is in its own sds."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..data.settings.covariates import Covariate
from ..data.settings.editions import COVARIATE_EFFECT
from ..data.stock import Stock
from .arrays import Array, Values
from .parameters import ANY, Parameter, parameter


@dataclass(frozen=True, eq=False)
class Driver:
    """One covariate. Its z is the usual one for the season, plus an anomaly."""

    source: Covariate
    stock: Stock

    @cached_property
    def parameter(self) -> Parameter:
        source = self.source
        label = f"Effect of {source.name} on {source.on.replace('natural_mortality', 'M')}"
        return parameter(
            f"effect_{source.slug}", label, source.effect, COVARIATE_EFFECT,
            unit="in the log, for one sd", bounds=ANY, alias=f"effect[{source.name}]",
        )  # fmt: skip

    @cached_property
    def _known(self) -> tuple[np.ndarray, np.ndarray]:
        array = self.stock.data[self.source.variable]
        return array[array.dims[0]].values, (array.values - self.mean) / self.sd

    @property
    def mean(self) -> float:
        """That of its logarithm, if it is logged."""
        return float(self.stock.data[self.source.variable].attrs["mean"])

    @property
    def sd(self) -> float:
        return float(self.stock.data[self.source.variable].attrs["sd"])

    @property
    def yearly(self) -> bool:
        return bool(self.stock.data[self.source.variable].attrs["yearly"])

    @cached_property
    def usual(self) -> np.ndarray:
        """[season] the mean z."""
        (steps, z), seasons = self._known, self.stock.calendar.steps_per_year
        past = np.isin(steps, self.stock.steps) & (not self.yearly)
        count = np.bincount(steps[past] % seasons, minlength=seasons)
        return np.bincount(steps[past] % seasons, z[past], seasons) / count.clip(1)

    def anomalies(self, steps: np.ndarray, otherwise: float = 0.0) -> np.ndarray:
        known, z = self._known
        places = np.searchsorted(known, steps).clip(max=len(known) - 1)
        found = z[places] - self.usual[steps % len(self.usual)]
        return np.where(known[places] == steps, found, otherwise)


def drivers_of(stock: Stock, on: str | None = None) -> tuple[Driver, ...]:
    return tuple(Driver(each, stock) for each in stock.settings.covariate if on in (None, each.on))


def log_effect(drivers: Iterable[Driver], values: Values, steps: np.ndarray) -> Array:
    """[..., step] that of their anomalies. It is 0 where they are not known."""
    return sum(values[x.parameter.name][..., None] * x.anomalies(steps) for x in drivers)
