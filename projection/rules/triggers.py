"""The closures of one fishing year, as their triggers fire."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from .closures import Routes, Rule, displace

# A trigger fires only if it stops some effort, and not on a rounding error.
_SLACK = 1e-9


@dataclass(frozen=True, eq=False)
class Threshold:
    """What a catch-rate trigger compares, and how well it sees."""

    rates: np.ndarray  # [season] kg for a unit of effort
    standardised: bool  # whether the catch rate is first put back to the last year's fishing power
    error: np.ndarray  # [year|1, season|1, draw|1] observed ÷ true


class Season:
    """Which closures are in force in every draw.

    Effort accrues evenly through a step. In the step where a trigger is crossed, fishing goes on
    as before until the year's effort equals the trigger, and the closure holds for the rest.
    """

    def __init__(
        self, rules: Sequence[Rule], grounds: np.ndarray, routes: Routes | None, count: int
    ) -> None:
        self.rules, self._routes = rules, routes
        self._applies = [~rule.moves_in_time(grounds) for rule in rules]
        self.active = np.array([[rule.closure.planned] * count for rule in rules], dtype=bool)
        self.active = self.active.reshape(len(rules), count)
        self.fired_in = np.zeros((len(rules), count), dtype=int)  # the step from 1, or 0 if never
        self.fished = np.zeros(count)

    def allocate(self, season: int, effort: np.ndarray, preference: np.ndarray) -> np.ndarray:
        """Spread ``effort[draw, fleet]`` over the regions that are open now."""
        in_force = [
            (rule, active[:, None, None] & np.outer(applies, rule.where))
            for rule, applies, active in zip(self.rules, self._applies, self.active, strict=True)
            if rule.when[season] and active.any() and applies.any()
        ]
        return displace(in_force, season, effort, preference, self._routes)

    def fish(self, season: int, effort: np.ndarray, preference: np.ndarray) -> np.ndarray:
        """The effort fished in a step, as [draw, fleet, region], as the triggers fire."""
        self.active |= self.fired_in == season + 1
        levels = {
            i: rule.closure.after_effort
            for i, rule in enumerate(self.rules)
            if rule.when[season:].any()
        }
        triggers = sorted((level, i) for i, level in levels.items() if level is not None)
        total, left = 0.0, np.ones(len(self.fished))
        rate = self.allocate(season, effort, preference)
        for level, i in triggers:
            speed = rate.sum(axis=(1, 2))
            crossed = self.fished + speed * left > level * (1 + _SLACK)
            if (fires := ~self.active[i] & (speed > 0) & crossed).any():
                time = np.where(fires, (level - self.fished) / np.where(fires, speed, 1), 0)
                time = time.clip(min=0)
                total = total + rate * time[:, None, None]
                self.fished, left = self.fished + speed * time, left - time
                self.active[i] |= fires
                self.fired_in[i, fires] = season + 1
                rate = self.allocate(season, effort, preference)
        self.fished = self.fished + rate.sum(axis=(1, 2)) * left
        return total + rate * left[:, None, None]

    def closed(self, season: int, regions: int) -> np.ndarray:
        """Whether each region is closed for any of this step, as [draw, region]."""
        shut = np.array([rule.where & (rule.when[season] > 0) for rule in self.rules], bool)
        return self.active.T @ shut.reshape(-1, regions)

    def watch(
        self,
        year: int,
        season: int,
        thresholds: Mapping[int, Threshold],
        catch: np.ndarray,
        effort: np.ndarray,
        power: np.ndarray,
    ) -> None:
        """Give notice of a closure where ``catch[species, draw, region]`` / effort looks low.

        Where there was no effort there is no catch rate, and nothing is below a threshold.
        """
        for i, threshold in thresholds.items():
            rule = self.rules[i]
            start = season + rule.closure.notice_steps
            if rule.watch[season] and rule.when[start:].any():
                seen = catch @ rule.where / (power if threshold.standardised else 1)
                error = threshold.error[year % len(threshold.error)]
                seen = seen[rule.species].sum(axis=0) * error[season % len(error)]
                low = seen < threshold.rates[season] * (effort @ rule.where)
                self.fired_in[i, low & (self.fired_in[i] == 0)] = start + 1
