"""The age-length structure of Turnbull et al. (2009), section 5.2.3: sex × age × length, monthly.

Half of the recruits are female. Each month's survivors move on one age, and among lengths by a
transition matrix. Those past the oldest age die.

Where fishing does not select by length, it leaves the lengths at each age as they are. The state
is then one number an age, with that age's mean weight, eggs and value, and nothing is lost.
Otherwise it has each length that an age can plausibly reach, which is little over half of them.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ...data.calendar import STEPS_PER_YEAR, Calendar
from ...data.settings.biology import SEXES, AgeLengthBiology
from ...data.settings.priors import Prior
from ...data.settings.regions import Regions
from ..arrays import NUMPY, Array, Namespace, Values, pick
from ..biology.growth import (
    length_at_age,
    normal_shares,
    sex_parameters,
    weight_at_length,
)
from ..biology.selectivity import Gears, Ogives, Selection
from ..kernel.system import System
from ..parameters import Parameter, quantile

# Growth further than this many sd from its mean has no chance, which keeps the matrix banded.
_REACH = 6
# With selectivity, the state leaves out the lengths that hold less than this share of an unfished
# age, and the steps of growth that have less chance than this.
_NEGLIGIBLE = 1e-9
# A sampler may leave out far more (``assessment/engine/shortcut.py``), but less if it fits sizes.
_FOR_SAMPLING, _FOR_SAMPLING_SIZES = 1e-3, 1e-6


@dataclass(frozen=True)
class AgeLength:
    biology: AgeLengthBiology
    calendar: Calendar
    regions: Regions
    gears: Gears = field(default_factory=dict)
    negligible: float = _NEGLIGIBLE

    @property
    def spawner_unit(self) -> str:
        return "eggs" if self.biology.fecundity else "kg of ripe females"

    @property
    def spawning_label(self) -> str:
        return "Egg production" if self.biology.fecundity else "Spawning output"

    @property
    def lengths(self) -> np.ndarray:
        return self.biology.lengths

    @cached_property
    def selection(self) -> Selection:
        return Selection(self.biology, self.regions, self.gears)

    @property
    def ages(self) -> int:
        return self.biology.oldest_age_months - self.biology.recruit_age_months + 1

    def coarser(self, sizes: bool) -> Self | None:
        negligible = _FOR_SAMPLING_SIZES if sizes else _FOR_SAMPLING
        return replace(self, negligible=negligible) if self.selection.selects else None

    def shape(self) -> dict[str, Any]:
        classes, bands, first_band = self.ages, 1, 1
        if self.selection.selects:
            first_band, routes = self._routes
            bands, classes = routes.shape
        sizes = {"classes": classes, "counted": classes, "bands": bands, "first_band": first_band}
        return sizes | {"harvest_time": 0, "mean_spawners": False}

    def parameters(self) -> list[Parameter]:
        b = self.biology
        listed = [
            *sex_parameters("female", b.female, b.growth_unit),
            *sex_parameters("male", b.male, b.growth_unit),
            Parameter("growth_sd_mm", "Sd of a month's growth", b.growth_sd_mm, "mm"),
            Parameter(
                "recruit_length_sd_mm", "Sd of recruits' length", b.recruit_length_sd_mm, "mm"
            ),
        ]
        return listed + self.selection.parameters()

    def system(self, xp: Namespace, values: Values, mortality: Array, arriving: Array) -> System:
        """Eggs are Σ N × maturity × fecundity over females, in the spawning months."""
        kg = [self.kg(values, sex) for sex in SEXES]
        eggs = self._eggs(kg[0])
        if not self.selection.selects:
            at_age = [self._lengths_at_age(xp, values, sex) for sex in SEXES]
            entry, selectivity = np.eye(self.ages)[0], np.ones((1, self.ages))
            weight = _mean_at_age(at_age, kg)
            fecundity = (eggs[..., None, :] * at_age[0][..., None, :, :]).sum(-1) / 2
            growth = np.ones((1, self.ages))
        else:
            first = np.arange(self.ages) == 0
            entry = self._by_class([self._recruits(xp, values, s) / 2 for s in SEXES], first)
            weight, fecundity = self._by_class(kg), self._by_class([eggs])
            chosen = self.selection.at_length(xp, values)
            selectivity = self._by_class([chosen, chosen])
            entry = entry / entry.sum(-1)[..., None]
            growth = self._growth(xp, values, SEXES[0]) + self._growth(xp, values, SEXES[1])
        return System(
            mortality=mortality[..., None],
            recruit_share=arriving,
            entry=entry,
            weight=weight,
            selectivity=selectivity,
            fecundity=fecundity[..., None, :],
            growth=growth[..., None, None, :, :],
            movement=np.ones((1, 1, 1)),
        )

    def _growth(self, xp: Namespace, values: Values, sex: str) -> Array:
        """One sex's bands. Growth past the lengths that are kept stops at the last of them."""
        matrix, routes = self.transition(xp, values, sex), self._routes[1]
        count, below = len(self.lengths), xp.cumsum(matrix, axis=-1)
        above = xp.cumsum(matrix[..., ::-1], axis=-1)[..., ::-1]
        kinds = xp.concatenate([matrix, below, above, below + above - matrix], axis=-2)
        flat = kinds.reshape((*tuple(matrix.shape)[:-2], size := 4 * count**2))
        return pick(flat, routes % size) * (1.0 * (routes // size == SEXES.index(sex)))

    def worth(self, values: Values, price: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        each = [self.kg(values, sex) * price(self.lengths) for sex in SEXES]
        if self.selection.selects:
            return self._by_class(each)
        return _mean_at_age([self._lengths_at_age(NUMPY, values, sex) for sex in SEXES], each)

    def ogives(self, values: Values) -> Ogives | None:
        mature = np.tile(self._mature[0], (len(self.regions), 1))
        return self.selection.ogives(values, None if self.biology.patterns() else mature)

    def length_shares(self, xp: Namespace, values: Values, sex: str) -> Array:
        if not self.selection.selects:
            return self._lengths_at_age(xp, values, sex) / 2
        sexes, _, lengths = np.nonzero(self._classes >= 0)
        return np.eye(len(self.lengths))[lengths] * (sexes == SEXES.index(sex))[:, None]

    def transition(self, xp: Namespace, values: Values, sex: str) -> Array:
        """P[from, to]: the normal density about L + (L∞ − L)(1 − e^−k), scaled to sum to 1."""
        linf, k = (values[f"{sex}_{key}"][..., None] for key in ("linf_mm", "k"))
        mean = linf + (self.lengths - linf) * xp.exp(-k * self._month)
        sd = values["growth_sd_mm"][..., None, None]
        return normal_shares(xp, self.lengths, mean[..., None], sd, self._reachable[sex])

    def _recruits(self, xp: Namespace, values: Values, sex: str) -> Array:
        mean = length_at_age(
            xp, values, sex, np.array([self.biology.recruit_age_months * self._month])
        )
        sd = values["recruit_length_sd_mm"][..., None]
        return normal_shares(xp, self.lengths, mean, sd, np.ones(len(self.lengths)))

    def _lengths_at_age(self, xp: Namespace, values: Values, sex: str) -> Array:
        """The share of each age in each length class, as [age, length]."""
        matrix, shares = (
            self.transition(xp, values, sex),
            self._recruits(xp, values, sex)[..., None, :],
        )
        table = 0
        for place in np.eye(self.ages):
            table = table + place[:, None] * shares
            shares = xp.matmul(shares, matrix)
        return table

    def kg(self, values: Values, sex: str) -> Array:
        return weight_at_length(values, sex, self.lengths) / 1000

    @property
    def _mature(self) -> np.ndarray:
        """The share of females, as [season, length]."""
        line = self.biology.maturity
        intercept, slope = (np.broadcast_to(x, 12)[:, None] for x in (line.intercept, line.slope))
        return NUMPY.expit(intercept + slope * self.lengths)

    def _eggs(self, female_kg: Array) -> Array:
        """One female's output, as [season, length]."""
        b = self.biology
        window = self.calendar.share_in(b.spawning_months or range(1, 13))[:, None]
        ripe = window * self._mature
        if not (f := b.fecundity):
            return ripe * female_kg[..., None, :]
        return ripe * f.eggs(self.lengths)

    def _by_class(self, by_sex: list[Array], ages: np.ndarray | None = None) -> Array:
        """Lay values by length out over sex × age × length. Other sexes and ages get zero."""
        sex, age, length = np.nonzero(self._classes >= 0)
        wanted = np.ones(len(age)) if ages is None else 1.0 * ages[age]
        return sum(each[..., length] * (wanted * (sex == i)) for i, each in enumerate(by_sex))

    @property
    def _month(self) -> float:
        """A month, in the time unit of growth."""
        return STEPS_PER_YEAR[self.biology.growth_unit] / 12

    @cached_property
    def _reachable(self) -> dict[str, np.ndarray]:
        """For each sex, which [from, to] are within reach of any likely growth."""
        found, lengths = {}, self.lengths
        reach = (
            _REACH * _extremes(self.biology.growth_sd_mm).max() + self.biology.length_step_mm / 2
        )
        for name in SEXES:
            sex = getattr(self.biology, name)
            corners = itertools.product(_extremes(sex.linf_mm), _extremes(sex.k))
            means = np.array(
                [linf + (lengths - linf) * np.exp(-k * self._month) for linf, k in corners]
            )
            means = means.clip(lengths[0], lengths[-1])[..., None]
            found[name] = 1.0 * (
                (means.min(0) - reach <= lengths) & (lengths <= means.max(0) + reach)
            )
        return found

    @cached_property
    def _plausible(self) -> tuple[np.ndarray, np.ndarray]:
        """Which [sex, age, length] and [sex, from, to] matter, under any likely growth."""
        listed, held, taken = self.parameters(), [], []
        for sex in SEXES:
            names = [f"{sex}_{key}" for key in ("linf_mm", "k", "t0")]
            names += ["growth_sd_mm", "recruit_length_sd_mm"]
            ends = {
                p.name: _extremes(p.prior or float(p.centre)) for p in listed if p.name in names
            }
            corners = dict(zip(ends, np.array([*itertools.product(*ends.values())]).T, strict=True))
            held.append(self._lengths_at_age(NUMPY, corners, sex).max(axis=0))
            taken.append(self.transition(NUMPY, corners, sex).max(axis=0))
        return _spanned(np.array(held) > self.negligible), np.array(taken) > self.negligible

    @cached_property
    def _classes(self) -> np.ndarray:
        """[sex, age, length] its place in the state, or −1."""
        held = self._plausible[0]
        return np.where(held, held.cumsum().reshape(held.shape) - 1, -1)

    @cached_property
    def _routes(self) -> tuple[int, np.ndarray]:
        """The first band, and for each [band, class] its place in [sex, kind, from, to], or −1.

        The kind is 1 for the shortest length that it can reach, 2 for the longest, and 3 for both.
        """
        (held, taken), to = self._plausible, np.arange(len(self.lengths))
        (least, most), ends = (_ends(held[:, 1:, None]), _ends(taken[:, None]))
        low, high = (each.clip(least, most) for each in ends)
        sex, age, start, end = np.nonzero(held[:, :-1, :, None] & (low <= to) & (to <= high))
        kind = (end == low[sex, age, start, 0]) + 2 * (end == high[sex, age, start, 0])
        source = self._classes[sex, age, start]
        offsets = self._classes[sex, age + 1, end] - source
        first = int(offsets.min(initial=len(self.lengths)))
        routes = np.full((offsets.max(initial=first) - first + 1, held.sum()), -1)
        routes[offsets - first, source] = ((4 * sex + kind) * len(to) + start) * len(to) + end
        return first, routes


def _ends(marked: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first and the last places that are marked, along a last axis that is kept."""
    first = marked.argmax(-1, keepdims=True)
    return first, marked.shape[-1] - 1 - marked[..., ::-1].argmax(-1, keepdims=True)


def _spanned(marked: np.ndarray) -> np.ndarray:
    """Everything from the first to the last that is marked, along the last axis."""
    (first, last), places = _ends(marked), np.arange(marked.shape[-1])
    return (first <= places) & (places <= last)


def _extremes(value: float | Prior) -> np.ndarray:
    return (
        quantile(value, np.array([1e-4, 1 - 1e-4]))
        if isinstance(value, Prior)
        else np.array([value])
    )


def _mean_at_age(at_age: list[Array], by_length: list[Array]) -> Array:
    """The mean over lengths and the two sexes."""
    female, male = ((p * x[..., None, :]).sum(-1) for p, x in zip(at_age, by_length, strict=True))
    return (female + male) / 2
