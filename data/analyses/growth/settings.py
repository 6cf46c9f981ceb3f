"""The settings of `penaeus growth`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ...calendar import Step
from ...settings.priors import PositiveQuantity, Prior, RealQuantity
from ...settings.sections import Latitude, Name, NonNegative, Positive, Section
from ..tags import TagSettings

Variation = Literal["none", "weibull", "gamma", "lognormal"]
# The group of all the tags, whatever their sex.
POOLED = "pooled"


class GrowthPriors(Section):
    """Lengths are in mm, and rates are per year. A number fixes a parameter."""

    linf_mm: PositiveQuantity | None = None
    k_per_year: PositiveQuantity | None = None
    k_cv: PositiveQuantity | None = None
    k_per_degree: RealQuantity | None = None
    k_cos: RealQuantity | None = None
    k_sin: RealQuantity | None = None
    sd_mm: PositiveQuantity | None = None

    def given(self) -> dict[str, float | Prior]:
        values = {key: getattr(self, key) for key in GrowthPriors.model_fields}
        return {key: value for key, value in values.items() if value is not None}


class PriorsBySex(GrowthPriors):
    female: GrowthPriors | None = None
    male: GrowthPriors | None = None

    def of(self, group: str) -> dict[str, float | Prior]:
        own = None if group == POOLED else getattr(self, group)
        return self.given() | (own.given() if own else {})


class GrowthSettings(TagSettings):
    release_length_column: Name = "release_length"
    recapture_length_column: Name = "recapture_length"
    sex_column: Name = "sex"
    release_latitude_column: Name = "release_latitude"
    recapture_latitude_column: Name = "recapture_latitude"
    length_unit: Literal["mm", "cm"] = "mm"
    liberty_unit: Literal["day", "week", "month", "year"] = "day"

    by_sex: bool = True
    min_days: NonNegative = 14.0
    negative_increments: Literal["keep", "zero", "drop"] = "keep"

    method: Literal["bayesian", "estimating-equations"] = "bayesian"
    k_variation: Variation = "none"
    seasonal: bool = False
    latitudinal: bool = False
    reference_latitude: Latitude | None = None
    priors: PriorsBySex | None = None
    draws: Annotated[int, Field(ge=10)] | None = None

    step: Step = "month"
    lengths_mm: tuple[Positive, Positive] | None = None
    length_step_mm: Positive | None = None

    @property
    def rate_terms(self) -> list[str]:
        """The parameters that the growth rate is linear in."""
        latitudinal = ["k_per_degree"] if self.latitudinal else []
        seasonal = ["k_cos", "k_sin"] if self.seasonal else []
        return ["k_per_year", *latitudinal, *seasonal]

    @property
    def parameters(self) -> list[str]:
        variation = [] if self.k_variation == "none" else ["k_cv"]
        return ["linf_mm", *self.rate_terms, *variation, "sd_mm"]

    @model_validator(mode="after")
    def _check(self) -> Self:
        varies = self.k_variation != "none"
        if varies and (self.seasonal or self.latitudinal):
            raise ValueError("k_variation does not go with seasonal or latitudinal. Choose one")
        if self.method != "bayesian" and (varies or self.priors):
            extra = "k_variation" if varies else "priors"
            raise ValueError(f'{extra} needs method = "bayesian". Remove it, or the method')
        if self.reference_latitude is not None and not self.latitudinal:
            raise ValueError("reference_latitude needs latitudinal = true")
        given = self.priors.of("female") | self.priors.of("male") if self.priors else {}
        if unused := [key for key in given if key not in self.parameters]:
            raise ValueError(
                f"This model has no {unused[0]}. Remove its prior, or set the k_variation, "
                "seasonal or latitudinal that it belongs to"
            )
        if self.lengths_mm:
            least, most = self.lengths_mm
            if not 1 <= (most - least) / (self.length_step_mm or 1) <= 300:
                raise ValueError(
                    "Give lengths_mm as [smallest, largest], 1 to 300 of length_step_mm apart"
                )
        return self
