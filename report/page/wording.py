"""Numbers, probabilities and settings, as people read them."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from pydantic import BaseModel

from ...data.settings.priors import Prior
from ...data.words import listed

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


def money(value: float, currency: str) -> str:
    """Such as "−$1.20 million", or "1.20 million AUD"."""
    sign, amount = "−" if value < 0 else "", number(abs(value))
    return f"{sign}{amount} {currency}" if currency[-1].isalpha() else f"{sign}{currency}{amount}"


def formatted(value: float, form: str) -> str:
    return f"{value:{form}}" if math.isfinite(value) else MISSING


def ratio(value: float) -> str:
    return f"{value:.2f}" if abs(value) < 100 else number(value)


def proportion(value: float) -> str:
    """A share of something, which is not a probability."""
    return f"{value:.1%}"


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
    if show is number and len(values) > 1 and 1000 <= low < 1e6 and np.isclose(low, high, 1e-9):
        return f"{middle:,.0f}", ""  # It was set, as an effort is, and not estimated.
    if 0 < abs(low) < 1000 and show(high).endswith("illion"):
        return show(middle), f"about 0 to {show(high)}"  # "3 to 2 million" reads as 3 million.
    if show is number and high >= 100 > abs(low):
        return show(middle), f"{low:z.0f} to {show(high)}"  # Decimals would be false precision.
    same = show(low) == show(high)
    return show(middle), "" if same else f"{show(low)} to {show(high)}"


def sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:]}."


def plural(noun: str, count: float) -> str:
    return noun if count == 1 else f"{noun}s"


def counted(count: float, noun: str) -> str:
    """Such as "1 year" or "3 years"."""
    return f"{exact(count)} {plural(noun, count)}"


def with_aside(text: str, aside: str) -> str:
    """The text, followed by the aside in brackets if there is one."""
    return f"{text} ({aside})" if aside else text


def in_draws(share: float, draws: int) -> str:
    """Such as " in 12% of draws", to end a clause. It is empty if there is only one draw."""
    return f" in {percent(share, draws)} of draws" if draws > 1 else ""


def scenario_title(name: object) -> str:
    """A bare number would not read as a panel's title."""
    return f"Scenario {name}" if str(name).isdigit() else str(name)


def step_name(steps_per_year: int) -> str:
    return {52: "week", 12: "month", 4: "quarter"}.get(steps_per_year, "step")


def year_spans(years: np.ndarray) -> str:
    """Such as ``1990 to 1993 and 1998``."""
    runs = np.split(years, np.flatnonzero(np.diff(years) > 1) + 1)
    return listed(f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def unit_of(attrs: Mapping[Any, Any]) -> str:
    """A variable's unit, which is empty for a ratio."""
    return "" if attrs.get("units", "1") == "1" else str(attrs["units"])


def with_unit(label: str, unit: str, otherwise: str = "") -> str:
    """``otherwise`` stands in for the unit of a pure number."""
    return with_aside(label, otherwise if unit in ("", "1") else unit)


def titled(attrs: Mapping[Any, Any], otherwise: str = "") -> str:
    """A variable's long name with its unit."""
    return with_unit(attrs["long_name"], unit_of(attrs), otherwise)


def in_brief(value: Any) -> str:
    """A setting, much as the stock file gives it."""
    match value:
        case Prior():
            return str(value)
        case BaseModel() | dict():
            given = {key: each for key, each in dict(value).items() if each not in (None, (), [])}
            return "; ".join(f"{key} = {_nested(each)}" for key, each in given.items())
        case tuple() | list():
            return f"[{', '.join(map(_nested, value))}]"
        case bool():
            return str(value).lower()
        case float():
            return f"{value:.10g}"
    return str(value)


def _nested(value: Any) -> str:
    table = isinstance(value, BaseModel | dict) and not isinstance(value, Prior)
    return f"({in_brief(value)})" if table else in_brief(value)
