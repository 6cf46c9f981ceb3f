"""A stock's model: its parameters, and how their values become the kernel's inputs."""

from functools import cached_property
from typing import cast

import numpy as np

from ..data.calendar import STEPS_PER_YEAR
from ..data.errors import InputError
from ..data.settings.biology import USUAL_MORTALITY
from ..data.settings.observations import Fleet
from ..data.stock import Stock
from ..data.words import per_effort
from .arrays import NUMPY, Array, Namespace, Values
from .biology.movement import Migration
from .biology.recruitment import Arrival
from .biology.stock_recruit import CURVES
from .kernel.batch import Histories, as_batch, run_cycles, run_histories, with_draw_axis
from .kernel.history import Drivers, Schedule
from .kernel.system import BIOMASS, System, make_form
from .observations.catchability import Catchability
from .observations.composition import frequencies_of
from .observations.series import Outputs, series_of
from .parameters import Parameter, beta, lognormal, parameter
from .structures.interface import STRUCTURES, LengthStructure

DEVIATION = "recruitment_deviation"


class StockModel:
    """The equations of one stock, apart from how they are fitted.

    Its history runs from the start of the first fishing year, so ``lead`` steps may precede the
    data. A *place* is a step's position in that history.
    """

    def __init__(self, stock: Stock) -> None:
        self.stock, self.settings, self.calendar = stock, stock.settings, stock.calendar
        settings, seasons = self.settings, self.calendar.steps_per_year
        self.regions = settings.regions
        self.structure = STRUCTURES[settings.model](settings.biology, self.calendar, self.regions)
        self.arrival = Arrival(settings)
        self.migration = Migration(settings.movement, self.regions, self.calendar)
        self.curve = CURVES[settings.recruitment.curve]
        self.form = make_form(
            seasons=seasons, regions=len(self.regions), curve=self.curve.code,
            **self.structure.shape(),
        )  # fmt: skip
        self.years = stock.years
        self.lead = int(stock.steps[0] % seasons) if self.years.size else 0
        self.places = self.lead + len(stock.steps)
        self.series = series_of(stock)
        self.compositions = frequencies_of(stock, cast(LengthStructure, self.structure))
        cells = (each.cells.ravel() for each in self.compositions)
        self.sampled = np.unique(np.concatenate([np.arange(0), *cells]))
        # For a model driven by effort: each fleet's catchability, in each region that it fishes.
        self.fleets = [
            self._catchabilities(fleet, effort)
            for fleet, effort in zip(settings.fleets, stock.effort(), strict=True)
            if settings.by_effort
        ]

    def _catchabilities(self, fleet: Fleet, effort: np.ndarray) -> list[Catchability]:
        steps, power = self.stock.steps, self.stock.by_region(f"effort_{fleet.slug}_power")
        names = self.regions.names if len(self.regions) > 1 else [""]
        unit, year = per_effort(self.settings.fishery.effort_unit), self.stock.power_year
        return [
            Catchability(fleet, self.calendar, steps, power[:, r], year, self.regions, unit, name)
            for r, name in enumerate(names)
            if effort[:, r].any()
        ]

    @property
    def ended_years(self) -> int:
        """How many fishing years the data reach the end of."""
        return self.places // self.form.seasons

    @cached_property
    def deviating(self) -> np.ndarray:
        """Which years have a recruitment deviation."""
        recruitment = self.settings.recruitment
        first, last = recruitment.deviation_years or (-np.inf, np.inf)
        return (first <= self.years) & (self.years <= last) & (recruitment.sigma != 0)

    @cached_property
    def observations(self) -> np.ndarray:
        """How many observations each year has."""
        each_year = self.form.seasons * self.form.regions
        years = [series.cells[:, 0, 0] // each_year for series in self.series]
        return np.bincount(np.concatenate([np.arange(0), *years]), minlength=len(self.years))

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        """Every parameter but the recruitment deviations."""
        listed, form, regions = self._biology(), self.form, len(self.regions)
        centres = {each.name: each.centre for each in (*listed, *self.arrival.sizes().parameters)}
        system = as_batch(self.system(NUMPY, centres), form)
        nothing, ungraded = np.zeros((1, 1, form.seasons, regions)), np.zeros((1, 0, form.classes))
        kg = run_cycles(system, form, np.arange(1), nothing, ungraded)[0][..., BIOMASS].mean()
        deaths = -np.expm1(-system.mortality.item()) * form.seasons

        largest = self.yearly(self.stock.catch().sum(axis=1)).max(initial=1.0)
        sizes = self.arrival.sizes(4 * largest / (kg * regions * deaths)).parameters
        recruits = sum(float(each.centre) for each in sizes)
        listed = [*sizes, *listed]
        for series in self.series:
            listed += series.parameters(recruits * kg / 2, recruits / form.seasons / regions)
        for composition in self.compositions:
            listed += composition.parameters()
        for each in (each for fleet in self.fleets for each in fleet):
            most = self.yearly(self.stock.effort()[..., each.place].sum(axis=0)).max()
            listed += each.parameters(lognormal(deaths / 2 / most, 1.5))
        named = {each.name: each for each in listed}
        for each in listed:
            if each != named[each.name]:
                raise InputError(
                    f"Two parameters would be {each.name}. Rename an index, fleet or region."
                )
        return named

    @property
    def centres(self) -> dict[str, np.ndarray]:
        """Each parameter's fixed value, or its prior's median."""
        return {name: each.centre for name, each in self.parameters.items()}

    def _biology(self) -> list[Parameter]:
        biology, recruitment = self.settings.biology, self.settings.recruitment
        mortality = lognormal(USUAL_MORTALITY / STEPS_PER_YEAR[biology.rates_per], 0.4)
        listed = [
            parameter(
                "steepness", "Steepness", recruitment.steepness, beta(0.55, 0.18, 0.2, 1),
                bounds=(0.2, recruitment.steepest),
            ),
            parameter("recruitment_sigma", "Recruitment σ", recruitment.sigma, lognormal(0.3, 0.5)),
            parameter(
                "natural_mortality", "Natural mortality", biology.natural_mortality, mortality,
                unit=f"per {biology.rates_per}",
            ),
        ]  # fmt: skip
        listed += self.arrival.timing_parameters()
        if self.settings.start.state == "fished":
            given, usual = self.settings.start.depletion, beta(0.5, 0.2, 0, 1)
            listed.append(
                parameter("start_depletion", "B/B0 at the start", given, usual, bounds=(0, 1))
            )
        return listed + self.structure.parameters() + self.migration.parameters()

    def system(self, xp: Namespace, values: Values) -> System:
        per_step = STEPS_PER_YEAR[self.settings.biology.rates_per] / self.form.seasons
        mortality = values["natural_mortality"] * np.array(per_step)
        system = self.structure.system(xp, values, mortality, self.arrival.shares(xp, values))
        return system._replace(movement=self.migration.matrices(xp, values))

    def drivers(self, xp: Namespace, values: Values, innovation: Array) -> Drivers:
        depletion = values.get("start_depletion", np.ones(()))
        scalars = (xp.log(self.arrival.unfished(values)), values["steepness"], depletion)
        packed = sum(
            value[..., None] * unit for value, unit in zip(scalars, np.eye(3), strict=True)
        )
        return Drivers(packed, innovation, self._fishing(xp, values))

    def _fishing(self, xp: Namespace, values: Values) -> Array:
        """[place, region]: the catch, or F = Σ q E over the fleets."""
        fishing: Array = self.stock.catch()
        if self.fleets:
            fishing = sum(
                xp.exp(each.log_q(xp, values) + each.log_change(xp, values))[..., None]
                * (effort * np.eye(len(self.regions))[each.place])
                for fleet, effort in zip(self.fleets, self.stock.effort(), strict=True)
                for each in fleet
            )
        # The kernel fills in the leading steps, so any value will do there.
        places = np.arange(-self.lead, len(self.stock.steps)).clip(0)
        return fishing[..., places, :] if self.lead else fishing

    def schedule(self, feedback: np.ndarray) -> Schedule:
        catch_from = self.places if self.fleets else self.lead
        feedback, sampled = np.array(feedback, dtype=float), self.sampled.astype(float)
        # Before the data, fishing was spread over the year as in their first five whole years.
        years = min(5, len(self.stock.steps) // self.form.seasons)
        pattern = self.fishing_pattern(slice(years * self.form.seasons))
        return Schedule(feedback, pattern, sampled, self.lead, catch_from)

    def fishing_pattern(self, steps: slice) -> np.ndarray:
        """[season, region] shares of some steps' effort, or else catch, or else those given."""
        seasons, stock, fishery = self.form.seasons, self.stock, self.settings.fishery
        member = np.equal.outer(np.arange(seasons), stock.steps[steps] % seasons)
        patterns = [member @ each[steps] for each in (stock.effort().sum(axis=0), stock.catch())]
        patterns.append(self.regions.by_season(fishery.effort_pattern or 1.0, self.calendar))
        pattern = next(pattern for pattern in patterns if pattern.sum() > 0)
        return np.ascontiguousarray(pattern / pattern.sum())

    def mean_deviation(self, sigma: Array) -> Array:
        """−σ²/2 with the bias correction, which makes the curve the mean and not the median."""
        return -0.5 * self.settings.recruitment.bias_correction * sigma**2

    def fixed_values(self) -> dict[str, np.ndarray]:
        """The parameters that the stock file fixes, and recruitment deviations of zero."""
        fixed = {p.name: p.centre for p in self.parameters.values() if p.prior is None}
        return fixed | {DEVIATION: np.zeros(len(self.years))}

    def draw_deviations(self, values: Values, rng: np.random.Generator, count: int) -> np.ndarray:
        """Recruitment deviations from their prior, as [draw, year]."""
        sigma = values["recruitment_sigma"][..., None]
        noise = rng.standard_normal((count, len(self.years)))
        if self.settings.recruitment.sum_to_zero and self.deviating.any():
            noise -= noise[:, self.deviating].mean(axis=1, keepdims=True)
        return (self.mean_deviation(sigma) + sigma * noise) * self.deviating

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
        drivers = self.drivers(NUMPY, values, values[DEVIATION][..., :years])
        schedule = self.schedule(np.ones(len(self.years)))
        if fishing_mortality is not None:
            drivers = drivers._replace(fishing=fishing_mortality)
            schedule = schedule._replace(catch_from=self.places)
        if years is not None:
            drivers = drivers._replace(fishing=drivers.fishing[..., : years * self.form.seasons, :])
            schedule = schedule._replace(sampled=np.zeros(0))
        return run_histories(
            as_batch(self.system(NUMPY, values), self.form),
            Drivers(*map(with_draw_axis, drivers, (1, 1, 2))),
            self.form,
            schedule,
            count,
        )

    def outputs(self, values: Values, histories: Histories) -> Outputs:
        flat = histories.trace.reshape(len(histories.trace), -1)
        arriving = self.arrival.shares(NUMPY, values)
        arriving = arriving.reshape(*arriving.shape[:-2], -1)
        return Outputs(flat, histories.annual, arriving, histories.sampled, self.sampled)

    def annual_biomass(self, biomass: np.ndarray) -> np.ndarray:
        """The one definition of a year's biomass, over a last axis of seasons."""
        median = self.settings.reference_points.annual_biomass == "median"
        return np.median(biomass, axis=-1) if median else biomass.mean(axis=-1)

    def yearly(self, series: Array) -> np.ndarray:
        """Each fishing year's total of a series by step."""
        years = self.stock.steps // self.form.seasons
        return np.bincount(years - years[:1], np.asarray(series))
