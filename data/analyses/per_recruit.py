"""The settings of `penaeus per-recruit`. A key that a stock file also has means the same here."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, Tag, model_validator

from ..settings.biology import Biology, Fecundity, Maturity, Monthly, Sex
from ..settings.priors import NonNegativeQuantity, PositiveQuantity
from ..settings.schema import Time
from ..settings.sections import (
    Month,
    NonNegative,
    Number,
    Pattern,
    Positive,
    Section,
    by_shape,
    refuse_repeats,
)
from .jobs import Analysis

# Keys of a stock's biology that may be pasted in, and that change nothing here.
UNUSED = (
    "lengths_mm",
    "length_step_mm",
    "growth_sd_mm",
    "recruit_length_sd_mm",
    "spawning_share",
    "spawning_pattern",
)
MULTIPLES = tuple(percent / 100 for percent in range(75, 126, 5))


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, int | float) else value


def _in_order(values: tuple[float, ...]) -> tuple[float, ...]:
    if len({f"{value:g}" for value in values}) < len(values):
        raise ValueError("A value is given twice. Give each once")
    return tuple(sorted(values))


def _twelve(values: Any) -> Any:
    if isinstance(values, tuple) and len(values) != 12:
        raise ValueError(f"Give 12 values, one for each month, and not {len(values)}")
    return values


# The values to try. One number stands for a list of one.
Trials = Annotated[tuple[Positive, ...], BeforeValidator(_listed), AfterValidator(_in_order)]
Widths = Annotated[tuple[NonNegative, ...], BeforeValidator(_listed), AfterValidator(_in_order)]
ByMonth = Annotated[Monthly, AfterValidator(_twelve)]


def _values(given: float | tuple[float, ...]) -> tuple[float, ...]:
    return given if isinstance(given, tuple) else (given,)


class BySex(Section):
    female: NonNegative
    male: NonNegative


class SeasonalMaturity(Maturity):
    """The share of females that are ripe: ceiling × logistic(intercept + slope × length)."""

    intercept: ByMonth
    slope: ByMonth
    ceiling: ByMonth = 1.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not all(0 <= share <= 1 for share in _values(self.ceiling)):
            raise ValueError("Give ceiling as shares, from 0 to 1")
        return self


class GearSelectivity(Section):
    l50_mm: PositiveQuantity
    width_mm: PositiveQuantity


class RecruitBiology(Biology):
    """M at length L is natural_mortality × exp(−mortality_decline_per_mm × L)."""

    mortality_decline_per_mm: NonNegativeQuantity = 0.0
    recruit_age_months: Annotated[
        Annotated[NonNegative, Tag("<number>")] | Annotated[BySex, Tag("<table>")],
        by_shape("a number, or one for each sex, as { female = 1, male = 2 }"),
    ]
    oldest_age_months: Annotated[Positive, Field(le=240)]
    female: Sex
    male: Sex
    growth_correlation: Annotated[Number, Field(ge=-1, le=1)] = 0.0
    selectivity: GearSelectivity | None = None
    maturity: SeasonalMaturity | None = None
    fecundity: Fecundity | None = None
    spawning_months: tuple[Month, ...] = ()
    lengths_mm: tuple[Positive, Positive] | None = None
    length_step_mm: Positive | None = None
    growth_sd_mm: PositiveQuantity | None = None
    recruit_length_sd_mm: PositiveQuantity | None = None
    spawning_share: Positive | None = None
    spawning_pattern: Pattern | None = None

    @property
    def recruit_ages(self) -> tuple[float, float]:
        """The females' and the males', in months."""
        age = self.recruit_age_months
        return (age.female, age.male) if isinstance(age, BySex) else (age, age)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.natural_mortality is None:
            raise ValueError("Give natural_mortality, as a number or a prior")
        if self.oldest_age_months < max(self.recruit_ages) + 1:
            raise ValueError("Give an oldest_age_months at least a month above recruit_age_months")
        return self


class Grade(Section):
    """The price from a length, or from a weight, up to the next grade."""

    from_mm: NonNegative | None = None
    from_g: NonNegative | None = None
    price_per_kg: NonNegativeQuantity

    @property
    def edge(self) -> float:
        return self.from_mm or self.from_g or 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.from_mm is None) == (self.from_g is None):
            raise ValueError("Give either from_mm or from_g")
        return self


class Prices(Section):
    currency: str = "$"
    price_per_kg: PositiveQuantity | None = None
    grades: tuple[Grade, ...] = ()

    @property
    def ordered(self) -> list[Grade]:
        """The grades, from the smallest. One price is one grade."""
        if self.price_per_kg is not None:
            return [Grade(from_mm=0, price_per_kg=self.price_per_kg)]
        return sorted(self.grades, key=lambda grade: grade.edge)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if bool(self.grades) == (self.price_per_kg is not None):
            raise ValueError("Give either price_per_kg, or grades with their prices")
        if len({grade.from_mm is None for grade in self.grades}) > 1:
            raise ValueError("Give every grade from_mm, or every grade from_g")
        refuse_repeats([f"from {grade.edge:g}" for grade in self.grades], "grade")
        return self


class RecruitTiming(Section):
    pattern: Annotated[Pattern, AfterValidator(_twelve)] | None = None


class Residence(Section):
    """The age at leaving a closure is normal, with a mean that rises with the width."""

    months_per_km: NonNegative
    sd_months: Positive


class ClosureWidths(Section):
    widths_km: Annotated[Widths, Field(min_length=1, max_length=201)]
    fishing_mortality: ByMonth
    female: Residence
    male: Residence
    residence_multiples: Annotated[Trials, Field(min_length=1, max_length=7)] = (0.5, 1.0, 1.5)
    natural_mortality_multiples: Annotated[Trials, Field(min_length=1, max_length=25)] = MULTIPLES
    fishing_mortality_multiples: Annotated[Trials, Field(min_length=1, max_length=25)] = MULTIPLES
    effort_lag: Literal["residence", "crossing", "none"] = "residence"
    proposed_km: Positive | None = None

    @property
    def widths(self) -> list[float]:
        """Those asked for, after 0, which is no closure."""
        return sorted({0.0, *self.widths_km, self.proposed_km or 0.0})

    @model_validator(mode="after")
    def _check(self) -> Self:
        rates = _values(self.fishing_mortality)
        if min(rates) < 0 or not any(rates):
            raise ValueError("Give a fishing_mortality above zero in some month, and none below")
        if len(self.widths) < 2:
            raise ValueError("Give widths_km a width above zero")
        return self


class FirstCapture(Section):
    fishing_mortality: Annotated[Trials, Field(min_length=1, max_length=7)]
    current_age_months: NonNegative | None = None
    proposed_age_months: NonNegative | None = None
    draws: Annotated[int, Field(ge=20, le=20_000)] = 1000

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.current_age_months is None) != (self.proposed_age_months is None):
            raise ValueError("Give both current_age_months and proposed_age_months, or neither")
        return self


class PerRecruitSettings(Analysis):
    time: Time = Time()
    biology: RecruitBiology
    recruitment: RecruitTiming = RecruitTiming()
    economics: Prices | None = None
    closure_width: ClosureWidths | None = None
    first_capture: FirstCapture | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not (self.closure_width or self.first_capture):
            raise ValueError("Add [closure_width], [first_capture] or both, to say what to find")
        for key in ("current_age_months", "proposed_age_months"):
            if (getattr(self.first_capture, key, None) or 0) >= self.biology.oldest_age_months:
                raise ValueError(f"Give a first_capture.{key} under biology.oldest_age_months")
        return self
