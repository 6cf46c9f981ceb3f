"""From a forecast's plan to the simulator's, with all that the season so far has set in train."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...data.errors import InputError
from ...data.settings.management import Closure, Forecast, Scenario
from ..rules.triggers import Season
from ..simulator.logbooks import Logbook
from ..simulator.plans import Planner
from ..simulator.stepping import Plan
from .so_far import SoFar


def plan_of(
    planner: Planner, given: Forecast, so_far: Sequence[SoFar], logbooks: Sequence[Logbook]
) -> Plan:
    first, usual = so_far[0].first, planner.effort
    recent = np.zeros(len(usual.fleets)) if usual.recent is None else usual.recent
    if isinstance(given.effort, dict):
        effort: Any = {
            name: _by_step(given.effort[name], pattern, total, first)
            for name, pattern, total in zip(usual.fleets, usual.patterns, recent, strict=True)
        }
    else:
        effort = _by_step(given.effort, usual.shares.sum(axis=0), recent.sum(), first)
    standing = {"closure": _on_logbooks(planner.settings.closure)}
    planner = replace(planner, settings=planner.settings.model_copy(update=standing))
    try:
        plan = planner.plan(
            Scenario(
                name=given.name,
                effort=effort,
                closure=_on_logbooks(given.closure),
                covariates=given.covariates,
            )
        )
    except InputError as error:
        named = (each.replace("Scenario", "Forecast", 1) for each in error.problems)
        raise InputError(*named) from None
    fished = float(so_far[0].effort.sum())
    return replace(plan, fished=fished, due=_due(plan, so_far), logbooks=logbooks)


def _by_step(effort: Any, pattern: np.ndarray, recent: float, first: int) -> Any:
    """One year's list, with nothing in the steps that are past. A total is spread as usual."""
    left = pattern[first:]
    if effort == "recent":
        effort = recent * left
    elif not isinstance(effort, tuple):
        effort = effort * (left / left.sum() if left.any() else np.ones(len(left)) / len(left))
    return ((0.0,) * first + tuple(map(float, effort)),)


def _on_logbooks(closures: Sequence[Closure]) -> tuple[Closure, ...]:
    """The catch rates that a trigger watches here already have the fit's error."""
    return tuple(
        each.model_copy(update={"observation_sd": 0.0}) if each.observation_sd == "fit" else each
        for each in closures
    )


def _due(plan: Plan, so_far: Sequence[SoFar]) -> np.ndarray:
    """By rule: the step, from 1, at which a catch rate that is already recorded closes it.

    A rate does not count if fishing went on where and when it would have stopped it.
    """
    first, due = so_far[0].first, np.zeros(len(plan.rules), dtype=int)
    catch, effort = np.array([each.catch_kg for each in so_far]), so_far[0].effort
    regions, watched = plan.grounds.shape[1], dict(plan.thresholds)
    if effort.shape[1] < regions:
        # A fishery's data have no regions, so they can set off only what watches them all.
        watched = {i: each for i, each in watched.items() if plan.rules[i].where.all()}
        catch, effort = (np.repeat(each / regions, regions, axis=-1) for each in (catch, effort))
    exact = {i: replace(each, error=np.ones((1, 1, 1))) for i, each in watched.items()}
    for season in range(first):
        seen = Season(plan.rules, plan.grounds, None, 1)
        seen.watch(0, season, exact, catch[:, season, None], effort[season, None], np.ones((1, 1)))
        for i in np.flatnonzero(seen.fired_in[:, 0] * (due == 0)).tolist():
            rule, start = plan.rules[i], seen.fired_in[i, 0] - 1
            ignored = ((effort @ rule.where > 0) & (rule.when[:first] == 1))[start:].any()
            if not ignored and rule.when[max(start, first) :].any():
                due[i] = max(start, first) + 1
    return due
