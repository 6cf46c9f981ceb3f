"""A parameter that each region, or each group of regions, may have its own of."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..data.settings.priors import Prior
from ..data.settings.regions import Regions
from ..data.words import slug
from .arrays import Array, Values
from .parameters import Parameter, parameter


@dataclass(frozen=True, eq=False)
class ByRegion:
    parameters: tuple[Parameter, ...]
    members: np.ndarray  # [parameter, region] 1 where the parameter holds

    def spread(self, values: Values) -> Array:
        """The value in each region, as a last axis. It is zero where no parameter holds."""
        pairs = zip(self.parameters, self.members, strict=True)
        return sum(values[each.name][..., None] * row for each, row in pairs)

    def in_region(self, region: int) -> Parameter:
        return self.parameters[self.members[:, region].argmax()]


def by_region(
    regions: Regions,
    name: str,
    label: str,
    given: Any,
    otherwise: Prior | None = None,
    *,
    among: Sequence[int] | None = None,
    apart: bool = False,
    **options: Any,
) -> ByRegion:
    """The parameters of a regional setting, ``among`` some regions, or each ``apart``."""
    wanted, listed, members = np.zeros(len(regions)), [], []
    wanted[slice(None) if among is None else list(among)] = 1
    for part in regions.parts(given, apart):
        row = wanted * np.isin(np.arange(len(regions)), part.members)
        if row.any():
            own = (name, label)
            if part.name and len(regions) > 1:
                own = (f"{name}_{slug(part.name, regions.keys)}", f"{label}, {part.name}")
            listed.append(parameter(*own, part.value, otherwise, **options))
            members.append(row)
    return ByRegion(tuple(listed), np.array(members))


def with_heights(peaks: ByRegion, heights: ByRegion) -> ByRegion:
    """Tie each peak of a yearly cycle to its height, where the same regions share both."""
    named = {
        row.tobytes(): p.name for p, row in zip(heights.parameters, heights.members, strict=True)
    }
    pairs = zip(peaks.parameters, peaks.members, strict=True)
    tied = tuple(replace(peak, height=named.get(row.tobytes())) for peak, row in pairs)
    return replace(peaks, parameters=tied)
