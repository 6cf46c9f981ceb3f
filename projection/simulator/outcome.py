"""What happened in a projection, as plain arrays."""

from collections.abc import Sequence
from copy import copy
from typing import Self

import numpy as np

from ...models.kernel.batch import whole_stock
from ...models.kernel.system import BIOMASS, CATCH, EXPLOITABLE, FISHING_MORTALITY, SPAWNERS

# The arrays whose draws are on the second axis, and on the third. The rest are means over draws.
_SECOND = ("effort", "region_effort", "fired_in", "region_spawners", "costs", "asked", "managed")
_SECOND += ("books",)
_THIRD = ("biomass", "exploitable", "catch", "recruits", "spawners", "mortality")
_THIRD += ("value", "region_catch")


class Outcome:
    """Arrays by both step and region are too large to keep by draw, so are means."""

    def __init__(
        self,
        species: int,
        count: int,
        fishing: tuple[int, int, int, int],
        rules: int,
        by_fleet: bool,
    ) -> None:
        years, fleets, seasons, regions = fishing
        self.biomass, self.exploitable, self.catch = np.zeros((3, species, years, count, seasons))
        self.recruits, self.spawners, self.mortality = np.zeros((3, species, years, count))
        self.effort, self.region_effort = (np.zeros((years, count, n)) for n in (fleets, regions))
        self.fired_in = np.zeros((years, count, rules), dtype=int)
        self.value, self.region_catch = np.zeros((2, species, years, count, regions))
        self.region_spawners = np.zeros((species, count, regions))  # a mean over the years
        self.step_spawners = np.zeros((species, years, seasons, regions))
        self.closed, self.step_effort = np.zeros((2, years, seasons, regions))
        # Multiples of the variable costs, and the kg of catch that was asked for.
        self.costs, self.asked = np.zeros((2, years, count))
        # In a closed loop: the level allowed, the estimate of B/BMSY, and the catch rate seen.
        self.managed = np.zeros((years, count, 0))
        # If the plan is `by_fleet`: the value, kg and effort of each fleet in each region.
        self.books = np.zeros((years, count, 3, fleets * regions * by_fleet))

    def record(self, k: int, year: int, season: int, trace: np.ndarray, value: np.ndarray) -> None:
        """Add one species' step, from its ``trace[draw, region, column]``."""
        whole = whole_stock(trace)
        self.biomass[k, year, :, season] = whole[:, BIOMASS]
        self.exploitable[k, year, :, season] = whole[:, EXPLOITABLE]
        self.catch[k, year, :, season] = whole[:, CATCH]
        self.spawners[k, year] += whole[:, SPAWNERS]
        self.mortality[k, year] += whole[:, FISHING_MORTALITY]
        self.value[k, year] += value
        self.region_catch[k, year] += trace[..., CATCH]
        self.region_spawners[k] += trace[..., SPAWNERS] / len(self.effort)
        self.step_spawners[k, year, season] = trace[..., SPAWNERS].mean(axis=0)

    @classmethod
    def joined(cls, blocks: Sequence[Self]) -> Self:
        """Blocks of draws, end to end."""
        whole, counts = copy(blocks[0]), [block.costs.shape[1] for block in blocks]
        for name in vars(whole) if len(blocks) > 1 else ():
            arrays = [getattr(block, name) for block in blocks]
            if name in (*_SECOND, *_THIRD):
                setattr(whole, name, np.concatenate(arrays, axis=1 + (name in _THIRD)))
            else:
                setattr(whole, name, np.average(arrays, axis=0, weights=counts))
        return whole
