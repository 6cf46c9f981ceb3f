"""Closures: when they are in force, and where the effort that they displace goes.

A planned closure of all of a fleet's grounds moves its effort to the year's open steps. Any other
closure moves effort to the regions that are open at that moment, and if none is, the effort is
not fished. Only the share ``effort_moved`` moves.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress, pairwise

import numpy as np

from ..data.calendar import Calendar
from ..data.errors import InputError
from ..data.management import Closure

# A trigger fires only if it stops some effort, and not on a rounding error.
_SLACK = 1e-9


@dataclass(frozen=True, eq=False)
class Rule:
    """A closure, in the simulator's terms."""

    closure: Closure
    overlap: np.ndarray  # [season, calendar month] the share of the step that is in the month
    months: np.ndarray  # [calendar month] the share of the month that it covers
    where: np.ndarray  # [region] bool
    watch: np.ndarray  # [season] bool
    species: np.ndarray  # [species] bool: whose catch rate is watched

    @cached_property
    def when(self) -> np.ndarray:
        """The share of each step that it covers."""
        return self.overlap @ self.months


def make_rule(
    closure: Closure, calendar: Calendar, regions: Sequence[str], species: Sequence[str]
) -> Rule:
    every = np.arange(1, 13)
    overlap = np.column_stack([calendar.share_in([month]) for month in range(1, 13)])
    watched = overlap @ np.isin(every, closure.watch_months or every)
    rule = Rule(
        closure,
        overlap / overlap.sum(axis=1, keepdims=True),
        np.isin(every, closure.months or every) * closure.share,
        np.isin(regions, closure.regions or regions),
        watched >= 0.5 * min(1, calendar.steps_per_year / 12),
        np.isin(species, closure.watch_species or species),
    )
    idle = closure.planned and closure.effort_moved == 1 and rule.where.all()
    if calendar.step == "year" and (
        closure.below_catch_rate_kg or (idle and rule.months.min() < 1)
    ):
        raise InputError(
            "with annual steps this closure would do nothing. Use shorter steps, or give a "
            "seasonal closure effort_moved = 0."
        )
    return rule


def _pieces(rules: Sequence[Rule], season: int) -> dict[tuple[bool, ...], float]:
    """Cut a step into the shares of it in which each set of the rules is in force.

    Within a month, a shorter closure lies inside a longer one.
    """
    pieces: dict[tuple[bool, ...], float] = defaultdict(float)
    overlap = rules[0].overlap[season] if rules else np.ones(1)
    for month in np.flatnonzero(overlap):
        shares = [rule.months[month] for rule in rules]
        for begin, end in pairwise(sorted({0.0, 1.0, *shares})):
            pieces[tuple(share >= end for share in shares)] += overlap[month] * (end - begin)
    return pieces


def whole_ground(rule: Rule, grounds: np.ndarray) -> np.ndarray:
    """Whether the rule is a planned closure of all of each fleet's ``grounds[fleet, region]``."""
    return np.asarray(rule.closure.planned & (rule.where | ~grounds).all(axis=1))


def respread(amounts: np.ndarray, rules: Sequence[Rule], grounds: np.ndarray) -> np.ndarray:
    """Move ``amounts[..., fleet, season]`` out of the planned closures of whole grounds."""
    open_, kept = np.zeros(amounts.shape[-2:]), np.zeros(amounts.shape[-2:])
    for season in range(amounts.shape[-1]):
        for in_force, length in _pieces(rules, season).items():
            free, moved = np.ones((2, len(grounds)))
            for rule in compress(rules, in_force):
                shut = whole_ground(rule, grounds)
                free, moved = free * ~shut, moved * np.where(shut, rule.closure.effort_moved, 1)
            open_[:, season] += length * free
            kept[:, season] += length * moved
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
        total = np.zeros(())
        for piece, length in _pieces([rule for rule, _ in in_force], season).items():
            open_ = kept = preference
            for rule, shut in compress(in_force, piece):
                open_ = open_ * ~shut
                kept = kept * np.where(shut, rule.closure.effort_moved, 1)
            total = total + shared_out(length * effort * kept.sum(axis=-1), open_)
        return total

    def fish(self, season: int, effort: np.ndarray, preference: np.ndarray) -> np.ndarray:
        """The effort fished in a step, as [draw, fleet, region], as the triggers fire."""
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
        shut = np.array(
            [rule.where & (rule.when[season] > 0) for rule in self.rules], bool
        ).reshape(-1, regions)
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
