"""The population kernel: the steps of one fishing year.

Fits, equilibria and projections all advance a stock with :func:`run_steps`. Each step:

1. Recruit: ``n += R × recruit_share × entry``.
2. Harvest: ``V = e^(−τM) Σ n × weight × selectivity``. Driven by catch, ``u = C / V`` under a
   smooth cap; otherwise ``u = 1 − e^(−F)``. Then ``n ×= 1 − selectivity × u``. Several fleets
   act as one, with a blend of their selectivities (``fleets.py``).
3. Survive ``e^(−M)``, grow and move.
"""

import math
from typing import NamedTuple

import numpy as np

from .bands import aligned, pack, product
from .fleets import all_fleets, blend, share_catch
from .jit import compiled, inlined, loop, part
from .lanes import get, load, splat, store
from .system import (
    AVERAGE,
    BIOMASS,
    CATCH,
    CATCH_NUMBERS,
    EXCESS,
    EXPLOITABLE,
    FISHING_MORTALITY,
    HARVEST_RATE,
    SPAWNERS,
    TINY,
    Form,
    System,
    at,
    fleet_count,
    sizes,
)
from .vectors import first, fused, put, total

# A harvest rate is exact up to the knee, then bends smoothly towards the cap.
HARVEST_KNEE = 0.9
HARVEST_CAP = 0.98
BEND = HARVEST_CAP - HARVEST_KNEE


class Record(NamedTuple):
    """What a run of steps leaves behind, which is all that its adjoint needs.

    A row of classes is filled out to whole vectors, so that each starts a cache line.
    """

    trace: np.ndarray  # [step, region, column]
    states: np.ndarray  # [step, region, class] after recruitment and before harvest
    grown: np.ndarray  # [step|1, region, class] after growth and before movement
    blended: np.ndarray  # [step + 2|0, region, class] several fleets' selectivity, and room to work
    carried: np.ndarray  # [region, class] the state between two steps, or its derivative
    padded: np.ndarray  # [region, padded class] room to work in


@compiled
def record_size(form: Form, steps: int) -> int:
    regions, classes, lanes = sizes(form)
    rows = steps + (steps if regions > 1 else 1) + (steps + 2 if form.fleets > 1 else 0) + 2
    return regions * (rows * -(-classes // lanes) + 2) * lanes


@part
def record_in(form: Form, trace: np.ndarray, room: np.ndarray) -> Record:
    """A record in ``room``, which holds :func:`record_size` zeros or else an earlier record."""
    regions, classes, lanes = sizes(form)
    steps, width = len(trace), -(-classes // lanes) * lanes
    moves, blends = steps if regions > 1 else 1, steps + 2 if form.fleets > 1 else 0
    middle, end = steps * regions * width, (steps + moves) * regions * width
    last = end + blends * regions * width
    return Record(
        trace,
        room[:middle].reshape(steps, regions, width),
        room[middle:end].reshape(moves, regions, width),
        room[end:last].reshape(blends, regions, width),
        room[last : last + regions * width].reshape(regions, width),
        room[last + regions * width :].reshape(regions, width + 2 * lanes),
    )


@compiled
def new_record(form: Form, steps: int) -> Record:
    trace = np.empty((steps, form.regions, form.columns))
    return record_in(form, trace, aligned(record_size(form, steps)))


@compiled
def packed_growth(form: Form, growth: np.ndarray, backward: bool) -> np.ndarray:
    """A System's ``growth`` as the kernel takes it, or with ``backward`` as the adjoint does."""
    seasons, regions, bands, classes = growth.shape
    rows = pack(form, growth.reshape(seasons * regions, bands, classes), backward)
    return rows.reshape(seasons, regions, rows.shape[1])


@inlined
def cap_harvest(asked: float) -> float:
    """The harvest rate taken, when a catch is the share ``asked`` of the exploitable biomass."""
    if asked <= HARVEST_KNEE:
        return asked
    return HARVEST_KNEE + BEND * math.tanh((asked - HARVEST_KNEE) / BEND)


@inlined
def mean_survival(u: float, f: float) -> float:
    """u / F, which tends to 1 as fishing stops."""
    return u / f if f > 1e-6 else 1 - f / 2


@inlined
def mix(form: Form, shares: np.ndarray, states: np.ndarray, target: np.ndarray) -> None:
    """``target = Σ shares[region] × states[region]``."""
    regions, classes, lanes = sizes(form)
    begun = False
    for r in range(regions):
        if shares[r] != 0.0 or (r == regions - 1 and not begun):
            share, state = splat(form, shares[r]), states[r]
            for c in range(0, classes, lanes):
                before = get(form, target, c) if begun else splat(form, 0.0)
                put(target, c, fused(share, get(form, state, c), before))
            begun = True


@inlined
def fill(form: Form, by_class: np.ndarray, filled: np.ndarray) -> None:
    _, classes, lanes = sizes(form)
    for c in range(0, classes, lanes):
        put(filled, c, load(form, by_class, c))


@inlined
def unfill(form: Form, filled: np.ndarray, by_class: np.ndarray) -> None:
    _, classes, lanes = sizes(form)
    for c in range(0, classes, lanes):
        store(form, by_class, c, get(form, filled, c))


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
    ``fishing[step, fleet × region]`` is F before step ``catch_from``, and catch in kg from then.
    The system's growth is packed.
    """
    regions, classes, lanes = sizes(form)
    m = system.mortality[0]
    survival, before_harvest = math.exp(-m), math.exp(-form.harvest_time * m)
    spawners, carried = 0.0, record.carried
    for r in range(regions):
        fill(form, n[r], carried[r])
    for t in range(start, stop):
        season = first_season + t - start
        if len(system.mortality) > 1:
            m = system.mortality[t]
            survival, before_harvest = math.exp(-m), math.exp(-form.harvest_time * m)
        for r in range(regions):
            now, state, row = carried[r], record.states[t, r], record.trace[t, r]
            selectivity, new = system.selectivity[r], recruits * system.recruit_share[season, r]
            if fleet_count(form) > 1:
                selectivity, by_catch = record.blended[t, r], t >= catch_from
                blend(
                    system,
                    form,
                    r,
                    now,
                    new,
                    before_harvest,
                    fishing[t],
                    by_catch,
                    row,
                    selectivity,
                )
            fecundity = system.fecundity[at(system.fecundity, season), r]
            arriving = splat(form, new)
            biomass = vulnerable = eggs = heads = splat(form, 0.0)
            for c in range(0, classes, lanes):
                number = fused(arriving, load(form, system.entry, c), get(form, now, c))
                put(state, c, number)
                weight, chosen = load(form, system.weight, c), number * load(form, selectivity, c)
                biomass = fused(number, weight, biomass)
                vulnerable = fused(chosen, weight, vulnerable)
                eggs = fused(number, load(form, fecundity, c), eggs)
                heads = heads + chosen
            v, spawning = total(vulnerable) * before_harvest + TINY, total(eggs)

            excess = 0.0
            if t >= catch_from:
                asked = all_fleets(form, fishing[t], r) / v
                u = cap_harvest(asked)
                f = -math.log1p(-u)
                if asked > HARVEST_KNEE:
                    excess = math.log(asked / u)
            else:
                f = all_fleets(form, fishing[t], r)
                u = -math.expm1(-f) if f > 0 else 0.0
            if form.mean_spawners:
                spawning *= (1 - survival * (1 - u)) / (m + f)
            spawners += spawning

            row[BIOMASS] = total(biomass)
            row[EXPLOITABLE] = v
            row[AVERAGE] = v * mean_survival(u, f)
            if form.mean_biomass:
                row[BIOMASS] -= v - row[AVERAGE]
            row[CATCH] = v * u
            row[HARVEST_RATE] = u
            row[FISHING_MORTALITY] = f
            row[SPAWNERS] = spawning
            row[EXCESS] = excess
            row[CATCH_NUMBERS] = total(first(heads, form.counted)) * before_harvest * u
            if fleet_count(form) > 1:
                share_catch(form, u, row)

            left = record.padded[r, lanes:]
            alive, caught = splat(form, survival), splat(form, -survival * u)
            for c in range(0, classes, lanes):
                share = fused(caught, load(form, selectivity, c), alive)
                put(left, c, share * get(form, state, c))

        growth, grown = system.growth[at(system.growth, season)], record.grown[t * (regions > 1)]
        if regions == 1:
            product(form, growth[0], record.padded[0], carried[0])
            continue
        for r in range(regions):
            product(form, growth[at(growth, r)], record.padded[r], grown[r])
        for r in range(regions):
            mix(form, system.movement[at(system.movement, season), :, r], grown, carried[r])
    for r in range(regions):
        unfill(form, carried[r], n[r])
    return spawners
