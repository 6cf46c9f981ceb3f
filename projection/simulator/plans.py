"""From a scenario, as the stock file gives it, to the simulator's arrays."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Protocol

import numpy as np

from ...data.audit.scenario_faults import covariate_faults, fleet_faults, list_faults
from ...data.audit.unmet_needs import NEEDS
from ...data.calendar import Calendar
from ...data.errors import InputError, refuse
from ...data.settings.fishery import FisherySettings
from ...data.settings.management import Closure, EffortLevel, Scenario
from ...data.settings.priors import Prior
from ...data.settings.procedures import ASSUMED_ERRORS, Stress, overlaid
from ...data.settings.schema import Settings
from ...models.observations.managers_data import Estimator
from ...models.parameters import draw
from ...models.random_streams import Centred, stream
from ..reference.effort import Effort, regional_shares, uncertain
from ..rules.closed_loop import Loop
from ..rules.closures import make_routes, make_rules, respread, shared_out
from ..rules.procedures import rule_of
from ..rules.thresholds import make_thresholds
from .conditions import Conditions
from .known_history import Past
from .regions import jostle
from .species import Outlook
from .stepping import Plan
from .stress import Stresses
from .unreported import Unreported, in_future
from .uptake import like_recent, share_used


class Levels(Protocol):
    @property
    def levels(self) -> Mapping[str, float]:
        """The efforts at the optima of all species together, which are slow to find."""
        ...

    @property
    def efforts(self) -> Mapping[str, np.ndarray]:
        """The same by draw."""
        ...


@dataclass(frozen=True, eq=False)
class Planner:
    """What every scenario of one projection shares."""

    settings: Settings | FisherySettings
    calendar: Calendar
    years: int
    rows: np.ndarray  # its draws, among those of `pasts`
    seed: int
    effort: Effort
    # For each way to set a level that is allowed, what "recent", "msy" and the rest stand for.
    named: Mapping[str, Mapping[str, float]]
    power_growth: Sequence[float | Prior]  # by species
    history_weight: np.ndarray
    outlook: Outlook | None  # a single stock's
    pasts: Mapping[str, Past]  # by species
    estimator: Estimator | None
    joint: Levels | None = None  # a fishery's
    centred: bool = False  # whether each year's shocks have a mean of 0 over the draws

    def shocks(self, purpose: str) -> np.random.Generator:
        """For a process's future."""
        rng = stream(self.seed, purpose)
        return Centred(rng.bit_generator) if self.centred else rng

    @property
    def usual_effort(self) -> float:
        """The recent effort, or if there is none, that at the first species' MSY."""
        points = next(iter(self.pasts.values())).outlook.points
        return self.named["effort"].get("recent") or float(np.median(points["effort_msy"]))

    @property
    def count(self) -> int:
        return len(self.rows)

    def plan(self, scenario: Scenario) -> Plan:
        try:
            stresses = self._stresses(scenario)
            plan = self._plan(scenario, (*scenario.closure, *self.settings.closure), stresses)
            if stresses.in_closures and plan.rules:
                return replace(plan, unclosed=self._plan(scenario, (), stresses))
            return plan
        except InputError as error:
            raise InputError(
                *(f"Scenario '{scenario.name}': {p}" for p in error.problems)
            ) from None

    def _plan(self, scenario: Scenario, closures: Sequence[Closure], stresses: Stresses) -> Plan:
        if not self.effort.basis and (scenario.effort or not all(c.planned for c in closures)):
            raise InputError(
                "nothing links effort to fishing mortality. Give catch.effort, a catch-rate index "
                "or q in [fishery]; or use catch_t or fishing_mortality, with no trigger."
            )
        settings, catch = self.settings, None
        regions, loop = settings.regions, None
        rules = make_rules(closures, self.calendar, regions, settings.species_names or [""])
        if fault := self.calendar.misfit(scenario.effort_pattern):
            raise InputError(f"effort_pattern {fault}.")
        fleets = self._patterned(scenario)
        power = np.array([
            self._trend(scenario.fishing_power_growth, usual, "fishing power")
            for usual in self.power_growth
        ])  # fmt: skip
        preference, shares_catch = fleets.preference, fleets.catch_split is not None
        by_catch = scenario.catch_t is not None and (
            shares_catch or isinstance(scenario.catch_t, dict)
        )
        if scenario.catch_t is not None:
            by_fleet = self.allowed(scenario)
            tonnes = by_fleet.sum(axis=1) if by_catch else self._catch(scenario, fleets)
            anywhere = regional_shares(fleets.cells.sum(axis=0, keepdims=True))
            catch = 1000 * respread(tonnes[:, None], anywhere, rules)[0][:, 0]
            preference = respread(fleets.shares, preference, rules)[1]
            effort = np.tile(self.mix(fleets.shares), (self.years, 1, 1, 1))
            if by_catch:
                effort = np.array([self.mix(each + 1e-100) for each in by_fleet])[:, None]
                effort = effort * self._unrecorded(shares_catch)[:, :, None]
            loop = self._loop(scenario, "catch_t", tonnes.sum(axis=1), lambda _: np.ones((1, 1, 1)))
        elif scenario.fishing_mortality is not None:
            effort = self._for_mortality(
                scenario, fleets.shares, lambda x: respread(x, fleets.preference, rules)[0]
            )
            effort = effort / power[0, :, :, None, None]
        else:
            assert scenario.effort is not None
            allowed = self._effort(scenario.effort, fleets)
            effort, preference = respread(allowed, preference, rules)
            share = partial(self._share_fished, scenario, allowed.sum(axis=-1))
            effort, shares = self._uneven(effort[:, None]), share(np.ones((1, 1)))
            if not (loop := self._loop(scenario, "effort", allowed.sum(axis=(1, 2)), share)):
                effort = effort * shares[..., None]
        shape, fishery = (self.years, self.count), isinstance(settings, FisherySettings)
        # A fishery's fleets keep to their own regions.
        reach = fleets.reach if self.outlook else fleets.preference.sum(axis=1) > 0
        return Plan(
            effort, catch, power,
            self._trend(scenario.cost_growth, settings.projection.cost_growth, "costs"),
            np.broadcast_to(preference, (self.years, *fleets.preference.shape)),
            self.history_weight, fleets.preference.sum(axis=1) > 0, rules,
            make_thresholds(rules, self.calendar, regions, self.outlook, shape, self.seed),
            make_routes(settings.fishery.effort_movement, rules, reach), stresses,
            self._unreported(scenario), loop, holds_f=scenario.fishing_mortality is not None,
            by_fleet=shares_catch or by_catch or (fishery and bool(settings.fleet_costs)),
            shares_catch=by_catch, unrecorded=self._unrecorded(False)[:, 0],
            conditions=self._conditions(scenario),
        )  # fmt: skip

    def _patterned(self, scenario: Scenario) -> Effort:
        own, regions = scenario.effort_pattern, self.settings.regions
        return self.effort.with_pattern(own, regions, self.calendar) if own else self.effort

    def allowed(self, scenario: Scenario) -> np.ndarray:
        """Its effort, or its catch in tonnes, as [year, fleet, season] and before any closure."""
        fleets, (key, level) = self._patterned(scenario), scenario.level
        if key == "effort":
            return self._effort(level, fleets)
        split, patterns = fleets.catch_by_fleet, fleets.patterns
        if fleets.catch_split is not None and not scenario.effort_pattern:
            patterns = fleets.catch_split / split[:, None]
        if not isinstance(level, dict):
            by_season = self.mix(patterns * split[:, None])
            return self._catch(scenario, fleets)[:, None] * by_season
        refuse(fleet_faults(level, fleets.fleets, self.settings.regions, key))
        each = []
        for name, share, pattern in zip(fleets.fleets, split, patterns, strict=True):
            own = self._named(key, x) * share if isinstance(x := level[name], str) else x
            each.append(self._by_step(own, key, pattern))
        return np.stack(each, axis=1)

    def _catch(self, scenario: Scenario, fleets: Effort) -> np.ndarray:
        """[year, season] the tonnes of all fleets."""
        pattern = fleets.shares.sum(axis=0) if scenario.effort_pattern else fleets.catch_shares
        return self._by_step(scenario.level[1], "catch_t", pattern)

    def _unrecorded(self, by_fleet: bool) -> np.ndarray:
        """[draw|1, fleet|1] what is taken for each kg that is recorded."""
        draws = next(iter(self.pasts.values())).outlook.draws
        if not (model := draws.model).catch_errors:
            return np.ones((1, 1))
        values = draws.take(self.rows).values
        return model.unrecorded_by_fleet(values) if by_fleet else model.unrecorded(values)[:, None]

    def _conditions(self, scenario: Scenario) -> list[Conditions]:
        every = [past.outlook for past in self.pasts.values()]
        known = [each.source.name for own in every for each in own.draws.model.covariates]
        refuse(covariate_faults(scenario.covariates, known))
        if not known:
            return []
        years = next(iter(self.pasts.values())).first_year + np.arange(self.years)
        starts = stream(self.seed, "covariates").random(self.count)
        starts = None if self.settings.projection.recruitment == "none" else starts
        given = years, scenario.covariates, starts
        return [
            Conditions.of(x.draws.take(self.rows), x.effort.take(self.rows), *given) for x in every
        ]

    def _loop(
        self,
        scenario: Scenario,
        key: str,
        full: np.ndarray,
        share_fished: Callable[[np.ndarray], np.ndarray],
    ) -> Loop | None:
        if not (procedure := scenario.procedure):
            return None
        past, refits = self.pasts[procedure.species or next(iter(self.pasts))], procedure.refits
        if not past.linked and procedure.needs_catch_rates:
            raise InputError(
                "its procedure needs catch rates, but nothing links effort to fishing mortality. "
                "Give catch.effort, a catch-rate index or q in [fishery]."
            )
        if refits and not self.estimator:
            raise InputError('estimate = "refit" needs estimator=assessment.estimator(fit).')
        start = procedure.start
        return Loop(
            procedure, rule_of(procedure, past.catch_rate_at), self.estimator if refits else None,
            overlaid(ASSUMED_ERRORS, self.settings.projection.errors, scenario.errors), full,
            self.named[key].get(start, full[0]) if isinstance(start, str) else start,
            share_fished, self.pasts, self.rows, self.seed,
        )  # fmt: skip

    def _stress(self, scenario: Scenario) -> Stress:
        return overlaid(Stress(), self.settings.projection.stress, scenario.stress)

    def _unreported(self, scenario: Scenario) -> list[Unreported]:
        """By species. A stress takes the place of the fit's own creep, or hyperstability."""
        given = self._stress(scenario)
        found = self._fitted[given.effort_creep is None]
        if given.catch_rate_exponent is None:
            return found
        return [replace(each, hyperstability=None) for each in found]

    @cached_property
    def _fitted(self) -> dict[bool, list[Unreported]]:
        """With the fitted creep, and without it."""
        found: dict[bool, list[Unreported]] = {True: [], False: []}
        for name, past in self.pasts.items():
            draws, effort = past.outlook.draws.take(self.rows), past.outlook.effort.take(self.rows)
            years = past.first_year + np.arange(self.years)
            for creep, each in found.items():
                yearly = in_future(draws, effort, years, self.shocks, name, creep)
                each.append(Unreported(yearly if past.linked else None, effort.hyperstability))
        return found

    def _stresses(self, scenario: Scenario) -> Stresses:
        given = self._stress(scenario)
        multiples = np.atleast_1d(
            1.0 if given.recruitment_multiple is None else given.recruitment_multiple
        )
        exponent = given.catch_rate_exponent or 1
        return Stresses(
            given.recruitment_autocorrelation,
            multiples[np.arange(self.years).clip(max=len(multiples) - 1)],
            self._trend(given.effort_creep, 0.0, "effort creep"),
            exponent,
            [past.exploitable[self.rows] for past in self.pasts.values() if exponent != 1],
            given.fishing_in_closures or 0,
        )

    def _share_fished(
        self, scenario: Scenario, full: np.ndarray, multiple: np.ndarray
    ) -> np.ndarray:
        """[year|1, draw|1, fleet|1] of ``full[year, fleet]`` × ``multiple[year, draw]``."""
        share, shape = np.ones((1, 1, 1)), (self.years, self.count)
        if (given := scenario.share_fished) is not None:
            given = like_recent(self.effort.recent_years) if isinstance(given, str) else given
            share = draw(given, stream(self.seed, "share fished"), shape)[..., None]
        if scenario.uptake is not None and (uptake := self.settings.uptake):
            noise = stream(self.seed, "uptake").standard_normal(shape)
            fleets, allowed = self.effort.fleets, full[:, None] * multiple[..., None]
            share = share * share_used(uptake, scenario.uptake, fleets, allowed, noise)
        return share

    def _uneven(self, effort: np.ndarray) -> np.ndarray:
        """Add noise to each step's effort, the same for every fleet, and keep the year's total."""
        if not (cv := self.settings.projection.effort_pattern_cv):
            return effort
        shape = (self.years, self.count, 1, self.calendar.steps_per_year)
        return jostle(effort, cv, stream(self.seed, "effort pattern"), shape)

    def _trend(self, own: float | Prior | None, usual: float | Prior, name: str) -> np.ndarray:
        """[year, draw] a multiple that is 1 in the year before the first."""
        growth = uncertain(usual if own is None else own, self.seed, name, self.count)
        return (1 + growth) ** np.arange(1, self.years + 1)[:, None]

    @staticmethod
    def mix(shares: np.ndarray) -> np.ndarray:
        """The fleets' proportions in each season, even in one that is not usually fished."""
        weights = np.where(shares.any(axis=0), shares, shares.sum(axis=1, keepdims=True))
        return weights / weights.sum(axis=0)

    def _effort(self, level: EffortLevel, usual: Effort) -> np.ndarray:
        """Effort as [year, fleet, season]."""
        shares = usual.shares
        if not isinstance(level, dict):
            return self._by_step(level, "effort", shares.sum(axis=0))[:, None] * self.mix(shares)
        fleets = self.effort.fleets
        refuse(fleet_faults(level, fleets, self.settings.regions))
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
        mix, q = self.mix(shares), self.effort.catchability[..., 0]
        usual = shared_out(np.ones(len(q)), (q * shares).sum(axis=1))
        mortality = self._by_step(scenario.fishing_mortality, "fishing_mortality", usual)
        by_fleet = shared_out(mortality, np.moveaxis(q * mix, 1, 2))
        return close(np.moveaxis(by_fleet, 2, 3)) / q

    def _named(self, key: str, name: str) -> float:
        if name in self.named[key]:
            return self.named[key][name]
        fishery = self.joint and name in (*self.settings.optima, "target")
        if self.joint and fishery and key == "effort":
            return self.joint.levels[name]
        needs = "to be an effort" if key != "effort" and (fishery or name == "recent_max") else ""
        raise InputError(f'{key} = "{name}" needs {needs or NEEDS[name]}. Give a number.')

    def _by_step(self, level: EffortLevel, key: str, pattern: np.ndarray) -> np.ndarray:
        """A level as [year, ..., season]. The last year of a list holds from then on."""
        if key not in self.named:
            raise InputError(
                f"{key} cannot be set where there are regions or several species. Use "
                f"{' or '.join(self.named)}."
            )
        level = self._named(key, level) if isinstance(level, str) else level
        listed = list(level) if isinstance(level, tuple) else [level]
        refuse(list_faults(key, listed, self.years, self.calendar.steps_per_year))
        listed += listed[-1:] * (self.years - len(listed))
        return np.array([
            np.broadcast_to(year, pattern.shape) if isinstance(year, tuple) else year * pattern
            for year in listed
        ])  # fmt: skip
