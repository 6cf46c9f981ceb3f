"""The kernel over many draws at once."""

import math
import weakref
from typing import NamedTuple

import numpy as np

from .equilibrium import per_recruit
from .history import ANNUAL_COLUMNS, Drivers, Schedule, run_history
from .jit import ONE, ZERO, compiled, inlined, loop, part
from .lanes import load, splat
from .steps import Record, cap_harvest, new_record, packed_growth, run_steps
from .system import (
    AXES,
    CATCH,
    EXCESS,
    EXPLOITABLE,
    FISHING_MORTALITY,
    HARVEST_RATE,
    Form,
    System,
    at,
    fleet_count,
    make_form,
    sizes,
)
from .vectors import fused, total

# Growth that is read-only is the same for every block of draws, and is packed once.
_PACKED: dict[tuple[int, Form], np.ndarray] = {}


class Histories(NamedTuple):
    trace: np.ndarray  # [draw, step, region, column]
    annual: np.ndarray  # [draw, year, column]
    sampled: np.ndarray  # [draw, cell, class]
    n: np.ndarray  # [draw, region, class] after the last step
    start_ratio: np.ndarray  # [draw] ln S/S0 in the year before the first
    log_unfished_spawners: np.ndarray  # [draw]


def with_draw_axis(values: np.ndarray, axes: int) -> np.ndarray:
    """A copy that the kernel accepts, with a leading axis of 1 if it has none for draws."""
    values = np.array(values, dtype=float, order="C")
    return values if values.ndim > axes else values[None].copy()


def as_batch(system: System, form: Form) -> System:
    """The arrays as the kernel takes them: each with an axis of draws, and growth packed."""
    growth, rest = system.growth, system._replace(growth=np.zeros(()))
    if growth.flags.writeable or growth.base is not None:
        packed = _packed(form, growth)
    elif (key := (id(growth), form)) in _PACKED:
        packed = _PACKED[key]
    else:
        packed = _PACKED[key] = _packed(form, growth)
        weakref.finalize(growth, _PACKED.pop, key, None)
    return System(*map(with_draw_axis, rest, AXES))._replace(growth=packed)


def _packed(form: Form, growth: np.ndarray) -> np.ndarray:
    growth = with_draw_axis(growth, AXES.growth)
    draws, seasons, *rest = growth.shape
    packed = packed_growth(form, growth.reshape(draws * seasons, *rest), False)
    return packed.reshape(draws, seasons, *packed.shape[1:])


def in_regions(system: System, form: Form, regions: int) -> tuple[System, Form]:
    """A one-region stock as a batch, alike in each of several. Set its recruits and movement."""
    shape = form._replace(regions=regions)._asdict()
    del shape["variant"], shape["columns"]
    wider = make_form(**shape)
    alike = {key: getattr(system, key).repeat(regions, -2) for key in ("selectivity", "fecundity")}
    return as_batch(system._replace(**alike), wider), wider


def exploitable(
    batch: System, form: Form, n: np.ndarray, recruits: np.ndarray, season: int
) -> np.ndarray:
    """The V that ``run_step`` will find, as [draw, fleet × region]."""
    arriving = recruits[:, None] * batch.recruit_share[:, season]
    each = batch.weight[:, None] * batch.selectivity
    each = each.reshape(len(each), form.fleets, form.regions, -1)
    kg = np.einsum("drc,dfrc->dfr", n, each)
    kg = (kg + arriving[:, None] * np.einsum("dc,dfrc->dfr", batch.entry, each)).reshape(
        len(kg), -1
    )
    return kg * np.exp(-form.harvest_time * batch.mortality)


def whole_stock(trace: np.ndarray) -> np.ndarray:
    """``trace[..., region, column]`` over all regions, with the one F that takes their catch."""
    if trace.shape[-2] == 1:
        return trace[..., 0, :]
    whole = np.einsum("...rc->...c", trace)
    whole[..., HARVEST_RATE] = (whole[..., CATCH] / whole[..., EXPLOITABLE]).clip(max=1 - 1e-15)
    whole[..., FISHING_MORTALITY] = -np.log1p(-whole[..., HARVEST_RATE])
    whole[..., EXCESS] = trace[..., EXCESS].max(axis=-1)
    return whole


@part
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
        np.empty((count, steps, form.regions, form.columns)),
        np.empty((count, years, ANNUAL_COLUMNS)),
        np.empty((count, len(schedule.sampled), form.classes)),
        np.empty((count, form.regions, form.classes)),
        np.empty(count),
        np.empty(count),
    )
    room = new_record(form, steps)
    for draw in range(count):
        own = Drivers(
            drivers.scalars[at(drivers.scalars, draw)],
            drivers.innovation[at(drivers.innovation, draw)],
            drivers.fishing[at(drivers.fishing, draw)],
            drivers.mortality_multiple[at(drivers.mortality_multiple, draw)],
        )
        record = Record(
            out.trace[draw], room.states, room.grown, room.blended, room.carried, room.padded
        )
        history = run_history(_one(batch, draw), own, form, schedule, record)
        copy_into(history.annual, out.annual[draw])
        copy_into(history.sampled, out.sampled[draw])
        copy_into(history.n, out.n[draw])
        out.start_ratio[draw] = history.start_ratio
        out.log_unfished_spawners[draw] = own.scalars[0] + math.log(history.unfished.spawners)
    return out


@inlined
def copy_into(source: np.ndarray, target: np.ndarray) -> None:
    """``target[:] = source``, which takes Numba seconds to compile."""
    for i in range(source.size):
        target.flat[i] = source.flat[i]


@inlined
def _grade(
    system: System, form: Form, record: Record, t: int, worth: np.ndarray, graded: np.ndarray
) -> None:
    """``graded[region, grade] = Σ worth[grade, class] × the numbers caught in step t``."""
    regions, classes, lanes = sizes(form)
    alive = math.exp(-form.harvest_time * system.mortality[0])
    for r in range(regions):
        state, selectivity = record.states[t, r], system.selectivity[r]
        if fleet_count(form) > 1:
            selectivity = record.blended[t, r]
        for grade in range(len(worth)):
            each, whole = worth[grade], splat(form, 0.0)
            for c in range(0, classes, lanes):
                chosen = load(form, state, c) * load(form, selectivity, c)
                whole = fused(chosen, load(form, each, c), whole)
            graded[r, grade] = total(whole) * alive * record.trace[t, r, HARVEST_RATE]


@compiled
def run_cycles(
    batch: System, form: Form, draws: np.ndarray, fishing: np.ndarray, worth: np.ndarray,
    tolerance: float,
) -> tuple[np.ndarray, np.ndarray]:  # fmt: skip
    """The equilibria of one recruit a year, under F in ``fishing[place, level, season]``.

    Return the trace, and the catch by grade given ``worth[draw, grade, class]``. Each level starts
    from the one before, so neighbours should be alike.
    """
    (places, levels, seasons, _), regions = fishing.shape, form.regions
    trace = np.empty((places, levels, seasons, regions, form.columns))
    graded = np.empty((places, levels, seasons, regions, worth.shape[1]))
    for place, draw in enumerate(draws):
        system, n = _one(batch, draw), np.zeros((regions, form.classes))
        for level in range(levels):
            cycle = per_recruit(system, form, fishing[place, level], n, tolerance)
            n = cycle.n
            copy_into(cycle.record.trace, trace[place, level])
            for t in range(seasons):
                own = worth[at(worth, draw)]
                _grade(system, form, cycle.record, t, own, graded[place, level, t])
    return trace, graded


@loop
def _step_each(
    batch: System, form: Form, n: np.ndarray, recruits: np.ndarray, season: int,
    fishing: np.ndarray, worth: np.ndarray, record: Record, trace: np.ndarray, graded: np.ndarray,
) -> None:  # fmt: skip
    """Counting references to a draw's arrays, as ``_one`` must, takes longer than one step."""
    m, share, entry, weight, selectivity, fecundity, growth, movement = batch
    for d in range(len(n)):
        system = System(
            m[at(m, d)], share[at(share, d)], entry[at(entry, d)], weight[at(weight, d)],
            selectivity[at(selectivity, d)], fecundity[at(fecundity, d)], growth[at(growth, d)],
            movement[at(movement, d)],
        )  # fmt: skip
        own = fishing[d : d + 1]
        run_steps(system, form, n[d], recruits[d], season, ZERO, ONE, own, ONE, record)
        _grade(system, form, record, ZERO, worth[at(worth, d)], graded[d])
        copy_into(record.trace, trace[d])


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
    """Advance ``n[draw]`` in place by one step, under F = ``fishing[draw, fleet × region]``.

    Return the trace as [draw, region, column], and the catch by grade as ``run_cycles`` does.
    """
    trace = np.empty((len(n), form.regions, form.columns))
    graded = np.empty((len(n), form.regions, worth.shape[1]))
    record = new_record(form, ONE)
    _step_each(batch, form, n, recruits, season, fishing, worth, record, trace, graded)
    return trace, graded


@compiled
def cap_harvests(asked: np.ndarray) -> np.ndarray:
    """The harvest rate that the kernel would take, for each that is asked."""
    return np.array([cap_harvest(share) for share in asked])
