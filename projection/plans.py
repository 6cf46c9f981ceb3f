"""From a scenario, as the stock file gives it, to the simulator's arrays."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..data.calendar import Calendar
from ..data.errors import InputError, suggest
from ..data.management import EffortLevel, Managed, Scenario
from ..data.priors import Prior
from ..models.parameters import stream
from .closures import make_rule, respread, shared_out
from .effort import Effort, uncertain
from .regions import jostle
from .simulator import Plan
from .uptake import share_used


@dataclass(frozen=True, eq=False)
class Planner:
    """What every scenario of one projection shares."""

    settings: Managed
    calendar: Calendar
    years: int
    count: int
    seed: int
    effort: Effort
    # For each way to set a level that is allowed, what "recent", "msy" and "mey" stand for.
    named: Mapping[str, Mapping[str, float]]
    power_growth: Sequence[float | Prior]  # by species
    preference: np.ndarray
    history_weight: np.ndarray

    def plan(self, scenario: Scenario) -> Plan:
        try:
            return self._plan(scenario)
        except InputError as error:
            raise InputError(
                *(f"Scenario '{scenario.name}': {p}" for p in error.problems)
            ) from None

    def _plan(self, scenario: Scenario) -> Plan:
        if not self.effort.basis and (
            scenario.effort
            or not all(c.planned for c in (*scenario.closure, *self.settings.closure))
        ):
            raise InputError(
                "nothing links effort to fishing mortality. Give catch.effort, a catch-rate index "
                "or q in [fishery]; or use catch_t or fishing_mortality, with no trigger."
            )
        regions, species = self.settings.region_names or [""], self.settings.species_names or [""]
        closures = (*scenario.closure, *self.settings.closure)
        rules = [make_rule(closure, self.calendar, regions, species) for closure in closures]
        grounds, fleets, catch = self.preference.sum(axis=1) > 0, self.effort, None
        own = self._pattern(scenario)
        if own is not None:
            fleets = replace(fleets, patterns=np.tile(own, (len(fleets.split), 1)))
        power = self._power(scenario)
        if scenario.catch_t is not None:
            pattern = fleets.catch_shares if own is None else own
            tonnes = self._by_step(scenario.catch_t, "catch_t", pattern)
            anywhere = grounds.sum(axis=0, keepdims=True) > 0
            catch = 1000 * respread(tonnes[:, None], rules, anywhere)[:, 0]
            effort = np.tile(self._mix(fleets.shares), (self.years, 1, 1, 1))
        elif scenario.fishing_mortality is not None:
            effort = self._for_mortality(
                scenario, fleets.shares, lambda x: respread(x, rules, grounds)
            )
            effort = effort / power[0, :, :, None, None]
        else:
            assert scenario.effort is not None
            allowed = self._effort(scenario.effort, fleets)
            effort = respread(self._uneven(allowed[:, None]), rules, grounds)
            if scenario.uptake is not None and (uptake := self.settings.uptake):
                noise = stream(self.seed, "uptake").standard_normal((self.years, self.count))
                used = share_used(uptake, scenario.uptake, fleets.fleets, allowed.sum(-1), noise)
                effort = effort * used[..., None]
        return Plan(effort, catch, power, self.preference, self.history_weight, rules)

    def _uneven(self, effort: np.ndarray) -> np.ndarray:
        """Add noise to each step's effort, the same for every fleet, and keep the year's total."""
        if not (cv := self.settings.projection.effort_pattern_cv):
            return effort
        shape = (self.years, self.count, 1, self.calendar.steps_per_year)
        return jostle(effort, cv, stream(self.seed, "effort pattern"), shape)

    def _pattern(self, scenario: Scenario) -> np.ndarray | None:
        if not scenario.effort_pattern:
            return None
        if fault := self.calendar.misfit(scenario.effort_pattern):
            raise InputError(f"effort_pattern {fault}.")
        pattern = self.calendar.by_season(scenario.effort_pattern)
        return pattern / pattern.sum()

    def _power(self, scenario: Scenario) -> np.ndarray:
        """Fishing power, which is 1 in the year before the first."""
        own = scenario.fishing_power_growth
        growth = np.array([
            uncertain(usual if own is None else own, self.seed, "fishing power", self.count)
            for usual in self.power_growth
        ])  # fmt: skip
        return (1 + growth[:, None]) ** np.arange(1, self.years + 1)[:, None]

    @staticmethod
    def _mix(shares: np.ndarray) -> np.ndarray:
        """The fleets' proportions in each season, even in one that is not usually fished."""
        weights = np.where(shares.any(axis=0), shares, shares.sum(axis=1, keepdims=True))
        return weights / weights.sum(axis=0)

    def _effort(self, level: EffortLevel, usual: Effort) -> np.ndarray:
        """Effort as [year, fleet, season]."""
        shares = usual.shares
        if not isinstance(level, dict):
            return self._by_step(level, "effort", shares.sum(axis=0))[:, None] * self._mix(shares)
        fleets = self.effort.fleets
        for name in level.keys() - set(fleets):
            raise InputError(f"there is no fleet '{name}'. {suggest(name, fleets)}")
        if missing := [name for name in fleets if name not in level]:
            raise InputError(f"give an effort for fleet '{missing[0]}' too, even if it is 0.")
        each = []
        for place, name in enumerate(fleets):
            own = level[name]
            if own == "recent" and self.effort.recent is not None:
                own = float(self.effort.recent[place])
            elif isinstance(own, str):
                own = self._named("effort", own) * shares[place].sum()
            each.append(self._by_step(own, "effort", usual.patterns[place]))
        return np.stack(each, axis=1)

    def _for_mortality(
        self, scenario: Scenario, shares: np.ndarray, close: Callable[[np.ndarray], np.ndarray]
    ) -> np.ndarray:
        """The effort that gives each draw the scenario's F, as [year, draw, fleet, season]."""
        assert scenario.fishing_mortality is not None
        mix, q = self._mix(shares), self.effort.catchability
        usual = shared_out(np.ones(len(q)), (q * shares).sum(axis=1))
        mortality = self._by_step(scenario.fishing_mortality, "fishing_mortality", usual)
        by_fleet = shared_out(mortality, np.moveaxis(q * mix, 1, 2))
        return close(np.moveaxis(by_fleet, 2, 3)) / q

    def _named(self, key: str, name: str) -> float:
        if name not in self.named[key]:
            needs = {"mey": "[economics]", "recent": "catch data"}.get(name, "one species")
            needs = "one species" if len(self.power_growth) > 1 else needs
            raise InputError(f'{key} = "{name}" needs {needs}. Give a number.')
        return self.named[key][name]

    def _by_step(self, level: EffortLevel, key: str, pattern: np.ndarray) -> np.ndarray:
        """A level as [year, ..., season]. The last year of a list holds from then on."""
        if key not in self.named:
            raise InputError(
                f"{key} cannot be set for this fishery. Use {' or '.join(self.named)}."
            )
        level = self._named(key, level) if isinstance(level, str) else level
        listed = list(level) if isinstance(level, tuple) else [level]
        if len(listed) > self.years:
            raise InputError(
                f"{key} lists {len(listed)} years, but the projection has {self.years}. Raise "
                "`years` in [projection]."
            )
        seasons = self.calendar.steps_per_year
        if any(isinstance(year, tuple) and len(year) != seasons for year in listed):
            raise InputError(f"a year of {key} is one number, or a list of {seasons}.")
        listed += listed[-1:] * (self.years - len(listed))
        return np.array([
            np.broadcast_to(year, pattern.shape) if isinstance(year, tuple) else year * pattern
            for year in listed
        ])  # fmt: skip
