"""The dynamics of recruits that grow, die and spawn, as the kernel steps any structure."""

from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ...data.calendar import STEPS_PER_YEAR
from ...data.settings.priors import lognormal
from ...data.settings.schema import Settings
from ..arrays import NUMPY, Array, Namespace, Values
from ..biology.movement import Migration
from ..biology.recruitment import UNFISHED, Arrival
from ..biology.stock_recruit import CURVES, Curve, expected_recruitment
from ..kernel import batch
from ..kernel.batch import Histories, as_batch, with_draw_axis
from ..kernel.equilibrium import MOST_FISHING, TOLERANCE
from ..kernel.history import DRIVER_AXES, Drivers, Schedule
from ..kernel.system import AXES, BIOMASS, CATCH, Form, System, make_form
from ..parameters import Parameter, parameter
from ..processes.recruitment_deviations import RecruitmentDeviations
from ..structures.interface import STRUCTURES
from .interface import Typical

# At a steepness of exactly 0.2 every biomass is an equilibrium. The limit from above is used.
_LEAST_STEEPNESS = 0.2 + 1e-6


class Cohorts:
    """``observed`` marks the years with data. R0's default prior follows ``largest_catch_kg``."""

    def __init__(
        self, settings: Settings, years: np.ndarray, observed: np.ndarray, largest_catch_kg: float
    ) -> None:
        self.settings, self._largest_catch_kg = settings, largest_catch_kg
        calendar, regions = settings.time.calendar, settings.regions
        self.structure = STRUCTURES[settings.model](
            settings.biology, calendar, regions, settings.gears
        )
        self.arrival = Arrival(settings)
        self.migration = Migration(settings.movement, regions, calendar)
        self.curve = CURVES[settings.recruitment.curve]
        self.deviations = RecruitmentDeviations(settings, years, observed)
        self.spawner_unit = self.structure.spawner_unit
        self.form = self._form()

    def _form(self) -> Form:
        settings = self.settings
        return make_form(
            seasons=settings.time.calendar.steps_per_year, regions=len(settings.regions),
            curve=self.curve.code, mean_biomass=settings.mean_biomass,
            fleets=len(settings.gears) or 1, **self.structure.shape(),
        )  # fmt: skip

    def coarser(self) -> Self | None:
        """With the same priors and fewer classes, if the structure has such a form."""
        reduced = getattr(self.structure, "coarser", None)
        if not (structure := reduced and reduced(bool(self.settings.composition))):
            return None
        self.parameters()
        other = copy(self)
        other.structure = structure
        other.form = other._form()
        return other

    def parameters(self) -> list[Parameter]:
        return [*self._sizes, *self._biology]

    def typical(self) -> Typical:
        recruits, (kg, deaths) = sum(float(each.centre) for each in self._sizes), self._per_recruit
        return Typical(recruits * kg, recruits / self.form.seasons / self.form.regions, deaths)

    @cached_property
    def _sizes(self) -> list[Parameter]:
        kg, deaths = self._per_recruit
        guess = 4 * self._largest_catch_kg / (kg * self.form.regions * deaths)
        return list(self.arrival.sizes(guess).parameters)

    @cached_property
    def _per_recruit(self) -> tuple[float, float]:
        """At the priors' medians: a region's unfished kg for each recruit, and deaths a year."""
        form, listed = self.form, (*self._biology, *self.arrival.sizes().parameters)
        stocks = self.stocks({each.name: each.centre for each in listed}, 1)
        nothing = np.zeros((1, 1, form.seasons, form.regions))
        trace, _ = stocks.cycles(np.arange(1), nothing, np.zeros((1, 0, form.classes)))
        return trace[..., BIOMASS].mean(), -np.expm1(-stocks.system.mortality.item()) * form.seasons

    @cached_property
    def best_yield_kg(self) -> float:
        """At the priors' medians: the greatest yield of a recruit, to even fishing."""
        form, listed = self.form, (*self._biology, *self.arrival.sizes().parameters)
        stocks = self.stocks({each.name: each.centre for each in listed}, 1)
        levels = np.minimum(stocks.system.mortality.item() * np.array([0.5, 1, 2, 4]), MOST_FISHING)
        f = levels[None, :, None, None] * np.ones((form.seasons, form.regions))
        trace, _ = stocks.cycles(np.arange(1), f, np.zeros((1, 0, form.classes)))
        return float(trace[..., CATCH].sum(axis=(2, 3)).max())

    @cached_property
    def _biology(self) -> list[Parameter]:
        settings, defaults = self.settings, self.settings.defaults
        biology, recruitment = settings.biology, settings.recruitment
        yearly, log_sd = defaults.natural_mortality_a_year.arguments
        mortality = lognormal(yearly / STEPS_PER_YEAR[biology.rates_per], log_sd)
        listed = [
            parameter(
                "steepness", "Steepness", recruitment.steepness, defaults.steepness,
                bounds=(0.2, recruitment.steepest),
            ),
            *self.deviations.parameters(),
            parameter(
                "natural_mortality", "Natural mortality", biology.natural_mortality, mortality,
                unit=f"per {biology.rates_per}",
            ),
            *self.arrival.timing_parameters(),
        ]  # fmt: skip
        if settings.start.state == "fished":
            given, usual = settings.start.depletion, defaults.start_depletion
            listed.append(
                parameter("start_depletion", "B/B0 at the start", given, usual, bounds=(0, 1))
            )
        return listed + self.structure.parameters() + self.migration.parameters()

    def derived(self, values: Values) -> list[tuple[Parameter, Array]]:
        """The whole stock's R0, if it is the sum of its regions'."""
        if any(each.name == UNFISHED for each in self._sizes):
            return []
        whole = Parameter(UNFISHED, "Unfished recruitment", 0.0, "recruits a year")
        return [(whole, self.arrival.unfished(values))]

    def turnover(self, values: Values) -> Array:
        return values["natural_mortality"] * STEPS_PER_YEAR[self.settings.biology.rates_per]

    def arriving(self, xp: Namespace, values: Values) -> Array:
        return self.arrival.shares(xp, values)

    def system(self, xp: Namespace, values: Values) -> System:
        per_step = STEPS_PER_YEAR[self.settings.biology.rates_per] / self.form.seasons
        mortality = values["natural_mortality"] * np.array(per_step)
        system = self.structure.system(xp, values, mortality, self.arriving(xp, values))
        return system._replace(movement=self.migration.matrices(xp, values))

    def drivers(
        self, xp: Namespace, values: Values, innovation: Array, fishing: Array, dying: Array = None
    ) -> Drivers:
        depletion = values.get("start_depletion", np.ones(()))
        scalars = (xp.log(self.arrival.unfished(values)), values["steepness"], depletion)
        packed = sum(
            value[..., None] * unit for value, unit in zip(scalars, np.eye(3), strict=True)
        )
        return Drivers(packed, innovation, fishing, np.ones(1) if dying is None else dying)

    def history(
        self,
        values: Values,
        count: int,
        deviations: np.ndarray,
        fishing: Array,
        schedule: Schedule,
        dying: Array = None,
    ) -> Histories:
        system = as_batch(self.system(NUMPY, values), self.form)
        own = self.drivers(NUMPY, values, deviations, fishing, dying)
        drivers = map(with_draw_axis, own, DRIVER_AXES)
        return batch.run_histories(system, Drivers(*drivers), self.form, schedule, count)

    def stocks(self, values: Values, count: int) -> "CohortStocks":
        system, each = self.system(NUMPY, values), np.ones(count)
        bands = with_draw_axis(system.growth, AXES.growth)
        unfished, steepness = self.arrival.unfished(values) * each, values["steepness"] * each
        fishers = len(self.settings.catches) if self.settings.gears else 1
        shares = (np.arange(self.form.fleets) < fishers)[None, None, :, None] / fishers
        return CohortStocks(
            as_batch(system, self.form),
            bands,
            self.form,
            self.curve,
            unfished,
            steepness,
            shares,
            fishers,
        )


@dataclass(frozen=True, eq=False)
class CohortStocks:
    """The unit of an equilibrium is one recruit a year."""

    system: System  # a batch
    bands: np.ndarray  # its growth before it was packed, which is done afresh for other regions
    form: Form
    curve: Curve
    unfished_recruitment: np.ndarray
    steepness: np.ndarray
    shares: np.ndarray  # [draw|1, season|1, gear, region|1] of F
    fishers: int  # the gears that catch anything, which come before the surveys'
    tolerance: float = TOLERANCE  # of a cycle

    @property
    def turnover(self) -> np.ndarray:
        return self.system.mortality[:, 0] * self.form.seasons * np.ones(len(self.steepness))

    @property
    def weight(self) -> np.ndarray:
        return self.system.weight

    @property
    def arriving(self) -> np.ndarray:
        return self.system.recruit_share

    def take(self, rows: np.ndarray) -> Self:
        def some(array: np.ndarray) -> np.ndarray:
            return array[rows] if len(array) == len(self.steepness) else array

        arrays = {key: some(x) for key, x in vars(self).items() if isinstance(x, np.ndarray)}
        return replace(self, system=System(*map(some, self.system)), **arrays)

    def arriving_as(self, shares: np.ndarray) -> Self:
        return replace(self, system=self.system._replace(recruit_share=shares))

    def shared_as(self, felt: np.ndarray) -> Self:
        if self.fishers == 1:
            return self
        surveys = (0, 0), (0, 0), (0, self.form.fleets - self.fishers), (0, 0)
        felt = np.pad(felt + 1e-300, surveys)
        return replace(self, shares=felt / felt.sum(axis=2, keepdims=True))

    def dying(self, multiple: np.ndarray) -> Self:
        mortality = self.system.mortality * multiple[:, None]
        return replace(self, system=self.system._replace(mortality=mortality))

    def _by_gear(self, f: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """[..., gear × region]. With no fishing, a trace of it tells the kernel the shares."""
        if self.form.fleets == 1:
            return f
        return ((f[..., None, :] + 1e-200) * shares).reshape(*f.shape[:-1], -1)

    def _in_season(self, season: int) -> np.ndarray:
        return self.shares[:, season % self.shares.shape[1]]

    def in_regions(self, arriving: np.ndarray, movement: np.ndarray) -> Self:
        unpacked = self.system._replace(growth=self.bands)
        system, form = batch.in_regions(unpacked, self.form, arriving.shape[-1])
        system = system._replace(recruit_share=arriving, movement=movement[:, None].copy())
        return replace(self, system=system, form=form)

    def recruits(self, spawner_ratio: np.ndarray) -> np.ndarray:
        share = expected_recruitment(self.curve.code, spawner_ratio, self.steepness)
        return self.unfished_recruitment * share

    def exploitable(self, n: np.ndarray, recruits: np.ndarray, season: int) -> np.ndarray:
        kg = batch.exploitable(self.system, self.form, n, recruits, season)
        if self.form.fleets == 1:
            return kg
        return (kg.reshape(len(kg), self.form.fleets, -1) * self._in_season(season)).sum(axis=1)

    def step(
        self, n: np.ndarray, recruits: np.ndarray, season: int, f: np.ndarray, worth: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        f = self._by_gear(f, self._in_season(season))
        return batch.run_step(self.system, self.form, n, recruits, season, f, worth)

    def roughly(self) -> Self:
        return replace(self, tolerance=1e-6)

    def cycles(
        self, rows: np.ndarray, f: np.ndarray, worth: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        shares = self.shares[rows] if len(self.shares) > 1 else self.shares
        return batch.run_cycles(
            self.system, self.form, rows, self._by_gear(f, shares[:, None]), worth, self.tolerance
        )

    def units(self, spawner_ratio: np.ndarray, rows: np.ndarray | slice) -> np.ndarray:
        steepness = np.maximum(self.steepness[rows], _LEAST_STEEPNESS)
        share = self.curve.equilibrium(np.maximum(spawner_ratio, 1e-100), steepness)
        return self.unfished_recruitment[rows] * share
