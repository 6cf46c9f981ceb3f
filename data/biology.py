"""The stock file's sections on the animal: growth, mortality, recruitment and the start."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, Tag, ValidationInfo, field_validator, model_validator

from .calendar import Step
from .priors import (
    NonNegativeQuantity,
    PositiveQuantity,
    PositiveShareQuantity,
    Prior,
    Quantity,
    RealQuantity,
    ShareQuantity,
    confine,
)
from .sections import Month, Number, Pattern, Positive, Section, by_shape


class Sex(Section):
    """Length L = linf (1 − e^(−k (age − t0))) in mm, and weight a L^b in grams."""

    linf_mm: PositiveQuantity
    k: PositiveQuantity
    t0: RealQuantity = 0.0
    weight_a: PositiveQuantity
    weight_b: PositiveQuantity


class Biology(Section):
    """What every structure has. Rates and ``t0`` are in the time unit ``rates_per``."""

    rates_per: Step
    natural_mortality: PositiveQuantity | None = None

    def notes(self, step: Step) -> list[str]:
        """What had to be interpreted."""
        return []

    def patterns(self) -> dict[str, tuple[float, ...] | None]:
        """The keys that hold a value for each step or month."""
        return {}


class DelayDifferenceBiology(Biology):
    growth_per: Step | None = None
    growth_rho: ShareQuantity | None = None
    recruit_weight_g: PositiveQuantity | None = None
    pre_recruit_weight_g: NonNegativeQuantity | None = None
    female: Sex | None = None
    male: Sex | None = None
    recruit_age_months: Positive | None = None
    spawning_share: Positive = 1.0
    spawning_pattern: Pattern | None = None

    @model_validator(mode="after")
    def _check_growth(self) -> Self:
        ford = (self.growth_rho, self.recruit_weight_g, self.pre_recruit_weight_g)
        by_sex = (self.female, self.male, self.recruit_age_months)
        if sorted((ford.count(None), by_sex.count(None))) != [0, 3]:
            raise ValueError(
                "Give growth one way: either growth_rho, recruit_weight_g and "
                "pre_recruit_weight_g, or recruit_age_months, [biology.female] and [biology.male]"
            )
        _, at, before = ford
        if isinstance(at, float) and isinstance(before, float) and before > at:
            raise ValueError("pre_recruit_weight_g is above recruit_weight_g. Swap them")
        return self

    def patterns(self) -> dict[str, tuple[float, ...] | None]:
        return {"spawning_pattern": self.spawning_pattern}

    def notes(self, step: Step) -> list[str]:
        if self.growth_rho is None or self.growth_per or self.rates_per == step:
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
    """Eggs = intercept + slope × length^power, and never below zero."""

    intercept: Number = 0.0
    slope: Positive
    power: Positive = 1.0


class Selectivity(Section):
    """A logistic curve that is 50% at ``l50_mm``, and 95% a further ``width_mm`` on."""

    l50_mm: PositiveQuantity
    width_mm: PositiveQuantity


class AgeLengthBiology(Biology):
    female: Sex
    male: Sex
    recruit_age_months: Annotated[int, Field(ge=1)]
    oldest_age_months: Annotated[int, Field(le=240)]
    lengths_mm: tuple[Positive, Positive]
    length_step_mm: Positive = 1.0
    growth_sd_mm: PositiveQuantity = 1.0
    recruit_length_sd_mm: PositiveQuantity = 1.0
    maturity: Maturity
    fecundity: Fecundity | None = None
    spawning_months: tuple[Month, ...] = ()
    selectivity: Selectivity | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        least, most = self.lengths_mm
        if self.oldest_age_months <= self.recruit_age_months:
            raise ValueError("Give an oldest_age_months above recruit_age_months")
        if not 1 <= (most - least) / self.length_step_mm <= 300:
            raise ValueError("Give lengths_mm as [smallest, largest], 1 to 300 length steps apart")
        for name, sex in (("female", self.female), ("male", self.male)):
            if isinstance(sex.linf_mm, float) and not least < sex.linf_mm <= most:
                raise ValueError(f"The {name} linf_mm is outside lengths_mm. Widen lengths_mm")
        if (eggs := self.fecundity) and eggs.intercept + eggs.slope * most**eggs.power <= 0:
            raise ValueError("fecundity gives no eggs at any length. Check its intercept")
        return self

    def patterns(self) -> dict[str, tuple[float, ...] | None]:
        return {
            f"maturity.{key}": value for key, value in self.maturity if isinstance(value, tuple)
        }


BIOLOGIES = {"delay-difference": DelayDifferenceBiology, "age-length": AgeLengthBiology}


class Recruitment(Section):
    curve: Literal["beverton-holt", "ricker"] = "beverton-holt"
    unfished: PositiveQuantity | None = None
    steepness: Quantity | None = None
    sigma: NonNegativeQuantity | None = None
    deviation_years: tuple[int, int] | None = None
    bias_correction: bool = False
    peak_month: RealQuantity | None = None
    concentration: NonNegativeQuantity | None = None
    pattern: Pattern | None = None

    @field_validator("steepness")
    @classmethod
    def _confine(cls, value: float | Prior | None, info: ValidationInfo) -> float | Prior | None:
        if value is None:
            return None
        open_beta = isinstance(value, Prior) and value.prior == "beta" and value.upper is None
        unbounded = info.data.get("curve") == "ricker" and not open_beta
        return confine(value, 0.2, math.inf if unbounded else 1)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.pattern and (self.peak_month, self.concentration) != (None, None):
            raise ValueError("Give either pattern, or peak_month and concentration, not both")
        if isinstance(self.peak_month, float) and not 0 <= self.peak_month <= 13:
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
