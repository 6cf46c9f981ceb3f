"""The series that a model is fitted to: what it expects of each, and with what error."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..data.observations import KG_PER_UNIT, Catch, Index, slug
from ..data.priors import Prior
from ..data.stock import Stock
from .arrays import NUMPY, Array, Namespace, Values
from .catchability import Catchability
from .history import LOG_RECRUITS
from .likelihoods import ERRORS, Error
from .parameters import Parameter, lognormal, parameter
from .system import AVERAGE, BIOMASS, CATCH, COLUMNS


class Outputs(NamedTuple):
    """What observations are predicted from. The trace is flat, as that is quickest to index."""

    trace: Array  # [..., step × region × column]
    annual: Array  # [..., year, column]
    timing: Array  # [..., season] the share of a year's recruits


@dataclass(frozen=True, eq=False)
class Series:
    """An index, or the catch of a model that is driven by effort."""

    name: str
    label: str
    source: Index | Catch
    steps: np.ndarray  # the step number at which each observation begins
    covered: np.ndarray  # [observation, step covered] places in the model's history
    observed: np.ndarray
    cv: np.ndarray
    kg_per_unit: float = 1.0
    catchability: Catchability | None = None

    @property
    def kind(self) -> str:
        return self.source.kind if isinstance(self.source, Index) else "catch"

    @property
    def dim(self) -> str:
        return f"{self.name}_step"

    @property
    def error(self) -> Error:
        return ERRORS[self.source.error]

    def parameters(self, typical_kg: float, typical_recruits: float) -> list[Parameter]:
        """``typical_recruits`` is for one step. With ``typical_kg``, it centres q's prior."""
        source, whose = self.source, f", {self.label}"
        spread = Prior(prior="half-normal", sd=0.3) if self.cv.all() else lognormal(0.25, 0.7)
        listed = [parameter(self._named("extra_sd"), f"Extra sd{whose}", source.extra_sd, spread)]
        if self.error.heavy_tails:
            name = self._named("degrees_of_freedom")
            listed.append(Parameter(name, f"Degrees of freedom{whose}", source.degrees_of_freedom))
        if self.catchability is None:
            return listed
        typical = typical_kg / self.kg_per_unit
        if self.kind == "recruitment":
            typical = typical_recruits * self.covered.shape[1]
        q = float(np.exp(np.log(self.observed / self.catchability.power).mean())) / typical
        return self.catchability.parameters(lognormal(q, 3.0)) + listed

    def log_unscaled(self, xp: Namespace, values: Values, outputs: Outputs) -> Array:
        """ln of the expected value, were q equal to 1."""
        if self.kind == "recruitment":
            assert self.catchability
            years, seasons = np.divmod(self.covered, self.catchability.calendar.steps_per_year)
            share = _mean(outputs.timing, seasons) * self.covered.shape[1]
            log = outputs.annual[..., LOG_RECRUITS][..., years[:, 0]] + xp.log(share + 1e-100)
        else:
            column = {"catch-rate": AVERAGE, "biomass": BIOMASS, "catch": CATCH}[self.kind]
            kg = _mean(outputs.trace, self.covered * COLUMNS + column)
            log = xp.log(kg + 1e-100) - np.log(self.kg_per_unit)
        return log + self.catchability.log_change(xp, values) if self.catchability else log

    def log_expected(self, xp: Namespace, values: Values, outputs: Outputs) -> Array:
        log = self.log_unscaled(xp, values, outputs)
        return log + self.catchability.log_q(xp, values) if self.catchability else log

    def sd(self, xp: Namespace, values: Values) -> Array:
        """√(ln(1 + cv²) + extra_sd²). Its last axis has length 1 if every CV is the same."""
        given = np.log1p((self.cv if np.ptp(self.cv) else self.cv[:1]) ** 2)
        return xp.sqrt(given + values[self._named("extra_sd")][..., None] ** 2)

    def df(self, values: Values) -> Array:
        return values.get(self._named("degrees_of_freedom"), np.ones(()))[..., None]

    def residual(self, xp: Namespace, observed: Array, log_expected: Array, sd: Array) -> Array:
        """The standardised residual z."""
        seen = self.error.scale(xp, xp.log(observed / self._typical + 1e-300))
        return (seen - self.error.scale(xp, log_expected - np.log(self._typical))) / sd

    def log_likelihood(
        self, xp: Namespace, observed: Array, log_expected: Array, sd: Array, df: Array
    ) -> Array:
        """The log density of each observation. That of a zero is on the error's own scale."""
        log_ratio = xp.log(observed / self._typical + (observed <= 0))
        slope = (self.error.log_slope(log_ratio) - np.log(self._typical)) * (observed > 0)
        z = self.residual(xp, observed, log_expected, sd)
        return self.error.log_density(xp, z, df) - xp.log(sd) + slope

    def draw(
        self, rng: np.random.Generator, log_expected: Array, sd: Array, df: Array
    ) -> np.ndarray:
        scaled = self.error.scale(NUMPY, log_expected - np.log(self._typical))
        noise = self.error.noise(rng, df, np.broadcast_shapes(scaled.shape, sd.shape))
        with np.errstate(over="ignore"):
            return self._typical * self.error.unscale(scaled + sd * noise)

    @property
    def _typical(self) -> float:
        return float(self.observed.mean())

    def _named(self, what: str) -> str:
        return f"{what}_{slug(self.label)}"


def _mean(values: Array, places: np.ndarray) -> Array:
    """The mean of the values at each row of places."""
    picked = values[..., places.ravel()]
    width = places.shape[1]
    if width == 1:
        return picked
    return picked.reshape((*tuple(values.shape)[:-1], len(places), width)).mean(-1)


def series_of(stock: Stock) -> list[Series]:
    settings, data, calendar = stock.settings, stock.data, stock.calendar
    if settings.catch is None:
        return []
    origin = stock.years[0] * calendar.steps_per_year
    listed = []
    for index in settings.index:
        name = index.variable
        steps, length = data[f"{name}_step"].values, int(data[name].attrs["steps_covered"])
        power = data[f"{name}_power"].values
        listed.append(
            Series(
                name,
                index.name,
                index,
                steps,
                (steps - origin)[:, None] + np.arange(length),
                data[name].values,
                data[f"{name}_cv"].values,
                KG_PER_UNIT[index.unit or settings.catch.unit],
                Catchability(index, calendar, steps, power, stock.years[-1]),
            )
        )
    if settings.by_effort:
        catch = data["catch_kg"].values
        used = (stock.effort().sum(axis=0) > 0) & (
            ERRORS[settings.catch.error].takes_zero | (catch > 0)
        )
        steps, cv = stock.steps[used], data["catch_cv"].values[used]
        covered = (steps - origin)[:, None]
        listed.append(Series("catch", "catch", settings.catch, steps, covered, catch[used], cv))
    return listed
