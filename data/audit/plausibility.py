"""Warnings of inputs that are allowed, but look like a slip of units."""

import math
from collections.abc import Iterator
from typing import Any

from ..calendar import STEPS_PER_YEAR, Step
from ..doubts import Doubt
from ..settings.biology import SEXES, Biology
from ..settings.priors import Prior
from ..settings.schema import Settings

# What is usual in short-lived species. Rates are for a year.
_MORTALITY, _GROWTH = (0.8, 7.0), (0.5, 8.0)
_RECRUIT_G, _ADULT_G, _ADULT_MM = (0.2, 1000.0), (1.0, 20_000.0), (10.0, 2000.0)
# The M in one step above which it is too long. Yearly steps are usual for longer-lived stocks.
_LONG_STEP = {"quarter": 0.5, "year": 1.0}


def _typical(value: Any) -> float | None:
    """A number, or about the middle of its prior."""
    if not isinstance(value, Prior):
        return value
    return sum(value.bounds) / 2 if value.prior == "uniform" else value.median or value.mean


def _rate(
    key: str, shown: float, rate: float, per: Step, usual: tuple[float, float], unit_key: str
) -> Iterator[Doubt]:
    low, high = usual
    if low <= (yearly := rate * STEPS_PER_YEAR[per]) <= high:
        return
    fits = [step for step, count in STEPS_PER_YEAR.items() if low <= rate * count <= high]
    best = min(fits, key=lambda step: abs(math.log(rate * STEPS_PER_YEAR[step] / 2)), default="")
    yield Doubt(
        key,
        f"{key} = {shown:g} for a {per} is a rate of {yearly:.2g} a year, where {low:g} to "
        f"{high:g} is usual. "
        + (f'If it is for a {best}, set {unit_key} = "{best}".' if best else "Check its unit."),
    )


def _size(
    key: str, value: float | None, usual: tuple[float, float], unit: str, slip: str, what: str = ""
) -> Iterator[Doubt]:
    if value and not usual[0] <= value <= usual[1]:
        size = f"{what or f'{key} is'} {value:.3g} {unit}"
        yield Doubt(key, f"{size}, where {usual[0]:g} to {usual[1]:,g} is usual. {slip}")


def step_doubts(settings: Settings) -> Iterator[Doubt]:
    """A step counts its biomass, and takes its catch, before any of its animals die or grow."""
    if settings.by_production:
        return
    biology, step = settings.biology, settings.time.step
    given = _typical(biology.natural_mortality)
    usual = settings.defaults.natural_mortality_a_year.arguments[0]
    yearly = given * STEPS_PER_YEAR[biology.rates_per] if given else usual
    if yearly / STEPS_PER_YEAR[step] <= _LONG_STEP.get(step, math.inf):
        return
    yield Doubt(
        "time.step",
        f"With M of {yearly:.2g} a year, {-math.expm1(-yearly / STEPS_PER_YEAR[step]):.0%} of the "
        f'animals die within one step of a {step}. So step = "{step}" overstates biomass and BMSY, '
        'perhaps severalfold, and understates F. Set step = "month" in [time]. If your tables have '
        f"a row a {step}, keep them, and add annual_pattern = [{', '.join(['1'] * 12)}] to "
        "[catch], or better, each month's usual share of the catch.",
    )


def biology_doubts(settings: Settings) -> Iterator[Doubt]:
    if settings.by_production:
        return
    biology: Biology = settings.biology
    if mortality := _typical(biology.natural_mortality):
        key = "biology.natural_mortality"
        yield from _rate(key, mortality, mortality, biology.rates_per, _MORTALITY, "rates_per")
    per, given = biology.growth_unit, dict(biology)
    if (rho := _typical(given.get("growth_rho"))) and rho < 1:
        yield from _rate("biology.growth_rho", rho, -math.log(rho), per, _GROWTH, "growth_per")
    weight, slip = _typical(given.get("recruit_weight_g")), "Give it in grams, not kg or mg."
    yield from _size("biology.recruit_weight_g", weight, _RECRUIT_G, "g", slip)
    for name in SEXES:
        if (sex := given.get(name)) is None:
            continue
        k, linf, a, b = (_typical(x) for x in (sex.k, sex.linf_mm, sex.weight_a, sex.weight_b))
        if k:
            yield from _rate(f"biology.{name}.k", k, k, per, _GROWTH, "growth_per")
        slip = "Give it in mm, not cm."
        yield from _size(f"biology.{name}.linf_mm", linf, _ADULT_MM, "mm", slip)
        if linf and a and b and b < 20:
            slip = "Give weight_a and weight_b for a weight in grams and a length in mm."
            key, what = f"biology.{name}.weight_a", f"A full-grown {name} weighs"
            yield from _size(key, a * linf**b, _ADULT_G, "g", slip, what)
