"""Selectivity by length."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...data.settings.biology import LengthBiology, Selectivity
from ...data.settings.regions import Regions
from ...data.words import slug
from ..arrays import NUMPY, Array, Namespace, Values
from ..parameters import Parameter
from ..regional import ByRegion, by_region

Gears = Mapping[str, Selectivity | None]


def logistic(xp: Namespace, lengths: np.ndarray, l50: Array, width: Array) -> Array:
    """A curve that is 0.5 at ``l50``, and 0.95 a further ``width`` on."""
    return 1 / (1 + xp.exp(xp.minimum(np.log(19) * (l50 - lengths) / width, 100)))


class Ogives(NamedTuple):
    """The shares, at each length in mm, that fishing selects and of females that are mature."""

    lengths: np.ndarray
    selected: np.ndarray  # [..., gear × region, length]
    mature: np.ndarray | None  # [region, length], or None if it changes through the year


@dataclass(frozen=True)
class Selection:
    """A gear with no curve of its own has the biology's. With no ``gears`` there is one such."""

    biology: LengthBiology
    regions: Regions
    gears: Gears

    @cached_property
    def _curves(self) -> list[list[ByRegion]]:
        labels, found = (
            {"l50_mm": "Length at 50% selection", "width_mm": "From 50% to 95% selection"},
            [],
        )
        for gear, own in self.gears.items() or [("", None)]:
            name, whose = (f"selectivity_{slug(gear)}", f", {gear}") if own else ("selectivity", "")
            found.append([
                by_region(self.regions, f"{name}_{key}", labels[key] + whose, given, unit="mm")
                for key, given in own or self.biology.selectivity or ()
            ])  # fmt: skip
        return found

    @property
    def selects(self) -> bool:
        return any(self._curves)

    def parameters(self) -> list[Parameter]:
        every = (each for curve in self._curves for key in curve for each in key.parameters)
        return list({each.name: each for each in every}.values())

    def of_gear(self, xp: Namespace, values: Values, gear: int) -> Array:
        """[region, length]. With no curve, every length is fully selected."""
        if not self._curves[gear]:
            return np.ones((len(self.regions), len(self.biology.lengths)))
        l50, width = (key.spread(values)[..., None] for key in self._curves[gear])
        return logistic(xp, self.biology.lengths, l50, width)

    def at_length(self, xp: Namespace, values: Values) -> Array:
        """[gear × region, length]"""
        if len(self._curves) == 1:
            return self.of_gear(xp, values, 0)
        gears, regions = np.divmod(
            np.arange(len(self._curves) * len(self.regions)), len(self.regions)
        )
        return sum(
            self.of_gear(xp, values, gear)[..., regions, :] * (1.0 * (gears == gear))[:, None]
            for gear in range(len(self._curves))
        )

    def ogives(self, values: Values, mature: np.ndarray | None) -> Ogives | None:
        if not self.selects:
            return None
        return Ogives(self.biology.lengths, self.at_length(NUMPY, values), mature)
