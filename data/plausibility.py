"""Warnings of inputs that are allowed, but look like a slip of units."""

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from .biology import SEXES, Biology
from .calendar import STEPS_PER_YEAR, Step
from .priors import Prior
from .schema import Settings

# What is usual in short-lived species. Rates are for a year.
_MORTALITY, _GROWTH = (0.8, 7.0), (0.5, 8.0)
_RECRUIT_G, _ADULT_G, _ADULT_MM = (0.2, 1000.0), (1.0, 20_000.0), (10.0, 2000.0)
# A value so many times most others is more likely a code or a slip than a record.
_OUTLYING = 30
_UNIT_WORDS = {"kg": "kgs?|kilo(gram)?s?", "t": "t|mt|tonnes?|tons?", "lb": "lbs?|pounds?"}


def _typical(value: Any) -> float | None:
    """A number, or about the middle of its prior."""
    if not isinstance(value, Prior):
        return value
    return sum(value.bounds) / 2 if value.prior == "uniform" else value.median or value.mean


def _rate(
    key: str, shown: float, rate: float, per: Step, usual: tuple[float, float], unit_key: str
) -> Iterator[str]:
    low, high = usual
    if low <= (yearly := rate * STEPS_PER_YEAR[per]) <= high:
        return
    fits = [step for step, count in STEPS_PER_YEAR.items() if low <= rate * count <= high]
    best = min(fits, key=lambda step: abs(math.log(rate * STEPS_PER_YEAR[step] / 2)), default="")
    yield (
        f"{key} = {shown:g} for a {per} is a rate of {yearly:.2g} a year, where {low:g} to "
        f"{high:g} is usual. "
        + (f'If it is for a {best}, set {unit_key} = "{best}".' if best else "Check its unit.")
    )


def _size(
    what: str, value: float | None, usual: tuple[float, float], unit: str, slip: str
) -> Iterator[str]:
    if value and not usual[0] <= value <= usual[1]:
        yield f"{what} {value:.3g} {unit}, where {usual[0]:g} to {usual[1]:,g} is usual. {slip}"


def biology_doubts(settings: Settings) -> Iterator[str]:
    biology: Biology = settings.biology
    if mortality := _typical(biology.natural_mortality):
        key = "biology.natural_mortality"
        yield from _rate(key, mortality, mortality, biology.rates_per, _MORTALITY, "rates_per")
    per, given = biology.growth_unit, dict(biology)
    if (rho := _typical(given.get("growth_rho"))) and rho < 1:
        yield from _rate("biology.growth_rho", rho, -math.log(rho), per, _GROWTH, "growth_per")
    weight, slip = _typical(given.get("recruit_weight_g")), "Give it in grams, not kg or mg."
    yield from _size("biology.recruit_weight_g is", weight, _RECRUIT_G, "g", slip)
    for name in SEXES:
        if (sex := given.get(name)) is None:
            continue
        k, linf, a, b = (_typical(x) for x in (sex.k, sex.linf_mm, sex.weight_a, sex.weight_b))
        if k:
            yield from _rate(f"biology.{name}.k", k, k, per, _GROWTH, "growth_per")
        slip = "Give it in mm, not cm."
        yield from _size(f"biology.{name}.linf_mm is", linf, _ADULT_MM, "mm", slip)
        if linf and a and b and b < 20:
            slip = "Give weight_a and weight_b for a weight in grams and a length in mm."
            yield from _size(f"A full-grown {name} weighs", a * linf**b, _ADULT_G, "g", slip)


def unit_doubt(file: str, header: str, unit: str) -> Iterator[str]:
    words = re.split(r"[\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).lower())
    named = [u for u, form in _UNIT_WORDS.items() if any(re.fullmatch(form, w) for w in words)]
    if len(named) == 1 and unit not in named:
        yield (
            f"{file}: the header '{header}' says {named[0]}, but the column is read as {unit}. If "
            f'the header is right, set unit = "{named[0]}".'
        )


def outlying(values: np.ndarray) -> np.ndarray:
    """Which values are far above nine in ten of those that are above zero."""
    some = values[values > 0]
    return values > (_OUTLYING * np.quantile(some, 0.9) if len(some) > 10 else np.inf)
