"""What a search judges a scenario by. Workers send back only sums, so memory is bounded."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...data.settings.search import MEASURES
from ...data.words import slug
from ..scenario_measures import is_chance, measure, risk_events, years_at_risk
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
        values = np.atleast_2d(values.T).astype(float)
        found[key] = np.array([values**power for power in range(3)]).sum(axis=-1)
    return found


def _by_replicate(
    risk_in: str, block: Setup, out: Outcome
) -> Iterator[tuple[tuple[str, str], np.ndarray]]:
    """The whole fishery's measures, and then each species'. A lone species has no name."""
    every = [
        {name: each[0].T for name, each in outlook.series(out, k, start.unfished_spawners).items()}
        for k, (outlook, start) in enumerate(zip(block.outlooks, block.starts, strict=True))
    ]
    whole = _whole_fishery(block, out, every)
    for name in ("profit", "value", "catch_t", "effort"):
        if name in whole:
            yield (name, ""), measure(name, whole)
    if block.accounts:
        yield ("npv", ""), block.accounts.npv(whole["profit"].T)
    for name in ("catch_variability", "closure_probability"):
        yield (name, ""), measure(name, whole)
    names = list(block.planner.pasts) if len(every) > 1 else [""]
    for species, series, outlook in zip(names, every, block.outlooks, strict=True):
        if species:
            yield ("catch_t", species), measure("catch_t", series)
        yield ("b_over_bmsy", species), measure("b_over_bmsy", series)
        below = risk_events(series["biomass_t"].T, outlook.points)
        for name in ("risk_below_limit", "risk_below_bmsy"):
            yield (name, species), years_at_risk(below[name].T, risk_in)


def _whole_fishery(
    block: Setup, out: Outcome, every: Sequence[Mapping[str, np.ndarray]]
) -> dict[str, np.ndarray]:
    """The yearly series of all the species together, as [draw, year]."""
    whole = {"catch_t": np.sum([each["catch_t"] for each in every], axis=0)}
    # Of several triggers in a year, it matters only that one fired.
    whole["trigger_step"] = out.fired_in.max(axis=-1, initial=0).T
    if block.planner.effort.basis:
        whole["effort"] = out.effort.sum(axis=-1).T
    if block.subject.settings.priced:
        whole["value"] = out.value.sum(axis=(0, 3)).T
    if block.accounts:
        whole["profit"] = block.profit(out).T
    return whole


def added(one: Sums, other: Sums) -> Sums:
    """Only what both have, as the runs of an ensemble may differ."""
    return {key: one[key] + other[key] for key in one if key in other}


def means(total: Sums) -> dict[str, Mean]:
    """By the names of ``described``. A chance that was never seen has the error of one in n."""
    found = {}
    for (name, species), each in total.items():
        count, first, second = each[:, each[1].argmax()]
        error = np.sqrt(max(second - first**2 / count, 0) / count / max(count - 1, 1))
        floor = is_chance(name) / count
        found[_named(name, species, total)] = Mean(float(first / count), float(max(error, floor)))
    for name, worst in _WORST.items():
        found[name] = worst(found[_named(*key, total)] for key in total if key[0] == name)
    return found


def described(total: Sums, units: Mapping[str, str]) -> dict[str, dict[str, str]]:
    """Each measure's attributes, by its name. A species' own has its name on the end."""
    keys = [(name, "") for name in MEASURES if any(key[0] == name for key in total)]
    return {
        _named(name, species, total): {
            "long_name": ", ".join(filter(None, [MEASURES[name][0], species])),
            "units": MEASURES[name][1].format(**units),
        }
        for name, species in (*keys, *(key for key in total if key[1]))
    }


def _named(name: str, species: str, total: Sums) -> str:
    return f"{name}_{slug(species, (key[1] for key in total))}" if species else name
