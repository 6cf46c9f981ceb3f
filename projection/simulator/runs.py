"""A projection's replicates, cut into tasks for workers, and pooled again.

A fit has one *run*, and an ensemble several. A run's draws are cut into *blocks*, each with random
numbers of its own. A *round* is all the blocks; more replicates than can be kept take more rounds.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr

from ...data.audit.unmet_needs import check_projection
from ...data.errors import InputError
from ...data.fishery import Fishery
from ...data.limits import MOST_REPLICATES
from ...data.results.ensembles import apportioned, ensemble_fits, naming, pooled, weights_of
from ...data.results.fits import single_stock
from ...data.settings.management import Projection, Scenario
from ...data.stock import Stock
from ...models.observations.managers_data import Estimator
from ...models.parallel.workers import Workers
from ...models.random_streams import stream
from .joint import Joint
from .outcome import Outcome
from .plans import Planner
from .results import as_dataset
from .setup import Setup, in_rounds, set_up, shape_of
from .species import shared_levels
from .stepping import Plan

BLOCK = 1000
# A task has up to this many scenarios, which share the making of its block.
_TOGETHER = 4
# Fewer trajectories than this are not worth other processes.
_MANY = 8000
# What a worker sends back, of one block's outcome.
Keep = Callable[[Setup, Outcome], Any]


class Block(NamedTuple):
    run: str
    rows: np.ndarray
    seed: int


@dataclass(frozen=True, eq=False)
class Runs:
    """``setups`` are by the name of the run, which is empty unless the fit is an ensemble."""

    setups: Mapping[str, Setup]
    rounds: int

    @classmethod
    def of(
        cls,
        fit: xr.DataTree,
        subject: Stock | Fishery,
        options: Projection,
        seed: int,
        start_year: int | None,
        estimator: Estimator | None,
        scenarios: int = 0,
        like: Self | None = None,
    ) -> Self:
        """``scenarios`` is how many will be kept at once.

        Runs ``like`` others have the same managers, and other draws if any are spare.
        """
        if (options.replicates or 0) > MOST_REPLICATES:
            raise InputError(
                f"A projection has at most {MOST_REPLICATES:,} replicates. Give fewer."
            )
        draws = math.prod(shape_of(fit, subject, None))
        options, rounds = in_rounds(options, draws)
        check_projection(subject, options, options.replicates or draws, scenarios)
        rest = start_year, estimator, int(like is not None)
        if not (fits := ensemble_fits(fit)):
            setup = set_up(fit, subject, options, seed, *rest)
            if isinstance(subject, Fishery):
                joint = like.first.planner.joint if like else Joint(fit, subject)
                setup = replace(setup, planner=replace(setup.planner, joint=joint))
            own = cls({"": setup}, rounds)
            return own._managed_as(like) if like else own
        counts = {name: own["posterior"].sizes["draw"] for name, own in fits.items()}
        if options.replicates:
            counts = apportioned({n: weights_of(fit)[n] for n in fits}, options.replicates)
        setups = {}
        for name, count in counts.items():
            own = options.model_copy(update={"replicates": count})
            own_seed = int(stream(seed, f"run {name}").integers(2**31))
            with naming(name):
                setups[name] = set_up(fits[name], single_stock(fits[name]), own, own_seed, *rest)
        together = cls(setups, rounds)
        return together._managed_as(like or together)

    def _managed_as(self, source: Self) -> Self:
        """A manager sets one number, so "msy" and its like must mean the same in every run."""
        every, setups = list(source.setups.values()), {}
        peers = tuple(setup.outlooks[0] for setup in every)
        named = shared_levels(peers) if len(every) > 1 else source.first.planner.named
        for name, setup in self.setups.items():
            own = setup.planner
            pasts = {
                species: replace(past, peers=tuple(each.planner.pasts[species] for each in every))
                for species, past in own.pasts.items()
            }
            outlook = own.outlook and replace(own.outlook, peers=peers)
            planner = replace(own, named=named, outlook=outlook, pasts=pasts)
            setups[name] = replace(setup, planner=planner)
        return replace(self, setups=setups)

    @property
    def first(self) -> Setup:
        return next(iter(self.setups.values()))

    @property
    def planner(self) -> Planner:
        """That of a run with no link from effort to fishing mortality, if there is one."""
        planners = [setup.planner for setup in self.setups.values()]
        return min(planners, key=lambda planner: bool(planner.effort.basis))

    @property
    def replicates(self) -> int:
        return self.rounds * sum(setup.planner.count for setup in self.setups.values())

    @cached_property
    def _samples(self) -> dict[str, Planner]:
        return {n: setup.block(np.arange(1), 0).planner for n, setup in self.setups.items()}

    def sample_plans(self, scenario: Scenario) -> dict[str, Plan]:
        """Each run's plan for one draw. Making it finds any fault before work is sent out."""
        plans = {}
        for name, planner in self._samples.items():
            with naming(name):
                if name and (problems := planner.settings.problems([scenario])):
                    raise InputError(*problems)
                plans[name] = planner.plan(scenario)
        return plans

    def blocks(self, round_: int) -> list[Block]:
        found = []
        for name, setup in self.setups.items():
            count, seed = setup.planner.count, setup.planner.seed
            for place, rows in enumerate(np.array_split(np.arange(count), -(-count // BLOCK))):
                own = int(stream(seed, f"block {round_} {place}").integers(2**63))
                found.append(Block(name, rows, own if round_ or place else seed))
        return found

    def simulate(
        self, workers: Workers, scenarios: Sequence[Scenario], keep: Keep
    ) -> Iterator[tuple[int, list[Any]]]:
        """Round by round, each scenario's place with what was kept of each of its blocks."""
        count = len(self.blocks(0))
        size = self.rounds * count * len(scenarios) // (4 * workers.count())
        size = min(max(size, 1), _TOGETHER)
        groups = [(r, at) for r in range(self.rounds) for at in range(0, len(scenarios), size)]
        tasks = [
            (block, scenarios[at : at + size], keep) for r, at in groups for block in self.blocks(r)
        ]
        done = workers.map(_simulate, tasks, apart=self.replicates * len(scenarios) >= _MANY)
        for _, at in groups:
            yield from enumerate(map(list, zip(*islice(done, count), strict=True)), at)
        next(done, None)

    def results(
        self,
        workers: Workers,
        scenarios: Sequence[Scenario],
        reduce: Callable[[xr.Dataset], xr.Dataset] = lambda result: result,
    ) -> list[xr.Dataset]:
        """What is by draw is the first round's. The rest, such as risks, are means of them all."""
        plans, found = [self.sample_plans(scenario) for scenario in scenarios], {}
        for place, outcomes in self.simulate(workers, scenarios, _whole):
            result = reduce(self._pooled(plans[place], outcomes))
            first = found.setdefault(place, result)
            for name, array in result.data_vars.items() if self.rounds > 1 else ():
                if "draw" not in array.dims:
                    before = 0 if first is result else first[name].values
                    first[name] = array.copy(data=before + array.values / self.rounds)
        return list(found.values())

    def _pooled(self, plans: Mapping[str, Plan], outcomes: Sequence[Outcome]) -> xr.Dataset:
        results, names = {}, [block.run for block in self.blocks(0)]
        for name, setup in self.setups.items():
            own = [each for run, each in zip(names, outcomes, strict=True) if run == name]
            results[name] = as_dataset(setup, plans[name], Outcome.joined(own))
        if "" in results:
            return results[""]
        if not all("region" in each.dims for each in results.values()):
            for each in (each for each in results.values() if "region" in each.dims):
                each["closed_probability"] = each["closed_probability"].max(
                    "region", keep_attrs=True
                )
        return pooled(results)


def _simulate(runs: Runs, task: tuple[Block, Sequence[Scenario], Keep]) -> list[Any]:
    (name, rows, seed), scenarios, keep = task
    with naming(name):
        block = runs.setups[name].block(rows, seed)
        return [keep(block, block.run(scenario)) for scenario in scenarios]


def _whole(_: Setup, outcome: Outcome) -> Outcome:
    return outcome
