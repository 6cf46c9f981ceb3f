"""Closures: where and when they hold, and how a plan's effort makes way for them.

A planned closure moves effort to the year's open steps if it says so, or by default if it covers
all of a fleet's grounds. Any other closure moves effort to the regions that are open at that
moment, and if none is, the effort is not fished. Only the share ``effort_moved`` moves.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress, pairwise
from typing import NamedTuple

import numpy as np

from ...data.calendar import Calendar
from ...data.errors import InputError
from ...data.settings.management import Closure
from ...data.settings.regions import Regions
from ..reference.effort import regional_shares


@dataclass(frozen=True, eq=False)
class Rule:
    """A closure, or one region's part of a closure that is ``by_region``."""

    closure: Closure
    number: int  # the closure's place in its list
    overlap: np.ndarray  # [season, calendar month] the share of the step that is in the month
    months: np.ndarray  # [calendar month] the share of the month that it covers
    where: np.ndarray  # [region] bool
    watch: np.ndarray  # [season] bool
    species: np.ndarray  # [species] bool: whose catch rate is watched

    @cached_property
    def when(self) -> np.ndarray:
        """The share of each step that it covers."""
        return self.overlap @ self.months

    def moves_in_time(self, grounds: np.ndarray) -> np.ndarray:
        """Whether it moves each fleet's effort to other steps, given ``grounds[fleet, region]``."""
        if to := self.closure.effort_moves_to:
            return np.full(len(grounds), to == "months")
        return np.asarray(self.closure.planned & (self.where | ~grounds).all(axis=1))


def make_rules(
    closures: Sequence[Closure],
    calendar: Calendar,
    regions: Regions,
    species: Sequence[str] = ("",),
) -> list[Rule]:
    every, places, rules = np.arange(1, 13), np.arange(len(regions)), []
    overlap = np.column_stack([calendar.share_in([month]) for month in range(1, 13)])
    for number, closure in enumerate(closures):
        can_close = ~np.isin(every, closure.open_months)
        months = np.isin(every, closure.months or every) * can_close * closure.share
        watched = overlap @ (
            np.isin(every, closure.watch_months) if closure.watch_months else can_close
        )
        members = regions.members(*closure.regions)
        if fault := closure.misfit(calendar, regions):
            raise InputError(fault)
        rules += [
            Rule(
                closure, number, overlap / overlap.sum(axis=1, keepdims=True), months,
                np.isin(places, group), watched >= 0.5 * min(1, calendar.steps_per_year / 12),
                np.isin(species, closure.watch_species or species),
            )
            for group in (members if closure.by_region else [members])
        ]  # fmt: skip
    return rules


class Routes(NamedTuple):
    """Where displaced effort goes, if not in proportion to the rest."""

    matrix: np.ndarray  # [from, to]
    barred: np.ndarray  # [fleet, season, region] where none can go, whichever triggers fire


def make_routes(
    matrix: Sequence[Sequence[float]] | None, rules: Sequence[Rule], reach: np.ndarray
) -> Routes | None:
    if matrix is None or not rules:
        return None
    resting = np.zeros((len(rules[0].when), reach.shape[1]), dtype=bool)
    for rule in rules:
        if rule.closure.effort_moves_to == "months":
            resting |= np.outer(rule.when > 1 - 1e-9, rule.where)
    return Routes(np.array(matrix), resting | ~reach[:, None])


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


def shared_out(total: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """``total`` in proportion to the last axis of ``weights``, or nothing if they are all zero."""
    whole = weights.sum(axis=-1)
    return (total / np.where(whole > 0, whole, np.inf))[..., None] * weights


def _shares_left(
    rules: Sequence[Rule], grounds: np.ndarray, seasons: int, regional: bool
) -> tuple[np.ndarray, np.ndarray]:
    """[fleet, region, season]: the share that is open, and the share of its effort that is kept."""
    open_, kept = np.zeros((2, *grounds.shape, seasons))
    rules = [rule for rule in rules if regional or not rule.closure.effort_moves_to]
    for season in range(seasons):
        for in_force, length in _pieces(rules, season).items():
            free, moved = np.ones((2, *grounds.shape))
            for rule in compress(rules, in_force):
                where = rule.where | (not rule.closure.effort_moves_to)
                shut = np.outer(rule.moves_in_time(grounds), where)
                free, moved = free * ~shut, moved * np.where(shut, rule.closure.effort_moved, 1)
            open_[..., season] += length * free
            kept[..., season] += length * moved
    return open_, kept


def respread(
    amounts: np.ndarray, preference: np.ndarray, rules: Sequence[Rule]
) -> tuple[np.ndarray, np.ndarray]:
    """Move ``amounts[..., fleet, season]`` in time, and return them with where they then go.

    ``preference`` is [fleet, season, region]. If any closure moves a region's own effort, each
    region keeps its total. Otherwise each fleet does.
    """
    regional = any(rule.closure.effort_moves_to == "months" for rule in rules)
    open_, kept = _shares_left(rules, preference.sum(axis=1) > 0, amounts.shape[-1], regional)
    if not regional:
        return shared_out((amounts * kept[:, 0]).sum(axis=-1), amounts * open_[:, 0]), preference
    cells = amounts[..., None, :] * preference.swapaxes(-1, -2)
    cells = shared_out((cells * kept).sum(axis=-1), cells * open_).swapaxes(-1, -2)
    moved = np.where(cells.any(axis=-1, keepdims=True), cells, preference)
    return cells.sum(axis=-1), regional_shares(moved)


def displace(
    in_force: Sequence[tuple[Rule, np.ndarray]],
    season: int,
    effort: np.ndarray,
    preference: np.ndarray,
    routes: Routes | None,
) -> np.ndarray:
    """Spread ``effort[draw, fleet]`` over the open regions, by ``preference[..., region]``.

    Each rule comes with what it shuts, [draw, fleet, region]. The step is cut where each part-step
    closure ends, and each piece is spread on its own. Displaced effort goes as the rest does, or
    else by ``routes`` (Courtney et al. 2014, section 17.9.2).
    """
    total = np.zeros(())
    for piece, length in _pieces([rule for rule, _ in in_force], season).items():
        open_ = kept = preference
        closed = np.asarray(routes is not None and routes.barred[:, season])
        for rule, shut in compress(in_force, piece):
            open_, closed = open_ * ~shut, closed | shut
            kept = kept * np.where(shut, rule.closure.effort_moved, 1)
        if routes is None:
            total = total + shared_out(length * effort * kept.sum(axis=-1), open_)
            continue
        # Effort that would go to another closed region is offered the same routes once more.
        matrix = routes.matrix
        leaving = (kept - open_) * (1 + closed @ matrix.T)
        total = total + length * effort[..., None] * (open_ + leaving @ matrix * ~closed)
    return total


def as_planned(cells: np.ndarray, rules: Sequence[Rule], routes: Routes | None) -> np.ndarray:
    """The effort that is fished, of ``cells[fleet, season, region]``, under planned closures."""
    amounts, preference = respread(cells.sum(axis=-1), regional_shares(cells), rules)
    shut = [(r, np.outer(~r.moves_in_time(cells.sum(axis=1) > 0), r.where)) for r in rules]
    seasons = range(cells.shape[1])
    return np.stack(
        [displace(shut, t, amounts[:, t], preference[:, t], routes) for t in seasons], 1
    )
