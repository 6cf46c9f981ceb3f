"""Catchability, for an index or a fleet: q for the block × a seasonal effect × fishing power."""

from dataclasses import dataclass

import numpy as np

from ..data.calendar import Calendar
from ..data.observations import Catchable
from ..data.priors import Prior
from .arrays import Array, Namespace, Values, wave
from .parameters import ANY_MONTH, Parameter, any_height, parameter


@dataclass(frozen=True, eq=False)
class Catchability:
    """Catchability at ``steps``. A trend in fishing power is 1 in ``last_year``."""

    part: Catchable
    calendar: Calendar
    steps: np.ndarray
    power: np.ndarray
    last_year: int

    @property
    def name(self) -> str:
        return self._named("q")

    @property
    def blocks(self) -> np.ndarray:
        years = self.steps // self.calendar.steps_per_year
        return np.searchsorted(self.part.q_breaks, years, side="right")

    def parameters(self, default: Prior) -> list[Parameter]:
        part, breaks = self.part, self.part.q_breaks
        whose = f", {part.name}"
        blocks = (f"before {breaks[0]}", *(f"from {year}" for year in breaks)) if breaks else ()
        listed = [parameter(self.name, f"Catchability{whose}", part.q, default, labels=blocks)]
        if part.catchability == "seasonal":
            height, peak = self._named("amplitude"), self._named("peak_month")
            listed += [
                parameter(height, f"Amplitude of ln q{whose}", part.q_amplitude, any_height(0.4)),
                parameter(
                    peak, f"Peak of q{whose}", part.q_peak_month, ANY_MONTH,
                    unit="calendar month", height=height,
                ),
            ]  # fmt: skip
        if part.catchability == "monthly":
            effect = Prior(prior="normal", mean=0, sd=part.q_monthly_sd)
            names = tuple(self._levels.season_names())
            label = f"Effect on ln q{whose}"
            listed.append(
                Parameter(self._named("monthly"), label, effect, labels=names, zero_sum=True)
            )
        if part.fishing_power_growth is not None:
            label = f"Growth in fishing power{whose}"
            listed.append(
                Parameter(self._named("power_growth"), label, part.fishing_power_growth, "a year")
            )
        return listed

    def log_q(self, xp: Namespace, values: Values) -> Array:
        """ln q in each step's block."""
        log_q = xp.log(values[self.name])
        return log_q[..., self.blocks] if self.part.q_breaks else log_q[..., None]

    def log_season(self, xp: Namespace, values: Values) -> Array:
        """The effect of each season on ln q."""
        if self.part.catchability == "seasonal":
            peak, height = values[self._named("peak_month")], values[self._named("amplitude")]
            return wave(xp, self.calendar.mid_months(), peak, height)
        if self.part.catchability == "monthly":
            spread = np.array(
                [
                    self.calendar.by_season(row)
                    for row in np.eye(self._levels.steps_per_year).tolist()
                ]
            )
            return xp.dot(values[self._named("monthly")], spread)
        return np.zeros(self.calendar.steps_per_year)

    def log_change(self, xp: Namespace, values: Values) -> Array:
        """The effects of season and fishing power on ln q, at each step."""
        years, seasons = np.divmod(self.steps, self.calendar.steps_per_year)
        change = np.log(self.power) + self.log_season(xp, values)[..., seasons]
        if self.part.fishing_power_growth is None:
            return change
        growth = xp.log1p(values[self._named("power_growth")])
        return change + growth[..., None] * (years - self.last_year)

    def latest(self, xp: Namespace, values: Values) -> Array:
        """q in each season, with the last block's level and the last fishing power."""
        log = self.log_q(xp, values)[..., -1:] + self.log_season(xp, values)
        return self.power[-1] * xp.exp(log)

    @property
    def _levels(self) -> Calendar:
        """The calendar of "monthly" effects: weeks share those of their months."""
        weekly = self.calendar.step == "week"
        return Calendar("month", self.calendar.first_month) if weekly else self.calendar

    def _named(self, what: str) -> str:
        return f"q_{self.part.slug}" + f"_{what}" * (what != "q")
