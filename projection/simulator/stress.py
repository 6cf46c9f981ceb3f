"""A scenario's stresses, as the simulator takes them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..reference.hyperstability import multiple


@dataclass(frozen=True, eq=False)
class Stresses:
    autocorrelation: float | None  # of recruitment deviations, in place of the fit's
    recruitment: np.ndarray  # [year] multiples of it
    creep: np.ndarray  # [year, draw] multiples of fishing power
    exponent: float  # β: catch rates follow exploitable biomass to this power
    reference: Sequence[np.ndarray]  # by species, [draw, season] the biomass V₀, unless β is 1
    in_closures: float  # the share of the fleet that ignores them

    def unseen(
        self, k: int, year: int, season: int, exploitable: Callable[[], np.ndarray]
    ) -> np.ndarray:
        """[draw] the multiple of species k's catchability: creep × (V / V₀)^(β − 1)."""
        if self.exponent == 1:
            return self.creep[year]
        ratio = exploitable().sum(axis=1) / self.reference[k][:, season]
        return self.creep[year] * multiple(ratio, self.exponent)
