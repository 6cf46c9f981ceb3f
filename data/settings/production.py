"""The stock file's section on a surplus-production model."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, ConfigDict, model_validator

from ..calendar import Step
from .biology import Biology, Recruitment
from .priors import Correlation, NonNegativeQuantity, PositiveQuantity
from .sections import Section

PRODUCTION = "surplus-production"
NO_REFIT = (
    'estimate = "refit" fits a delay-difference model, for which a surplus-production stock has no '
    "biology. Remove it, or use a rule that follows catch rates."
)
_SHAPES = {"schaefer": 2.0, "fox": 1.0}


def _named(value: Any) -> Any:
    if isinstance(value, str) and value.lower() not in _SHAPES:
        raise ValueError('Give "schaefer", "fox", a number without quotes, or a prior')
    return _SHAPES[value.lower()] if isinstance(value, str) else value


class Production(Section):
    """dB/dt = r B (1 − (B/K)^(shape − 1)) / (shape − 1), with r a year and K in tonnes."""

    r: PositiveQuantity | None = None
    k_t: PositiveQuantity | None = None
    shape: Annotated[PositiveQuantity, BeforeValidator(_named)] | None = None
    process_sd: NonNegativeQuantity | None = None
    autocorrelation: Correlation | None = None
    process_years: tuple[int, int] | None = None

    @property
    def deviations(self) -> Recruitment:
        """Process error, under the keys that recruitment's deviations have."""
        return Recruitment.model_construct(
            sigma=self.process_sd,
            autocorrelation=self.autocorrelation,
            deviation_years=self.process_years,
        )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.process_years and self.process_years[0] > self.process_years[1]:
            raise ValueError("Give process_years as [first, last]")
        return self


class NoBiology(Biology):
    """Another model's keys are let in, so that a sensitivity run need only change ``model``."""

    model_config = ConfigDict(extra="allow")

    rates_per: Step = "year"
