"""The length-spatial structure of Courtney et al. (2014), Table 22-3: sex × length, by region.

Half of the recruits are female, with lognormal lengths. The catch is taken in the middle of the
month. Survivors grow as they would at their region's latitude in that month, and then move.

Each month's growth smooths the lengths. So a state that has only every second or third length, as
far apart as growth's sd, gives nearly the same answers for a fraction of the work. A sampler may
use one (``assessment/engine/shortcut.py``). No stored result does.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ...data.calendar import STEPS_PER_YEAR, Calendar
from ...data.settings.biology import SEXES, LengthSpatialBiology, SeasonalSex
from ...data.settings.regions import Regions
from ..arrays import NUMPY, Array, Namespace, Values
from ..biology.growth import in_bands, normal_shares
from ..biology.selectivity import Gears, Ogives, Selection, logistic
from ..kernel.system import System
from ..parameters import Parameter

# Growth further than this many sd from its mean has no chance, which keeps the matrix banded.
_REACH, _COARSE_REACH = 5, 4.2
# How many of the state's lengths each of those between them is interpolated from.
_NEIGHBOURS = 6


@dataclass(frozen=True)
class LengthSpatial:
    biology: LengthSpatialBiology
    calendar: Calendar
    regions: Regions
    gears: Gears = field(default_factory=dict)
    stride: int = 1  # the state has one in so many of the lengths

    @property
    def spawner_unit(self) -> str:
        return "eggs" if self.biology.fecundity else "kg of ripe females"

    @property
    def spawning_label(self) -> str:
        return "Egg production" if self.biology.fecundity else "Spawning output"

    @cached_property
    def selection(self) -> Selection:
        return Selection(self.biology, self.regions, self.gears)

    def coarser(self, sizes: bool) -> Self | None:
        spreads = [getattr(self.biology, sex).growth_sd_mm or 0 for sex in SEXES]
        given = any(getattr(self.biology, sex).growth_matrix for sex in SEXES)
        most = len(self.biology.lengths) // (2 * _NEIGHBOURS)
        stride = min(int(min(spreads) / self.biology.length_step_mm), most)
        return replace(self, stride=stride) if stride > 1 and not given else None

    @property
    def _held(self) -> np.ndarray:
        """The places of the lengths that the state has."""
        return np.arange(0, len(self.biology.lengths), self.stride)

    def shape(self) -> dict[str, Any]:
        first_band, growth = self._growth
        bands, classes = growth.shape[-2:]
        sizes = {"classes": classes, "counted": classes, "bands": bands, "first_band": first_band}
        return sizes | {"harvest_time": 0.5, "mean_spawners": False}

    def parameters(self) -> list[Parameter]:
        b = self.biology
        return [
            Parameter("recruit_length_mm", "Median length of recruits", b.recruit_length_mm, "mm"),
            Parameter("recruit_length_log_sd", "Log sd of that length", b.recruit_length_log_sd),
            *self.selection.parameters(),
        ]

    def system(self, xp: Namespace, values: Values, mortality: Array, arriving: Array) -> System:
        """Eggs are Σ N × maturity × fecundity × the region's spawning share, over females."""
        held = self._held
        lengths, eggs = self.biology.lengths[held], self._eggs[..., held]
        median, sd = (values[f"recruit_length_{key}"][..., None] for key in ("mm", "log_sd"))
        # A lognormal density is a normal one in ln L whose mean is lower by sd².
        entry = normal_shares(
            xp, np.log(lengths), xp.log(median) - sd**2, sd, np.ones(len(lengths))
        )
        both = np.tile(np.arange(len(lengths)), 2)
        return System(
            mortality=mortality[..., None],
            recruit_share=arriving,
            entry=entry[..., both] / 2,
            weight=np.concatenate([self.kg(values, sex)[held] for sex in SEXES]),
            selectivity=self.selection.at_length(xp, values)[..., held[both]],
            fecundity=np.concatenate([eggs, 0 * eggs], axis=-1),
            growth=self._growth[1],
            movement=np.ones((1, 1, 1)),
        )

    def worth(self, values: Values, price: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        return np.concatenate([self.kg(values, sex) * price(self.biology.lengths) for sex in SEXES])

    def ogives(self, values: Values) -> Ogives | None:
        return self.selection.ogives(values, self._mature)

    def kg(self, values: Values, sex: str) -> Array:
        own: SeasonalSex = getattr(self.biology, sex)
        return own.weight_a * self.biology.lengths**own.weight_b / 1000

    def length_shares(self, xp: Namespace, values: Values, sex: str) -> Array:
        count, at = len(self._held), np.arange(len(self.biology.lengths)) / self.stride
        shares = np.zeros((len(SEXES), count, len(at)))
        nodes = np.arange(1 if self.stride == 1 else _NEIGHBOURS)
        first = (at.astype(int) - (len(nodes) - 1) // 2).clip(0, count - len(nodes))
        places = first[:, None] + nodes, np.arange(len(at))[:, None]
        shares[SEXES.index(sex)][places] = _lagrange(at - first, nodes) / self.stride
        return shares.reshape(-1, len(at))

    def transition(self, sex: str) -> np.ndarray:
        """P[season, region, from, to]: normal about L + (L∞ − L)(1 − e^−z), scaled to sum to 1.

        z is the growth rate's integral over the month, or zero if that is negative.
        """
        b = self.biology
        own: SeasonalSex = getattr(b, sex)
        if own.growth_matrix:
            given = np.array(own.growth_matrix)
            return np.tile(given / given.sum(axis=1, keepdims=True), (12, len(self.regions), 1, 1))
        assert own.linf_mm and own.k and own.growth_sd_mm
        latitudes = np.array([abs(region.latitude or 0) for region in self.regions.listed] or [0])
        rate = own.k + own.k_per_degree * (latitudes - abs(b.reference_latitude or 0))
        angle = np.pi / 6 * (self.calendar.mid_months() - 0.5)
        swing = (own.k_cos * np.cos(angle) + own.k_sin * np.sin(angle)) * np.sinc(1 / 12)
        z = np.maximum(rate + swing[:, None], 0) * STEPS_PER_YEAR[b.growth_unit] / 12
        lengths = b.lengths[self._held]
        mean = (own.linf_mm + (lengths - own.linf_mm) * np.exp(-z[..., None]))[..., None]
        reach = _REACH if self.stride == 1 else _COARSE_REACH
        near = abs(lengths - mean) <= reach * own.growth_sd_mm + b.length_step_mm / 2
        return normal_shares(NUMPY, lengths, mean, own.growth_sd_mm, 1.0 * near)

    @cached_property
    def _growth(self) -> tuple[int, np.ndarray]:
        """The first band, and the bands. In single precision they pack in half the room."""
        each = [self.transition(sex) for sex in SEXES]
        start, end = np.nonzero(np.add(*each).sum(axis=(0, 1)))
        jumps = np.arange((end - start).min(), (end - start).max() + 1)
        bands = np.concatenate([in_bands(p, jumps, p.shape[-1]) for p in each], axis=-1)
        bands = bands.astype(np.float32).astype(float)
        bands.flags.writeable = False
        return jumps[0], bands

    @property
    def _mature(self) -> np.ndarray:
        """The share of females, as [region, length]."""
        b = self.biology
        l50, width = (
            np.array(self.regions.each(value))[:, None]
            for value in (b.maturity.l50_mm, b.maturity.width_mm)
        )
        return logistic(NUMPY, b.lengths, l50, width)

    @cached_property
    def _eggs(self) -> np.ndarray:
        """One female's output, as [season|1, region, length]."""
        b = self.biology
        share = np.array(self.regions.each(b.spawning_share))[:, None]
        eggs = b.fecundity.eggs(b.lengths) if b.fecundity else self.kg({}, "female")
        window = self.calendar.share_in(b.spawning_months) if b.spawning_months else np.ones(1)
        return window[:, None, None] * share * self._mature * eggs


def _lagrange(at: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    """[place, node] the weights that give the polynomial through the nodes, at some places."""
    others = ~np.eye(len(nodes), dtype=bool)
    gaps = np.where(others, nodes[:, None] - nodes, 1)
    return np.where(others, (at[:, None, None] - nodes) / gaps, 1).prod(axis=-1)
