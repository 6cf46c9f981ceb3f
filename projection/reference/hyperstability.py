"""Catchability that changes with biomass: q (V / V₀)^(β − 1), which rises as V falls if β < 1.

V₀ is the exploitable biomass of the recent years, in the same season and region. A fit's
catchability is quoted there.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

# A stock that is gone would have a catchability without bound.
_LEAST, _MOST = 1e-9, 1e9


def multiple(ratio: np.ndarray, exponent: np.ndarray | float) -> np.ndarray:
    """That of catchability, where V / V₀ is ``ratio``."""
    return ratio.clip(_LEAST, _MOST) ** (exponent - 1)


@dataclass(frozen=True, eq=False)
class Hyperstability:
    exponent: np.ndarray  # [draw, region] β
    exploitable: np.ndarray  # [draw, season, region] V₀ in kg, as the step begins
    average: np.ndarray  # the same, as its mean over the step

    def take(self, rows: np.ndarray) -> Self:
        return type(self)(self.exponent[rows], self.exploitable[rows], self.average[rows])

    def before_step(self, kg: np.ndarray, season: int) -> np.ndarray:
        """The multiple for ``kg[draw, region]``. A fit with no regions has one for their sum."""
        usual = self.exploitable[:, season]
        kg = kg if kg.shape == usual.shape else kg.sum(axis=1, keepdims=True)
        return multiple(kg / usual, self.exponent)

    def over_steps(self, kg: np.ndarray, seasons: np.ndarray | slice = slice(None)) -> np.ndarray:
        """The multiple for the mean ``kg[draw, step, region]`` of steps in these seasons."""
        return multiple(kg / self.average[:, seasons], self.exponent[:, None])

    def whole_year(self, mortality: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """By draw, V₀ and β as means that are weighted by ``mortality[draw, season, region]``.

        A year's catch over its F is such a mean of V, so an equilibrium needs no more than these.
        """
        weights = mortality / mortality.sum(axis=(1, 2), keepdims=True)
        return (weights * self.average).sum(axis=(1, 2)), (weights.sum(1) * self.exponent).sum(1)
