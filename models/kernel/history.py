"""A stock's whole history, from its starting equilibrium to the last step, and the adjoint.

Recruitment in year y is ``ln R = innovation + feedback × ln E``, where E is what the stock-recruit
curve expects from the year before. With a feedback of 1 the innovation is a deviate; with 0 it is
log recruitment itself. In a year that is solved for its escapement, that sum is G and not ln R
(``escapement.py``).
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..biology.stock_recruit import log_recruitment
from .adjoint import Seeds, reverse_steps
from .equilibrium import (
    TOLERANCE,
    PerRecruit,
    fish_down,
    largest_of,
    per_recruit,
    reverse_per_recruit,
    surplus,
)
from .escapement import WEIGHT, Nudged, Year, reverse_solve, solve_year
from .jit import ZERO, compiled, inlined, part
from .steps import Record, new_record, run_steps
from .system import Form, System

# The entries of `Drivers.scalars`.
LOG_UNFISHED, STEEPNESS, DEPLETION = range(3)
# The columns of `History.annual`.
LOG_RECRUITS, LOG_EXPECTED, LOG_SPAWNER_RATIO, LOG_UNFISHED_KG, LOG_SLOPE = range(5)
ANNUAL_COLUMNS = 5


class Drivers(NamedTuple):
    """One draw's productivity, recruitment, fishing and changes in M."""

    scalars: Array  # [3] ln R0, steepness, and B/B0 at the start
    innovation: Array  # [year]
    fishing: Array  # [step, fleet × region] F, or catch in kg
    mortality_multiple: Array  # [step|1] of the system's M, which holds before the first step


# How many axes each field has for one draw.
DRIVER_AXES = Drivers(1, 1, 2, 1)


class Schedule(NamedTuple):
    """What is the same in every draw's history."""

    feedback: np.ndarray  # [year]
    start_pattern: np.ndarray  # [season, fleet × region] relative F before the data begin
    sampled: np.ndarray  # the cells, step × regions + region, whose states are wanted
    escapement: np.ndarray  # [year|0, column] which years are solved for it, and how
    lead: int  # steps of the first year that precede the data, and are fished as at the start
    catch_from: int  # the first step in which `fishing` is a catch


class History(NamedTuple):
    record: Record
    nudged: Nudged
    annual: np.ndarray  # [year, column]
    sampled: np.ndarray  # [cell, class]
    n: np.ndarray  # the state after the last step
    fishing: np.ndarray
    unfished: PerRecruit
    start: PerRecruit
    start_ratio: float  # ln S/S0 in the year before the first
    balanced: bool  # whether the starting F was solved for, and so moves with the parameters


@part
def _with_mortality(system: System, mortality: np.ndarray) -> System:
    _, share, entry, weight, selectivity, fecundity, growth, movement = system
    return System(mortality, share, entry, weight, selectivity, fecundity, growth, movement)


@part
def _stepping(system: System, drivers: Drivers) -> System:
    """The system with its M in each step."""
    mortality = drivers.mortality_multiple.copy()
    for t in range(len(mortality)):
        mortality[t] *= system.mortality[0]
    return _with_mortality(system, mortality)


@inlined
def _is_solved(schedule: Schedule, year: int) -> bool:
    return year < len(schedule.escapement) and schedule.escapement[year, WEIGHT] > 0


@compiled
def run_history(
    system: System, drivers: Drivers, form: Form, schedule: Schedule, record: Record
) -> History:
    """Fill ``record``, which has a row for each step. The system's growth is packed."""
    log_unfished, steepness = drivers.scalars[LOG_UNFISHED], drivers.scalars[STEEPNESS]
    depletion = drivers.scalars[DEPLETION]
    pattern = schedule.start_pattern
    empty = np.zeros((form.regions, form.classes))
    unfished = per_recruit(system, form, np.zeros(pattern.shape), empty, TOLERANCE)
    start, balanced = fish_down(system, form, unfished, pattern, steepness, depletion)
    share = depletion * unfished.biomass / start.biomass
    n = start.n * (share * math.exp(log_unfished))
    log_ratio = start_ratio = math.log(share * start.spawners / unfished.spawners)
    log_unfished_spawners = log_unfished + math.log(unfished.spawners)

    fishing = drivers.fishing.copy()
    for t in range(schedule.lead):
        for place in range(fishing.shape[1]):
            fishing[t, place] = start.fishing[t, place]
    steps, stepping = len(fishing), _stepping(system, drivers)
    annual = np.empty((len(drivers.innovation), ANNUAL_COLUMNS))
    spare = np.empty((2, form.regions, form.classes))
    nudged = Nudged(record, record, spare)
    if len(schedule.escapement):
        nudged = Nudged(new_record(form, steps), new_record(form, steps), spare)
    for year in range(len(annual)):
        log_expected = log_unfished + log_recruitment(form.curve, log_ratio, steepness)[0]
        log_recruits = drivers.innovation[year] + schedule.feedback[year] * log_expected
        first, log_slope = year * form.seasons, 0.0
        stop = min(first + form.seasons, steps)
        if _is_solved(schedule, year):
            own = Year(first, stop, fishing, schedule.catch_from, schedule.escapement[year])
            found = solve_year(stepping, form, n, log_recruits, own, record, nudged)
            log_recruits, log_slope, spawners = found
        else:
            spawners = run_steps(
                stepping, form, n, math.exp(log_recruits), ZERO,
                first, stop, fishing, schedule.catch_from, record,
            )  # fmt: skip
        log_ratio = math.log(spawners + 1e-100) - log_unfished_spawners
        annual[year, LOG_RECRUITS] = log_recruits
        annual[year, LOG_EXPECTED] = log_expected
        annual[year, LOG_SPAWNER_RATIO] = log_ratio
        annual[year, LOG_UNFISHED_KG] = log_unfished + math.log(unfished.biomass)
        annual[year, LOG_SLOPE] = log_slope
    sampled = np.empty((len(schedule.sampled), form.classes))
    for row, cell in enumerate(schedule.sampled):
        state = record.states[int(cell) // form.regions, int(cell) % form.regions]
        for c in range(form.classes):
            sampled[row, c] = state[c]
    return History(
        record, nudged, annual, sampled, n, fishing, unfished, start, start_ratio, balanced
    )


@part
def _zeros_like(system: System) -> System:
    return System(
        np.zeros(system.mortality.shape),
        np.zeros(system.recruit_share.shape),
        np.zeros(system.entry.shape),
        np.zeros(system.weight.shape),
        np.zeros(system.selectivity.shape),
        np.zeros(system.fecundity.shape),
        np.zeros(system.growth.shape),
        np.zeros(system.movement.shape),
    )


@part
def _dot(a: np.ndarray, b: np.ndarray, rows: int) -> float:
    total = 0.0
    for i in range(rows):
        for j in range(a.shape[1]):
            total += a[i, j] * b[i, j]
    return total


@compiled
def reverse_history(
    system: System,
    drivers: Drivers,
    form: Form,
    schedule: Schedule,
    history: History,
    trace_bar: np.ndarray,
    annual_bar: np.ndarray,
    sampled_bar: np.ndarray,
    system_bar: System,
) -> Drivers:
    """The adjoint of :func:`run_history`: add to ``system_bar``, and return ``drivers_bar``.

    The system's growth is packed backward.
    """
    log_unfished, steepness = drivers.scalars[LOG_UNFISHED], drivers.scalars[STEEPNESS]
    depletion = drivers.scalars[DEPLETION]
    unfished, start, annual = history.unfished, history.start, history.annual
    share = depletion * unfished.biomass / start.biomass
    log_unfished_spawners = log_unfished + math.log(unfished.spawners)

    steps = len(history.fishing)
    n_bar, rows = np.zeros(start.n.shape), np.full(history.fishing.shape, -1)
    for row, cell in enumerate(schedule.sampled):
        rows[int(cell) // form.regions, int(cell) % form.regions] = row
    seeds = blank = Seeds(trace_bar, rows, sampled_bar)
    if len(schedule.escapement):
        blank = Seeds(np.zeros(trace_bar.shape), np.full(rows.shape, -1), sampled_bar)
    fishing_bar, innovation_bar = np.zeros(history.fishing.shape), np.zeros(len(annual))
    multiples, stepping = drivers.mortality_multiple, _stepping(system, drivers)
    stepping_bar = _with_mortality(system_bar, np.zeros(len(multiples)))
    unfished_bar = steepness_bar = ratio_bar = log_spr0_bar = log_kg_bar = 0.0
    for year in range(len(annual) - 1, -1, -1):
        ratio_bar += annual_bar[year, LOG_SPAWNER_RATIO]
        log_kg_bar += annual_bar[year, LOG_UNFISHED_KG]
        unfished_bar += annual_bar[year, LOG_UNFISHED_KG] - ratio_bar
        log_spr0_bar -= ratio_bar
        spawners = math.exp(annual[year, LOG_SPAWNER_RATIO] + log_unfished_spawners)
        recruits, first = math.exp(annual[year, LOG_RECRUITS]), year * form.seasons
        stop = min(first + form.seasons, steps)
        recruits_bar = reverse_steps(
            stepping, form, recruits, first, stop,
            history.fishing, schedule.catch_from, history.record,
            n_bar, ratio_bar / spawners, seeds, stepping_bar, fishing_bar,
        )  # fmt: skip
        innovation_bar[year] = recruits_bar * recruits + annual_bar[year, LOG_RECRUITS]
        if _is_solved(schedule, year):
            own = Year(first, stop, history.fishing, schedule.catch_from, schedule.escapement[year])
            innovation_bar[year] = reverse_solve(
                stepping, form, annual[year, LOG_RECRUITS], own, history.record, history.nudged,
                n_bar, innovation_bar[year], annual_bar[year, LOG_SLOPE], blank,
                stepping_bar, fishing_bar,
            )  # fmt: skip
        expected_bar = innovation_bar[year] * schedule.feedback[year]
        expected_bar += annual_bar[year, LOG_EXPECTED]
        parents = annual[year - 1, LOG_SPAWNER_RATIO] if year else history.start_ratio
        _, by_spawners, by_steepness = log_recruitment(form.curve, parents, steepness)
        unfished_bar += expected_bar
        steepness_bar += expected_bar * by_steepness
        ratio_bar = expected_bar * by_spawners

    multiples_bar = stepping_bar.mortality
    for t in range(len(multiples)):
        system_bar.mortality[0] += multiples_bar[t] * multiples[t]
        multiples_bar[t] *= system.mortality[0]

    # The first state is `start.n` × share × R0, and the first spawners follow from it.
    recruits = share * math.exp(log_unfished)
    log_recruits_bar = _dot(n_bar, start.n, form.regions) * recruits
    unfished_bar += log_recruits_bar
    log_share_bar, log_spr_bar = log_recruits_bar + ratio_bar, ratio_bar
    n_bar *= recruits
    nothing = np.zeros(n_bar.shape)
    if history.balanced:
        # The starting F keeps `surplus` at zero, so dF = −d(surplus) / (∂surplus/∂F).
        pattern, scratch = schedule.start_pattern, _zeros_like(system_bar)
        _, by_spawners, by_steepness = surplus(form, unfished, start, steepness, depletion)
        by_fishing = reverse_per_recruit(
            system, form, start, nothing,
            by_spawners / start.spawners, (1 - by_spawners) / start.biomass, scratch,
        )  # fmt: skip
        start_bar = reverse_per_recruit(
            system, form, start, n_bar,
            log_spr_bar / start.spawners, -log_share_bar / start.biomass, system_bar,
        )  # fmt: skip
        f_bar = _dot(start_bar, pattern, form.seasons) + _dot(fishing_bar, pattern, schedule.lead)
        surplus_bar = -f_bar / _dot(by_fishing, pattern, form.seasons)
        steepness_bar += surplus_bar * by_steepness
        more_share, more_spr = surplus_bar * (by_spawners - 1), surplus_bar * by_spawners
        spawners_bar, biomass_bar = more_spr / start.spawners, -more_share / start.biomass
        log_share_bar += more_share
        log_spr_bar += more_spr
        n_bar = nothing
    else:
        spawners_bar, biomass_bar = log_spr_bar / start.spawners, -log_share_bar / start.biomass

    spawners0_bar = (log_spr0_bar - log_spr_bar) / unfished.spawners
    biomass0_bar = (log_share_bar + log_kg_bar) / unfished.biomass
    if largest_of(start.fishing) > 0:
        reverse_per_recruit(system, form, start, n_bar, spawners_bar, biomass_bar, system_bar)
        n_bar = nothing
    else:
        spawners0_bar += spawners_bar
        biomass0_bar += biomass_bar
    reverse_per_recruit(system, form, unfished, n_bar, spawners0_bar, biomass0_bar, system_bar)

    fishing_bar[: schedule.lead] = 0.0
    scalars_bar = np.array([unfished_bar, steepness_bar, log_share_bar / depletion])
    return Drivers(scalars_bar, innovation_bar, fishing_bar, multiples_bar)
