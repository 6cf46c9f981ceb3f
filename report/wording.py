"""Numbers, probabilities and scenarios, as people read them."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from ..data.calendar import MONTHS
from ..data.priors import Prior

MISSING = "n/a"


def number(value: float) -> str:
    """Three significant figures."""
    if not math.isfinite(value):
        return MISSING
    value = float(f"{value:.3g}") + 0.0
    size = abs(value)
    for scale, word in ((1e9, "billion"), (1e6, "million")):
        if scale <= size < 1000 * scale:
            return f"{number(value / scale)} {word}"
    if 100 <= size < 1e6 or not size:
        return f"{value:,.0f}"
    return f"{value:#.3g}" if 1e-3 <= size < 100 else f"{value:.2e}"


def ratio(value: float) -> str:
    return f"{value:.2f}" if abs(value) < 100 else number(value)


def change(value: float) -> str:
    """A percent change with its sign, to two significant figures if it is small."""
    if abs(value) < 0.0005:
        return "0%"
    decimals = min(3, max(0, 1 - math.floor(math.log10(abs(value)))))
    return f"{value:+,.{decimals}f}%"


def exact(value: float) -> str:
    """A number that the user gave, and that is not to be rounded."""
    return f"{value:,.10g}"


def percent(share: float, draws: int) -> str:
    """A share of draws. It claims no more certainty than 1%, or than one draw in ``draws``."""
    least = min(math.ceil(100 / draws), 50)
    if share < least / 100:
        return f"<{least}%"
    return f">{100 - least}%" if share > 1 - least / 100 else f"{share:.0%}"


def estimate(values: np.ndarray, show: Callable[[float], str] = number) -> tuple[str, str]:
    """The median, and the 90% interval, which is empty if its ends read the same."""
    values = values[np.isfinite(values)]
    if not values.size:
        return MISSING, ""
    low, middle, high = np.quantile(values, (0.05, 0.5, 0.95))
    same = show(low) == show(high)
    return show(middle), "" if same else f"{show(low)} to {show(high)}"


def listed(words: Iterable[str]) -> str:
    *first, last = words
    return f"{', '.join(first)} and {last}" if first else last


def sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:]}."


def step_name(steps_per_year: int) -> str:
    return {52: "week", 12: "month", 4: "quarter"}.get(steps_per_year, "step")


def year_spans(years: np.ndarray) -> str:
    """Such as ``1990 to 1993 and 1998``."""
    runs = np.split(years, np.flatnonzero(np.diff(years) > 1) + 1)
    return listed(f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def unit_of(attrs: Mapping[Any, Any]) -> str:
    """A variable's unit, which is empty for a ratio."""
    return "" if attrs.get("units", "1") == "1" else str(attrs["units"])


def titled(attrs: Mapping[Any, Any]) -> str:
    """A variable's long name with its unit."""
    return attrs["long_name"] + f" ({unit_of(attrs)})" * bool(unit_of(attrs))


def scenario_in_words(scenario: Mapping[str, Any], effort_unit: str) -> str:
    """What a scenario does, from its entry in a projection's ``scenarios`` attribute."""
    kinds = {
        "effort": ("effort", f" {effort_unit}"),
        "catch_t": ("catch", " t"),
        "fishing_mortality": ("F", ""),
    }
    key = next(key for key in kinds if key in scenario)
    parts = [_level(scenario[key], *kinds[key])]
    if (prices := scenario.get("uptake")) is not None:
        paths = listed(_price(prices, what) for what in ("prawn", "fuel"))
        parts.append(f"only part of that is taken up, with {paths}")
    if scenario.get("effort_pattern"):
        parts.append("its own seasonal pattern")
    if isinstance(growth := scenario.get("fishing_power_growth"), Mapping):
        parts.append(f"yearly growth in fishing power drawn from {Prior(**growth)}")
    elif growth is not None:
        parts.append(f"fishing power changes by {100 * growth:+g}% a year")
    parts += [closure_in_words(closure, effort_unit) for closure in scenario.get("closure", ())]
    return sentence("; ".join(parts))


def is_trigger(closure: Mapping[str, Any]) -> bool:
    return "after_effort" in closure or "below_catch_rate_kg" in closure


def _price(prices: Mapping[str, Any], what: str) -> str:
    if path := prices.get(f"{what}_price"):
        return f"{what} prices by year of {', '.join(map(exact, path))}"
    if growth := prices.get(f"{what}_price_growth"):
        return (
            f"{what} prices {'rising' if growth > 0 else 'falling'} {100 * abs(growth):g}% a year"
        )
    return f"steady {what} prices"


def _level(level: Any, what: str, unit: str) -> str:
    if isinstance(level, Mapping):
        return "; ".join(f"fleet {name}: {_level(own, what, unit)}" for name, own in level.items())
    if isinstance(level, str):
        return f"{what} at its recent mean" if level == "recent" else f"{what} at {level.upper()}"
    totals = [float(np.sum(year)) for year in (level if isinstance(level, list) else [level])]
    if not any(totals):
        return "no fishing"
    if len(set(totals)) == 1:
        return f"{what} of {exact(totals[0])}{unit} a year"
    first = ", ".join(map(exact, totals[:-1]))
    return f"{what} by year of {first}, then {exact(totals[-1])}{unit} a year"


def closure_in_words(closure: Mapping[str, Any], unit: str) -> str:
    def months(key: str) -> str:
        return listed(MONTHS[month - 1][:3] for month in closure[key])

    regions, share = closure.get("regions"), closure.get("share", 1)
    text = f"region{'s' * (len(regions) > 1)} {listed(regions)} closed" if regions else "closed"
    text += f" {100 * share:g}% of the time" * (share < 1)
    if closure.get("months"):
        text += f" in {months('months')}"
    else:
        text += " for the rest of the year" if is_trigger(closure) else " all year"
    if "after_effort" in closure:
        text += f" once effort reaches {exact(closure['after_effort'])} {unit}"
    elif "below_catch_rate_kg" in closure:
        whose = f" of {closure.get('watch_species')}" * ("watch_species" in closure)
        text += f" if the catch rate{whose} falls below {exact(closure['below_catch_rate_kg'])} kg"
        text += f" in any of {months('watch_months')}" if closure.get("watch_months") else ""
    if is_trigger(closure) and not regions:
        return text
    moved = closure.get("effort_moved", 1)
    part = {0: "none of ", 1: ""}.get(moved, f"{100 * moved:g}% of ")
    to = "elsewhere" if regions else "to the open " + ("months" if share == 1 else "times")
    return f"{text}, with {part}that fishing moved {to}"


def trigger_in_words(closure: Mapping[str, Any]) -> str:
    """A trigger in a few words, for an axis."""
    where = ", ".join(closure.get("regions") or ["all"])
    if "after_effort" in closure:
        return f"{where} at effort {exact(closure['after_effort'])}"
    return f"{where} below {exact(closure['below_catch_rate_kg'])} kg"
