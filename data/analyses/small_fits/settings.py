"""The settings of the four small fits: length-weight, maturity, effort uptake and mortality."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ...calendar import Step
from ...settings.schema import Time
from ...settings.sections import Month, Name, Positive
from ...settings.table_file import TableFile
from ..jobs import Analysis
from ..tags import TagSettings

Term = Literal["prawn_price", "fuel_price", "allowance"]
TERMS: tuple[Term, ...] = ("prawn_price", "fuel_price", "allowance")
Days = Annotated[int, Field(ge=0, le=36525)]


class Measured(Analysis, TableFile):
    """A table of animals, or of length classes."""

    length_column: Name = "length"
    length_unit: Literal["mm", "cm"] = "mm"
    sex_column: Name = "sex"


class LengthWeightSettings(Measured):
    weight_column: Name = "weight"
    weight_unit: Literal["g", "kg"] = "g"
    bias_correction: bool = True


class MaturitySettings(Measured):
    ripe_column: Name = "ripe"
    examined_column: Name = "examined"
    month_column: Name = "month"
    date_column: Name = "date"
    region_column: Name = "region"
    by_month: Literal["slope", "both", "none"] = "slope"
    fill: Literal["linear", "previous", "quadratic"] = "linear"
    spawning_months: tuple[Month, ...] = ()
    time: Time = Time()


class UptakeSettings(Analysis, TableFile):
    year_column: Name = "year"
    effort_column: Name = "effort"
    allowance_column: Name = "allowance"
    prawn_price_column: Name = "prawn_price"
    fuel_price_column: Name = "fuel_price"
    terms: tuple[Term, ...] = TERMS
    reference_allowance: Positive | None = None
    fleets: tuple[Name, ...] = ()


class RecaptureEffort(TableFile):
    column: Name = "effort"


class MortalitySettings(TagSettings):
    sex_column: Name = "sex"
    recaptures_column: Name = "recaptures"
    interval_days: Annotated[Days, Field(ge=1)] = 30
    mixing_days: Days = 0
    last_day: Days | None = None
    last_date: date | None = None
    natural_mortality: Positive | None = None
    rates_per: Step | None = None
    effort: RecaptureEffort | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.natural_mortality and not self.rates_per:
            raise ValueError('natural_mortality needs its unit. Add one, as in rates_per = "year"')
        if self.last_day is not None and self.last_day <= self.mixing_days:
            raise ValueError("Give a last_day above mixing_days")
        return self
