"""The stock file's section on what is known of the stock's past, in place of a prior on R0."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from .priors import Prior
from .sections import Section


def _smooth(prior: Prior) -> Prior:
    """The history decides these quantities, so the sampler cannot be kept within bounds on them."""
    if prior.prior not in ("lognormal", "normal") or (prior.lower, prior.upper) != (None, None):
        raise ValueError("Give a lognormal or normal prior, with no lower or upper")
    if prior.arguments[0] <= 0:
        raise ValueError("Give the prior a mean above zero")
    return prior


Smooth = Annotated[Prior, AfterValidator(_smooth)]


class Known(Section):
    """The priors on fishing are on its mean over ``fishing_years``, weighted by their catches."""

    f_over_m: Smooth | None = None
    harvest_rate: Smooth | None = None
    fishing_years: tuple[int, int] | None = None
    depletion: dict[int, Smooth] = Field(default_factory=dict)

    @property
    def of_fishing(self) -> bool:
        return bool(self.f_over_m or self.harvest_rate)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.f_over_m and self.harvest_rate:
            raise ValueError("f_over_m and harvest_rate say the same thing. Give one of them")
        if self.fishing_years and not self.of_fishing:
            raise ValueError("fishing_years needs f_over_m or harvest_rate. Give one, or remove it")
        if self.fishing_years and self.fishing_years[0] > self.fishing_years[1]:
            raise ValueError("Give fishing_years as [first, last]")
        if self.harvest_rate and self.harvest_rate.arguments[0] >= 1:
            raise ValueError("Give harvest_rate as the share taken in one step, which is under 1")
        for year, prior in self.depletion.items():
            if prior.arguments[0] > 1.5:
                raise ValueError(f"Give the depletion in {year} as B/B0, such as 0.4 for 40%")
        return self
