"""What a search judges a scenario by. Workers send back only sums, so memory is bounded."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ...data.fishery import Fishery
from ...data.settings.search import MEASURES
from ...data.words import slug
from ..simulator.outcome import Outcome
from ..simulator.setup import Setup

# For these, a fishery is as good as its worst species.
_WORST = {"b_over_bmsy": min, "risk_below_limit": max, "risk_below_bmsy": max}
# By measure and species: [(count, sum, sum of squares), year|1].
Sums = dict[tuple[str, str], np.ndarray]


class Mean(NamedTuple):
    value: float
    error: float  # its Monte Carlo standard error


def sums(risk_in: str, block: Setup, outcome: Outcome) -> Sums:
    found = {}
    for key, values in _by_replicate(risk_in, block, outcome):
        values = np.atleast_2d(values).astype(float)
        found[key] = np.array([values**power for power in range(3)]).sum(axis=-1)
    return found


def _by_replicate(
    risk_in: str, block: Setup, out: Outcome
) -> Iterator[tuple[tuple[str, str], np.ndarray]]:
    own, subject, catch = block.outlooks[0], block.subject, out.catch.sum(axis=-1) / 1000
    if own.accounts:
        profit = own.profit(out, 0)
        yield ("profit", ""), profit.mean(axis=0)
        yield ("npv", ""), own.accounts.npv(profit)
    several = isinstance(subject, Fishery)
    if own.accounts or (several and all(each.priced for each in subject.settings.species)):
        yield ("value", ""), out.value.sum(axis=(0, 3)).mean(axis=0)
    total = catch.sum(axis=0)
    yield ("catch_t", ""), total.mean(axis=0)
    if block.planner.effort.basis:
        yield ("effort", ""), out.effort.sum(axis=-1).mean(axis=0)
    change = np.abs(np.diff(total, axis=0)).sum(axis=0) / max(len(total) - 1, 1)
    yield ("catch_variability", ""), change / np.maximum(total.mean(axis=0), 1e-300)
    yield ("closure_probability", ""), out.fired_in.any(axis=-1).mean(axis=0)
    for k, (name, outlook) in enumerate(zip(block.planner.pasts, block.outlooks, strict=True)):
        name *= len(catch) > 1
        biomass = outlook.draws.model.annual_biomass(out.biomass[k]) / 1000
        if name:
            yield ("catch_t", name), catch[k].mean(axis=0)
        yield ("b_over_bmsy", name), biomass[-1] / outlook.points["bmsy_t"]
        for point in ("limit", "bmsy"):
            below = biomass < outlook.points[f"{point}_t"]
            when = {"any-year": below.any(axis=0), "worst-year": below, "last-year": below[-1]}
            yield (f"risk_below_{point}", name), when[risk_in]


def added(one: Sums, other: Sums) -> Sums:
    """Only what both have, as the runs of an ensemble may differ."""
    return {key: one[key] + other[key] for key in one if key in other}


def means(total: Sums) -> dict[str, Mean]:
    """By the names of ``described``. A chance that was never seen has the error of one in n."""
    found = {}
    for (measure, species), each in total.items():
        count, first, second = each[:, each[1].argmax()]
        error = np.sqrt(max(second - first**2 / count, 0) / count / max(count - 1, 1))
        floor = is_chance(measure) / count
        found[_named(measure, species, total)] = Mean(
            float(first / count), float(max(error, floor))
        )
    for measure, worst in _WORST.items():
        found[measure] = worst(found[_named(*key, total)] for key in total if key[0] == measure)
    return found


def described(total: Sums, units: Mapping[str, str]) -> dict[str, dict[str, str]]:
    """Each measure's attributes, by its name. A species' own has its name on the end."""
    keys = [(measure, "") for measure in MEASURES if any(key[0] == measure for key in total)]
    return {
        _named(measure, species, total): {
            "long_name": ", ".join(filter(None, [MEASURES[measure][0], species])),
            "units": MEASURES[measure][1].format(**units),
        }
        for measure, species in (*keys, *(key for key in total if key[1]))
    }


def is_chance(measure: str) -> bool:
    return measure.startswith(("risk_", "closure_"))


def _named(measure: str, species: str, total: Sums) -> str:
    return f"{measure}_{slug(species, (key[1] for key in total))}" if species else measure
