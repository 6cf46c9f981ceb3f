"""The sections that a stock's file and a fishery's share, and the checks between them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, Self

from pydantic import model_validator

from ..errors import InputError, suggest
from ..words import slug
from .diagnostics import BASE, Sensitivity
from .economics import Costs
from .management import (
    BEST_NPV,
    WINNER,
    Advice,
    AdviceRule,
    Closure,
    Forecast,
    NamedAdvice,
    Projection,
    Scenario,
    Uptake,
)
from .regions import Regions, region_tables
from .search import Search, with_values
from .sections import (
    Name,
    Section,
    parse,
    refuse_repeats,
)
from .surveys import Survey


def _missing(kind: str, wanted: Iterable[str | None], known: Sequence[str]) -> list[str]:
    found = []
    for name in sorted(n for n in wanted if n and n not in known):
        remedy = suggest(name, known) if known else f"It needs a file with [[{kind}]] tables."
        found.append(f"There is no {kind} '{name}'. {remedy.removesuffix('.')}")
    return found


class Managed(Section):
    """What the file of one stock has in common with that of a fishery of several."""

    name: Name
    simulated: bool = False
    assumed: tuple[str, ...] = ()
    projection: Projection = Projection()
    uptake: Uptake | None = None
    closure: tuple[Closure, ...] = ()
    scenario: tuple[Scenario, ...] = ()
    search: Search | None = None
    forecast: tuple[Forecast, ...] = ()
    sensitivity: tuple[Sensitivity, ...] = ()
    advice: Advice | None = None
    survey: tuple[Survey, ...] = ()

    @property
    def rules(self) -> tuple[Scenario, ...]:
        """The scenarios, and the advice if it has keys of its own."""
        return (*self.scenario, self.advice) if isinstance(self.advice, Scenario) else self.scenario

    def advice_problems(self, advice: NamedAdvice | AdviceRule | None) -> list[str]:
        if not isinstance(advice, NamedAdvice):
            return self.problems([advice.model_copy(update={"baseline": None})] if advice else [])
        known = [each.name for each in self.scenario] + ([WINNER] if self.search else [])
        return _missing("scenario", [advice.scenario], known)

    @property
    def run_names(self) -> list[str]:
        return [BASE, *(run.name for run in self.sensitivity)]

    @property
    def fleet_costs(self) -> list[Costs]:
        """Each fleet's in a fishery, or a stock's one set. It is empty if there are no costs."""
        return []

    @property
    def currency(self) -> str:
        return next((each.currency for each in self.fleet_costs), "")

    @property
    def has_fixed_costs(self) -> bool:
        return any(each.has_fixed_costs for each in self.fleet_costs)

    @property
    def optima(self) -> list[str]:
        """Those that its costs give a meaning."""
        return ["msy", "mey", "mey_variable"][: 1 + bool(self.fleet_costs) + self.has_fixed_costs]

    @property
    def counts_vessels(self) -> bool:
        return {each.days_per_vessel is not None for each in self.fleet_costs} == {True}

    @property
    def regions(self) -> Regions:
        return Regions()

    @property
    def region_names(self) -> tuple[str, ...]:
        return tuple(region.name for region in self.regions.listed)

    @property
    def species_names(self) -> tuple[str, ...]:
        return ()

    def problems(self, scenarios: Sequence[Scenario]) -> list[str]:
        """What these scenarios name that does not exist."""
        names, found = [scenario.name for scenario in scenarios], []
        found += [
            f"More than one scenario is named '{n}'" for n in set(names) if names.count(n) > 1
        ]
        closures = [*self.closure, *(each for scenario in scenarios for each in scenario.closure)]
        watched = {each.procedure.species for each in scenarios if each.procedure}
        found += self._unknown(closures, watched)
        found += _missing("scenario", {scenario.baseline for scenario in scenarios}, names)
        for scenario in scenarios:
            for key, table in region_tables(scenario):
                found += self.regions.problems(f"{key} of scenario '{scenario.name}'", table, ())
        if self.uptake is None and any(scenario.uptake is not None for scenario in scenarios):
            found.append("A scenario with uptake needs the [uptake] section")
        return found

    def forecast_problems(self, plans: Sequence[Forecast]) -> list[str]:
        """The same for the plans of a forecast."""
        names = [plan.name for plan in plans]
        found = [f"More than one forecast is named '{n}'" for n in set(names) if names.count(n) > 1]
        closures = tuple(each for plan in plans for each in plan.closure)
        for key, table in region_tables(closures, "forecast.closure"):
            found += self.regions.problems(key, table, ())
        return found + self._unknown(closures, set())

    def _unknown(self, closures: Sequence[Closure], species: set[str | None]) -> list[str]:
        regions = _missing("region", {r for c in closures for r in c.regions}, self.regions.keys)
        watched = {each.watch_species for each in closures} | species
        return regions + _missing("species", watched, self.species_names)

    def candidate(self, search: Search, values: Mapping[str, Any]) -> Scenario:
        """The scenario that a search varies, with these values. It is named ``candidate``."""
        keys = search.scenario
        if isinstance(keys, str):
            named = {each.name: each for each in self.scenario}
            if keys not in named:
                nearest = suggest(keys, named) if named else "Give its keys as a table."
                raise InputError(f"search.scenario: there is no scenario '{keys}'. {nearest}")
            keys = named[keys].model_dump(exclude_defaults=True)
        try:
            keys = with_values(keys, values) | {"name": "candidate", "baseline": None}
        except ValueError as error:
            raise InputError(f"search.vary: {error}.") from None
        scenario = parse(Scenario, keys, "the search's scenario")
        if scenario.effort == BEST_NPV or scenario.reach or scenario.fractile:
            raise InputError(
                f'search: "{BEST_NPV}", reach and fractile each find their own level. Remove '
                "it, and vary the effort or catch instead."
            )
        if problems := self.problems([scenario]):
            raise InputError(*(f"{problem}." for problem in problems))
        return scenario

    def corners(self) -> Iterator[Scenario]:
        """The search's candidates at the ends of its ranges, where their values go together."""
        for values in self.search.corners() if self.search else ():
            with suppress(InputError):
                assert self.search
                yield self.candidate(self.search, values)

    def _search_problems(self) -> list[str]:
        """Some values may not go together, so only a fault of every corner tried is refused."""
        if not self.search:
            return []
        faults = []
        for values in self.search.corners():
            try:
                self.candidate(self.search, values)
                return []
            except InputError as error:
                faults.append(error.problems)
        return [problem.removesuffix(".") for problem in faults[0]]

    @model_validator(mode="after")
    def _check_scenarios(self) -> Self:
        names, baseline = [scenario.name for scenario in self.scenario], self.projection.baseline
        refuse_repeats([slug(name, self.run_names) for name in self.run_names], "run")
        found = self.problems(self.scenario) + self._search_problems()
        found += self.forecast_problems(self.forecast) + self.advice_problems(self.advice)
        for key, table in region_tables(self.closure, "closure"):
            found += self.regions.problems(key, table, ())
        refuse_repeats([each.name for each in self.survey], "survey")
        found += [
            x for each in self.survey for x in each.problems(self.regions, self.species_names)
        ]
        if baseline and names and baseline not in names:
            found.append(f"projection.baseline names no scenario. {suggest(baseline, names)}")
        if found:
            raise ValueError(". ".join(found))
        return self
