"""The one observation model: what some data are expected to be, and with what error.

The fit, the checks, the simulations and the closed loop all take their likelihoods, residuals and
random draws from a :class:`Prediction`.
"""

from collections.abc import Callable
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
    """z = (scale(observed) − scale(expected)) / sd has the error's standard distribution.

    With autocorrelation ``rho``, each z carries over r = rho^gap of the one before it. What is new
    in it, (z − r × that one) / √(1 − r²), is then the residual, and has that distribution. So each
    likelihood is that of an observation given the earlier ones.
    """

    xp: Namespace
    log_expected: Array
    sd: Array
    df: Array = None
    error: Error = ERRORS["lognormal"]
    typical: float = 1.0  # the value at which sd is a CV, whatever the scale
    rho: Array = None
    gaps: np.ndarray | None = None  # [observation] the rows since the last one, and 0 for the first

    @property
    def arguments(self) -> tuple[Array, ...]:
        return self.log_expected, self.sd, self.df, *(() if self.gaps is None else [self.rho])

    def given(self, xp: Namespace, *arguments: Array) -> Self:
        named = zip(("log_expected", "sd", "df", "rho"), arguments, strict=False)
        return replace(self, xp=xp, **dict(named))

    def residuals(self, observed: Array) -> Array:
        return self.residuals_of_logs(self.xp.log(observed / self.typical + 1e-300))

    def residuals_of_logs(self, log_ratio: Array) -> Array:
        """From ln(observed / typical)."""
        z = (self.error.scale(self.xp, log_ratio) - self._scaled) / self.sd
        if self.gaps is None:
            return z
        before = z[..., (np.arange(len(self.gaps)) - 1).clip(0)]
        return (z - self._by_gap(lambda r: r) * before) * self._by_gap(lambda r: (1 - r**2) ** -0.5)

    def log_density(self, z: Array) -> Array:
        """That of each observation on the error's own scale, from its residual."""
        log = self.error.log_density(self.xp, z, self.df) - self.xp.log(self.sd)
        return (
            log if self.gaps is None else log - self._by_gap(lambda r: self.xp.log1p(-(r**2)) / 2)
        )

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
        if self.gaps is not None:
            carried = self._by_gap(lambda r: r)
            z = z * np.sqrt(1 - carried**2)
            for i in range(1, len(self.gaps)):
                z[..., i] += carried[..., i] * z[..., i - 1]
        with np.errstate(over="ignore"):
            return self.typical * self.error.unscale(self._scaled + self.sd * z)

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        shape = np.broadcast_shapes(np.shape(self.log_expected), np.shape(self.sd))
        return self.at(self.error.noise(rng, self.df, shape))

    def repeated(self, times: int) -> Self:
        """With a new first axis, so that a draw gives so many of each observation."""
        shape = (times, *self.log_expected.shape)
        return self.given(NUMPY, np.broadcast_to(self.log_expected, shape), *self.arguments[1:])

    def _by_gap(self, function: Callable[[Array], Array]) -> Array:
        """A function of each observation's r, which is worked out once for each length of gap."""
        assert self.gaps is not None
        gaps, places = np.unique(self.gaps, return_inverse=True)
        return function(self.rho ** gaps.clip(min=1) * (gaps > 0))[..., places]

    @property
    def _scaled(self) -> Array:
        return self.error.scale(self.xp, self.log_expected - np.log(self.typical))
