"""The stock file's sections on the animal: growth, mortality, recruitment and the start."""

import math
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, Tag, ValidationInfo, field_validator, model_validator

from ..calendar import Step
from ..limits import MOST_LENGTH_CLASSES, state_in_words
from .movement import Matrix, is_square
from .priors import (
    Correlation,
    NonNegativeQuantity,
    PositiveQuantity,
    PositiveShareQuantity,
    Prior,
    Quantity,
    RealQuantity,
    ShareQuantity,
    confine,
)
from .regions import Estimable, Regional
from .sections import Latitude, Month, Number, Pattern, Positive, Section, Share, Whole, by_shape

SEXES = ("female", "male")
SEX_GROUPS = (*SEXES, "both")


class Sex(Section):
    """Length L = linf (1 − e^(−k (age − t0))) in mm, and weight a L^b in grams."""

    linf_mm: PositiveQuantity
    k: PositiveQuantity
    t0: RealQuantity = 0.0
    weight_a: PositiveQuantity
    weight_b: PositiveQuantity


class Biology(Section):
    """What every structure has. M is in the time unit ``rates_per``, and by default growth is."""

    takes_regions: ClassVar[bool] = False

    rates_per: Step
    growth_per: Step | None = None
    natural_mortality: PositiveQuantity | None = None

    @property
    def growth_unit(self) -> Step:
        return self.growth_per or self.rates_per

    @property
    def by_latitude(self) -> bool:
        return False

    def notes(self, step: Step) -> list[str]:
        """What had to be interpreted."""
        return []

    def patterns(self) -> dict[str, tuple[float, ...] | None]:
        """The keys that hold a value for each step or month."""
        return {}


class DelayDifferenceBiology(Biology):
    growth_rho: ShareQuantity | None = None
    recruit_weight_g: PositiveQuantity | None = None
    pre_recruit_weight_g: NonNegativeQuantity | None = None
    female: Sex | None = None
    male: Sex | None = None
    recruit_age_months: Positive | None = None
    spawning_share: Positive = 1.0
    spawning_pattern: Pattern | None = None
    catch_taken: Literal["start", "middle"] = "start"

    @model_validator(mode="after")
    def _check_growth(self) -> Self:
        ford = (self.growth_rho, self.recruit_weight_g, self.pre_recruit_weight_g)
        by_sex = (self.female, self.male, self.recruit_age_months)
        if sorted((ford.count(None), by_sex.count(None))) != [0, 3]:
            raise ValueError(
                "Give growth one way: either growth_rho, recruit_weight_g and "
                "pre_recruit_weight_g, or recruit_age_months, [biology.female] and [biology.male]. "
                "To fit without growth, as if every animal had the same weight, set "
                "growth_rho = 0, recruit_weight_g = 20 and pre_recruit_weight_g = 20, with the "
                "catch's mean weight in grams in place of 20"
            )
        _, at, before = ford
        if isinstance(at, float) and isinstance(before, float) and before > at:
            raise ValueError("pre_recruit_weight_g is above recruit_weight_g. Swap them")
        return self

    def patterns(self) -> dict[str, tuple[float, ...] | None]:
        return {"spawning_pattern": self.spawning_pattern}

    def notes(self, step: Step) -> list[str]:
        if not self.growth_rho or self.growth_per or self.rates_per == step:
            return []
        return [
            f"growth_rho and pre_recruit_weight_g are read as values for one {self.rates_per}, "
            f"like rates_per, and converted. If they are for one {step}, set "
            f'growth_per = "{step}" in [biology].'
        ]


Monthly = Annotated[
    Annotated[Number, Tag("<number>")] | Annotated[tuple[Number, ...], Tag("<list>")],
    by_shape("a number, or a list with one for each month of the fishing year"),
]


class Maturity(Section):
    """The share of females that are ripe: logit = intercept + slope × length."""

    intercept: Monthly
    slope: Monthly


class Fecundity(Section):
    """Eggs, or their log10, = intercept + slope × length^power. They are never below zero."""

    intercept: Number = 0.0
    slope: Positive
    power: Positive = 1.0
    log10: bool = False

    def eggs(self, lengths: np.ndarray) -> np.ndarray:
        line = self.intercept + self.slope * lengths**self.power
        return 10**line if self.log10 else np.maximum(line, 0)


class Selectivity(Section):
    """A logistic curve that is 50% at ``l50_mm``, and 95% a further ``width_mm`` on."""

    l50_mm: Regional[PositiveQuantity]
    width_mm: Regional[PositiveQuantity]


class LengthBiology(Biology):
    """What the structures with length classes share."""

    lengths_mm: tuple[Positive, Positive]
    length_step_mm: Positive = 1.0
    fecundity: Fecundity | None = None
    spawning_months: tuple[Month, ...] = ()
    selectivity: Selectivity | None = None

    @property
    def lengths(self) -> np.ndarray:
        """The middle of each length class."""
        (least, most), step = self.lengths_mm, self.length_step_mm
        return np.arange(least, most + step / 2, step)

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        least, most = self.lengths_mm
        if (steps := (most - least) / self.length_step_mm) < 1:
            raise ValueError("Give lengths_mm as [smallest, largest], a length step or more apart")
        if steps > MOST_LENGTH_CLASSES:
            raise ValueError(
                f"lengths_mm spans {steps:,.0f} classes, for which a fit would need about "
                f"{state_in_words(1, min(2 * steps, 1e12))} of memory a region. The limit is "
                f"{MOST_LENGTH_CLASSES}. Raise length_step_mm"
            )
        for name in SEXES:
            linf = getattr(self, name).linf_mm
            if isinstance(linf, float) and not least < linf <= most:
                raise ValueError(f"The {name} linf_mm is outside lengths_mm. Widen lengths_mm")
        with np.errstate(over="ignore"):
            if self.fecundity and not 0 < self.fecundity.eggs(self.lengths).max() < 1e30:
                raise ValueError("fecundity gives no eggs at any length, or too many. Check it")
        return self


class AgeLengthBiology(LengthBiology):
    female: Sex
    male: Sex
    recruit_age_months: Annotated[Whole, Field(ge=1)]
    oldest_age_months: Annotated[Whole, Field(le=240)]
    growth_sd_mm: PositiveQuantity = 1.0
    recruit_length_sd_mm: PositiveQuantity = 1.0
    maturity: Maturity

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.oldest_age_months <= self.recruit_age_months:
            raise ValueError("Give an oldest_age_months above recruit_age_months")
        return self

    def patterns(self) -> dict[str, tuple[float, ...] | None]:
        return {
            f"maturity.{key}": value for key, value in self.maturity if isinstance(value, tuple)
        }


class SeasonalSex(Section):
    """Growth at the rate k + k_per_degree (latitude − reference) + k_cos cos 2πt + k_sin sin 2πt.

    Here t is the time in years from 1 January, and latitudes are degrees from the equator.
    """

    linf_mm: Positive | None = None
    k: Positive | None = None
    k_per_degree: Number = 0.0
    k_cos: Number = 0.0
    k_sin: Number = 0.0
    growth_sd_mm: Positive | None = None
    growth_matrix: Matrix | None = None
    weight_a: Positive
    weight_b: Positive

    @model_validator(mode="after")
    def _check(self) -> Self:
        curve, terms = (
            (self.linf_mm, self.k, self.growth_sd_mm),
            (self.k_per_degree, self.k_cos, self.k_sin),
        )
        if any((*curve, *terms)) if self.growth_matrix else not all(curve):
            raise ValueError("Give growth one way: linf_mm, k and growth_sd_mm, or growth_matrix")
        return self


class RegionalMaturity(Section):
    l50_mm: Regional[Positive]
    width_mm: Regional[Positive]


class LengthSpatialBiology(LengthBiology):
    takes_regions: ClassVar[bool] = True

    female: SeasonalSex
    male: SeasonalSex
    reference_latitude: Latitude | None = None
    recruit_length_mm: PositiveQuantity
    recruit_length_log_sd: PositiveQuantity
    maturity: RegionalMaturity
    spawning_share: Regional[Share] = 1.0

    @property
    def by_latitude(self) -> bool:
        return bool(self.female.k_per_degree or self.male.k_per_degree)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.by_latitude and self.reference_latitude is None:
            raise ValueError("k_per_degree needs reference_latitude, at which k holds")
        for matrix in (self.female.growth_matrix, self.male.growth_matrix):
            if matrix and not is_square(matrix, count := len(self.lengths)):
                raise ValueError(f"Give growth_matrix {count} rows of {count}, one for each length")
        shares = self.spawning_share
        if not any(shares.values() if isinstance(shares, dict) else [shares]):
            raise ValueError("Give a spawning_share above zero somewhere")
        length, (least, most) = self.recruit_length_mm, self.lengths_mm
        if isinstance(length, float) and not least <= length <= most:
            raise ValueError("recruit_length_mm is outside lengths_mm. Widen lengths_mm")
        return self


BIOLOGIES = {
    "delay-difference": DelayDifferenceBiology,
    "age-length": AgeLengthBiology,
    "length-spatial": LengthSpatialBiology,
}


# Each stock-recruit curve's greatest steepness.
STEEPEST = {"beverton-holt": 1.0, "ricker": math.inf}
AFTERWARDS = 'curve_fitted = "afterwards"'


def paired_years(seen: np.ndarray, finished: bool) -> np.ndarray:
    """The whole years that have observations, as has the year before, whose spawners they need."""
    paired = seen & np.roll(seen, 1)
    paired[:1] = False
    paired[-1:] &= finished
    return paired


class Recruitment(Section):
    curve: Literal["beverton-holt", "ricker"] = "beverton-holt"
    curve_fitted: Literal["within", "afterwards"] | None = None
    unfished: Estimable[PositiveQuantity] | None = None
    steepness: Quantity | None = None
    sigma: NonNegativeQuantity | None = None
    autocorrelation: Correlation | None = None
    deviation_years: tuple[int, int] | None = None
    sum_to_zero: bool = False
    bias_correction: bool = False
    peak_month: Estimable[RealQuantity] | None = None
    concentration: Estimable[NonNegativeQuantity] | None = None
    pattern: Pattern | None = None
    timing: Literal["midpoint", "integrated"] = "midpoint"

    @field_validator("steepness")
    @classmethod
    def _confine(cls, value: float | Prior | None, info: ValidationInfo) -> float | Prior | None:
        if value is None:
            return None
        open_beta = isinstance(value, Prior) and value.prior == "beta" and value.upper is None
        return confine(value, 0.2, 1 if open_beta else STEEPEST.get(info.data.get("curve", ""), 1))

    @property
    def steepest(self) -> float:
        return STEEPEST[self.curve]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.pattern and (self.peak_month, self.concentration) != (None, None):
            raise ValueError("Give either pattern, or peak_month and concentration, not both")
        peaks = self.peak_month.values() if isinstance(self.peak_month, dict) else [self.peak_month]
        if any(isinstance(peak, float) and not 0 <= peak <= 13 for peak in peaks):
            raise ValueError("Give peak_month as a calendar month, where 1 is mid-January")
        if self.deviation_years and self.deviation_years[0] > self.deviation_years[1]:
            raise ValueError("Give deviation_years as [first, last]")
        return self


class Start(Section):
    state: Literal["unfished", "fished"] = "unfished"
    depletion: PositiveShareQuantity | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.state == "unfished" and self.depletion is not None:
            raise ValueError('An unfished start has no depletion. Set state = "fished"')
        return self
