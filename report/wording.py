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
    if scenario.get("effort_pattern"):
        parts.append("its own seasonal pattern")
    if isinstance(growth := scenario.get("fishing_power_growth"), Mapping):
        parts.append(f"yearly growth in fishing power drawn from {Prior(**growth)}")
    elif growth is not None:
        parts.append(f"fishing power changes by {100 * growth:+g}% a year")
    parts += [_closure(closure, effort_unit) for closure in scenario.get("closure", ())]
    text = "; ".join(parts)
    return f"{text[0].upper()}{text[1:]}."


def has_trigger(scenario: Mapping[str, Any]) -> bool:
    closures = scenario.get("closure", ())
    return any("after_effort" in each or "below_catch_rate_kg" in each for each in closures)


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


def _closure(closure: Mapping[str, Any], unit: str) -> str:
    def months(key: str) -> str:
        return listed(MONTHS[month - 1][:3] for month in closure[key])

    when = f"in {months('months')}" if closure.get("months") else "for the rest of the year"
    if "after_effort" in closure:
        return f"closed {when} once effort reaches {exact(closure['after_effort'])} {unit}"
    if "below_catch_rate_kg" in closure:
        watched = f" in any of {months('watch_months')}" if closure.get("watch_months") else ""
        rate = exact(closure["below_catch_rate_kg"])
        return f"closed {when} if the catch rate falls below {rate} kg{watched}"
    moved = closure.get("effort_moved", 1)
    share = {0: "none of ", 1: ""}.get(moved, f"{100 * moved:g}% of ")
    return f"closed {when}, with {share}that fishing moved to the open months"
