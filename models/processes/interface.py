"""What the fit, the checks, the simulations and the projections ask of a latent process."""

from typing import Protocol

import numpy as np

from ...data.settings.management import Projection
from ..arrays import Array, Namespace, Values
from ..parameters import Parameter


class Process(Protocol):
    """Its ``states[..., year]`` are 0 in the years that are not ``estimated``."""

    @property
    def name(self) -> str:
        """That of its states, in a posterior and among a draw's values."""
        ...

    @property
    def label(self) -> str: ...

    @property
    def estimated(self) -> np.ndarray: ...

    def parameters(self) -> list[Parameter]: ...

    def residuals(self, values: Values, states: Array) -> Array:
        """For the estimated years. They are independent standard normals if the model is right."""
        ...

    def log_density(self, xp: Namespace, values: Values, states: Array) -> Array: ...

    def draw(self, values: Values, rng: np.random.Generator, count: int) -> np.ndarray:
        """States from the prior, as [draw, year]."""
        ...

    def continued(
        self,
        values: Values,
        states: np.ndarray,
        years: np.ndarray,
        rng: np.random.Generator,
        options: Projection | None = None,
        autocorrelation: float | None = None,
    ) -> np.ndarray:
        """Each draw's states in these years, as [year, draw]. Those that are known are kept."""
        ...
