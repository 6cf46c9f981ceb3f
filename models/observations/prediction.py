"""The one observation model: what some data are expected to be, and with what error.

The fit, the checks, the simulations and the closed loop all take their likelihoods, residuals and
random draws from a :class:`Prediction`.
"""

from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np
from scipy import special

from ..arrays import NUMPY, Array, Namespace
from .likelihoods import ERRORS, Error


class Prediction(Protocol):
    """Of one source's observations, for given parameters. Leading axes are draws."""

    @property
    def arguments(self) -> tuple[Array, ...]:
        """The arrays that depend on the parameters. The first is what is expected."""
        ...

    def given(self, xp: Namespace, *arguments: Array) -> Self:
        """The same kind of prediction, with other such arrays."""
        ...

    def log_likelihood(self, observed: Array) -> Array:
        """One value for each observation or sample."""
        ...

    def residuals(self, observed: Array) -> Array: ...

    def draw(self, rng: np.random.Generator) -> np.ndarray: ...


@dataclass(frozen=True, eq=False)
class PredictedSeries:
    """z = (scale(observed) − scale(expected)) / sd has the error's standard distribution."""

    xp: Namespace
    log_expected: Array
    sd: Array
    df: Array = None
    error: Error = ERRORS["lognormal"]
    typical: float = 1.0  # the value at which sd is a CV, whatever the scale

    @property
    def arguments(self) -> tuple[Array, ...]:
        return self.log_expected, self.sd, self.df

    def given(self, xp: Namespace, *arguments: Array) -> Self:
        log_expected, sd, df = arguments
        return replace(self, xp=xp, log_expected=log_expected, sd=sd, df=df)

    def residuals(self, observed: Array) -> Array:
        return self.residuals_of_logs(self.xp.log(observed / self.typical + 1e-300))

    def residuals_of_logs(self, log_ratio: Array) -> Array:
        """z, from ln(observed / typical)."""
        return (self.error.scale(self.xp, log_ratio) - self._scaled) / self.sd

    def log_density(self, z: Array) -> Array:
        """That of each observation on the error's own scale, from its residual."""
        return self.error.log_density(self.xp, z, self.df) - self.xp.log(self.sd)

    def log_likelihood(self, observed: Array) -> Array:
        """That of each observation. A zero's is left on the error's own scale."""
        log_ratio = self.xp.log(observed / self.typical + (observed <= 0))
        slope = (self.error.log_slope(log_ratio) - np.log(self.typical)) * (observed > 0)
        return self.log_density(self.residuals(observed)) + slope

    def normal_scores(self, observed: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Residuals by draw that are standard normal if the model is right, whatever the error."""
        z = self.residuals(observed)
        if self.error.heavy_tails:
            z = -np.sign(z) * special.ndtri(special.stdtr(self.df, -np.abs(z)))
        # A zero stands for every residual that would have gone below it.
        zero = observed <= 0
        z[:, zero] = special.ndtri(special.ndtr(z[:, zero]) * rng.random(z[:, zero].shape))
        return z.clip(-30, 30)

    def at(self, z: np.ndarray) -> np.ndarray:
        """The observations that have these residuals."""
        with np.errstate(over="ignore"):
            return self.typical * self.error.unscale(self._scaled + self.sd * z)

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        shape = np.broadcast_shapes(np.shape(self.log_expected), np.shape(self.sd))
        return self.at(self.error.noise(rng, self.df, shape))

    def repeated(self, times: int) -> Self:
        """With a new first axis, so that a draw gives so many of each observation."""
        shape = (times, *self.log_expected.shape)
        return self.given(NUMPY, np.broadcast_to(self.log_expected, shape), self.sd, self.df)

    @property
    def _scaled(self) -> Array:
        return self.error.scale(self.xp, self.log_expected - np.log(self.typical))
