"""The Deriso-Schnute delay-difference structure: two classes, numbers and biomass.

With survival s, the recursion

    B[t] = (1 + ρ) s[t−1] B[t−1] − ρ s[t−1] s[t−2] B[t−2] − ρ s[t−1] w_{r−1} R[t−1] + w_r R[t]

is the same as the first-order pair

    N[t] = s N[t−1] + R[t],    B[t] = s (ρ B[t−1] + (w_r − ρ w_{r−1}) N[t−1]) + w_r R[t].
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...data.calendar import STEPS_PER_YEAR, Calendar
from ...data.errors import InputError
from ...data.settings.biology import SEXES, DelayDifferenceBiology
from ...data.settings.regions import Regions
from ..arrays import Array, Namespace, Values
from ..biology.growth import length_at_age, sex_parameters, weight_at_length
from ..biology.selectivity import Gears
from ..kernel.system import System
from ..parameters import Parameter, centre

SHAPE: dict[str, Any] = {"classes": 2, "bands": 2, "first_band": 0, "counted": 1}
SHAPE |= {"harvest_time": 0, "mean_spawners": True}


def two_classes(
    mortality: Array, arriving: Array, rho: Array, recruit_g: Array, gain_g: Array, eggs: np.ndarray
) -> System:
    """The pair above as the kernel's arrays. ``eggs[season|1]`` is one animal's spawning output."""
    # Band 0 keeps a class, and band 1 turns numbers into biomass.
    growth = (
        np.array([[[[1.0, 0], [0, 0]]]])
        + np.array([[0, 1.0], [0, 0]]) * rho[..., None, None, None, None]
        + np.array([[0, 0], [1e-3, 0]]) * gain_g[..., None, None, None, None]
    )
    return System(
        mortality=mortality[..., None],
        recruit_share=arriving,
        entry=np.array([1.0, 0]) + np.array([0, 1e-3]) * recruit_g[..., None],
        weight=np.array([0, 1.0]),
        selectivity=np.ones((1, 2)),
        fecundity=eggs[:, None, None] * np.array([1.0, 0]),
        growth=growth,
        movement=np.ones((1, 1, 1)),
    )


@dataclass(frozen=True)
class DelayDifference:
    biology: DelayDifferenceBiology
    calendar: Calendar
    regions: Regions
    gears: Gears = field(default_factory=dict)

    spawner_unit = "females"
    spawning_label = "Spawning output"

    def shape(self) -> dict[str, Any]:
        return SHAPE | {"harvest_time": 0.5 * (self.biology.catch_taken == "middle")}

    def parameters(self) -> list[Parameter]:
        b = self.biology
        if b.female and b.male:
            return [
                *sex_parameters("female", b.female, b.growth_unit),
                *sex_parameters("male", b.male, b.growth_unit),
            ]
        rho, at, before = b.growth_rho, b.recruit_weight_g, b.pre_recruit_weight_g
        assert rho is not None and at is not None and before is not None
        return [
            Parameter("growth_rho", "Growth coefficient ρ", rho, bounds=(0, 1)),
            Parameter("recruit_weight_g", "Weight at recruitment", at, "g"),
            Parameter("pre_recruit_weight_g", "Weight before recruitment", before, "g"),
        ]

    def system(self, xp: Namespace, values: Values, mortality: Array, arriving: Array) -> System:
        """Spawners are ½ Σ θ N (1 − e^−Z)/Z, where θ is the share that spawn in each step."""
        rho, recruit_g, gain_g = self.ford(xp, values, mortality)
        pattern = self.biology.spawning_pattern
        theta = self.biology.spawning_share * (
            self.calendar.by_season(pattern) if pattern else np.ones(1)
        )
        return two_classes(mortality, arriving, rho, recruit_g, gain_g, theta / 2)

    def worth(self, values: Values, price: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        raise InputError("A delay-difference model has no lengths to price. Give price_per_kg.")

    def ogives(self, values: Values) -> None:
        return None

    def ford(self, xp: Namespace, values: Values, mortality: Array) -> tuple[Array, Array, Array]:
        """ρ, w_r and the gain w_r − ρ w_{r−1} for one step, where w[a + 1] = gain + ρ w[a]."""
        if self.biology.growth_rho is None:
            return self._from_sexes(xp, values, mortality)
        rho, recruit_g = values["growth_rho"], values["recruit_weight_g"]
        gain_g = recruit_g - rho * values["pre_recruit_weight_g"]
        per = self.biology.growth_unit
        if per == self.calendar.step:
            return rho, recruit_g, gain_g
        rho = xp.minimum(rho, 1 - 1e-9)
        step_rho = rho ** (STEPS_PER_YEAR[per] / self.calendar.steps_per_year)
        return step_rho, recruit_g, gain_g * (1 - step_rho) / (1 - rho)

    def _from_sexes(
        self, xp: Namespace, values: Values, mortality: Array
    ) -> tuple[Array, Array, Array]:
        """The Ford curve with the sexes' mean w_r, w∞ and unfished biomass per recruit.

        It has Σ s^a (w∞ − w[a]) = (w∞ − w_r) / (1 − ρ s), which is solved for ρ.
        """
        b = self.biology
        assert b.female and b.male and b.recruit_age_months
        per_step = STEPS_PER_YEAR[b.growth_unit] / self.calendar.steps_per_year
        slowest = min(centre(b.female.k), centre(b.male.k)) * per_step
        steps = np.arange(min(math.ceil(20 / slowest), 5000) + 2)
        ages = b.recruit_age_months / 12 * STEPS_PER_YEAR[b.growth_unit] + steps * per_step
        female, male = (
            weight_at_length(values, sex, length_at_age(xp, values, sex, ages)) for sex in SEXES
        )
        weights = (female + male) / 2
        first, last = weights[..., 0], weights[..., -1]
        to_gain = ((last[..., None] - weights) * xp.exp(-mortality[..., None] * steps)).sum(-1)
        rho = (1 - (last - first) / to_gain) * xp.exp(mortality)
        return rho, first, last * (1 - rho)
