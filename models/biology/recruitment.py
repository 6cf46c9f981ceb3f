"""How many recruits a stock has unfished, and when and where they arrive."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...data.calendar import Calendar
from ...data.settings.editions import VAGUE_LOG_SD
from ...data.settings.priors import Prior, lognormal
from ...data.settings.schema import Settings
from ..arrays import Array, Namespace, Values, wave
from ..parameters import ANY, ANY_MONTH, Parameter
from ..regional import ByRegion, by_region, with_heights

UNFISHED = "unfished_recruitment"


def _integrated(xp: Namespace, calendar: Calendar, peak: Array, height: Array) -> Array:
    """[..., season] the curve's integral over each step, by Gauss's rule, but for a constant."""
    months = 12 / calendar.steps_per_year
    nodes, weights = np.polynomial.legendre.leggauss(3 + math.ceil(3 * months))
    each = (wave(xp, calendar.mid_months() + x * months / 2, peak, height) for x in nodes)
    return sum(w * xp.exp(log - height[..., None]) for w, log in zip(weights, each, strict=True))


@dataclass(frozen=True)
class Arrival:
    """Every region's recruits follow one curve, of the whole stock's spawners."""

    settings: Settings

    def sizes(self, guess: float = 1.0) -> ByRegion:
        """Each region's R0. Their default priors share out a ``guess`` at the total."""
        settings, among = self.settings, self.settings.recruiting
        given, defaults = settings.recruitment.unfished, settings.defaults
        whole, regional = defaults.unfished_recruitment_log_sd, defaults.regional_recruitment_log_sd
        if settings.f_over_m_prior or settings.known.of_fishing or settings.known.depletion:
            whole = regional = VAGUE_LOG_SD
        each = lognormal(float(f"{guess / len(among):.3g}"), regional if len(among) > 1 else whole)
        return by_region(
            settings.regions, UNFISHED, "Unfished recruitment", given, each,
            among=among, apart=True, unit="recruits a year",
        )  # fmt: skip

    @cached_property
    def _sizes(self) -> ByRegion:
        return self.sizes()

    @cached_property
    def _cycle(self) -> tuple[ByRegion, ...]:
        settings, given = self.settings, self.settings.recruitment
        if given.pattern or settings.time.step == "year":
            return ()

        def one(key: str, label: str, default: Prior, **options: Any) -> ByRegion:
            name, value = f"recruitment_{key}", getattr(given, key)
            among = settings.recruiting
            return by_region(settings.regions, name, label, value, default, among=among, **options)

        heights = one(
            "concentration",
            "Recruitment concentration",
            settings.defaults.recruitment_concentration,
        )
        peaks = one(
            "peak_month", "Peak of recruitment", ANY_MONTH, unit="calendar month", bounds=ANY
        )
        return heights, with_heights(peaks, heights)

    def timing_parameters(self) -> list[Parameter]:
        return [each for key in self._cycle for each in key.parameters]

    def unfished(self, values: Values) -> Array:
        """The whole stock's R0."""
        return sum(values[each.name] for each in self._sizes.parameters)

    def shares(self, xp: Namespace, values: Values) -> Array:
        """[season, region], which sums to 1.

        A region's seasons are as given, or ∝ exp(κ cos(2π (month − peak) / 12)).
        """
        calendar = self.settings.time.calendar
        if self._cycle:
            height, peak = (key.spread(values) for key in self._cycle)
            if self.settings.recruitment.timing == "integrated":
                timing = _integrated(xp, calendar, peak, height)
            else:
                log = wave(xp, calendar.mid_months(), peak, height)
                timing = xp.exp(log - log.max(-1)[..., None])
            timing = xp.swapaxes(timing, -1, -2)
        else:
            timing = calendar.by_season(self.settings.recruitment.pattern or [1.0])[:, None]
        timing = timing / timing.sum(-2)[..., None, :]
        if len(self._sizes.parameters) == 1:
            return timing * self._sizes.members[0]
        return (
            timing * (self._sizes.spread(values) / self.unfished(values)[..., None])[..., None, :]
        )
