"""The kernel's steps in reverse. ``x_bar`` is the derivative of the final result by ``x``."""

import math
from typing import NamedTuple

import numpy as np

from .bands import product
from .fleets import all_fleets, reverse_blend, reverse_share_catch
from .jit import inlined, loop
from .lanes import add_to, get, load, splat
from .steps import BEND, HARVEST_KNEE, Record, fill, mean_survival, mix, unfill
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
    Form,
    System,
    at,
    fleet_count,
    sizes,
)
from .vectors import first, fused, prefetch, put, total


class Seeds(NamedTuple):
    """The derivatives by what a record holds."""

    trace: np.ndarray  # [step, region, column]
    rows: np.ndarray  # [step, region] the state's row in `states`, or −1 if it has none
    states: np.ndarray  # [row, class]


@inlined
def _reverse_move(
    form: Form, movement: np.ndarray, record: Record, t: int, bar: np.ndarray
) -> None:
    """Leave ``grown_bar`` in the record's padded rows.

    A route gets no gradient if it has no share, or if its entry in ``bar`` is NaN.
    """
    (regions, classes, lanes), n_bar = sizes(form), record.carried
    for origin in range(regions):
        mix(form, movement[origin], n_bar, record.padded[origin, lanes:])
        for to in range(regions if bar.size else 0):
            if movement[origin, to] != 0.0 and not math.isnan(bar[origin, to]):
                grown, after, both = record.grown[t, origin], n_bar[to], splat(form, 0.0)
                for c in range(0, classes, lanes):
                    both = fused(get(form, grown, c), get(form, after, c), both)
                bar[origin, to] += total(both)


@inlined
def _add_growth_gradient(
    form: Form,
    state: np.ndarray,
    selectivity: np.ndarray,
    u: float,
    survival: float,
    grown_bar: np.ndarray,
    growth_bar: np.ndarray,
) -> None:
    for band in range(form.bands):
        shift = form.first_band + band
        for c in range(max(0, -shift), min(form.classes, form.classes - shift)):
            source = survival * state[c] * (1 - selectivity[c] * u)
            growth_bar[band, c] += source * grown_bar[c + shift]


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
    seeds: Seeds,
    system_bar: System,
    fishing_bar: np.ndarray,
) -> float:
    """The adjoint of ``run_steps``, for steps that begin a year. Return ``recruits_bar``.

    The system's growth is packed backward. ``n_bar`` comes in for the last state and goes out for
    the first. ``system_bar`` and ``fishing_bar`` are added to. An empty field of ``system_bar`` is
    skipped.
    """
    regions, classes, lanes = sizes(form)
    m = system.mortality[0]
    survival, before_harvest = math.exp(-m), math.exp(-form.harvest_time * m)
    recruits_bar = m_bar = 0.0
    several = fleet_count(form) > 1
    # Here n_bar waits for the step before. With no movement, growth takes it as it is.
    waiting, offset = (record.padded, lanes) if regions == 1 else (record.carried, 0)
    for r in range(regions):
        fill(form, n_bar[r], waiting[r, offset:])
    for t in range(stop - 1, start - 1, -1):
        season = t - start
        if len(system.mortality) > 1:
            m = system.mortality[t]
            survival, before_harvest = math.exp(-m), math.exp(-form.harvest_time * m)
        spawn_season, growth_season = at(system.fecundity, season), at(system.growth, season)
        growth, which = system.growth[growth_season], at(system.movement, season)
        if regions > 1:
            _reverse_move(form, system.movement[which], record, t, system_bar.movement[which])
        for r in range(regions):
            product(form, growth[at(growth, r)], record.padded[r], record.carried[r])
        for r in range(regions):
            state, row, row_bar = record.states[t, r], record.trace[t, r], seeds.trace[t, r]
            selectivity, left_bar = system.selectivity[r], record.carried[r]
            if several:
                selectivity = record.blended[t, r]
            v, u, f = row[EXPLOITABLE], row[HARVEST_RATE], row[FISHING_MORTALITY]
            if system_bar.growth.size:
                grown_bar, bar = record.padded[r, lanes:], system_bar.growth[growth_season]
                _add_growth_gradient(
                    form, state, selectivity, u, survival, grown_bar, bar[at(growth, r)]
                )
            every = some = counted = splat(form, 0.0)
            for c in range(0, classes, lanes):
                if regions > 1:
                    # The record is too large for the cache, and is read out of order.
                    prefetch(record.states[t - 1, r], c)
                    prefetch(record.grown[t - 1, r], c)
                number, after = get(form, state, c), get(form, left_bar, c)
                chosen = number * load(form, selectivity, c)
                every, some = fused(after, number, every), fused(after, chosen, some)
                counted = counted + chosen
            taken, heads = total(some), total(first(counted, form.counted))
            m_bar -= survival * (total(every) - u * taken)

            u_bar = row_bar[HARVEST_RATE] + v * row_bar[CATCH] - survival * taken
            u_bar += row_bar[CATCH_NUMBERS] * heads * before_harvest
            if several:
                u_bar += reverse_share_catch(form, row, row_bar)
            heads_bar = row_bar[CATCH_NUMBERS] * before_harvest * u
            f_bar = row_bar[FISHING_MORTALITY]
            v_bar = row_bar[EXPLOITABLE] + u * row_bar[CATCH]
            mean, average_bar = mean_survival(u, f), row_bar[AVERAGE]
            if form.mean_biomass:
                average_bar += row_bar[BIOMASS]
                v_bar -= row_bar[BIOMASS]
            v_bar += average_bar * mean
            f_bar += average_bar * v * ((1 - u - mean) / f if f > 1e-6 else -0.5)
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
                asked = all_fleets(form, fishing[t], r) * per_v
                if asked > HARVEST_KNEE:
                    slope = 1 - ((u - HARVEST_KNEE) / BEND) ** 2
                    u_bar = (u_bar - row_bar[EXCESS] / u) * slope + row_bar[EXCESS] / asked
                v_bar -= u_bar * asked * per_v
                for fleet in range(fleet_count(form)):
                    fishing_bar[t, fleet * regions + r] += u_bar * per_v
            else:
                for fleet in range(fleet_count(form)):
                    fishing_bar[t, fleet * regions + r] += f_bar + u_bar * (1 - u)
            m_bar -= form.harvest_time * (v * v_bar + heads * heads_bar)
            if several:
                blended_bar, state_bar = record.blended[-2, r], record.blended[-1, r]
                for c in range(classes):
                    by_chosen = (
                        v_bar * before_harvest * system.weight[c] - survival * u * left_bar[c]
                    )
                    blended_bar[c] = state[c] * (by_chosen + (heads_bar if c < form.counted else 0))
                m_bar -= form.harvest_time * reverse_blend(
                    system, form, r, state, before_harvest, u, fishing[t], t >= catch_from,
                    row, row_bar, blended_bar, state_bar, system_bar, fishing_bar[t],
                )  # fmt: skip

            by_v, by_biomass = splat(form, v_bar * before_harvest), splat(form, row_bar[BIOMASS])
            by_heads, by_eggs = (
                first(splat(form, heads_bar), form.counted),
                splat(form, spawning_bar),
            )
            kept, caught = splat(form, survival), splat(form, -survival * u)
            share, seeded = system.recruit_share[season, r], seeds.rows[t, r]
            fecundity, by_entry = system.fecundity[spawn_season, r], splat(form, 0.0)
            n_bar_now = waiting[r, offset:]
            for c in range(0, classes, lanes):
                number, after = get(form, state, c), get(form, left_bar, c)
                weight, chosen = load(form, system.weight, c), load(form, selectivity, c)
                chosen_bar = fused(by_v, weight, by_heads)
                chosen_bar = fused(caught, after, chosen_bar)
                number_bar = fused(by_eggs, load(form, fecundity, c), by_biomass * weight)
                number_bar = fused(chosen, chosen_bar, fused(kept, after, number_bar))
                if seeded >= 0:
                    number_bar = number_bar + load(form, seeds.states[seeded], c)
                if several:
                    number_bar = number_bar + load(form, record.blended[-1, r], c)
                put(n_bar_now, c, number_bar)
                by_entry = fused(number_bar, load(form, system.entry, c), by_entry)
                if system_bar.selectivity.size and not several:
                    add_to(form, system_bar.selectivity[r], c, number, chosen_bar)
                if system_bar.weight.size:
                    add_to(form, system_bar.weight, c, number, fused(by_v, chosen, by_biomass))
                if system_bar.fecundity.size:
                    add_to(form, system_bar.fecundity[spawn_season, r], c, number, by_eggs)
                if system_bar.entry.size:
                    add_to(form, system_bar.entry, c, number_bar, splat(form, recruits * share))
            arriving_bar = total(by_entry)
            recruits_bar += arriving_bar * share
            system_bar.recruit_share[season, r] += arriving_bar * recruits
        if len(system.mortality) > 1:
            system_bar.mortality[t] += m_bar
            m_bar = 0.0
    for r in range(regions):
        unfill(form, waiting[r, offset:], n_bar[r])
    system_bar.mortality[0] += m_bar
    return recruits_bar
