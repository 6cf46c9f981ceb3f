"""The catch rates below which a trigger closes, and the error with which they are observed."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ...data.audit.scenario_faults import fishery_trigger_faults
from ...data.calendar import Calendar
from ...data.errors import InputError, refuse
from ...data.settings.regions import Regions
from ...models.random_streams import stream
from ..simulator.species import Outlook
from .closures import Rule
from .triggers import Threshold


def make_thresholds(
    rules: Sequence[Rule],
    calendar: Calendar,
    regions: Regions,
    outlook: Outlook | None,
    shape: tuple[int, int],
    seed: int,
) -> dict[int, Threshold]:
    """By the rule's place. ``shape`` is (years, draws), and a fishery has no one ``outlook``."""
    found = {}
    for place, rule in enumerate(rules):
        given, sd = rule.closure.below_catch_rate_kg, rule.closure.observation_sd
        if given is None:
            continue
        first = int(rule.where.argmax())
        if fault := calendar.misfit(given):
            raise InputError(f"below_catch_rate_kg {fault}.")
        if outlook is None:
            refuse(fishery_trigger_faults(rule.closure))
        if outlook and isinstance(given, str):
            rates = outlook.catch_rates(given, rule.where)
        else:
            rates = regions.by_season(given, calendar)[:, first]
        spread = outlook.observation_sd(rule.where) if outlook and sd == "fit" else np.array(sd)
        error = np.ones((1, 1, 1))
        if spread.any():
            size = (shape[0], calendar.steps_per_year, shape[1])
            noise = stream(seed, f"catch rate {first}").standard_normal(size)
            if outlook and sd == "fit" and (rho := outlook.observation_rho(rule.where)).any():
                for before, step in pairwise(noise.reshape(-1, shape[1])):
                    step[:] = rho * before + np.sqrt(1 - rho**2) * step
            error = np.exp(spread * noise)
        found[place] = Threshold(rates, isinstance(given, str), error)
    return found
