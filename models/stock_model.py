"""A stock's model: its parameters, and how their values become the kernel's inputs."""

from functools import cached_property

import numpy as np

from ..data.calendar import STEPS_PER_YEAR
from ..data.errors import InputError
from ..data.stock import Stock
from .arrays import NUMPY, Array, Namespace, Values, wave
from .batch import Histories, as_batch, run_cycles, run_histories, with_draw_axis
from .catchability import Catchability
from .history import Drivers, Schedule
from .observation import Outputs, series_of
from .parameters import ANY_MONTH, Parameter, any_height, beta, lognormal, parameter
from .stock_recruit import CURVES
from .structures import STRUCTURES
from .system import BIOMASS, System, make_form

DEVIATION = "recruitment_deviation"


class StockModel:
    """The equations of one stock, apart from how they are fitted.

    Its history runs from the start of the first fishing year, so ``lead`` steps may precede the
    data. A *place* is a step's position in that history.
    """

    def __init__(self, stock: Stock) -> None:
        self.stock, self.settings, self.calendar = stock, stock.settings, stock.calendar
        settings, seasons = self.settings, self.calendar.steps_per_year
        self.structure = STRUCTURES[settings.model](settings.biology, self.calendar)
        self.curve = CURVES[settings.recruitment.curve]
        self.form = make_form(
            seasons=seasons, regions=1, curve=self.curve.code, **self.structure.shape()
        )
        self.years = stock.years
        self.lead = int(stock.steps[0] % seasons) if self.years.size else 0
        self.places = self.lead + len(stock.steps)
        self.series = series_of(stock)
        self.fleets = [
            Catchability(
                fleet,
                self.calendar,
                stock.steps,
                stock.data[f"effort_{fleet.slug}_power"].values,
                self.years[-1],
            )
            for fleet in settings.fleets
            if settings.by_effort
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
        years = [series.covered[:, 0] // self.form.seasons for series in self.series]
        return np.bincount(np.concatenate([np.arange(0), *years]), minlength=len(self.years))

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        """Every parameter but the recruitment deviations."""
        settings = self.settings
        listed = self._biology()
        centres = {each.name: each.centre for each in listed}
        system = as_batch(self.system(NUMPY, centres))
        nothing = np.zeros((1, self.form.seasons, 1))
        kg = run_cycles(system, self.form, np.arange(1), nothing)[..., BIOMASS].mean()
        deaths = -np.expm1(-system.mortality.item()) * self.form.seasons

        largest = self.yearly(self.stock.data.get("catch_kg", np.ones(0))).max(initial=1.0)
        guess = lognormal(float(f"{4 * largest / (kg * deaths):.3g}"), 1.0)
        given = settings.recruitment.unfished
        unfished = parameter(
            "unfished_recruitment", "Unfished recruitment", given, guess, unit="recruits a year"
        )
        listed.insert(0, unfished)

        for series in self.series:
            recruits = float(unfished.centre)
            listed += series.parameters(recruits * kg / 2, recruits / self.form.seasons)
        for fleet in self.fleets:
            most = self.yearly(self.stock.effort().sum(axis=0)).max()
            listed += fleet.parameters(lognormal(deaths / 2 / most, 1.5))
        named = {each.name: each for each in listed}
        if len(named) < len(listed):
            names = [each.name for each in listed]
            repeated = next(name for name in names if names.count(name) > 1)
            raise InputError(f"Two parameters would be {repeated}. Rename an index or fleet.")
        return named

    def _biology(self) -> list[Parameter]:
        biology, recruitment = self.settings.biology, self.settings.recruitment
        mortality = lognormal(2.2 / STEPS_PER_YEAR[biology.rates_per], 0.4)
        listed = [
            parameter("steepness", "Steepness", recruitment.steepness, beta(0.55, 0.18, 0.2, 1)),
            parameter("recruitment_sigma", "Recruitment σ", recruitment.sigma, lognormal(0.3, 0.5)),
            parameter(
                "natural_mortality", "Natural mortality", biology.natural_mortality, mortality,
                unit=f"per {biology.rates_per}",
            ),
        ]  # fmt: skip
        if self.form.seasons > 1 and not recruitment.pattern:
            height = "recruitment_concentration"
            listed += [
                parameter(
                    height, "Recruitment concentration", recruitment.concentration, any_height(2.5)
                ),
                parameter(
                    "recruitment_peak_month", "Peak of recruitment", recruitment.peak_month,
                    ANY_MONTH, unit="calendar month", height=height,
                ),
            ]  # fmt: skip
        if self.settings.start.state == "fished":
            given = self.settings.start.depletion
            listed.append(
                parameter("start_depletion", "B/B0 at the start", given, beta(0.5, 0.2, 0, 1))
            )
        return listed + self.structure.parameters()

    def timing(self, xp: Namespace, values: Values) -> Array:
        """Each season's share of recruits: given, or ∝ exp(κ cos(2π (month − peak) / 12))."""
        if "recruitment_peak_month" in values:
            height = values["recruitment_concentration"]
            log = wave(xp, self.calendar.mid_months(), values["recruitment_peak_month"], height)
            shares = xp.exp(log - log.max(-1)[..., None])
        else:
            shares = self.calendar.by_season(self.settings.recruitment.pattern or [1.0])
        return shares / shares.sum(-1)[..., None]

    def system(self, xp: Namespace, values: Values) -> System:
        per_step = STEPS_PER_YEAR[self.settings.biology.rates_per] / self.form.seasons
        mortality = values["natural_mortality"] * np.array(per_step)
        return self.structure.system(xp, values, mortality, self.timing(xp, values))

    def drivers(self, xp: Namespace, values: Values, innovation: Array) -> Drivers:
        depletion = values.get("start_depletion", np.ones(()))
        scalars = (xp.log(values["unfished_recruitment"]), values["steepness"], depletion)
        packed = sum(
            value[..., None] * unit for value, unit in zip(scalars, np.eye(3), strict=True)
        )
        return Drivers(packed, innovation, self._fishing(xp, values)[..., None])

    def _fishing(self, xp: Namespace, values: Values) -> Array:
        """The catch in each step, or F = Σ q E over the fleets."""
        fishing: Array = np.asarray(self.stock.data.get("catch_kg", np.zeros(0)))
        if self.fleets:
            fishing = sum(
                xp.exp(fleet.log_q(xp, values) + fleet.log_change(xp, values)) * effort
                for fleet, effort in zip(self.fleets, self.stock.effort(), strict=True)
            )
        # The kernel fills in the leading steps, so any value will do there.
        return (
            fishing[..., np.arange(-self.lead, len(self.stock.steps)).clip(0)]
            if self.lead
            else fishing
        )

    def schedule(self, feedback: np.ndarray) -> Schedule:
        catch_from = self.places if self.fleets else self.lead
        pattern = self._start_pattern()[:, None].copy()
        return Schedule(np.array(feedback, dtype=float), pattern, self.lead, catch_from)

    def _start_pattern(self) -> np.ndarray:
        """How fishing was spread over the year before the data: as in their first years."""
        seasons, stock = self.form.seasons, self.stock
        first = slice(self.settings.fishery.recent_years * seasons)
        choices = [stock.effort().sum(axis=0), np.asarray(stock.data.get("catch_kg", []))]
        patterns: list[Array] = [
            np.bincount(stock.steps[first] % seasons, c[first], seasons) for c in choices
        ]
        given = self.settings.fishery.effort_pattern
        patterns.append(self.calendar.by_season(given) if given else np.ones(seasons))
        pattern = next(pattern for pattern in patterns if pattern.sum() > 0)
        return pattern / pattern.sum()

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
        return (self.mean_deviation(sigma) + sigma * noise) * self.deviating

    def run(
        self,
        values: Values,
        count: int,
        years: int | None = None,
        fishing_mortality: np.ndarray | None = None,
    ) -> Histories:
        """The history of each of ``count`` draws, or its first ``years``.

        ``fishing_mortality`` at each place, if given, stands in for the stock's own fishing.
        """
        drivers = self.drivers(NUMPY, values, values[DEVIATION][..., :years])
        schedule = self.schedule(np.ones(len(self.years)))
        if fishing_mortality is not None:
            drivers = drivers._replace(fishing=fishing_mortality[..., None])
            schedule = schedule._replace(catch_from=self.places)
        if years is not None:
            drivers = drivers._replace(fishing=drivers.fishing[..., : years * self.form.seasons, :])
        return run_histories(
            as_batch(self.system(NUMPY, values)),
            Drivers(*map(with_draw_axis, drivers, (1, 1, 2))),
            self.form,
            schedule,
            count,
        )

    def outputs(self, values: Values, histories: Histories) -> Outputs:
        flat = histories.trace.reshape(len(histories.trace), -1)
        return Outputs(flat, histories.annual, self.timing(NUMPY, values))

    def annual_biomass(self, biomass: np.ndarray) -> np.ndarray:
        """The one definition of a year's biomass, over a last axis of seasons."""
        median = self.settings.reference_points.annual_biomass == "median"
        return np.median(biomass, axis=-1) if median else biomass.mean(axis=-1)

    def yearly(self, series: Array) -> np.ndarray:
        """Each fishing year's total of a series by step."""
        years = self.stock.steps // self.form.seasons
        return np.bincount(years - years[:1], np.asarray(series))
