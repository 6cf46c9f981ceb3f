"""Scenarios, closures and cases, in words."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ...data.calendar import MONTHS
from ...data.settings.management import BEST_NPV
from ...data.settings.priors import Prior
from ...data.words import listed
from ..page.wording import counted, exact, plural, sentence, with_aside
from .procedure_words import OPTIMA, errors_in_words, procedure_in_words, stress_in_words

_LEVELS = {"recent": "its recent mean", "recent_max": "its recent maximum"} | OPTIMA
_LEVELS["target"] = "the level that holds the target"


def scenario_in_words(scenario: Mapping[str, Any], effort_unit: str) -> str:
    """What a scenario does, from its entry in a projection's ``scenarios`` attribute."""
    kinds = {
        "effort": ("effort", f" {effort_unit}"),
        "catch_t": ("catch", " t"),
        "fishing_mortality": ("F", ""),
    }
    key = next(key for key in kinds if key in scenario)
    parts = [_level(scenario[key], *kinds[key])]
    if reach := scenario.get("reach"):
        parts[0] = (
            f"the most {kinds[key][0]} that has the stock at its target in "
            f"{counted(reach['years'], 'year')}, with a {reach.get('chance', 0.5):.0%} chance"
        )
    if share := scenario.get("fractile"):
        what = "the first year's catch with " if key == "fishing_mortality" else ""
        parts[0] = f"the {100 * share:g}% fractile of {what}{parts[0]}"
    if procedure := scenario.get("procedure"):
        parts[0] += f" {procedure_in_words(procedure)}"
    parts += _path_limits(scenario.get("path", {}), effort_unit)
    if (prices := scenario.get("uptake")) is not None:
        paths = listed(_price(prices, what) for what in ("prawn", "fuel"))
        parts.append(f"only part of that is taken up, with {paths}")
    if (share := scenario.get("share_fished")) is not None:
        parts.append(_share_fished(share))
    parts += [*_conditions(scenario, effort_unit), errors_in_words(scenario.get("errors", {}))]
    return sentence("; ".join(filter(None, [*parts, *stress_in_words(scenario.get("stress", {}))])))


def _path_limits(path: Mapping[str, Any], effort_unit: str) -> Iterator[str]:
    if least := path.get("min_level"):
        yield f"at least {exact(least)} {effort_unit}"
    changes = {word: path.get(f"max_{word}") for word in ("rise", "fall")}
    if changes := [f"a {k} of {100 * x:g}%" for k, x in changes.items() if x is not None]:
        yield f"at most {' or '.join(changes)} a year"
    if risk := path.get("max_risk"):
        yield f"at most a {100 * risk:g}% risk of biomass below the limit in any year"


def case_in_words(case: Mapping[str, Any]) -> str:
    """How a case of the reference points differs from the usual one."""
    parts = []
    if (days := case.get("days_per_vessel")) is not None:
        parts.append(f"days a vessel of {_amount(days)}")
    if (multiple := case.get("days_multiple", 1)) != 1:
        parts.append(f"each vessel fishes {exact(multiple)} times the days")
    parts += _conditions({key: value for key, value in case.items() if value}, "")
    return sentence("; ".join(parts) or "the usual pattern of effort, costs and fishing power")


def _conditions(given: Mapping[str, Any], effort_unit: str) -> Iterator[str]:
    """What scenarios and cases have in common."""
    if (pattern := given.get("effort_pattern")) == "best":
        yield "the best seasonal pattern"
    elif isinstance(pattern, Mapping):
        yield f"its own pattern of effort, in {listed(pattern)}"
    elif pattern:
        yield "its own seasonal pattern"
    trends = {"fishing_power": ("fishing power", "changes"), "cost": ("variable costs", "change")}
    for key, (what, changes) in trends.items():
        if isinstance(growth := given.get(f"{key}_growth"), Mapping):
            yield f"yearly growth in {what} drawn from {Prior(**growth)}"
        elif growth is not None:
            yield f"{what} {changes} by {100 * growth:+g}% a year"
    yield from (closure_in_words(closure, effort_unit) for closure in given.get("closure", ()))
    yield from covariates_in_words(given)


def covariates_in_words(given: Mapping[str, Any]) -> Iterator[str]:
    words = {"resampled": "as in past years", "mean": "at its mean"}
    words |= {each: f"as in its {each} year" for each in ("lowest", "highest")}
    for name, values in given.get("covariates", {}).items():
        each = values if isinstance(values, list) else [values]
        *first, last = (words[x] if isinstance(x, str) else f"at {exact(x)}" for x in each)
        yield f"{name} " + (f"{', '.join(first)} by year, and then {last}" if first else last)


def _amount(value: Any) -> str:
    """A number, a prior, or a table of them by region."""
    if not isinstance(value, Mapping):
        return exact(value)
    if "prior" in value:
        return str(Prior(**value))
    return listed(f"{_amount(each)} in {region}" for region, each in value.items())


def _share_fished(share: Any) -> str:
    if isinstance(share, Mapping):
        return f"the share of it fished each year is drawn from {Prior(**share)}"
    if share == "recent":
        return "the share of it fished varies as in recent years"
    return f"{100 * share:g}% of it is fished"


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
    if level == BEST_NPV:
        return "the effort by year with the greatest expected NPV"
    if isinstance(level, str):
        return f"{what} at {_LEVELS[level]}"
    totals = [float(np.sum(year)) for year in (level if isinstance(level, list) else [level])]
    if not any(totals):
        return "no fishing"
    if len(set(totals)) == 1:
        return f"{what} of {exact(totals[0])}{unit} a year"
    first = ", ".join(map(exact, totals[:-1]))
    return f"{what} by year of {first}, then {exact(totals[-1])}{unit} a year"


def closure_in_words(closure: Mapping[str, Any], unit: str) -> str:
    regions, share = closure.get("regions"), closure.get("share", 1)
    apart, trigger = closure.get("by_region"), is_trigger(closure)
    text = f"{plural('region', len(regions))} {listed(regions)} closed" if regions else "closed"
    if apart:
        text = "each region" + (f" of {listed(regions)}" if regions else "") + " closed"
    if share < 1:
        text += f" {100 * share:g}% of the time"
    if closure.get("months"):
        text += f" in {_months(closure, 'months')}"
    else:
        text += " for the rest of the year" if trigger else " all year"
    if closure.get("open_months"):
        text += f", except in {_months(closure, 'open_months')}"
        if trigger:
            text += ","
    if "after_effort" in closure:
        text += f" once effort reaches {exact(closure['after_effort'])} {unit}"
    elif trigger:
        text += _watching(closure)
    if trigger and not (regions or apart):
        return text
    moved = closure.get("effort_moved", 1)
    part = {0: "none of ", 1: ""}.get(moved, f"{100 * moved:g}% of ")
    way = closure.get("effort_moves_to") or ("regions" if regions or apart else "months")
    to = "elsewhere" if way == "regions" else "to the open " + ("months" if share == 1 else "times")
    return f"{text}, with {part}that fishing moved {to}"


def _months(closure: Mapping[str, Any], key: str) -> str:
    return listed(MONTHS[month - 1][:3] for month in closure[key])


def _watching(closure: Mapping[str, Any]) -> str:
    whose = "its" if closure.get("by_region") else "the"
    species = f" of {closure.get('watch_species')}" if "watch_species" in closure else ""
    text = f" if {whose} catch rate{species} falls below {_rate(closure['below_catch_rate_kg'])}"
    if closure.get("watch_months"):
        text += f" in any of {_months(closure, 'watch_months')}"
    asides = []
    if sd := closure.get("observation_sd"):
        asides.append("seen with " + ("the fitted error" if sd == "fit" else f"a log sd of {sd:g}"))
    if (notice := closure.get("notice_steps", 1)) > 1:
        asides.append(f"from {notice} steps later")
    return with_aside(text, "; ".join(asides))


def _rate(rate: Any) -> str:
    if isinstance(rate, str):
        return f"that at {OPTIMA[rate]}"
    if isinstance(rate, Mapping):
        return listed(f"{_rate(each)} in {region}" for region, each in rate.items())
    low, high = float(np.min(rate)), float(np.max(rate))
    return f"{exact(low)} kg" if low == high else f"{exact(low)} to {exact(high)} kg by season"


def trigger_in_words(closure: Mapping[str, Any]) -> str:
    """A trigger in a few words, for an axis."""
    where = ", ".join(
        closure.get("regions") or ["any region" if closure.get("by_region") else "all"]
    )
    if "after_effort" in closure:
        return f"{where} at effort {exact(closure['after_effort'])}"
    if isinstance(rate := closure["below_catch_rate_kg"], Mapping):
        return f"{where} below its own rate"
    if isinstance(rate, str):
        return f"{where} below the rate at {OPTIMA[rate]}"
    return f"{where} below {_rate(rate)}"
