"""A fishery's fit as equilibria: its species' draws paired, and spread as a projection has them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from ...data.errors import InputError
from ...data.fishery import Fishery
from ...data.settings.management import Projection
from ..reference.together import Member, Together
from .setup import fits_of, set_up, shape_of
from .usual_fishing import usual_cells

# Equilibria over regions are slow, and so many draws give the intervals well enough.
_MOST_DRAWS = 1000


@dataclass(frozen=True, eq=False)
class Joint:
    """Nothing is worked out until it is asked for."""

    fit: xr.DataTree
    fishery: Fishery

    @property
    def seed(self) -> int:
        return int(self.fit.attrs["seed"])

    @cached_property
    def together(self) -> Together:
        sizes = [each["posterior"].sizes for each in fits_of(self.fit, self.fishery).values()]
        sampled = any(each["chain"] * each["draw"] > 1 for each in sizes)
        count = min(np.prod(shape_of(self.fit, self.fishery, None)), _MOST_DRAWS) if sampled else 1
        options = Projection(years=1, replicates=int(count))
        setup = set_up(self.fit, self.fishery, options, self.seed, None)
        few = setup.calm()
        if not (cells := usual_cells(few.planner, few.populations)).any():
            raise InputError("The standing closures leave no fishing. Open something.")
        each = zip(setup.outlooks, setup.populations, strict=True)
        members = [Member.of(outlook, own, cells, setup.accounts) for outlook, own in each]
        return Together(self.fishery, members, cells, setup.accounts)

    @cached_property
    def efforts(self) -> dict[str, np.ndarray]:
        """By draw, the effort at each optimum, and that which holds the targets."""
        found = {kind: self.together.best(kind) for kind in self.fishery.settings.optima}
        return found | {"target": self.together.at_target()}

    @cached_property
    def levels(self) -> dict[str, float]:
        """What "msy" and "mey" stand for in a scenario."""
        return {kind: float(np.median(each)) for kind, each in self.efforts.items()}
