"""A recruit's size, price and natural mortality at any age, for each draw of the parameters."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.special import ndtr

from ...data.analyses.per_recruit import PerRecruitSettings
from ...data.calendar import STEPS_PER_YEAR, Step
from ...data.errors import InputError
from ...data.settings.biology import SEXES
from ...data.settings.priors import Prior
from ...models.arrays import NUMPY
from ...models.biology.growth import length_at_age, weight_at_length
from ...models.parameters import centre, draw, quantile
from ...models.random_streams import stream


class AtAge(NamedTuple):
    """Each is [draw, age]. ``worth`` is grams of yield and, with prices, value, before those."""

    length: np.ndarray
    mortality: np.ndarray  # a month
    worth: np.ndarray


def per_month(unit: Step) -> float:
    """How many of a time unit there are in a month."""
    return STEPS_PER_YEAR[unit] / 12


def quantities(settings: PerRecruitSettings) -> dict[str, Any]:
    """Every number or prior that growth, mortality and prices need, by name."""
    b = settings.biology
    grades = settings.economics.ordered if settings.economics else []
    return {
        "natural_mortality": b.natural_mortality,
        "mortality_decline_per_mm": b.mortality_decline_per_mm,
        **{f"{sex}_{key}": value for sex in SEXES for key, value in getattr(b, sex)},
        **{f"price_{i}": grade.price_per_kg for i, grade in enumerate(grades, start=1)},
    }


def uncertain(settings: PerRecruitSettings) -> list[str]:
    """The names of the quantities that are priors."""
    return [name for name, value in quantities(settings).items() if isinstance(value, Prior)]


def correlated(settings: PerRecruitSettings) -> list[str]:
    """The sexes whose L∞ and k are both priors."""
    return [sex for sex in SEXES if {f"{sex}_linf_mm", f"{sex}_k"} <= set(uncertain(settings))]


@dataclass(frozen=True, eq=False)
class Animals:
    """The parameters, in the units of the settings, with one value a draw."""

    settings: PerRecruitSettings
    values: dict[str, np.ndarray]

    @classmethod
    def central(cls, settings: PerRecruitSettings) -> Self:
        """One draw, with each prior at its median."""
        return cls(settings, {k: np.array([centre(v)]) for k, v in quantities(settings).items()})

    @classmethod
    def drawn(cls, settings: PerRecruitSettings, count: int) -> Self:
        """Draws from the priors. A Gaussian copula ties each sex's L∞ to its k."""
        given, seed, rho = quantities(settings), settings.seed, settings.biology.growth_correlation
        values = {name: draw(each, stream(seed, name), (count,)) for name, each in given.items()}
        for sex in correlated(settings):
            first, other = stream(seed, f"{sex} growth").standard_normal((2, count))
            for key, z in (("linf_mm", first), ("k", rho * first + np.sqrt(1 - rho**2) * other)):
                values[f"{sex}_{key}"] = quantile(given[f"{sex}_{key}"], ndtr(z))
        return cls(settings, values)

    def __len__(self) -> int:
        return len(self.values["natural_mortality"])

    def take(self, rows: slice) -> Self:
        return replace(self, values={name: each[rows] for name, each in self.values.items()})

    @property
    def units(self) -> dict[str, str]:
        """The measures of the catch, in the order of ``AtAge.worth``."""
        prices = self.settings.economics
        return {"yield": "g"} | ({"value": prices.currency} if prices else {})

    def size(self, sex: str, months: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Length in mm and weight in grams, as [draw, age]."""
        ages = months * per_month(self.settings.biology.growth_unit)
        length = length_at_age(NUMPY, self.values, sex, ages)
        return length, weight_at_length(self.values, sex, length)

    def at_age(self, sex: str, months: np.ndarray) -> AtAge:
        """M = g e^(−uL), and value = weight × the price of the grade. Below every grade it is 0."""
        values, (length, grams) = self.values, self.size(sex, months)
        at_zero = values["natural_mortality"] * per_month(self.settings.biology.rates_per)
        mortality = at_zero[:, None] * np.exp(-values["mortality_decline_per_mm"][:, None] * length)
        worth = [grams]
        if prices := self.settings.economics:
            price = np.zeros_like(grams)
            for i, grade in enumerate(prices.ordered, start=1):
                size = length if grade.from_g is None else grams
                price = np.where(size >= grade.edge, values[f"price_{i}"][:, None], price)
            worth.append(price * grams / 1000)
        return AtAge(length, mortality, np.stack(worth))


def mean_survival(total: np.ndarray) -> np.ndarray:
    """(1 − e^−Z) / Z: the mean number alive in a step, for each one at its start."""
    total = np.maximum(total, 1e-300)
    return -np.expm1(-total) / total


def refuse_empty(measures: list[str], amounts: np.ndarray) -> None:
    """Raise unless each measure's amounts are all above zero, so that there is a best."""
    remedies = {
        "yield": "growth, weights, mortality and selectivity, and their time units",
        "value": "that the animals live to reach a grade with a price",
        "eggs": "maturity, fecundity and spawning_months",
    }
    for measure, each in zip(measures, amounts, strict=True):
        if not (np.isfinite(each) & (each > 0)).all():
            raise InputError(
                f"The settings give no {measure} per recruit, or too much to count. "
                f"Check {remedies[measure]}."
            )
