"""The built-in rules, and the limits within which any rule's answer is held.

A rule takes ``Observations``, and gives each draw's level. NaN leaves the level as it is.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ...data.errors import InputError
from ...data.settings.procedures import FUNCTION, RULE_KEYS, Procedure
from ...models.observations.managers_data import Observations

Rule = Callable[[Observations], np.ndarray | float]


def constant(seen: Observations) -> float:
    return seen.full_level


def target(seen: Observations, target: float, gain: float, years: int) -> np.ndarray:
    """level = last level × (the mean catch rate of the last years / target)^gain."""
    return seen.last_level * (_mean(seen.catch_rate_kg[:, -years:]) / target) ** gain


def slope(seen: Observations, gain: float, years: int) -> np.ndarray:
    """level = last level × (1 + gain × the yearly slope of ln catch rate over the last years)."""
    return seen.last_level * (1 + gain * trend(seen, years))


def trend(seen: Observations, years: int) -> np.ndarray:
    y = np.log(seen.catch_rate_kg[:, -years:])
    x = np.where(np.isnan(y), np.nan, seen.years[-years:])
    x = x - _mean(x)[:, None]
    spread = _mean(x * x)
    return _mean(x * y) / np.where(spread > 0, spread, np.nan)


def hockey_stick(
    seen: Observations, limit: float, trigger: float, relative_to: str = "bmsy"
) -> np.ndarray:
    """Nothing below the limit, the full level above the trigger, and a line between."""
    status = seen.b_over_b0 if relative_to == "b0" else seen.b_over_bmsy
    share = (status - limit) / max(trigger - limit, 1e-12)
    return seen.full_level * share.clip(0, 1)


RULES = {"constant": constant, "target": target, "slope": slope, "hockey-stick": hockey_stick}


def rule_of(procedure: Procedure, catch_rate_at: Callable[[str], float]) -> Rule:
    if not isinstance(rule := procedure.rule, str):
        return partial(rule, **procedure.options)
    if rule not in RULES:
        raise InputError(
            f"its rule is the Python function {rule.removeprefix(FUNCTION)}, and only the name is "
            "stored. Pass the scenario, with that function, to the call in Python."
        )
    keys = {key: getattr(procedure, key) for key in RULE_KEYS[rule] - {"estimate"}}
    if isinstance(keys.get("target"), str):
        keys["target"] = catch_rate_at(keys["target"])
    return partial(RULES[rule], **keys)


def within_limits(procedure: Procedure, wanted: object, seen: Observations) -> np.ndarray:
    """Limits on change give way to ``min_level`` and the full level. Any rise from 0 is allowed."""
    last = seen.last_level
    level = by_draw(wanted, len(last), "A rule")
    level = np.where(np.isnan(level), last, level)
    if procedure.max_rise is not None:
        level = np.minimum(level, np.where(last > 0, last * (1 + procedure.max_rise), np.inf))
    if procedure.max_fall is not None:
        level = np.maximum(level, last * (1 - procedure.max_fall))
    return np.minimum(np.maximum(level, procedure.min_level), seen.full_level)


def by_draw(values: object, count: int, whose: str) -> np.ndarray:
    """What a user's function returned, as one number a draw."""
    array = np.asarray(values)
    if array.dtype.kind not in "fiu" or array.shape not in ((), (count,)):
        got = f"an array of shape {array.shape}" if array.ndim else repr(values)
        raise InputError(f"{whose} must return a number for each of {count} draws, not {got}.")
    return array * np.ones(count)


def _mean(values: np.ndarray) -> np.ndarray:
    """Over the last axis, of those that are known."""
    known = np.isfinite(values).sum(axis=-1)
    return np.nansum(values, axis=-1) / np.where(known > 0, known, np.nan)
