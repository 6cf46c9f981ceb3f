"""A stock's model: its dynamics, its observations, and the parameters of both."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property, reduce
from operator import add
from typing import Self, cast

import numpy as np

from ..data.errors import InputError
from ..data.settings.biology import paired_years
from ..data.settings.covariates import MORTALITY, RECRUITMENT
from ..data.settings.observations import Fleet
from ..data.settings.priors import lognormal
from ..data.stock import Stock
from ..data.words import per_effort
from .arrays import NUMPY, Array, Namespace, Values
from .dynamics import free_start
from .dynamics.cohorts import Cohorts
from .dynamics.interface import Dynamics
from .dynamics.production import SurplusProduction
from .environment import Driver, drivers_of, log_effect
from .kernel.batch import Histories
from .kernel.escapement import NONE_SOLVED
from .kernel.history import Schedule
from .observations.catch_response import CatchResponse, catch_response
from .observations.catchability import Catchability, shows_season
from .observations.composition import Frequencies, frequencies_of
from .observations.known import KnownQuantity, known_quantities
from .observations.series import Outputs, Series, series_of
from .parameters import Parameter
from .processes.catch_error import CatchError
from .processes.catchability_walk import CatchabilityWalk
from .processes.interface import Process
from .structures.interface import LengthStructure


class StockModel:
    """The equations of one stock, apart from how they are fitted.

    Its history runs from the start of the first fishing year, so ``lead`` steps may precede the
    data. A *place* is a step's position in that history.
    """

    def __init__(self, stock: Stock) -> None:
        self.stock, self.settings, self.calendar = stock, stock.settings, stock.calendar
        self.regions, self.years = self.settings.regions, stock.years
        self.lead = int(stock.steps[0] % self.calendar.steps_per_year) if self.years.size else 0
        self.places = self.lead + len(stock.steps)
        self.series = series_of(stock)
        largest = self.yearly(stock.catch().sum(axis=1)).max(initial=1.0)
        kind = SurplusProduction if self.settings.by_production else Cohorts
        seen = self.observations > 0
        if self.settings.in_two_stages:
            seen = paired_years(seen, self.places % self.calendar.steps_per_year == 0)
        self.dynamics: Dynamics = kind(self.settings, self.years, seen, largest)
        self.form = self.dynamics.form
        self.compositions: list[Frequencies] = []
        if self.settings.composition:
            self.compositions = frequencies_of(stock, cast(LengthStructure, self.cohorts.structure))
        cells = (each.cells.ravel() for each in self.compositions)
        self.sampled = np.unique(np.concatenate([np.arange(0), *cells]))

    @property
    def cohorts(self) -> Cohorts:
        """The dynamics, for what has meaning only where there are recruits and a structure."""
        if not isinstance(self.dynamics, Cohorts):
            raise InputError(f"A {self.settings.model} model has no recruits, sizes or regions.")
        return self.dynamics

    def coarser(self) -> Self | None:
        """Nearly the same model, and far quicker to run; or None."""
        if not (dynamics := isinstance(self.dynamics, Cohorts) and self.dynamics.coarser()):
            return None
        other = copy(self)
        other.dynamics, other.form = dynamics, dynamics.form
        other.compositions = [replace(x, structure=dynamics.structure) for x in self.compositions]
        return other

    @property
    def processes(self) -> list[Process]:
        return [self.dynamics.deviations, *self.walks, *self.catch_errors]

    @property
    def catchabilities(self) -> list[Catchability]:
        """Every index's and fleet's, in each of its regions."""
        indices = [each.catchability for each in self.series if each.catchability]
        return indices + [each for fleet in self.fleet_catchabilities for each in fleet]

    @cached_property
    def walks(self) -> list[CatchabilityWalk]:
        return list({q.walk.name: q.walk for q in self.catchabilities if q.walk}.values())

    @cached_property
    def catch_errors(self) -> list[CatchError]:
        return [CatchError(each, self.years) for each in self.settings.catches if each.uncertain]

    @cached_property
    def covariates(self) -> tuple[Driver, ...]:
        return drivers_of(self.stock)

    def forcing(self, values: Values) -> Array:
        """[..., year] what covariates add to ln recruitment, or to process error."""
        own = (each for each in self.covariates if each.source.on == RECRUITMENT)
        return log_effect(own, values, self.years * self.form.seasons)

    def dying(self, xp: Namespace, values: Values) -> Array:
        """[..., place] the multiples of M that covariates give, or None."""
        if not (own := [each for each in self.covariates if each.source.on == MORTALITY]):
            return None
        steps = self.years[0] * self.form.seasons + np.arange(self.places)
        return xp.exp(log_effect(own, values, steps))

    @cached_property
    def known(self) -> list[KnownQuantity]:
        return known_quantities(self.stock, self.dynamics.turnover)

    @cached_property
    def catch_response(self) -> CatchResponse | None:
        return catch_response(self.stock, self.series, self.dynamics.typical().deaths)

    @property
    def sources(self) -> list[Series | Frequencies]:
        return [*self.series, *self.compositions]

    @property
    def by_effort(self) -> bool:
        """Whether effort drives the history, so that the catch is an observation."""
        return self.settings.by_effort

    @cached_property
    def fleet_catchabilities(self) -> list[list[Catchability]]:
        """For a model driven by effort: each fleet's, in each region that it fishes."""
        fleets = zip(self.settings.fleets, self.stock.effort(), strict=True)
        return [self._catchabilities(*each) for each in fleets] if self.by_effort else []

    def _catchabilities(self, fleet: Fleet, effort: np.ndarray) -> list[Catchability]:
        steps, power = self.stock.steps, self.stock.by_region(f"effort_{fleet.slug}_power")
        names = self.regions.names if len(self.regions) > 1 else [""]
        unit, year = per_effort(self.settings.fishery.effort_unit), self.stock.power_year
        fished = steps[effort.any(axis=1)]
        first = int(fished.min(initial=steps[-1])) // self.form.seasons
        times = (self.years, first, shows_season(fished, self.calendar))
        own = drivers_of(self.stock, fleet.name)
        return [
            Catchability(fleet, self.settings, steps, power[:, r], year, unit, *times, name, own)
            for r, name in enumerate(names)
            if effort[:, r].any()
        ]

    @property
    def ended_years(self) -> int:
        """How many fishing years the data reach the end of."""
        return self.places // self.form.seasons

    @cached_property
    def observations(self) -> np.ndarray:
        """How many observations each year has."""
        each_year = self.calendar.steps_per_year * len(self.regions)
        years = [series.cells[:, 0, 0] // each_year for series in self.series]
        return np.bincount(np.concatenate([np.arange(0), *years]), minlength=len(self.years))

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        """Every parameter but the states of the processes."""
        listed, typical = list(self.dynamics.parameters()), self.dynamics.typical()
        for series in self.series:
            listed += series.parameters(typical.kg / 2, typical.recruits)
        for composition in self.compositions:
            listed += composition.parameters()
        for each in (each for fleet in self.fleet_catchabilities for each in fleet):
            most = self.yearly(self.stock.effort()[..., each.place].sum(axis=0)).max()
            log_sd = self.settings.defaults.fleet_q_log_sd
            listed += each.parameters(lognormal(typical.deaths / 2 / most, log_sd))
        listed += [each.parameter for each in self.covariates]
        listed += [each for error in self.catch_errors for each in error.parameters()]
        named = {each.name: each for each in listed}
        for each in listed:
            if each != named[each.name]:
                raise InputError(
                    f"Two parameters would be {each.name}. Rename an index, fleet or region."
                )
        return named

    @property
    def estimated(self) -> set[str]:
        """The names of the parameters and processes, whose chains must converge."""
        return {*self.parameters, *(each.name for each in self.processes)}

    @property
    def centres(self) -> dict[str, np.ndarray]:
        """Each parameter's fixed value, or its prior's median."""
        return {name: each.centre for name, each in self.parameters.items()}

    def fixed_values(self) -> dict[str, np.ndarray]:
        """The parameters that the stock file fixes, and processes that stay at zero."""
        fixed = {p.name: p.centre for p in self.parameters.values() if p.prior is None}
        return fixed | {each.name: np.zeros(len(self.years)) for each in self.processes}

    def absent_values(self) -> dict[str, float]:
        """For the parameters that only the edition asks for, the values that have no effect."""
        found = {p.name: p.absent for p in self.parameters.values() if p.default}
        for q in self.catchabilities:
            if q.pattern == "seasonal" and q.part.catchability is None:
                found |= dict.fromkeys((each.name for each in q.cycle), 0.0)
        return {name: value for name, value in found.items() if value is not None}

    def removals(self, xp: Namespace, values: Values) -> list[Array]:
        """By fleet, [..., step, region] the kg that were really taken."""
        found, years = list(self.stock.catches()), self.stock.steps // self.form.seasons
        for error in self.catch_errors:
            place = self.settings.catches.index(error.source)
            found[place] = error.multiple(xp, values)[..., years - years[0], None] * found[place]
        return found

    def unrecorded_by_fleet(self, values: Values) -> np.ndarray:
        """[draw|1, fleet] what is taken for each kg that is recorded, as in the last year."""
        own = {x.source.name: np.atleast_1d(x.lasting(values)[..., -1]) for x in self.catch_errors}
        each = (own.get(source.name, np.ones(1)) for source in self.settings.catches)
        return np.stack(np.broadcast_arrays(*each), axis=-1)

    def unrecorded(self, values: Values) -> np.ndarray:
        """[draw|1] the same for all fleets, at their shares of the last year's catch."""
        if not self.catch_errors:
            return np.ones(1)
        kg = self.stock.catches()[:, -self.form.seasons :].sum(axis=(1, 2)) + 1e-9
        return self.unrecorded_by_fleet(values) @ (kg / kg.sum())

    def by_gear(self, fleets: Sequence[Array]) -> Array:
        """The fleets' ``[..., region]`` as the kernel takes them: side by side, or else summed."""
        if self.form.fleets == 1:
            return reduce(add, fleets)
        gears, regions = np.divmod(
            np.arange(self.form.fleets * self.form.regions), self.form.regions
        )
        return sum(each[..., regions] * (1.0 * (gears == gear)) for gear, each in enumerate(fleets))

    def fishing(self, xp: Namespace, values: Values) -> Array:
        """[place, gear × region]: the catch, or F = Σ q E over the fleets."""
        fishing: Array = self.by_gear(self.removals(xp, values))
        if self.by_effort:
            fishing = sum(
                xp.exp(each.log_q(xp, values) + each.log_change(xp, values))[..., None]
                * (effort * np.eye(len(self.regions))[each.place])
                for fleet, effort in zip(
                    self.fleet_catchabilities, self.stock.effort(), strict=True
                )
                for each in fleet
            )
            fishing = self.by_gear([fishing])
        # The history fills in the leading steps, so any value will do there.
        places = np.arange(-self.lead, len(self.stock.steps)).clip(0)
        return fishing[..., places, :] if self.lead else fishing

    def schedule(self, feedback: np.ndarray) -> Schedule:
        catch_from = self.places if self.by_effort else self.lead
        feedback, sampled = np.array(feedback, dtype=float), self.sampled.astype(float)
        # Before the data, fishing was spread over the year as in their first five whole years.
        years = min(5, len(self.stock.steps) // self.form.seasons)
        pattern = self.fishing_pattern(slice(years * self.form.seasons))
        if self.form.fleets > 1:
            kg = self.stock.catches()[:, : years * self.form.seasons].sum(axis=(1, 2)) + 1e-9
            pattern = np.ascontiguousarray(self.by_gear([pattern * each for each in kg / kg.sum()]))
        return Schedule(feedback, pattern, sampled, NONE_SOLVED, self.lead, catch_from)

    def fishing_pattern(self, steps: slice) -> np.ndarray:
        """[season, region] shares of some steps' effort, or else catch, or else those given."""
        seasons, stock, fishery = self.form.seasons, self.stock, self.settings.fishery
        member = np.equal.outer(np.arange(seasons), stock.steps[steps] % seasons)
        patterns = [member @ each[steps] for each in (stock.total_effort(), stock.catch())]
        patterns.append(self.regions.by_season(fishery.effort_pattern or 1.0, self.calendar))
        pattern = next(pattern for pattern in patterns if pattern.sum() > 0)
        return np.ascontiguousarray(pattern / pattern.sum())

    def run(
        self,
        values: Values,
        count: int,
        years: int | None = None,
        fishing_mortality: np.ndarray | None = None,
    ) -> Histories:
        """The history of each of ``count`` draws, or its first ``years``.

        ``fishing_mortality[place, region]``, if given, stands in for the stock's own fishing.
        """
        fishing, schedule = self.fishing(NUMPY, values), self.schedule(np.ones(len(self.years)))
        if fishing_mortality is not None:
            fishing = self.by_gear([fishing_mortality])
            schedule = schedule._replace(catch_from=self.places)
        if years is not None:
            fishing = fishing[..., : years * self.form.seasons, :]
            schedule = schedule._replace(sampled=np.zeros(0))
        deviations = (values[self.dynamics.deviations.name] + self.forcing(values))[..., :years]
        dying = self.dying(NUMPY, values)
        dying = dying if dying is None else dying[..., : fishing.shape[-2]]
        if free_start.LEVEL in values:
            return free_start.history(
                self.cohorts, values, count, deviations, fishing, schedule, dying
            )
        return self.dynamics.history(values, count, deviations, fishing, schedule, dying)

    def outputs(self, values: Values, histories: Histories) -> Outputs:
        flat = histories.trace.reshape(len(histories.trace), -1)
        arriving = self.dynamics.arriving(NUMPY, values)
        arriving = arriving.reshape(*arriving.shape[:-2], -1)
        states, columns = histories.sampled, self.form.columns
        return Outputs(flat, columns, histories.annual, arriving, states, self.sampled)

    def annual_biomass(self, biomass: np.ndarray) -> np.ndarray:
        """The one definition of a year's biomass, over a last axis of seasons."""
        median = self.settings.reference_points.annual_biomass == "median"
        return np.median(biomass, axis=-1) if median else biomass.mean(axis=-1)

    def yearly(self, series: Array) -> np.ndarray:
        """Each fishing year's total of a series by step."""
        years = self.stock.steps // self.calendar.steps_per_year
        return np.bincount(years - years[:1], np.asarray(series))
