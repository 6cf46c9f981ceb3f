"""The one simulator: any number of species, regions and fleets, with every draw at once."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from ...models.dynamics.interface import Stocks
from ...models.kernel.batch import cap_harvests
from ...models.kernel.system import CATCH, COLUMNS, FLEET_CATCH, FLEET_COLUMNS
from ..reference.effort import Effort
from ..rules.closed_loop import Loop, Manager
from ..rules.closures import Routes, Rule, shared_out
from ..rules.triggers import Season, Threshold
from .conditions import Conditions
from .logbooks import Logbook
from .outcome import Outcome
from .population import Population
from .stress import Stresses
from .unreported import Unreported


@dataclass(frozen=True, eq=False)
class Plan:
    """A scenario as arrays. An axis of draws has length 1 where they share their values."""

    effort: np.ndarray  # [year, draw, fleet, season]; with `catch`, only the fleets' proportions
    catch: np.ndarray | None  # [year, season] kg of the one species
    power: np.ndarray  # [species, year, draw] the fishing power that managers know of
    costs: np.ndarray  # [year, draw] multiples of the variable costs
    preference: np.ndarray  # [year, fleet, season, region] where effort goes; sums to 1
    history_weight: np.ndarray  # [fleet] θ: how far the fleet keeps to `preference`
    grounds: np.ndarray  # [fleet, region] bool
    rules: Sequence[Rule]
    thresholds: Mapping[int, Threshold]  # by the rule's place
    routes: Routes | None
    stresses: Stresses
    unreported: Sequence[Unreported]  # by species
    loop: Loop | None = None
    # The same with no closures, for the share of the fleet that ignores them.
    unclosed: "Plan | None" = None
    # The effort before the first step, which counts towards that year's triggers.
    fished: float = 0.0
    # By rule, the step of that year from 1 at which it is already due to close, or else 0.
    due: np.ndarray | None = None
    # By species, how logbooks record that year. Without them, triggers see the true catch rates.
    logbooks: Sequence[Logbook] = ()
    # Whether the effort stands for an F, and so gives way to the fit's changes in catchability.
    holds_f: bool = False
    by_fleet: bool = False  # whether each fleet's books are kept
    shares_catch: bool = False  # whether `effort` has the fleets' shares of the catch
    unrecorded: np.ndarray | float = 1.0  # [draw|1] what is taken for each kg of `catch`
    conditions: Sequence[Conditions] = ()  # by species

    def taken(self, year: int) -> np.ndarray:
        """[draw|1, season] the kg of ``catch``, and what goes unreported with it.

        Where fleets share the catch, ``effort`` is each one's kg for a kg that all record.
        """
        assert self.catch is not None
        if self.shares_catch:
            return self.catch[year] * self.effort[year].sum(axis=1)
        return self.catch[year] * np.reshape(self.unrecorded, (-1, 1))

    def multiple(self, k: int, what: str, year: int, season: int = 0) -> np.ndarray | None:
        """What a species' covariates do, if anything."""
        return self.conditions[k].at(what, year, season) if self.conditions else None

    def held(self, years: int) -> Self:
        """With the last year's fishing, fishing power and costs kept for so many years more."""
        at = np.arange(len(self.effort) + years).clip(max=len(self.effort) - 1)
        stresses = self.stresses
        return replace(
            self,
            effort=self.effort[at],
            power=self.power[:, at],
            costs=self.costs[at],
            preference=self.preference[at],
            stresses=replace(
                stresses, recruitment=stresses.recruitment[at], creep=stresses.creep[at]
            ),
            unreported=[
                each if each.yearly is None else replace(each, yearly=each.yearly[at])
                for each in self.unreported
            ],
            unclosed=self.unclosed and self.unclosed.held(years),
        )


# The places on the second axis of the fleets' books.
VALUE, KG, EFFORT = range(3)


class Step(NamedTuple):
    """One step's fishing, as logbooks would record it."""

    catch_kg: np.ndarray  # [species, draw, region]
    value: np.ndarray
    effort: np.ndarray  # [draw, region]
    books: np.ndarray  # [draw, 3, fleet × region], if the plan is `by_fleet`


Watcher = Callable[[Step], None]


def simulate(
    populations: Sequence[Population],
    deviations: np.ndarray,
    plan: Plan,
    watcher: Watcher | None = None,
) -> tuple[Outcome, list[Population]]:
    """Run a plan, with recruitment ``deviations[species, year, draw]``. Return the stocks too.

    It starts from the populations' own step. If that is part-way through a year, the first year
    keeps its recruits and the spawners so far, and has no biomass or fishing in earlier steps.
    """
    run, first = _Run(populations, plan), populations[0].season
    out, manager = run.out, plan.loop and Manager(plan.loop)
    out.biomass[:, 0, :, :first] = out.exploitable[:, 0, :, :first] = np.nan
    for year in range(len(plan.effort)):
        for k, own in enumerate(populations):
            if first and not year:
                out.recruits[k, year], out.spawners[k, year] = own.recruits, own.spawners
                continue
            parents = out.spawners[k, year - 1] if year else own.spawners
            expected = own.stocks.recruits(parents / own.unfished_spawners)
            expected = expected * plan.stresses.recruitment[year]
            if (forced := plan.multiple(k, "recruitment", year)) is not None:
                expected = expected * forced
            out.recruits[k, year] = expected * np.exp(deviations[k, year])
        run.fish_year(year, 0 if year else first, manager, watcher)
    out.costs[:] = plan.costs
    if manager:
        out.managed = np.stack([manager.allowed, manager.estimated, manager.catch_rates], axis=-1)
    ends = zip(populations, run.states, out.spawners[:, -1], strict=True)
    return out, [replace(own, n=n, season=0, spawners=spawners) for own, n, spawners in ends]


def steady_plan(effort: Effort, total: float) -> Plan:
    """One stock's year at a total effort, spread as usual, with no closures or stresses."""
    one = np.ones((1, 1))
    return Plan(
        (total * effort.shares)[None, None], None, one[None], one, effort.preference[None],
        np.ones(len(effort.fleets)), effort.reach, (), {}, None,
        Stresses(None, np.ones(1), one, 1, (), 0), [Unreported(None, effort.hyperstability)],
    )  # fmt: skip


class _Run:
    """The stocks, and the last step's fishing, as a plan goes on."""

    def __init__(self, populations: Sequence[Population], plan: Plan) -> None:
        self.populations, self.plan = populations, plan
        self.count, fishing = len(populations[0].n), plan.preference.shape
        self.out = Outcome(len(populations), self.count, fishing, len(plan.rules), plan.by_fleet)
        self.states = [population.n.copy() for population in populations]
        self.catch, self.value = np.zeros((2, len(populations), self.count, fishing[-1]))
        self.fished = np.zeros((self.count, fishing[-1]))

    def fish_year(
        self, year: int, first: int, manager: Manager | None, watcher: Watcher | None
    ) -> None:
        plan, out, (_, _, seasons, regions) = self.plan, self.out, self.plan.preference.shape
        allowed = manager.decide(year) if manager else np.ones((1, 1))
        closures = Season(plan.rules, plan.grounds, plan.routes, self.count)
        closures.fished += 0 if year else plan.fished
        if plan.due is not None and not year:
            closures.fired_in[:] = plan.due[:, None]
        for season in range(first, seasons):
            fitted, unseen = zip(
                *(self._unseen(k, year, season) for k in range(len(self.states))), strict=True
            )
            multiple = allowed / fitted[0] if plan.holds_f else allowed
            effort = self._effort(plan, closures, year, season, multiple, unseen[0])
            if plan.unclosed:
                none, share = Season((), plan.grounds, None, self.count), plan.stresses.in_closures
                free = self._effort(plan.unclosed, none, year, season, multiple, unseen[0])
                effort = (1 - share) * effort + share * free
            self.fished = np.einsum("dfr->dr", effort)
            trace = np.zeros(0)
            for k, own in enumerate(unseen):
                trace = self._step(k, year, season, effort, own)
                if manager:
                    manager.monitors[k].step(season, trace, own, self.fished.sum(axis=1))
            out.effort[year] += np.einsum("dfr->df", effort)
            out.region_effort[year] += self.fished
            out.step_effort[year, season] = self.fished.mean(axis=0)
            out.closed[year, season] = closures.closed(season, regions).mean(axis=0)
            books = self._books(season, effort, trace) if plan.by_fleet else out.books[year]
            out.books[year] += books
            if watcher:
                watcher(Step(self.catch.copy(), self.value.copy(), self.fished, books))
            power = plan.power[:, year]
            closures.watch(year, season, plan.thresholds, self.catch, self.fished, power)
        out.fired_in[year] = closures.fired_in.T
        if plan.catch is not None:
            out.asked[year] = plan.taken(year).sum(axis=-1) * allowed[:, 0]
        for monitor in manager.monitors if manager else ():
            monitor.end_year(year, out.effort[year].sum(axis=1))

    def _effort(
        self,
        plan: Plan,
        closures: Season,
        year: int,
        season: int,
        multiple: np.ndarray,
        unseen: np.ndarray,
    ) -> np.ndarray:
        """[draw, fleet, region] in one step, at a ``multiple[draw, fleet]`` of the plan's level."""
        usual, planned = plan.preference[year, :, season], plan.effort[year, :, :, season]
        preference = _blend(usual, plan.history_weight, self.value, self.fished)
        planned = np.broadcast_to(planned, (self.count, len(usual)))
        if plan.catch is None:
            return closures.fish(season, planned * multiple, preference)
        if plan.shares_catch:
            planned = planned / self._catch_rates(year, season, preference)
        unit = closures.allocate(season, planned, preference)
        kg = self._exploitable(0, year, season, unit)
        catch = plan.taken(year)[:, season] * multiple[:, 0]
        needed = _multiple_for(catch, kg, self._mortality(0, year, season, unit, unseen))
        return closures.fish(season, planned * needed[:, None], preference)

    def _catch_rates(self, year: int, season: int, preference: np.ndarray) -> np.ndarray:
        """[draw, fleet] in proportion to each fleet's, where it would fish."""
        q, regions = self.populations[0].catchability[:, :, season], preference.shape[-1]
        alone = (np.outer(fleet, np.ones(regions))[None] for fleet in np.eye(q.shape[1]))
        kg = np.stack([self._exploitable(0, year, season, each) for each in alone], axis=1)
        return (q * kg * preference).sum(axis=-1) + 1e-100

    def _books(self, season: int, effort: np.ndarray, trace: np.ndarray) -> np.ndarray:
        """Fleets that select alike share a species' catch in a region as they do its F."""
        books = np.zeros((self.count, 3, *effort.shape[1:]))
        books[:, EFFORT] = effort
        for own, kg, value in zip(self.populations, self.catch, self.value, strict=True):
            felt = effort * own.catchability[:, :, season]
            if own.by_gear:
                felt = trace[..., COLUMNS + FLEET_CATCH :: FLEET_COLUMNS].swapaxes(1, 2)[
                    :, : felt.shape[1]
                ]
            share = felt / np.maximum(np.einsum("dfr->dr", felt), 1e-300)[:, None]
            books[:, KG] += share * kg[:, None]
            books[:, VALUE] += share * value[:, None]
        return books.reshape(self.count, 3, -1)

    def _stocks(self, k: int, year: int, season: int, effort: np.ndarray | None) -> Stocks:
        """In this step's conditions, and under these fleets' gears or else the usual mix."""
        own = self.populations[k]
        stocks = own.stocks_in(year)
        if own.by_gear and effort is not None:
            stocks = stocks.shared_as((effort * own.catchability[:, :, season])[:, None])
        dying = self.plan.multiple(k, "mortality", year, season)
        return stocks if dying is None else stocks.dying(dying)

    def _exploitable(
        self, k: int, year: int, season: int, effort: np.ndarray | None = None
    ) -> np.ndarray:
        stocks = self._stocks(k, year, season, effort)
        return stocks.exploitable(self.states[k], self.out.recruits[k, year], season)

    def _unseen(self, k: int, year: int, season: int) -> tuple[np.ndarray, np.ndarray]:
        """The multiple of catchability that managers do not know of, as [draw, region].

        The first is the fit's own, and the second has the stresses too.
        """
        kg = partial(self._exploitable, k, year, season)
        fitted = self.plan.unreported[k].multiple(year, season, kg)
        if (weather := self.plan.multiple(k, "catchability", year, season)) is not None:
            fitted = fitted * weather
        if self.plan.logbooks:
            fitted = fitted * self.plan.logbooks[k].catchability(season)
        return fitted, fitted * self.plan.stresses.unseen(k, year, season, kg)[:, None]

    def _mortality(
        self, k: int, year: int, season: int, effort: np.ndarray, unseen: np.ndarray
    ) -> np.ndarray:
        q, power = self.populations[k].catchability[:, :, season], self.plan.power[k, year]
        return np.einsum("dfr,dfr->dr", effort, q) * (power[:, None] * unseen)

    def _step(
        self, k: int, year: int, season: int, effort: np.ndarray, unseen: np.ndarray
    ) -> np.ndarray:
        population, fishing = self.populations[k], self._mortality(k, year, season, effort, unseen)
        trace, graded = self._stocks(k, year, season, effort).step(
            self.states[k], self.out.recruits[k, year], season, fishing, population.worth
        )
        self.catch[k] = trace[..., CATCH]
        self.value[k] = np.einsum("drg,drg->dr", graded, population.price[:, season])
        self.out.record(k, year, season, trace, self.value[k])
        if self.plan.logbooks:
            recorded = self.plan.logbooks[k].recording(season, self.catch[k])
            self.catch[k] *= recorded
            self.value[k] *= recorded
        return trace


def _blend(
    history: np.ndarray, weight: np.ndarray, value: np.ndarray, effort: np.ndarray
) -> np.ndarray:
    """Where each fleet would fish: θ × history + (1 − θ) × last step's value per unit effort.

    Tanimoto et al. (2009), equation 9. A region that was not fished last step has no such value,
    and keeps its historical share. The others divide the rest.
    """
    if (weight == 1).all() or not effort.any():
        return history
    rate = value.sum(axis=0) / np.where(effort > 0, effort, np.inf)
    known = (effort > 0)[:, None] & (history > 0) & (rate @ (history > 0).T > 0)[..., None]
    drawn = shared_out(np.einsum("dfr,fr->df", known, history), known * rate[:, None])
    return history + (1 - weight[:, None]) * (drawn - known * history)


def _multiple_for(catch: np.ndarray, kg: np.ndarray, unit: np.ndarray) -> np.ndarray:
    """The multiple of ``unit[draw, region]`` of F that takes a catch, or all that the cap allows.

    Catch is concave in the multiple, so Newton's method climbs to it from a first guess that is
    never too high, and is exact for one region.
    """
    kg = (kg + 1e-100) * (unit > 0)
    open_ = kg.any(axis=1)
    multiple = np.zeros(len(kg))
    kg, unit = kg[open_], unit[open_]
    within_reach = kg.sum(axis=1)
    harvest = cap_harvests(np.broadcast_to(catch, open_.shape)[open_] / within_reach)
    guess = -np.log1p(-harvest) * within_reach / (kg * unit).sum(axis=1)
    for _ in range(50):
        lost = np.expm1(-guess[:, None] * unit)
        gap = harvest * within_reach + (kg * lost).sum(axis=1)
        if (gap <= 1e-12 * harvest * within_reach).all():
            break
        guess += gap / (kg * unit * (1 + lost)).sum(axis=1)
    multiple[open_] = guess
    return multiple
