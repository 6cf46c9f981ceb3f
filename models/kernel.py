"""The population kernel: the steps of one fishing year, and their adjoint.

Fits, equilibria and projections all advance a stock with :func:`run_steps`. Each step:

1. Recruit: ``n += R × recruit_share × entry``.
2. Harvest: ``V = e^(−τM) Σ n × weight × selectivity``. Driven by catch, ``u = C / V`` under a
   smooth cap; otherwise ``u = 1 − e^(−F)``. Then ``n ×= 1 − selectivity × u``.
3. Survive ``e^(−M)``, grow and move.

In the adjoint, ``x_bar`` is the derivative of the final result by ``x``.
"""

import math
from typing import NamedTuple

import numpy as np

from .jit import compiled, inlined, loop
from .system import (
    AVERAGE,
    BIOMASS,
    CATCH,
    CATCH_NUMBERS,
    COLUMNS,
    EXCESS,
    EXPLOITABLE,
    FISHING_MORTALITY,
    HARVEST_RATE,
    SPAWNERS,
    Form,
    System,
    at,
    sizes,
)

# A harvest rate is exact up to the knee, then bends smoothly towards the cap.
HARVEST_KNEE = 0.9
HARVEST_CAP = 0.98
_BEND = HARVEST_CAP - HARVEST_KNEE
_TINY = 1e-100


class Record(NamedTuple):
    """What a run of steps leaves behind, which is all that its adjoint needs."""

    trace: np.ndarray  # [step, region, column]
    states: np.ndarray  # [step, region, class] after recruitment and before harvest
    grown: np.ndarray  # [step|1, region, class] after growth and before movement


@compiled
def new_record(form: Form, steps: int) -> Record:
    regions, classes, _, _ = sizes(form)
    return Record(
        np.empty((steps, regions, COLUMNS)),
        np.empty((steps, regions, classes)),
        np.empty((steps if regions > 1 else 1, regions, classes)),
    )


@inlined
def cap_harvest(asked: float) -> float:
    """The harvest rate taken, when a catch is the share ``asked`` of the exploitable biomass."""
    if asked <= HARVEST_KNEE:
        return asked
    return HARVEST_KNEE + _BEND * math.tanh((asked - HARVEST_KNEE) / _BEND)


@inlined
def _mean_survival(u: float, f: float) -> float:
    """u / F, which tends to 1 as fishing stops."""
    return u / f if f > 1e-6 else 1 - f / 2


@inlined
def _grow(form: Form, growth: np.ndarray, source: np.ndarray, target: np.ndarray) -> None:
    _, classes, bands, first_band = sizes(form)
    for c in range(classes):
        target[c] = 0.0
    for band in range(bands):
        shift = first_band + band
        low, high = max(0, -shift), min(classes, classes - shift)
        for c in range(low, high):
            target[np.uint64(c + shift)] += growth[band, np.uint64(c)] * source[np.uint64(c)]


@inlined
def _move(form: Form, movement: np.ndarray, source: np.ndarray, target: np.ndarray) -> None:
    """``target[to] = Σ movement[from, to] × source[from]``."""
    regions, classes, _, _ = sizes(form)
    for to in range(regions):
        for c in range(classes):
            target[to, c] = 0.0
        for origin in range(regions):
            share = movement[origin, to] if regions > 1 else 1.0
            if share != 0.0:
                for c in range(classes):
                    target[to, c] += share * source[origin, c]


@loop
def run_steps(
    system: System,
    form: Form,
    n: np.ndarray,
    recruits: float,
    first_season: int,
    start: int,
    stop: int,
    fishing: np.ndarray,
    catch_from: int,
    record: Record,
) -> float:
    """Advance ``n`` in place over steps ``start`` to ``stop`` of one year; return the spawners.

    ``recruits`` is the whole year's recruitment, and step ``start`` falls in ``first_season``.
    ``fishing[step, region]`` is F before step ``catch_from``, and catch in kg from there on.
    """
    regions, classes, _, _ = sizes(form)
    m = system.mortality[0]
    survival, before_harvest = math.exp(-m), math.exp(-form.harvest_time * m)
    spawners = 0.0
    for t in range(start, stop):
        season = first_season + t - start
        fecundity = system.fecundity[at(system.fecundity, season)]
        growth = system.growth[at(system.growth, season)]
        grown = record.grown[t if regions > 1 else 0]
        for r in range(regions):
            state, row = record.states[t, r], record.trace[t, r]
            arriving = recruits * system.recruit_share[season, r]
            biomass = vulnerable = spawning = heads = 0.0
            for c in range(classes):
                number = n[r, c] + arriving * system.entry[c]
                state[c] = number
                biomass += number * system.weight[c]
                vulnerable += number * system.weight[c] * system.selectivity[r, c]
                spawning += number * fecundity[r, c]
                heads += number * system.selectivity[r, c] * (c < form.counted)
            v = vulnerable * before_harvest + _TINY

            excess = 0.0
            if t >= catch_from:
                asked = fishing[t, r] / v
                u = cap_harvest(asked)
                f = -math.log1p(-u)
                if asked > HARVEST_KNEE:
                    excess = math.log(asked / u)
            else:
                f = fishing[t, r]
                u = -math.expm1(-f) if f > 0 else 0.0
            if form.mean_spawners:
                spawning *= (1 - survival * (1 - u)) / (m + f)
            spawners += spawning

            row[BIOMASS] = biomass
            row[EXPLOITABLE] = v
            row[AVERAGE] = v * _mean_survival(u, f)
            row[CATCH] = v * u
            row[HARVEST_RATE] = u
            row[FISHING_MORTALITY] = f
            row[SPAWNERS] = spawning
            row[EXCESS] = excess
            row[CATCH_NUMBERS] = heads * before_harvest * u

            for c in range(classes):
                n[r, c] = survival * state[c] * (1 - system.selectivity[r, c] * u)
            _grow(form, growth[at(growth, r)], n[r], grown[r])
        _move(form, system.movement[at(system.movement, season)], grown, n)
    return spawners


@inlined
def _reverse_move(
    system: System,
    form: Form,
    season: int,
    grown: np.ndarray,
    n_bar: np.ndarray,
    grown_bar: np.ndarray,
    system_bar: System,
) -> None:
    regions, classes, _, _ = sizes(form)
    which = at(system.movement, season)
    _move(form, system.movement[which].T, n_bar, grown_bar)
    if regions > 1 and system_bar.movement.size:
        for origin in range(regions):
            for to in range(regions):
                total = 0.0
                for c in range(classes):
                    total += grown[origin, c] * n_bar[to, c]
                system_bar.movement[which, origin, to] += total


@inlined
def _reverse_grow(
    form: Form, growth: np.ndarray, target_bar: np.ndarray, source_bar: np.ndarray
) -> None:
    _, classes, bands, first_band = sizes(form)
    for c in range(classes):
        source_bar[c] = 0.0
    for band in range(bands):
        shift = first_band + band
        low, high = max(0, -shift), min(classes, classes - shift)
        for c in range(low, high):
            source_bar[np.uint64(c)] += (
                growth[band, np.uint64(c)] * target_bar[np.uint64(c + shift)]
            )


@inlined
def _add_growth_gradient(
    form: Form,
    state: np.ndarray,
    selectivity: np.ndarray,
    u: float,
    survival: float,
    target_bar: np.ndarray,
    growth_bar: np.ndarray,
) -> None:
    _, classes, bands, first_band = sizes(form)
    for band in range(bands):
        shift = first_band + band
        for c in range(max(0, -shift), min(classes, classes - shift)):
            source = survival * state[c] * (1 - selectivity[c] * u)
            growth_bar[band, c] += source * target_bar[c + shift]


@loop
def reverse_steps(
    system: System,
    form: Form,
    recruits: float,
    start: int,
    stop: int,
    fishing: np.ndarray,
    catch_from: int,
    record: Record,
    n_bar: np.ndarray,
    spawners_bar: float,
    trace_bar: np.ndarray,
    system_bar: System,
    fishing_bar: np.ndarray,
    work: np.ndarray,
) -> float:
    """The adjoint of :func:`run_steps`, for steps that begin a year. Return ``recruits_bar``.

    ``n_bar`` comes in for the last state and goes out for the first. ``system_bar`` and
    ``fishing_bar`` (by F, not by catch) are added to. An empty field of ``system_bar`` is skipped.
    """
    regions, classes, _, _ = sizes(form)
    m = system.mortality[0]
    survival, before_harvest = math.exp(-m), math.exp(-form.harvest_time * m)
    recruits_bar = m_bar = 0.0
    for t in range(stop - 1, start - 1, -1):
        season = t - start
        spawn_season, growth_season = at(system.fecundity, season), at(system.growth, season)
        fecundity, growth = system.fecundity[spawn_season], system.growth[growth_season]
        grown = record.grown[t if regions > 1 else 0]
        _reverse_move(system, form, season, grown, n_bar, work, system_bar)
        for r in range(regions):
            state, row, row_bar = record.states[t, r], record.trace[t, r], trace_bar[t, r]
            selectivity, left_bar = system.selectivity[r], n_bar[r]
            v, u, f = row[EXPLOITABLE], row[HARVEST_RATE], row[FISHING_MORTALITY]

            _reverse_grow(form, growth[at(growth, r)], work[r], left_bar)
            if system_bar.growth.size:
                growth_bar = system_bar.growth[growth_season, at(growth, r)]
                _add_growth_gradient(form, state, selectivity, u, survival, work[r], growth_bar)
            kept = taken = heads = 0.0
            for c in range(classes):
                kept += left_bar[c] * state[c]
                taken += left_bar[c] * state[c] * selectivity[c]
                heads += state[c] * selectivity[c] * (c < form.counted)
            m_bar -= survival * (kept - u * taken)

            u_bar = row_bar[HARVEST_RATE] + v * row_bar[CATCH] - survival * taken
            u_bar += row_bar[CATCH_NUMBERS] * heads * before_harvest
            heads_bar = row_bar[CATCH_NUMBERS] * before_harvest * u
            f_bar = row_bar[FISHING_MORTALITY]
            v_bar = row_bar[EXPLOITABLE] + u * row_bar[CATCH]
            mean = _mean_survival(u, f)
            v_bar += row_bar[AVERAGE] * mean
            f_bar += row_bar[AVERAGE] * v * ((1 - u - mean) / f if f > 1e-6 else -0.5)
            spawning_bar = spawners_bar + row_bar[SPAWNERS]
            if form.mean_spawners:
                alive, per_z = survival * (1 - u), 1 / (m + f)
                z_bar = spawning_bar * row[SPAWNERS] * (alive / (1 - alive) - per_z)
                m_bar += z_bar
                f_bar += z_bar
                spawning_bar *= (1 - alive) * per_z

            if t >= catch_from:
                u_bar += f_bar / (1 - u)
                per_v = 1 / v
                asked = fishing[t, r] * per_v
                if asked > HARVEST_KNEE:
                    slope = 1 - ((u - HARVEST_KNEE) / _BEND) ** 2
                    u_bar = (u_bar - row_bar[EXCESS] / u) * slope + row_bar[EXCESS] / asked
                v_bar -= u_bar * asked * per_v
            else:
                fishing_bar[t, r] += f_bar + u_bar * (1 - u)
            m_bar -= form.harvest_time * (v * v_bar + heads * heads_bar)
            v_bar *= before_harvest

            if system_bar.selectivity.size:
                for c in range(classes):
                    each = v_bar * system.weight[c] - survival * u * left_bar[c]
                    each += heads_bar * (c < form.counted)
                    system_bar.selectivity[r, c] += state[c] * each
            if system_bar.weight.size:
                for c in range(classes):
                    system_bar.weight[c] += state[c] * (row_bar[BIOMASS] + v_bar * selectivity[c])
            if system_bar.fecundity.size:
                for c in range(classes):
                    system_bar.fecundity[spawn_season, r, c] += state[c] * spawning_bar

            arriving_bar = 0.0
            for c in range(classes):
                number_bar = (
                    left_bar[c] * survival * (1 - selectivity[c] * u)
                    + system.weight[c] * (row_bar[BIOMASS] + v_bar * selectivity[c])
                    + fecundity[r, c] * spawning_bar
                    + selectivity[c] * heads_bar * (c < form.counted)
                )
                left_bar[c] = number_bar
                arriving_bar += number_bar * system.entry[c]
            share = system.recruit_share[season, r]
            recruits_bar += arriving_bar * share
            system_bar.recruit_share[season, r] += arriving_bar * recruits
            if system_bar.entry.size:
                for c in range(classes):
                    system_bar.entry[c] += left_bar[c] * recruits * share
    system_bar.mortality[0] += m_bar
    return recruits_bar
