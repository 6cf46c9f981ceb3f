"""Priors as data. A *quantity* is a number, which fixes a parameter, or a prior."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Tag, model_validator

from .sections import Number, Positive, Section, by_shape

_KEYS = {
    "lognormal": ("median", "log_sd"),
    "normal": ("mean", "sd"),
    "half-normal": ("sd",),
    "gamma": ("mean", "sd"),
    "beta": ("mean", "sd"),
    "uniform": ("lower", "upper"),
}


class Prior(Section):
    """A distribution. ``lower`` and ``upper`` are a beta's or uniform's ends, and cut the rest."""

    prior: Literal["lognormal", "normal", "half-normal", "gamma", "beta", "uniform"]
    median: Positive | None = None
    log_sd: Positive | None = None
    mean: Number | None = None
    sd: Positive | None = None
    lower: Number | None = None
    upper: Number | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        needed = _KEYS[self.prior]
        given = {key for key, value in self if value is not None} - {"prior"}
        if not set(needed) <= given <= {*needed, "lower", "upper"}:
            raise ValueError(f"Give a {self.prior} prior its {' and '.join(needed)}")
        if self.prior == "gamma" and (self.mean or 0) <= 0:
            raise ValueError("Give a gamma prior a mean above zero")
        low, high = self.bounds
        if not low < high:
            raise ValueError(f"The prior's lower end, {low:g}, must be under its upper, {high:g}")
        return self

    @property
    def positive(self) -> bool:
        """Whether the family lies above zero."""
        return self.prior in ("lognormal", "half-normal", "gamma")

    @property
    def bounds(self) -> tuple[float, float]:
        low = -math.inf if self.lower is None else self.lower
        high = math.inf if self.upper is None else self.upper
        return (max(low, 0.0) if self.positive else low), high

    @property
    def truncated(self) -> bool:
        whole = (0.0 if self.positive else -math.inf, math.inf)
        return self.prior not in ("beta", "uniform") and self.bounds != whole

    @property
    def arguments(self) -> tuple[float, ...]:
        """The values of the family's own keys, in order."""
        return tuple(getattr(self, key) for key in _KEYS[self.prior])

    def beta_shapes(self) -> tuple[float, float]:
        (low, high), (mean, sd) = self.bounds, self.arguments
        total = (mean - low) * (high - mean) / sd**2 - 1
        return total * (mean - low) / (high - low), total * (high - mean) / (high - low)

    def __str__(self) -> str:
        keys = ", ".join(f"{key} {_shown(getattr(self, key))}" for key in _KEYS[self.prior])
        if not self.truncated and self.prior != "beta":
            return f"{self.prior}({keys})"
        low, high = map(_shown, self.bounds)
        span = f"from {low} up" if high == "inf" else f"on {low} to {high}"
        return f"{self.prior}({keys}) {span}"


def _shown(value: float) -> str:
    """In full if it is short enough to have been typed, and else to three figures."""
    return f"{value:g}" if float(f"{value:g}") == value else f"{value:.3g}"


Quantity = Annotated[
    Annotated[Number, Tag("<number>")] | Annotated[Prior, Tag("<table>")],
    by_shape('a number, or a prior such as { prior = "normal", mean = 1, sd = 0.1 }'),
]


def confine(value: float | Prior, low: float, high: float = math.inf) -> float | Prior:
    """Check a number against its parameter's range, or cut a prior to that range."""
    span = f"from {low:g} to {high:g}" if high < math.inf else f"of at least {low:g}"
    if not isinstance(value, Prior):
        if not low <= value <= high:
            raise ValueError(f"Give a value {span}")
        return value
    low, high = max(low, value.bounds[0]), min(high, value.bounds[1])
    centre = value.median or value.mean
    if not low < high or (centre is not None and not low <= centre <= high):
        raise ValueError(f"Centre the prior on a value {span}, and inside its own lower and upper")
    ends = {"lower": low, "upper": high}
    value = value.model_copy(update={key: end for key, end in ends.items() if math.isfinite(end)})
    if value.prior == "beta":
        if not math.isfinite(high - low):
            raise ValueError("Give a beta prior on this parameter its lower and upper")
        mean, sd = value.arguments
        if sd >= (most := math.sqrt((mean - low) * (high - mean))):
            raise ValueError(
                f"A beta prior on {low:g} to {high:g} with mean {mean:g} needs sd under {most:.3g}"
            )
    return value


def lognormal(median: float, log_sd: float) -> Prior:
    return Prior(prior="lognormal", median=median, log_sd=log_sd)


def beta(mean: float, sd: float, low: float, high: float) -> Any:
    return confine(Prior(prior="beta", mean=mean, sd=sd), low, high)


def within(low: float, high: float = math.inf) -> AfterValidator:
    return AfterValidator(lambda value: confine(value, low, high))


def _above_zero(value: float | Prior) -> float | Prior:
    if not isinstance(value, Prior) and value <= 0:
        raise ValueError("Give a value above zero")
    return value


def _short_of_one(value: float | Prior) -> float | Prior:
    if not isinstance(value, Prior) and abs(value) >= 1:
        raise ValueError("Give a correlation that is smaller than 1")
    return value


RealQuantity = Annotated[Quantity, within(-math.inf)]
NonNegativeQuantity = Annotated[Quantity, within(0)]
PositiveQuantity = Annotated[Quantity, AfterValidator(_above_zero), within(0)]
ShareQuantity = Annotated[Quantity, within(0, 1)]
PositiveShareQuantity = Annotated[Quantity, AfterValidator(_above_zero), within(0, 1)]
Correlation = Annotated[Quantity, AfterValidator(_short_of_one), within(-1, 1)]
PositiveCorrelation = Annotated[Quantity, AfterValidator(_short_of_one), within(0, 1)]
# A proportional change a year, such as 0.02.
GrowthQuantity = Annotated[Quantity, within(-0.5, 0.5)]
