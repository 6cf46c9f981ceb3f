"""A fit's runs, projected side by side and pooled. Only an ensemble has more than one."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import xarray as xr

from ..data.ensembles import apportioned, ensemble_fits, naming, pooled, weights_of
from ..data.errors import InputError
from ..data.fishery import Fishery
from ..data.management import Projection, Scenario
from ..data.stock import Stock
from ..data.storage import stock_of
from ..models.parameters import stream
from .outlook import shared_levels
from .plans import Planner
from .results import as_dataset
from .simulator import Plan, simulate
from .start import Setup, set_up

Plans = Mapping[str, Plan]


@dataclass(frozen=True, eq=False)
class Runs:
    """``setups`` are by the name of the run, which is empty unless the fit is an ensemble."""

    setups: Mapping[str, Setup]

    @classmethod
    def of(
        cls,
        fit: xr.DataTree,
        subject: Stock | Fishery,
        options: Projection,
        seed: int,
        start_year: int | None,
    ) -> Self:
        if not (fits := ensemble_fits(fit)):
            return cls({"": set_up(fit, subject, options, seed, start_year)})
        counts = {name: own["posterior"].sizes["draw"] for name, own in fits.items()}
        if options.replicates:
            counts = apportioned({n: weights_of(fit)[n] for n in fits}, options.replicates)
        setups = {}
        for name, count in counts.items():
            own = options.model_copy(update={"replicates": count})
            own_seed = int(stream(seed, f"run {name}").integers(2**31))
            with naming(name):
                setups[name] = set_up(fits[name], stock_of(fits[name]), own, own_seed, start_year)
        # A manager sets one number, so "msy" and its like must mean the same in every run.
        peers = tuple(setup.outlooks[0] for setup in setups.values())
        named = shared_levels(peers)
        for name, setup in setups.items():
            outlook = replace(setup.outlooks[0], peers=peers)
            setups[name] = replace(
                setup, planner=replace(setup.planner, named=named, outlook=outlook)
            )
        return cls(setups)

    @property
    def first(self) -> Setup:
        return next(iter(self.setups.values()))

    @property
    def planner(self) -> Planner:
        """That of a run with no link from effort to fishing mortality, if there is one."""
        planners = [setup.planner for setup in self.setups.values()]
        return min(planners, key=lambda planner: bool(planner.effort.basis))

    def plan(self, scenario: Scenario) -> Plans:
        plans = {}
        for name, setup in self.setups.items():
            with naming(name):
                if name and (problems := setup.subject.settings.problems([scenario])):
                    raise InputError(*problems)
                plans[name] = setup.planner.plan(scenario)
        return plans

    def run(self, plans: Plans) -> xr.Dataset:
        results = {}
        for name, setup in self.setups.items():
            outcome = simulate(setup.populations, setup.deviations, plans[name])
            results[name] = as_dataset(setup, plans[name], outcome)
        if "" in results:
            return results[""]
        if not all("region" in each.dims for each in results.values()):
            for each in (each for each in results.values() if "region" in each.dims):
                each["closure_probability"] = each["closure_probability"].max(
                    "region", keep_attrs=True
                )
        return pooled(results)
