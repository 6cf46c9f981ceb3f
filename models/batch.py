"""The kernel over many draws at once."""

import math
from typing import NamedTuple

import numpy as np

from .equilibrium import per_recruit
from .history import Drivers, Schedule, run_history
from .jit import ONE, ZERO, compiled, inlined
from .kernel import cap_harvest, new_record, run_steps
from .system import AXES, COLUMNS, HARVEST_RATE, Form, System, at


class Histories(NamedTuple):
    trace: np.ndarray  # [draw, step, region, column]
    annual: np.ndarray  # [draw, year, column]
    n: np.ndarray  # [draw, region, class] after the last step
    start_ratio: np.ndarray  # [draw] ln S/S0 in the year before the first
    log_unfished_spawners: np.ndarray  # [draw]


def with_draw_axis(values: np.ndarray, axes: int) -> np.ndarray:
    """A copy that the kernel accepts, with a leading axis of 1 if it has none for draws."""
    values = np.array(values, dtype=float, order="C")
    return values if values.ndim > axes else values[None].copy()


def as_batch(system: System) -> System:
    return System(*map(with_draw_axis, system, AXES))


@compiled
def _one(batch: System, draw: int) -> System:
    return System(
        batch.mortality[at(batch.mortality, draw)],
        batch.recruit_share[at(batch.recruit_share, draw)],
        batch.entry[at(batch.entry, draw)],
        batch.weight[at(batch.weight, draw)],
        batch.selectivity[at(batch.selectivity, draw)],
        batch.fecundity[at(batch.fecundity, draw)],
        batch.growth[at(batch.growth, draw)],
        batch.movement[at(batch.movement, draw)],
    )


@compiled
def run_histories(
    batch: System, drivers: Drivers, form: Form, schedule: Schedule, count: int
) -> Histories:
    steps, years = drivers.fishing.shape[1], drivers.innovation.shape[1]
    out = Histories(
        np.empty((count, steps, form.regions, COLUMNS)),
        np.empty((count, years, 3)),
        np.empty((count, form.regions, form.classes)),
        np.empty(count),
        np.empty(count),
    )
    for draw in range(count):
        own = Drivers(
            drivers.scalars[at(drivers.scalars, draw)],
            drivers.innovation[at(drivers.innovation, draw)],
            drivers.fishing[at(drivers.fishing, draw)],
        )
        history = run_history(_one(batch, draw), own, form, schedule)
        copy_into(history.record.trace, out.trace[draw])
        copy_into(history.annual, out.annual[draw])
        copy_into(history.n, out.n[draw])
        out.start_ratio[draw] = history.start_ratio
        out.log_unfished_spawners[draw] = own.scalars[0] + math.log(history.unfished.spawners)
    return out


@inlined
def copy_into(source: np.ndarray, target: np.ndarray) -> None:
    """``target[:] = source``, which takes Numba seconds to compile."""
    for i in range(source.size):
        target.flat[i] = source.flat[i]


@compiled
def run_cycles(batch: System, form: Form, draws: np.ndarray, fishing: np.ndarray) -> np.ndarray:
    """The equilibrium trace for one recruit a year, for each of ``draws`` under its ``fishing``."""
    trace = np.empty((len(draws), form.seasons, form.regions, COLUMNS))
    empty = np.zeros((form.regions, form.classes))
    for place, draw in enumerate(draws):
        cycle = per_recruit(_one(batch, draw), form, fishing[place], empty)
        copy_into(cycle.record.trace, trace[place])
    return trace


@compiled
def run_step(
    batch: System,
    form: Form,
    n: np.ndarray,
    recruits: np.ndarray,
    season: int,
    fishing: np.ndarray,
    worth: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Advance ``n[draw]`` in place by one step, under F = ``fishing[draw, region]``.

    Return the trace as [column, draw, region], and the catch's value given ``worth[draw, class]``.
    """
    trace, value = np.empty((COLUMNS, len(n), form.regions)), np.empty((len(n), form.regions))
    record = new_record(form, ONE)
    for draw in range(len(n)):
        system, own = _one(batch, draw), fishing[draw : draw + 1]
        run_steps(system, form, n[draw], recruits[draw], season, ZERO, ONE, own, ONE, record)
        alive, priced = math.exp(-form.harvest_time * system.mortality[0]), at(worth, draw)
        for r in range(form.regions):
            total = 0.0
            for c in range(form.classes):
                total += record.states[0, r, c] * system.selectivity[r, c] * worth[priced, c]
            value[draw, r] = total * alive * record.trace[0, r, HARVEST_RATE]
            for column in range(COLUMNS):
                trace[column, draw, r] = record.trace[0, r, column]
    return trace, value


@compiled
def cap_harvests(asked: np.ndarray) -> np.ndarray:
    """The harvest rate that the kernel would take, for each that is asked."""
    return np.array([cap_harvest(share) for share in asked])
