"""What the engine needs of a posterior, whether PyMC built it or it was written by hand."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np
import xarray as xr

from .native import Runner

# From a point, its log density and the gradient of that.
Density = Callable[[np.ndarray], tuple[float, np.ndarray]]


class Taped(NamedTuple):
    """A density that can be run with no Python."""

    new_runner: Callable[[], Runner]
    result: int  # its cell


class Target(Protocol):
    """A log density over one unconstrained vector. A subclass defines the first four members."""

    @property
    def size(self) -> int:
        """The length of the vector."""
        ...

    def new_density(self) -> Density:
        """The log density and its gradient, for one thread's use."""
        ...

    def jittered(self, seed: int) -> np.ndarray:
        """A random starting point."""
        ...

    def expand(self, points: np.ndarray) -> xr.Dataset:
        """The variables to keep, by ``chain`` and ``draw``, at ``points[chain, draw]``."""
        ...

    @property
    def all_but_variances(self) -> np.ndarray:
        """Which elements of the vector are other than variances. See :func:`.mode.find_mode`."""
        return np.ones(self.size, dtype=bool)

    @property
    def taped(self) -> Taped | None:
        """That of :meth:`new_density`, if it is on a tape."""
        return None

    def new_mode_density(self) -> Density:
        """The density whose mode is sought. It may leave out terms that would mislead."""
        return self.new_density()

    def verify(self, points: Sequence[np.ndarray]) -> bool:
        """Whether the density was right at these points. If not, it is from now on."""
        return True
