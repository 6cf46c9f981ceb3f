"""The series that a model is fitted to: what it expects of each, and with what error."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...data.settings.observations import KG_PER_UNIT, Catch, Index
from ...data.settings.priors import lognormal
from ...data.settings.regions import Regions
from ...data.settings.schema import Settings
from ...data.stock import Stock
from ...data.words import slug
from ..arrays import Array, Namespace, Values, pick
from ..environment import drivers_of
from ..kernel.history import LOG_RECRUITS, LOG_UNFISHED_KG
from ..kernel.system import (
    AVERAGE,
    BIOMASS,
    CATCH,
    COLUMNS,
    EXPLOITABLE,
    FLEET_COLUMNS,
    FLEET_EXPLOITABLE,
)
from ..parameters import Parameter, optional, parameter
from .catchability import Catchability, shows_season
from .likelihoods import ERRORS, Error
from .prediction import PredictedSeries


class Outputs(NamedTuple):
    """What observations are predicted from. The trace is flat, as that is quickest to index."""

    trace: Array  # [..., step × region × column]
    columns: int
    annual: Array  # [..., year, column]
    arriving: Array  # [..., season × region] the share of a year's recruits
    states: Array  # [..., row, class]
    cells: np.ndarray  # [row] where those states are, in rising order


@dataclass(frozen=True, eq=False)
class Series:
    """An index, or the catch of a model that is driven by effort."""

    name: str
    source: Index | Catch
    region: str  # empty unless the source has a series in each of several regions
    settings: Settings
    steps: np.ndarray  # the step number at which each observation begins
    length: int  # the steps in an observation's period
    cells: np.ndarray  # [observation, step, region] place × regions + region, where it was taken
    observed: np.ndarray
    cv: np.ndarray
    unit: str
    kg_per_unit: float = 1.0
    catchability: Catchability | None = None
    fellows: tuple[str, ...] = ()  # the labels of all of the stock's series

    @property
    def regions(self) -> Regions:
        return self.settings.regions

    @property
    def kind(self) -> str:
        return self.source.kind if isinstance(self.source, Index) else "catch"

    @property
    def dim(self) -> str:
        return f"{self.name}_step"

    @property
    def dims(self) -> tuple[str]:
        return (self.dim,)

    @property
    def error(self) -> Error:
        return ERRORS[self.source.error]

    @property
    def source_name(self) -> str:
        """The name that the series of all of a source's regions share."""
        return self.source.name if isinstance(self.source, Index) else "catch"

    @property
    def label(self) -> str:
        return f"{self.source_name}, {self.region}" if self.region else self.source_name

    @property
    def members(self) -> np.ndarray:
        """The regions that it covers."""
        return self.cells[0, 0] % len(self.regions)

    @property
    def fleet(self) -> int:
        """The place, among several catches, of the fleet whose catch rate it is."""
        names = [each.name for each in self.settings.catches]
        own = self.source.fleet if isinstance(self.source, Index) else None
        return names.index(own) if own else 0

    @property
    def yearly(self) -> bool:
        return self.length == self.settings.time.calendar.steps_per_year

    @property
    def commercial(self) -> bool:
        """Whether it is a fleet's, and not a survey's, so that an edition's defaults apply."""
        return self.kind in ("catch-rate", "catch")

    @cached_property
    def autocorrelation(self) -> Parameter | None:
        """That of one row's error with the next row's, which all of a source's regions share."""
        defaults, source = self.settings.defaults, self.source
        usual = defaults.autocorrelation_by_year if self.yearly else defaults.autocorrelation
        found = optional(
            f"autocorrelation_{slug(self.source_name)}",
            f"Autocorrelation of errors, {self.source_name}",
            source.autocorrelation, usual if self.commercial else None,
            bounds=(0, 1), variance=True, absent=0,
        )  # fmt: skip
        return found if found and found.value != 0 else None

    @cached_property
    def biomass_exponent(self) -> Parameter | None:
        """β, where the index follows V (V / B0)^(β − 1). Under 1 it is hyperstable."""
        if not isinstance(source := self.source, Index):
            return None
        usual = self.settings.defaults.biomass_exponent if self.kind == "catch-rate" else None
        name, label = f"q_{source.slug}_biomass_exponent", f"Power on biomass, {source.name}"
        found = optional(name, label, source.biomass_exponent, usual, absent=1)
        return found if found and found.value != 1 else None

    def exponent(self, values: Values) -> Array:
        return values[self.biomass_exponent.name] if self.biomass_exponent else np.ones(())

    def error_parameters(self) -> list[Parameter]:
        source, whose, defaults = self.source, f", {self.label}", self.settings.defaults
        by_year = defaults.extra_sd_by_year if self.yearly and self.commercial else None
        spread = defaults.extra_sd_beside_cv if self.cv.all() else by_year or defaults.extra_sd
        given = self.regions.each(source.extra_sd)[self.members[0]]
        listed = [
            parameter(self._named("extra_sd"), f"Extra sd{whose}", given, spread, variance=True)
        ]
        if self.error.heavy_tails:
            name = self._named("degrees_of_freedom")
            listed.append(Parameter(name, f"Degrees of freedom{whose}", source.degrees_of_freedom))
        return listed + ([self.autocorrelation] if self.autocorrelation else [])

    def parameters(self, typical_kg: float, typical_recruits: float) -> list[Parameter]:
        """The typical values, which centre q's prior, are for one region in one step."""
        if self.catchability is None:
            return self.error_parameters()
        typical = typical_kg / self.kg_per_unit * len(self.members)
        if self.kind == "recruitment":
            typical = typical_recruits * self.cells[0].size
        q = float(np.exp(np.log(self.observed / self.catchability.power).mean())) / typical
        default = lognormal(q, self.settings.defaults.index_q_log_sd)
        power = [self.biomass_exponent] if self.biomass_exponent else []
        return self.catchability.parameters(default) + power + self.error_parameters()

    def known(self, values: Values) -> bool:
        """Whether there is a value for each parameter. Draws made elsewhere may have none."""
        return all(each.name in values for each in self.parameters(1.0, 1.0))

    def log_unscaled(self, xp: Namespace, values: Values, outputs: Outputs) -> Array:
        """ln of the expected value, were q equal to 1."""
        if self.kind == "recruitment":
            assert self.catchability
            a_year = self.catchability.calendar.steps_per_year * len(self.regions)
            years, within = np.divmod(self.cells, a_year)
            log = outputs.annual[..., LOG_RECRUITS][..., years[:, 0, 0]]
            log = log + xp.log(_total(outputs.arriving, within) + 1e-100)
        else:
            column = {"catch-rate": AVERAGE, "biomass": BIOMASS, "catch": CATCH}[self.kind]
            kg = _total(outputs.trace, self.cells * outputs.columns + column)
            if isinstance(self.source, Index) and (self.commercial or self.source.selectivity):
                kg = self._selected(outputs) if outputs.columns > COLUMNS else kg
            log = xp.log(kg + 1e-100) - np.log(self.kg_per_unit * self.cells.shape[1])
            if self.biomass_exponent:
                unfished = outputs.annual[..., :1, LOG_UNFISHED_KG] - np.log(self.kg_per_unit)
                log = unfished + self.exponent(values)[..., None] * (log - unfished)
        return log + self.catchability.log_change(xp, values) if self.catchability else log

    def _selected(self, outputs: Outputs) -> Array:
        """The biomass that its own gear selects, where there are several."""
        gear = COLUMNS + FLEET_COLUMNS * self.settings.gear_of(self.source_name)
        rows = self.cells.reshape(len(self.cells), -1) * outputs.columns
        own, average, whole = (
            pick(outputs.trace, rows + each)
            for each in (gear + FLEET_EXPLOITABLE, AVERAGE, EXPLOITABLE)
        )
        return (
            own * average / whole if self.commercial or self.settings.mean_biomass else own
        ).sum(-1)

    def log_expected(self, xp: Namespace, values: Values, outputs: Outputs) -> Array:
        log = self.log_unscaled(xp, values, outputs)
        return log + self.catchability.log_q(xp, values) if self.catchability else log

    def sd(self, xp: Namespace, values: Values) -> Array:
        """√(ln(1 + cv²) + extra_sd²). Its last axis has length 1 if every CV is the same."""
        given = np.log1p((self.cv if np.ptp(self.cv) else self.cv[:1]) ** 2)
        return xp.sqrt(given + values[self._named("extra_sd")][..., None] ** 2)

    def predict(self, xp: Namespace, values: Values, outputs: Outputs) -> PredictedSeries:
        return self.around(xp, values, self.log_expected(xp, values, outputs))

    def around(self, xp: Namespace, values: Values, log_expected: Array) -> PredictedSeries:
        """The prediction, from expected values that are already worked out."""
        df = values.get(self._named("degrees_of_freedom"), np.ones(()))[..., None]
        typical = float(self.observed.mean())
        predicted = PredictedSeries(xp, log_expected, self.sd(xp, values), df, self.error, typical)
        if not self.autocorrelation:
            return predicted
        gaps = np.diff(self.steps, prepend=self.steps[0]) // self.length
        return replace(predicted, rho=values[self.autocorrelation.name][..., None], gaps=gaps)

    def _named(self, what: str) -> str:
        return f"{what}_{slug(self.label, self.fellows)}"


def _total(values: Array, places: np.ndarray) -> Array:
    """The sum of the values at each row of places."""
    places = places.reshape(len(places), -1)
    return pick(values, places).sum(-1) if places.shape[1] > 1 else pick(values, places[:, 0])


def series_of(stock: Stock) -> list[Series]:
    settings, data, calendar = stock.settings, stock.data, stock.calendar
    if settings.catch is None:
        return []
    origin, regions, listed = stock.years[0] * calendar.steps_per_year, settings.regions, []

    def cells(places: np.ndarray, members: Sequence[int]) -> np.ndarray:
        return places[..., None] * len(regions) + np.array(members)

    for each in stock.indices():
        index, name, steps = each.source, each.variable, each.steps
        length, power = int(data[name].attrs["steps_covered"]), data[f"{name}_power"].values
        within = np.flatnonzero(calendar.share_in(index.months)) if index.months else range(length)
        region, mass = each.region, index.unit or settings.catch.unit
        q_unit = f"{each.unit} per {'recruit' if index.kind == 'recruitment' else mass}"
        own = np.concatenate([x.steps for x in stock.indices() if x.source is index])
        q = Catchability(
            index, settings, steps, power, stock.power_year, q_unit, stock.years,
            int(own.min()) // calendar.steps_per_year, shows_season(own, calendar), region,
            drivers_of(stock, index.name),
        )  # fmt: skip
        listed.append(
            Series(
                name, index, region, settings, steps, length,
                cells((steps - origin)[:, None] + within, each.regions),
                each.values, data[f"{name}_cv"].values, each.unit, KG_PER_UNIT[mass], q,
            )
        )  # fmt: skip
    for place, region in enumerate(regions.names if len(regions) > 1 else [""]):
        if not settings.by_effort:
            break
        catch, cv = stock.catch()[:, place], stock.by_region("catch_cv")[:, place]
        used = stock.effort()[..., place].sum(axis=0) > 0
        if (used := used & (ERRORS[settings.catch.error].takes_zero | (catch > 0))).any():
            name = f"catch_{slug(region, regions.keys)}" if region else "catch"
            steps = stock.steps[used]
            where = cells((steps - origin)[:, None], [place])
            listed.append(
                Series(
                    name, settings.catch, region, settings, steps, 1, where, catch[used], cv[used],
                    f"kg a {calendar.step}",
                )
            )  # fmt: skip
    labels = tuple(each.label for each in listed)
    return [replace(each, fellows=labels) for each in listed]
