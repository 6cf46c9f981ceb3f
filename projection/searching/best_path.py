"""The path of effort with the greatest expected NPV (Dichmont et al. 2010, PNAS 107:16).

The last year's effort is kept up after the projection ends, until the stock has settled. That
values the stock that is left, so the last years gain nothing by stripping it.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy.special import betainc

from ...data.audit.unmet_needs import NEEDS
from ...data.errors import InputError
from ...data.settings.management import BEST_NPV, PathLimits, Scenario
from ...models.draws import SAMPLE
from ...models.parallel.workers import Workers
from ..simulator.outcome import Outcome
from ..simulator.runs import Runs
from ..simulator.setup import Setup
from .path_optimiser import Problem, Tried

COURSES = ("best path", "best constant effort", "recent effort")
# The profit that is kept up for ever, and the lasting risk, are means of so many last years.
_LAST = 5
# Each of the first years has its own effort. Later ones lie on lines between a few knots.
_FREE, _KNOTS = 10, 5
# A limit on risk is met on so many replicates, with so many standard errors to spare.
_FOR_RISK, _ERRORS = 2000, 2


class Long(NamedTuple):
    """A run that goes on until the stock settles."""

    worth: np.ndarray  # [year, draw] discounted profit. The last is that of all later years too.
    status: np.ndarray  # [species, year, draw] biomass over the limit


def _long(block: Setup, out: Outcome) -> Long:
    assert block.accounts
    profit = block.profit(out)
    profit[-1] = profit[-_LAST:].mean(axis=0)
    status = [
        own.draws.model.annual_biomass(biomass) / 1000 / own.points["limit_t"]
        for own, biomass in zip(block.outlooks, out.biomass, strict=True)
    ]
    return Long(block.accounts.discounted(profit), np.array(status))


def _runner(
    runs: Runs, client: Any, scenario: Scenario, centred: bool = True
) -> Callable[[Any], list[Long]]:
    """What runs ``paths[path, year]`` in place of the scenario's effort.

    Unless the shocks are ``centred``, a path would chase the years that happen to be good.
    """
    # Prawns settle in 20 years, and a slower stock in about eight of its lifetimes.
    slowest = min(np.median(x.stocks.turnover) for own in runs.setups.values() for x in own.starts)
    held = int(np.clip(math.ceil(8 / slowest), 20, 100))
    setups = {
        name: replace(own, held=held, planner=replace(own.planner, centred=centred))
        for name, own in runs.setups.items()
    }
    runs = Runs(setups, 1)
    workers = Workers(client, runs)

    def run(paths: Any) -> list[Long]:
        done = runs.simulate(workers, [following(scenario, path) for path in paths], _long)
        joined = partial(np.concatenate, axis=-1)
        return [Long(*map(joined, zip(*blocks, strict=True))) for _, blocks in done]

    return run


def following(scenario: Scenario, path: Sequence[float]) -> Scenario:
    return scenario.model_copy(update={"effort": tuple(map(float, path)), "path": None})


def _knots(years: int) -> np.ndarray:
    """[year, knot] the weights that make a path."""
    later = np.geomspace(min(_FREE, years), years, _KNOTS + 1).round()
    places = np.unique(np.append(np.arange(1, min(_FREE, years)), later))
    return np.transpose([np.interp(np.arange(years) + 1, places, x) for x in np.eye(len(places))])


def _quantile(values: np.ndarray, share: float) -> np.ndarray:
    """Over the last axis. It is smooth in the values (Harrell and Davis 1982)."""
    count = values.shape[-1]
    edges = betainc((count + 1) * share, (count + 1) * (1 - share), np.linspace(0, 1, count + 1))
    return np.sort(values) @ np.diff(edges)


@dataclass(frozen=True, eq=False)
class BestPath:
    """``runs`` are the projection's. ``others`` makes some with other random numbers."""

    scenario: Scenario
    runs: Runs
    others: Callable[[int], Runs]
    client: Any

    @property
    def _limits(self) -> PathLimits:
        return self.scenario.path or PathLimits()

    @property
    def _recent(self) -> float | None:
        return self.runs.planner.named["effort"].get("recent")

    def check(self) -> None:
        whose = f"Scenario '{self.scenario.name}'"
        if not all(setup.accounts for setup in self.runs.setups.values()):
            raise InputError(f'{whose}: effort = "{BEST_NPV}" needs {NEEDS[BEST_NPV]}. Give it.')
        if self._limits.gradual and self._limits.start == "recent" and self._recent is None:
            raise InputError(f'{whose}: path.start = "recent" needs catch data. Give a number.')
        self.runs.sample_plans(following(self.scenario, [1.0]))

    def _safety(self, run: Long) -> np.ndarray:
        """For each species, in each year and at the end: the low quantile of B/limit."""
        if (risk := self._limits.max_risk) is None:
            return np.zeros(0)
        error = math.sqrt(risk * (1 - risk) / max(_FOR_RISK, self._limits.replicates))
        low = _quantile(run.status, max(risk - _ERRORS * error, risk / 2))
        return np.append(low[:, : self.runs.planner.years], low[:, -_LAST:].mean(axis=1))

    @cached_property
    def _found(self) -> tuple[np.ndarray, float, bool]:
        """The best path, the best constant effort, and whether both searches settled."""
        limits, planner = self._limits, self.runs.planner
        unit, years = planner.usual_effort, planner.years
        few = many = _runner(self.others(limits.replicates), self.client, self.scenario)
        if limits.max_risk and limits.replicates < _FOR_RISK:
            many = _runner(self.others(_FOR_RISK), self.client, self.scenario)

        def run(paths: np.ndarray) -> Tried:
            every = few(unit * paths)
            worth = [np.add.reduceat(each.worth.mean(axis=1), range(years)) for each in every]
            return Tried(np.array(worth), np.array([self._safety(each) for each in every]))

        def safety(path: np.ndarray) -> np.ndarray:
            return self._safety(many([unit * path])[0]) if limits.max_risk else np.zeros(0)

        start = (self._recent or 0) if isinstance(limits.start, str) else limits.start
        closures = (*self.scenario.closure, *planner.settings.closure)
        # A trigger makes profit jump from one effort to the next, so slopes are taken over more.
        nudge = 1e-3 if all(each.planned for each in closures) else 0.1
        constant = Problem(
            run, safety, np.ones((years, 1)), limits.min_level / unit, start / unit,
            limits.max_rise, limits.max_fall, nudge,
        )  # fmt: skip
        guess = planner.named["effort"].get("mey", unit / 2) / unit
        level, settled = constant.best(constant.within_limits(guess))
        free = replace(constant, basis=_knots(years))
        path, steady = free.best(free.within_limits(level[0]))
        return unit * path, float(unit * level[0]), settled and steady

    def resolved(self) -> Scenario:
        """The scenario, with its effort by year."""
        self.check()
        return following(self.scenario, self._found[0].tolist())

    def results(self, shape: tuple[int, int]) -> xr.Dataset:
        """The path beside the other courses, on the projection's own chains and draws."""
        (path, constant, settled), first = self._found, self.runs.first
        levels = [constant] if self._recent is None else [constant, self._recent]
        paths = np.array([path, *(np.full(len(path), level) for level in levels)])
        every = _runner(self.runs, self.client, self.scenario, centred=False)(paths)
        worth = np.array([each.worth for each in every])
        settings, risk = first.subject.settings, [(x.status < 1).mean(axis=-1) for x in every]
        money, unit = settings.currency, settings.fishery.effort_unit
        out = xr.Dataset(
            coords={
                "course": list(COURSES[: len(paths)]),
                "path_year": first.years[0] + np.arange(worth.shape[1] - 1),
            }
        )
        out["path_effort"] = (("course", "year"), paths, {"long_name": "Effort", "units": unit})
        what = {"long_name": "NPV, with the stock that is left", "units": money}
        out["path_npv"] = (("course", *SAMPLE), worth.sum(axis=1).reshape(-1, *shape), what)
        what = {"long_name": "Risk of biomass below the limit, for the species most at risk"}
        out["path_risk"] = (("course", "path_year"), np.max(risk, axis=1)[:, :-1], what)
        out["path_settled"] = ((), int(settled), {"long_name": "Whether the search settled"})
        if self._recent is not None:
            gain = (worth[0] - worth[-1])[:-1].cumsum(axis=0).T.reshape(*shape, -1)
            what = {"long_name": "Discounted profit so far, over that at the recent effort"}
            out["path_gain"] = ((*SAMPLE, "path_year"), gain, what | {"units": money})
        return out.expand_dims(path=[self.scenario.name])


class Transition(NamedTuple):
    """From the recent effort to a best path, by the expected discounted profit."""

    cost: float  # the most that the fleet is out of pocket
    deepest: int  # the year in which it is
    paid_in: int | None  # the first year from which it stays ahead
    chance: float  # that it is ahead by then


def transition(one: xr.Dataset) -> Transition | None:
    """For one ``path``. There is none without a recent effort."""
    if "path_gain" not in one:
        return None
    gain, years = one["path_gain"].mean(SAMPLE).values, one["path_year"].values
    behind = np.flatnonzero(gain < 0)
    place = int(behind[-1]) + 1 if behind.size else 0
    ahead = one["path_gain"].isel(path_year=min(place, len(years) - 1)) >= 0
    paid_in = int(years[place]) if place < len(years) else None
    return Transition(max(-gain.min(), 0), int(years[gain.argmin()]), paid_in, float(ahead.mean()))
