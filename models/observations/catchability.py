"""Catchability, for an index or a fleet.

It is q for the block × a seasonal effect × fishing power × the changes that nobody reported, which
are a steady creep and a random walk.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...data.calendar import Calendar
from ...data.settings.observations import Catchable, Index
from ...data.settings.priors import Prior
from ...data.settings.regions import Regions
from ...data.settings.schema import Settings
from ...data.words import slug
from ..arrays import Array, Namespace, Values, wave
from ..environment import Driver, log_effect
from ..parameters import ANY, ANY_MONTH, Parameter, optional, parameter
from ..processes.catchability_walk import CatchabilityWalk
from ..regional import by_region, with_heights


@dataclass(frozen=True, eq=False)
class Catchability:
    """Catchability at ``steps``. A trend in fishing power is 1 in ``last_year``.

    Where the index or fleet has a series in each of several regions, ``region`` names this one's.
    The history has ``years``, and the index or fleet has data from ``first_year``, in some region.
    It is ``within_year`` if its rows can show a season.
    """

    part: Catchable
    settings: Settings
    steps: np.ndarray
    power: np.ndarray
    last_year: int
    unit: str
    years: np.ndarray
    first_year: int
    within_year: bool
    region: str = ""
    covariates: tuple[Driver, ...] = ()

    @property
    def commercial(self) -> bool:
        """Whether it is a fleet's, and not a survey's, so that an edition's defaults apply."""
        return not isinstance(self.part, Index) or self.part.kind == "catch-rate"

    @property
    def pattern(self) -> str:
        usual = (
            self.settings.defaults.catchability if self.commercial and self.within_year else None
        )
        return self.part.catchability or usual or "constant"

    @cached_property
    def creep(self) -> Parameter | None:
        part = self.part
        allowed_for = part.standardised_for_creep or part.fishing_power_growth is not None
        usual = self.settings.defaults.creep if self.commercial and not allowed_for else None
        name, label = f"q_{part.slug}_creep", f"Unreported creep, {part.name}"
        return optional(
            name, label, part.creep, usual, unit="a year", bounds=(-1, np.inf), absent=0
        )

    @cached_property
    def walk(self) -> CatchabilityWalk | None:
        part, usual = self.part, self.settings.defaults.q_walk_sd if self.commercial else None
        name, label = f"q_{part.slug}_walk", f"Random walk in ln q, {part.name}"
        sd = optional(
            f"{name}_sd", f"Sd of the walk in ln q, {part.name}", part.q_walk_sd, usual,
            unit="a year", variance=True, absent=0,
        )  # fmt: skip
        if sd is None or sd.value == 0:
            return None
        return CatchabilityWalk(name, label, sd, self.years, self.first_year)

    @property
    def calendar(self) -> Calendar:
        return self.settings.time.calendar

    @property
    def regions(self) -> Regions:
        return self.settings.regions

    @property
    def name(self) -> str:
        stem = f"q_{self.part.slug}"
        return f"{stem}_{slug(self.region, self.regions.keys)}" if self.region else stem

    @property
    def place(self) -> int:
        return self.regions.members(self.region)[0]

    @property
    def blocks(self) -> np.ndarray:
        years = self.steps // self.calendar.steps_per_year
        return np.searchsorted(self.part.q_breaks, years, side="right")

    @cached_property
    def cycle(self) -> tuple[Parameter, Parameter]:
        """The amplitude and the peak, which other regions may share."""
        part, stem = self.part, f"q_{self.part.slug}"
        heights = by_region(
            self.regions, f"{stem}_amplitude", f"Amplitude of ln q, {part.name}",
            part.q_amplitude, self.settings.defaults.q_amplitude,
        )  # fmt: skip
        peaks = by_region(
            self.regions, f"{stem}_peak_month", f"Peak of q, {part.name}",
            part.q_peak_month, ANY_MONTH, unit="calendar month", bounds=ANY,
        )  # fmt: skip
        return heights.in_region(self.place), with_heights(peaks, heights).in_region(self.place)

    def parameters(self, default: Prior) -> list[Parameter]:
        part, breaks = self.part, self.part.q_breaks
        whose = f", {part.name}, {self.region}" if self.region else f", {part.name}"
        blocks = (f"before {breaks[0]}", *(f"from {year}" for year in breaks)) if breaks else ()
        given = self.regions.each(part.q)[self.place]
        listed = [
            parameter(
                self.name, f"Catchability{whose}", given, default, unit=self.unit, labels=blocks
            )
        ]
        if self.pattern == "seasonal":
            listed += self.cycle
        if part.q_half_yearly:
            label, effect = (
                f"Half-yearly term in ln q, {part.name}",
                self.settings.defaults.q_half_yearly,
            )
            name = f"q_{part.slug}_half_yearly"
            listed.append(
                Parameter(name, label, effect, default=True, labels=("cos", "sin"), bounds=ANY)
            )
        if self.pattern == "monthly":
            effect = Prior(prior="normal", mean=0, sd=part.q_monthly_sd)
            names = tuple(self._levels.season_names())
            label = f"Effect on ln q{whose}"
            listed.append(
                Parameter(
                    f"{self.name}_monthly", label, effect, labels=names, zero_sum=True, bounds=ANY
                )
            )
        if part.fishing_power_growth is not None:
            name, label = f"q_{part.slug}_power_growth", f"Growth in fishing power, {part.name}"
            listed.append(
                Parameter(name, label, part.fishing_power_growth, "a year", bounds=(-1, np.inf))
            )
        if part.schedule and part.schedule.uncertain:
            name, label = f"q_{part.slug}_power_error", f"Error in fishing power, {part.name}"
            error = Prior(prior="normal", mean=0, sd=1)
            listed.append(Parameter(name, label, error, "standard deviations", bounds=ANY))
        listed += [self.creep] if self.creep else []
        return listed + (self.walk.parameters() if self.walk else [])

    def known(self, values: Values) -> bool:
        """Whether there is a value for each parameter. Draws made elsewhere may have none."""
        return all(each.name in values for each in self.parameters(ANY_MONTH))

    def log_q(self, xp: Namespace, values: Values) -> Array:
        """ln q in each step's block."""
        log_q = xp.log(values[self.name])
        return log_q[..., self.blocks] if self.part.q_breaks else log_q[..., None]

    def log_season(self, xp: Namespace, values: Values) -> Array:
        """The effect of each season on ln q, with that of its covariates' usual values."""
        usual = (values[each.parameter.name][..., None] * each.usual for each in self.covariates)
        return sum(usual, self._own_season(xp, values))

    def _own_season(self, xp: Namespace, values: Values) -> Array:
        if self.pattern == "seasonal":
            (height, peak), months = self.cycle, self.calendar.mid_months()
            log = wave(xp, months, values[peak.name], values[height.name])
            if not self.part.q_half_yearly:
                return log
            waves = np.array([np.cos(np.pi / 3 * months), np.sin(np.pi / 3 * months)])
            return log + (values[f"q_{self.part.slug}_half_yearly"][..., None] * waves).sum(-2)
        if self.pattern == "monthly":
            rows = np.eye(self._levels.steps_per_year).tolist()
            spread = np.array([self.calendar.by_season(row) for row in rows])
            return (values[f"{self.name}_monthly"][..., None] * spread).sum(-2)
        return np.zeros(self.calendar.steps_per_year)

    def log_change(self, xp: Namespace, values: Values) -> Array:
        """All that changes ln q within a block, at each step."""
        years, seasons = np.divmod(self.steps, self.calendar.steps_per_year)
        change = np.log(self.power) + self.log_season(xp, values)[..., seasons]
        if self.covariates:
            change = change + log_effect(self.covariates, values, self.steps)
        if self.creep or self.walk:
            change = change + self.log_unreported(xp, values)[..., years - self.years[0]]
        if self.part.schedule:
            change = change + self.log_scheduled(values, years)
        if self.part.fishing_power_growth is None:
            return change
        growth = xp.log1p(values[f"q_{self.part.slug}_power_growth"])
        return change + growth[..., None] * (years - self.last_year)

    def log_scheduled(self, values: Values, years: np.ndarray) -> Array:
        """The effect on ln q of fishing power that is given by year. It is 0 in ``last_year``."""
        if not (schedule := self.part.schedule):
            return np.zeros(len(years))
        logs, errors = schedule.relative(years, self.last_year)
        if not schedule.uncertain:
            return logs
        return values[f"q_{self.part.slug}_power_error"][..., None] * errors + logs

    def log_unreported(self, xp: Namespace, values: Values) -> Array:
        """The effect of creep and the walk on ln q, in each year of the history."""
        log = values[self.walk.name] if self.walk else np.zeros(len(self.years))
        if not self.creep:
            return log
        return log + xp.log1p(values[self.creep.name])[..., None] * (self.years - self.last_year)

    def latest(self, xp: Namespace, values: Values) -> Array:
        """q in each season, with the last block's level and as all else was in the last year."""
        log = self.log_q(xp, values)[..., -1:] + self.log_season(xp, values)
        return self.power[-1] * xp.exp(log + self.log_unreported(xp, values)[..., -1:])

    @property
    def _levels(self) -> Calendar:
        """The calendar of "monthly" effects: weeks share those of their months."""
        weekly = self.calendar.step == "week"
        return Calendar("month", self.calendar.first_month) if weekly else self.calendar


def shows_season(steps: np.ndarray, calendar: Calendar) -> bool:
    """Whether these fall in enough of the year's months to tell a yearly cycle from q itself."""
    months = steps % calendar.steps_per_year * 12 // calendar.steps_per_year
    return len(np.unique(months)) >= 4
