"""Closures: when they are in force, and where the effort that they displace goes.

A planned closure of all of a fleet's grounds moves its effort to the year's open steps. Any other
closure moves effort to the regions that are open at that moment, and if none is, the effort is
not fished. Only the share ``effort_moved`` moves.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..data.calendar import Calendar
from ..data.management import Closure

# A trigger fires only if it stops some effort, and not on a rounding error.
_SLACK = 1e-9


@dataclass(frozen=True, eq=False)
class Rule:
    """A closure, in the simulator's terms."""

    closure: Closure
    when: np.ndarray  # [season] the share of the step that it covers
    where: np.ndarray  # [region] bool
    watch: np.ndarray  # [season] bool
    species: np.ndarray  # [species] bool: whose catch rate is watched

    @property
    def shut(self) -> np.ndarray:
        return np.outer(self.when, self.where)


def make_rule(
    closure: Closure, calendar: Calendar, regions: Sequence[str], species: Sequence[str]
) -> Rule:
    every = range(1, 13)
    return Rule(
        closure,
        calendar.share_in(closure.months or every) * closure.share,
        np.isin(regions, closure.regions or regions),
        calendar.share_in(closure.watch_months or every)
        >= 0.5 * min(1, calendar.steps_per_year / 12),
        np.isin(species, closure.watch_species or species),
    )


def whole_ground(rule: Rule, grounds: np.ndarray) -> np.ndarray:
    """Whether the rule is a planned closure of all of each fleet's ``grounds[fleet, region]``."""
    return np.asarray(rule.closure.planned & (rule.where | ~grounds).all(axis=1))


def respread(amounts: np.ndarray, rules: Sequence[Rule], grounds: np.ndarray) -> np.ndarray:
    """Move ``amounts[..., fleet, season]`` out of the planned closures of whole grounds."""
    open_, kept = np.ones((2, *amounts.shape[-2:]))
    for rule in rules:
        shut = np.outer(whole_ground(rule, grounds), rule.when)
        open_ *= 1 - shut
        kept *= 1 - shut * (1 - rule.closure.effort_moved)
    return shared_out((amounts * kept).sum(axis=-1), amounts * open_)


def shared_out(total: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """``total`` in proportion to the last axis of ``weights``, or nothing if they are all zero."""
    whole = weights.sum(axis=-1)
    return (total / np.where(whole > 0, whole, np.inf))[..., None] * weights


class Season:
    """The closures of one fishing year, in every draw.

    Effort accrues evenly through a step. In the step where a trigger is crossed, fishing goes on
    as before until the year's effort equals the trigger, and the closure holds for the rest.
    """

    def __init__(self, rules: Sequence[Rule], grounds: np.ndarray, count: int) -> None:
        self.rules = rules
        self._applies = [~whole_ground(rule, grounds) for rule in rules]
        self.active = np.array([[rule.closure.planned] * count for rule in rules], dtype=bool)
        self.active = self.active.reshape(len(rules), count)
        self.fired_in = np.zeros((len(rules), count), dtype=int)  # the step from 1, or 0 if never
        self.fished = np.zeros(count)

    def allocate(self, season: int, effort: np.ndarray, preference: np.ndarray) -> np.ndarray:
        """Spread ``effort[draw, fleet]`` over the open regions, by ``preference[..., region]``.

        The step is cut where each part-step closure ends, and each piece is spread on its own.
        """
        in_force = [
            (rule, active[:, None, None] & np.outer(applies, rule.where))
            for rule, applies, active in zip(self.rules, self._applies, self.active, strict=True)
            if rule.when[season] and active.any() and applies.any()
        ]
        total, begin = np.zeros(()), 0.0
        for end in sorted({1.0, *(rule.when[season] for rule, _ in in_force)}):
            open_ = kept = preference
            for rule, shut in in_force:
                if rule.when[season] >= end:
                    open_ = open_ * ~shut
                    kept = kept * (1 - shut * (1 - rule.closure.effort_moved))
            total = total + shared_out((end - begin) * effort * kept.sum(axis=-1), open_)
            begin = end
        return total

    def fish(self, season: int, effort: np.ndarray, preference: np.ndarray) -> np.ndarray:
        """The effort fished in a step, as [draw, fleet, region], as the triggers fire."""
        levels = {i: rule.closure.after_effort for i, rule in enumerate(self.rules)}
        triggers = sorted((level, i) for i, level in levels.items() if level is not None)
        total, left = 0.0, np.ones(len(self.fished))
        rate = self.allocate(season, effort, preference)
        for level, i in triggers:
            speed = rate.sum(axis=(1, 2))
            fires = (
                ~self.active[i] & (speed > 0) & (self.fished + speed * left > level * (1 + _SLACK))
            )
            if fires.any():
                time = np.where(fires, (level - self.fished) / np.where(fires, speed, 1), 0).clip(
                    min=0
                )
                total = total + rate * time[:, None, None]
                self.fished, left = self.fished + speed * time, left - time
                self._fire(i, fires, season)
                rate = self.allocate(season, effort, preference)
        self.fished = self.fished + rate.sum(axis=(1, 2)) * left
        return total + rate * left[:, None, None]

    def closed(self, season: int, regions: int) -> np.ndarray:
        """Whether each region is closed for any of this step, as [draw, region]."""
        shut = np.array([rule.shut[season] > 0 for rule in self.rules], bool).reshape(-1, regions)
        return self.active.T @ shut

    def watch(self, season: int, catch: np.ndarray, effort: np.ndarray) -> None:
        """Close from the next step where ``catch[species, draw, region]`` / effort was low."""
        for i, rule in enumerate(self.rules):
            least = rule.closure.below_catch_rate_kg
            if least is not None and rule.watch[season] and rule.when[season + 1 :].any():
                low = catch[rule.species].sum(axis=0) @ rule.where < least * (effort @ rule.where)
                self._fire(i, low & ~self.active[i], season + 1)

    def _fire(self, rule: int, where: np.ndarray, season: int) -> None:
        self.active[rule] |= where
        self.fired_in[rule, where] = season + 1
