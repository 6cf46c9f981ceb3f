"""A procedure's answer from the real data, with sums that can be checked by hand."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ...data.settings.procedures import FUNCTION, Procedure, function_name
from ...data.words import catch_rate_unit, figure, listed
from ...models.observations.managers_data import Observations
from ..rules.closed_loop import Loop, Manager
from ..rules.procedures import by_draw, trend


def applied(loop: Loop, unit: str, effort_unit: str) -> tuple[float, list[str]]:
    """The first year's level, as the closed loop sets it."""
    manager, procedure = Manager(loop), loop.procedure
    if not (full := float(loop.full[0])):
        return 0.0, []
    seen = manager.observed(0, full)
    wanted = float(by_draw(loop.rule(seen), len(seen.last_level), "A rule")[0])
    manager.decide(0)
    level, last = float(manager.allowed[0, 0]), float(seen.last_level[0])
    lines = []
    if procedure.rule in ("target", "slope") or (procedure.max_rise, procedure.max_fall) != (
        None,
        None,
    ):
        how = (
            "the recent mean, as the procedure has no `start`"
            if procedure.start == "recent"
            else ""
        )
        lines.append(f"Last year's level is {figure(last)} {unit}{f': {how}' if how else ''}.")
    if np.isnan(wanted):
        lines.append("The rule lacks the data that it needs, so it keeps last year's level.")
        wanted = last
    else:
        lines += _rule(loop, seen, wanted, unit, catch_rate_unit(effort_unit))
    if not np.isclose(level, wanted):
        lines.append(
            f"{_limit(procedure, wanted, level, full)}, which gives {figure(level)} {unit}."
        )
    return level, lines


def _rule(loop: Loop, seen: Observations, wanted: float, unit: str, per: str) -> Iterator[str]:
    own, last, result = loop.procedure, figure(seen.last_level[0]), f"{figure(wanted)} {unit}"
    whose = f" of {seen.species}" if seen.species else ""
    if own.rule in ("target", "slope"):
        rates, years = seen.catch_rate_kg[0, -own.years :], seen.years[-own.years :]
        each = (f"{figure(x)} in {y}" for x, y in zip(rates, years, strict=True) if np.isfinite(x))
        yield f"The standardised catch rate{whose} ({per}) was {listed(each)}."
        if own.rule == "slope":
            slope, gain = trend(seen, own.years)[0], f"{own.gain:g} × " if own.gain != 1 else ""
            yield f"Its logarithm has a slope of {slope:+.4f} a year."
            yield f"{last} × (1 {'−' if slope < 0 else '+'} {gain}{abs(slope):.4f}) = {result}."
            return
        assert isinstance(loop.rule, partial)
        mean, target = figure(float(np.nanmean(rates))), figure(loop.rule.keywords["target"])
        yield f"Its mean is {mean}, and the target is {target}."
        yield f"{last} × ({mean} / {target}){f'^{own.gain:g}' if own.gain != 1 else ''} = {result}."
    elif own.rule == "hockey-stick":
        name = "B/B0" if own.relative_to == "b0" else "B/BMSY"
        status = (seen.b_over_b0 if own.relative_to == "b0" else seen.b_over_bmsy)[0]
        source = "the refitted model" if own.refits else "the assessment's median"
        yield f"{name}{whose} in {seen.years[-1]} is {status:.4g}, by {source}."
        if own.limit < status < own.trigger:
            part = f"({status:.4g} − {own.limit:g}) / ({own.trigger:g} − {own.limit:g})"
            yield f"{figure(seen.full_level)} × {part} = {result}."
        else:
            side = (
                f"above the trigger of {own.trigger:g}"
                if wanted
                else f"below the limit of {own.limit:g}"
            )
            yield f"That is at or {side}, so the rule gives {result}."
    elif own.rule != "constant":
        yield f"The rule {function_name(own.rule).removeprefix(FUNCTION)} gives {result}."


def _limit(own: Procedure, wanted: float, level: float, full: float) -> str:
    if (np.isclose(level, full) and wanted > full) or level == full < own.min_level:
        return "It may not pass the full level"
    if level == own.min_level > wanted:
        return "It may not fall below min_level"
    if level < wanted and own.max_rise is not None:
        return f"It may rise by at most {100 * own.max_rise:g}%"
    if own.max_fall is not None and level < full:
        return f"It may fall by at most {100 * own.max_fall:g}%"
    return "It may not pass the full level"
