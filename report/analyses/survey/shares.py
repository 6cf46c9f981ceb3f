"""A survey's numbers by region and for the whole ground, each by draw."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from ....data.analyses.survey.occasions import POOLED
from ....models.random_streams import stream


@dataclass(frozen=True, eq=False)
class Shares:
    """Arrays are [draw, survey, region], of the regions that were surveyed.

    Where there are several surveys, a last one stands for them all.
    """

    result: xr.DataTree

    @cached_property
    def areas(self) -> xr.DataArray:
        areas = self.result["regions"].to_dataset()["area_km2"]
        return areas[areas > 0]

    @cached_property
    def regions(self) -> list[str]:
        return list(map(str, self.areas["region"].values))

    @cached_property
    def surveys(self) -> list[str]:
        return list(map(str, self.result["surveys"].to_dataset()["survey"].values))

    @property
    def rows(self) -> list[str]:
        return [*self.surveys, POOLED] if len(self.surveys) > 1 else self.surveys

    def has(self, name: str) -> bool:
        return name in self.result["posterior"]

    def _by_survey(self, name: str) -> np.ndarray:
        return self.result["posterior"].to_dataset()[name].sel(region=self.regions).values

    def _pooled(self, values: np.ndarray) -> np.ndarray:
        """With the mean of the surveys that have a value."""
        if len(self.surveys) == 1:
            return values
        known = np.isfinite(values).sum(axis=1, keepdims=True)
        mean = np.nansum(values, axis=1, keepdims=True) / np.where(known > 0, known, np.nan)
        return np.concatenate([values, mean], axis=1)

    def mean(self, name: str) -> np.ndarray:
        """The catch rate, or the eggs, in a unit of area."""
        return self._pooled(self._by_survey(name))

    @cached_property
    def lengths(self) -> np.ndarray:
        """Means over the ground, weighted by the catch rate."""
        lengths, rates = self._by_survey("length_mm"), self._by_survey("catch_rate")
        return self._pooled(lengths * rates) / self._pooled(rates + 0 * lengths)

    @cached_property
    def stratified(self) -> np.ndarray:
        """The plain means, and gamma draws with their standard errors. One tow has a CV of 1."""
        plain = self.result["stratified"].to_dataset().sel(region=self.regions)
        mean, error = plain["catch_rate"].values, plain["standard_error"].values
        cv = np.nan_to_num(error / np.where(mean > 0, mean, np.nan), nan=1.0).clip(min=1e-6)
        rng, draws = (
            stream(int(self.result.attrs["seed"]), "stratified"),
            len(self.mean("catch_rate")),
        )
        return self._pooled(mean * rng.gamma(cv**-2, cv**2, (draws, *mean.shape)))

    @cached_property
    def plain(self) -> np.ndarray:
        """[1, survey, region] the plain means themselves."""
        plain = self.result["stratified"].to_dataset().sel(region=self.regions)
        return self._pooled(plain["catch_rate"].values[None])

    def shares(self, means: np.ndarray) -> np.ndarray:
        amounts = means * self.areas.values
        total = amounts.sum(axis=-1, keepdims=True)
        return amounts / np.where(total > 0, total, np.nan)

    def index(self, means: np.ndarray) -> np.ndarray:
        """[draw, survey] the mean over the whole ground."""
        return (means @ self.areas.values / self.areas.values.sum())[:, : len(self.surveys)]

    def relative(self, unfished: str, fished: list[str]) -> np.ndarray:
        """[draw] a region's stock over that of the fished regions (Turnbull's Table 3.4)."""
        shares = self.shares(self.mean("catch_rate"))[:, -1]
        return shares[:, self.regions.index(unfished)] / (shares @ np.isin(self.regions, fished))


def own_cv(values: np.ndarray) -> np.ndarray:
    """Of ``values[draw, survey, ...]``, without the error that all share, which q takes up."""
    log, count = np.log(values), values.shape[1]
    if count > 1:
        log = (log - log.mean(axis=1, keepdims=True)) * np.sqrt(count / (count - 1))
    return np.sqrt(np.expm1(log.var(axis=0)))
