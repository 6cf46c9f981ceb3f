"""Selectivity by length."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...data.settings.biology import LengthBiology
from ...data.settings.regions import Regions
from ..arrays import NUMPY, Array, Namespace, Values
from ..parameters import Parameter
from ..regional import ByRegion, by_region


def logistic(xp: Namespace, lengths: np.ndarray, l50: Array, width: Array) -> Array:
    """A curve that is 0.5 at ``l50``, and 0.95 a further ``width`` on."""
    return 1 / (1 + xp.exp(xp.minimum(np.log(19) * (l50 - lengths) / width, 100)))


class Ogives(NamedTuple):
    """The shares, at each length in mm, that fishing selects and of females that are mature."""

    lengths: np.ndarray
    selected: np.ndarray  # [..., region, length]
    mature: np.ndarray | None  # [region, length], or None if it changes through the year


@dataclass(frozen=True)
class Selection:
    biology: LengthBiology
    regions: Regions

    @cached_property
    def _curve(self) -> list[ByRegion]:
        labels = {"l50_mm": "Length at 50% selection", "width_mm": "From 50% to 95% selection"}
        return [
            by_region(self.regions, f"selectivity_{key}", labels[key], given, unit="mm")
            for key, given in self.biology.selectivity or ()
        ]

    def parameters(self) -> list[Parameter]:
        return [each for key in self._curve for each in key.parameters]

    def at_length(self, xp: Namespace, values: Values) -> Array:
        """[region, length]. With no curve, every length is fully selected."""
        if not self._curve:
            return np.ones((len(self.regions), len(self.biology.lengths)))
        l50, width = (key.spread(values)[..., None] for key in self._curve)
        return logistic(xp, self.biology.lengths, l50, width)

    def ogives(self, values: Values, mature: np.ndarray | None) -> Ogives | None:
        if not self._curve:
            return None
        return Ogives(self.biology.lengths, self.at_length(NUMPY, values), mature)
