"""A model's parameters, each fixed or with a prior, and those priors as SciPy distributions."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from ..data.settings.priors import Prior, beta, lognormal

ANY_MONTH = Prior(prior="uniform", lower=0.5, upper=12.5)
# The bounds of a parameter that may have either sign.
ANY = (-math.inf, math.inf)


@dataclass(frozen=True)
class Parameter:
    """A parameter, under the name that it has in a posterior.

    Attributes
    ----------
    default
        Whether the prior is the default, and not one from the stock file.
    labels
        For a vector, its elements' names. They share the one prior.
    zero_sum
        The elements are normal, and sum to zero.
    height
        For the peak of a yearly cycle, the parameter that is the height of that cycle alone.
    bounds
        The values that have a meaning, whatever the prior.
    variance
        It sets the spread of some data or of a process, which the joint mode would shrink.
    absent
        For a part of the model that can be left out, the value at which it has no effect.
    alias
        Its name in a summary, if that is one that a file could not give a variable.
    """

    name: str
    label: str
    value: float | Prior
    unit: str = ""
    default: bool = False
    labels: tuple[str, ...] = ()
    zero_sum: bool = False
    height: str | None = None
    bounds: tuple[float, float] = (0, math.inf)
    variance: bool = False
    absent: float | None = None
    alias: str = ""

    @property
    def prior(self) -> Prior | None:
        return self.value if isinstance(self.value, Prior) else None

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self.labels),) if self.labels else ()

    @property
    def dims(self) -> tuple[str, ...]:
        return (f"{self.name}_level",) if self.labels else ()

    @property
    def circular(self) -> bool:
        """Whether this is a peak that may fall in any month."""
        return self.value is ANY_MONTH

    @property
    def centre(self) -> np.ndarray:
        """The fixed value, or the prior's median."""
        return np.full(self.shape, centre(self.value))

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        values = draw(self.value, rng, (count, *self.shape))
        return values - values.mean(axis=-1, keepdims=True) if self.zero_sum else values


def parameter(
    name: str, label: str, given: float | Prior | None, otherwise: Prior | None, **options: Any
) -> Parameter:
    """A parameter with the stock file's value, or else the default prior."""
    value = otherwise if given is None else given
    assert value is not None
    return Parameter(name, label, value, default=given is None, **options)


def optional(
    name: str, label: str, given: float | Prior | None, otherwise: Prior | None, **options: Any
) -> Parameter | None:
    """The same for a part of the model that is left out if there is neither."""
    if given is None and otherwise is None:
        return None
    return parameter(name, label, given, otherwise, **options)


def _untruncated(prior: Prior) -> Any:
    first, second = prior.arguments[0], prior.arguments[-1]
    low, high = prior.bounds
    match prior.prior:
        case "lognormal":
            return stats.lognorm(second, scale=first)
        case "normal":
            return stats.norm(first, second)
        case "half-normal":
            return stats.halfnorm(scale=first)
        case "gamma":
            return stats.gamma((first / second) ** 2, scale=second**2 / first)
        case "beta":
            return stats.beta(*prior.beta_shapes(), loc=low, scale=high - low)
        case "uniform":
            return stats.uniform(low, high - low)


def quantile(prior: Prior, probability: float | np.ndarray) -> np.ndarray:
    whole = _untruncated(prior)
    low, high = whole.cdf(prior.bounds)
    return np.clip(whole.ppf(low + (high - low) * probability), *prior.bounds)


def cumulative(prior: Prior, x: np.ndarray) -> np.ndarray:
    whole = _untruncated(prior)
    low, high = whole.cdf(prior.bounds)
    return (whole.cdf(x) - low) / (high - low)


def density(prior: Prior, x: np.ndarray) -> np.ndarray:
    whole, (low, high) = _untruncated(prior), prior.bounds
    return whole.pdf(x) * ((low <= x) & (x <= high)) / (whole.cdf(high) - whole.cdf(low))


def centre(value: float | Prior) -> float:
    return float(quantile(value, 0.5)) if isinstance(value, Prior) else value


def draw(value: float | Prior, rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    return quantile(value, rng.random(shape)) if isinstance(value, Prior) else np.full(shape, value)


def as_lognormal(draws: np.ndarray) -> float | Prior:
    """The prior with these draws' median and log sd. Draws that are all alike give a number."""
    median, log_sd = float(np.median(draws)), float(np.log(draws).std())
    return lognormal(median, log_sd) if log_sd > 1e-9 else median


def as_beta(shares: np.ndarray) -> float | Prior:
    """The same, with their mean and sd. The sd is cut if a shape would be under ½."""
    mean, nearest = float(shares.mean()), min(shares.mean(), 1 - shares.mean())
    sd = float(min(shares.std(), np.sqrt(mean * (1 - mean) * nearest / (nearest + 0.5))))
    return beta(mean, sd, 0, 1) if sd > 1e-6 else mean
