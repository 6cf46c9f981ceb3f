"""The search for a scenario's best settings, and the winner's trial on fresh random numbers."""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial, reduce
from itertools import product
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr
from scipy.optimize import differential_evolution

from ...data.errors import InputError
from ...data.fishery import Fishery
from ...data.progress import say
from ...data.results.fits import inherited, stock_of
from ...data.settings.management import Scenario
from ...data.settings.procedures import Stress, overlaid
from ...data.settings.search import Search, as_json
from ...data.settings.sections import parse
from ...data.stock import Stock
from ...data.words import slug
from ...models.draws import fit_of
from ...models.observations.managers_data import Estimator
from ...models.parallel.workers import Workers, connected
from ...models.random_streams import stream
from ..simulator.runs import Runs
from .criteria import Sums, added, described, means, sums
from .objective import Goal, Scores

# A candidate's place along each of the search's axes.
Point = tuple[int, ...]
# The optimiser's costs: any candidate that meets the limits is below the first.
_BROKEN, _UNTRIED = 1e15, 1e30
_POPULATION = 16


def search(
    fit: xr.DataTree | Stock | Fishery,
    settings: Mapping[str, Any] | None = None,
    *,
    seed: int | None = None,
    estimator: Estimator | None = None,
    client: Any = None,
    progress: bool = True,
) -> xr.DataTree:
    """Find the settings of a scenario that do best, within limits on risk.

    Every candidate meets the same random numbers. The best are then run on fresh ones, and the
    first that still meets the limits wins.

    Parameters
    ----------
    settings
        The keys of ``[search]``. By default they are the stock file's.
    seed, estimator, client
        As in :func:`project`.

    Returns
    -------
    xarray.DataTree
        ``candidates``, and the finalists on ``fresh`` numbers. Each measure is a mean, beside its
        Monte Carlo ``_error``. If there is a winner, the attribute ``winner`` is its number and
        ``scenario`` its keys as JSON, and it has been through the ``stress_tests``. If there is
        none, ``nearest`` has the keys of the best that was tried.

    Examples
    --------
    >>> search(fit, {"vary": {"effort": {"lower": 0, "upper": 9000}}})  # doctest: +SKIP
    """
    fit = fit_of(fit)
    subject, seed = stock_of(fit), int(fit.attrs["seed"]) if seed is None else seed
    given = subject.settings.search if settings is None else parse(Search, settings, "search")
    if given is None:
        raise InputError(f"'{subject.name}' has no [search] section. Add one, to say what to vary.")

    def runs_of(replicates: int, seed: int, like: Runs | None = None) -> Runs:
        options = subject.settings.projection.model_copy(update={"replicates": replicates})
        return Runs.of(fit, subject, options, seed, None, estimator, like=like)

    with connected(client) as cluster:
        trials = _Trials(
            given, runs_of(given.replicates, seed), cluster, partial(say, progress=progress)
        )
        if given.method == "grid":
            trials.run(product(*(range(len(values)) for values in given.axes.values())))
        else:
            _optimise(trials, stream(seed, "search"))
        if not trials.goal:
            raise InputError(*trials.faults[0])
        goal, points, every = trials.goal, list(trials.scores), list(trials.scores.values())
        finalists = goal.finalists(every)
        say(f"Running the best {len(finalists)} on fresh random numbers", progress)
        fresh_seed = int(stream(seed, "fresh").integers(2**63))
        fresh = runs_of(given.fresh_replicates, fresh_seed, trials.runs)
        score = partial(_scores, fresh, Workers(cluster, fresh), given.risk_in)
        scenarios = {place: trials.scenario(points[place]) for place in finalists}
        again = dict(zip(finalists, score(list(scenarios.values())), strict=True))
        met = [i for i in finalists if not (goal.excess(every[i]) or goal.excess(again[i]))]
        winner, tests = scenarios[met[0]] if met else None, given.stress_tests
        stressed = score([_under(winner, each) for each in tests.values()]) if winner else []

    tried = trials.table(every, "candidate", range(len(every))).assign_coords(trials.values(points))
    tried["meets_limits"] = ("candidate", np.array([not goal.excess(each) for each in every]))
    tried["on_frontier"] = ("candidate", np.isin(tried["candidate"], goal.frontier(every)))
    groups = {"candidates": tried, "fresh": trials.table(again.values(), "candidate", finalists)}
    groups["fresh"]["meets_limits"] = ("candidate", [not goal.excess(x) for x in again.values()])
    if stressed:
        groups["stress_tests"] = table = trials.table(stressed, "stress_test", tests)
        table["meets_limits"] = ("stress_test", [not goal.excess(each) for each in stressed])
    result = xr.DataTree.from_dict(groups)
    result.attrs = inherited(fit) | {
        "seed": seed,
        "search": given.model_dump_json(exclude_none=True),
        "objective": goal.objective,
        "traded": goal.traded(every).measure,
        "replicates": trials.runs.replicates,
        "fresh_replicates": fresh.replicates,
        "years": fresh.first.years[[0, -1]],
        "skipped": json.dumps([problems[0] for problems in trials.faults]),
        "scenario" if winner else "nearest": as_json(
            (winner or scenarios[finalists[0]]).model_copy(update={"name": "best"})
        ),
    }
    result.attrs |= {"winner": met[0]} if met else {}
    return result


def _under(scenario: Scenario, stress: Stress) -> Scenario:
    return scenario.model_copy(update={"stress": overlaid(Stress(), scenario.stress, stress)})


def _scores(
    runs: Runs, workers: Workers, risk_in: str, scenarios: Sequence[Scenario]
) -> list[Scores]:
    totals: dict[int, Sums] = {}
    for place, blocks in runs.simulate(workers, scenarios, partial(sums, risk_in)):
        totals[place] = reduce(added, [totals[place], *blocks] if place in totals else blocks)
    return [means(total) for total in totals.values()]


class _Trials:
    """The candidates that have been tried. One whose settings do not go together is skipped."""

    def __init__(self, search: Search, runs: Runs, client: Any, say: Callable[[str], None]) -> None:
        self.search, self.runs, self._workers, self._say = search, runs, Workers(client, runs), say
        self.axes, self.scores = search.axes, dict[Point, Scores]()
        self.goal: Goal | None = None
        self.faults: list[tuple[str, ...]] = []
        self.seen: set[Point] = set()
        self._attrs: dict[str, dict[str, str]] = {}

    def scenario(self, point: Point) -> Scenario:
        values = {path: axis[i] for (path, axis), i in zip(self.axes.items(), point, strict=True)}
        return self.runs.first.subject.settings.candidate(self.search, values)

    def run(self, points: Iterable[Point]) -> None:
        new = {}
        for point in points:
            self.seen.add(point)
            try:
                self.runs.sample_plans(scenario := self.scenario(point))
                new[point] = scenario
            except InputError as error:
                self.faults.append(error.problems)
        if not new:
            return
        self.goal = self.goal or self._goal(next(iter(new.values())))
        self._say(f"Trying candidates {len(self.scores) + 1:,} to {len(self.scores) + len(new):,}")
        found = _scores(self.runs, self._workers, self.search.risk_in, list(new.values()))
        self.scores.update(zip(new, found, strict=True))

    def _goal(self, scenario: Scenario) -> Goal:
        """One replicate shows which measures there are, so a wrong name is refused at once."""
        blocks = [setup.block(np.arange(1), 0) for setup in self.runs.setups.values()]
        total = reduce(added, (sums("any-year", each, each.run(scenario)) for each in blocks))
        settings = self.runs.first.subject.settings
        units = {"money": settings.currency, "effort": settings.fishery.effort_unit}
        self._attrs = described(total, units)
        return Goal.of(self.search, list(self._attrs))

    def table(self, every: Iterable[Scores], dim: str, labels: Iterable[Any]) -> xr.Dataset:
        out, every = xr.Dataset(coords={dim: list(labels)}), list(every)
        for name, attrs in self._attrs.items():
            values, errors = np.array([each[name] for each in every]).T
            out[name] = (dim, values, attrs)
            out[f"{name}_error"] = (dim, errors, attrs | {"long_name": "Monte Carlo error"})
        return out

    def values(self, points: Sequence[Point]) -> dict[str, Any]:
        """A coordinate for each key that was varied: its numbers, or else its values as text."""
        found = {}
        for (path, axis), places in zip(self.axes.items(), np.transpose(points), strict=True):
            if not all(isinstance(x, Real) and not isinstance(x, bool) for x in axis):
                axis = [x if isinstance(x, str) else as_json(x) for x in axis]
            found[f"set_{slug(path)}"] = ("candidate", np.array(axis)[places], {"long_name": path})
        return found


def _optimise(trials: _Trials, rng: np.random.Generator) -> None:
    """Differential evolution over the grid's points, a generation at a time."""
    sizes, most = [len(axis) for axis in trials.axes.values()], trials.search.candidates

    def cost(places: np.ndarray) -> np.ndarray:
        points = [tuple(each) for each in places.T.round().astype(int).tolist()]
        new = [point for point in dict.fromkeys(points) if point not in trials.seen]
        trials.run(new[: most - len(trials.seen)])
        costs = np.full(len(points), _UNTRIED)
        for place, point in enumerate(points):
            if (goal := trials.goal) and (scores := trials.scores.get(point)):
                excess = goal.excess(scores)
                costs[place] = _BROKEN * (1 + excess) if excess else -goal.gain(scores)
        return costs

    def spent(intermediate_result: Any) -> bool:
        return len(trials.seen) >= most

    differential_evolution(
        cost, [(0, size - 1) for size in sizes], integrality=[True] * len(sizes),
        popsize=max(-(-_POPULATION // len(sizes)), 4), maxiter=most, tol=0, polish=False,
        vectorized=True, updating="deferred", rng=rng, callback=spent,
    )  # fmt: skip
