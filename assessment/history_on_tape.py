"""A stock's history and its adjoint, run between two instructions of a tape."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..models.kernel.bands import aligned
from ..models.kernel.batch import copy_into
from ..models.kernel.history import Drivers, Schedule, reverse_history, run_history
from ..models.kernel.jit import ONE, ZERO, entry, part
from ..models.kernel.steps import packed_growth, record_in, record_size
from ..models.kernel.system import Form, System
from ..models.kernel.vectors import LANES
from .engine.native import Runner, arguments_at
from .engine.recording import Argument
from .engine.tape import Tape, forward, reverse, start_reverse

_GROWTH, _FISHING = map((System._fields + Drivers._fields).index, ("growth", "fishing"))


class _Call(NamedTuple):
    """The kernel's arrays lie end to end: those of System, Drivers and Schedule."""

    layout: np.ndarray  # [array, (start, size, varies, shape padded to four)]
    reads: np.ndarray  # [(place in the arrays, cell)] for each element that varies
    growth: np.ndarray  # [(forward, backward), season, region, packed], unless growth varies
    lead: int
    catch_from: int


def runners(
    tape: Tape, arguments: Sequence[Argument], form: Form, lead: int, catch_from: int
) -> Callable[[np.ndarray], Runner]:
    """A function that makes a runner, with memory of its own, for each thread."""
    given, growth = list(arguments), np.zeros((2, 0, 0, 0))
    if not given[_GROWTH].varies:
        bands = np.array(given[_GROWTH].values, order="C")
        growth = _aligned(np.array([packed_growth(form, bands, back) for back in (False, True)]))
        given[_GROWTH] = Argument.constant(np.zeros((0, 0, 0, 0)))
    # Each starts a cache line, so that few vectors straddle two.
    starts = np.cumsum([0, *(-(-each.values.size // LANES) * LANES for each in given)])
    layout = [
        (start, each.values.size, each.varies, *(*each.values.shape, 1, 1, 1)[:4])
        for start, each in zip(starts, given, strict=False)
    ]
    values, cells = np.zeros(starts[-1]), np.full(starts[-1], -1)
    for start, each in zip(starts, given, strict=False):
        own = slice(start, start + each.values.size)
        values[own], cells[own] = each.values.ravel(), each.cells.ravel()
    varying = np.flatnonzero(cells >= 0)
    reads = np.column_stack([varying, cells[varying]]).astype(np.uint32)
    call = _Call(np.array(layout, dtype=np.int64), reads, growth, lead, catch_from)
    room = record_size(form, len(given[_FISHING].values))
    return lambda cells: Runner(_run, (tape, call, form, _aligned(values), aligned(room)), cells)


def _aligned(values: np.ndarray) -> np.ndarray:
    copy = aligned(values.size).reshape(values.shape)
    copy[:] = values
    return copy


@part
def _split(layout: np.ndarray, flat: np.ndarray) -> list[np.ndarray]:
    return [flat[layout[i, 0] : layout[i, 0] + layout[i, 1]] for i in range(len(layout))]


@part
def _system(x: list[np.ndarray], shapes: np.ndarray, growth: np.ndarray) -> System:
    return System(
        x[0],
        x[1].reshape(shapes[1, 0], shapes[1, 1]),
        x[2],
        x[3],
        x[4].reshape(shapes[4, 0], shapes[4, 1]),
        x[5].reshape(shapes[5, 0], shapes[5, 1], shapes[5, 2]),
        growth,
        x[7].reshape(shapes[7, 0], shapes[7, 1], shapes[7, 2]),
    )


@part
def _bands(x: list[np.ndarray], shapes: np.ndarray) -> np.ndarray:
    return x[6].reshape(shapes[6, 0], shapes[6, 1], shapes[6, 2], shapes[6, 3])


@part
def _growth(call: _Call, form: Form, bands: np.ndarray, backward: int) -> np.ndarray:
    return packed_growth(form, bands, backward > 0) if bands.size else call.growth[backward]


@entry
def _run(result: int, pointer: Any) -> int:
    """As ``tape.run``. ``arrays`` holds the kernel's inputs, and ``room`` its record."""
    tape, call, form, arrays, room, cells, bars = arguments_at(pointer)
    forward(tape, ZERO, tape.before, cells)
    for place, cell in call.reads:
        arrays[place] = cells[cell]
    x, shapes = _split(call.layout, arrays), call.layout[:, 3:].copy()
    steps, width, bands = shapes[10, 0], shapes[10, 1], _bands(x, shapes)
    drivers = Drivers(x[8], x[9], x[10].reshape(steps, width), x[11])
    pattern = x[13].reshape(shapes[13, 0], width)
    escapement = x[15].reshape(shapes[15, 0], shapes[15, 1])
    schedule = Schedule(x[12], pattern, x[14], escapement, call.lead, call.catch_from)
    annual = tape.writes + steps * form.regions * form.columns
    trace = cells[tape.writes : annual].reshape(steps, form.regions, form.columns)
    record = record_in(form, trace, room)
    system = _system(x, shapes, _growth(call, form, bands, ZERO))
    history = run_history(system, drivers, form, schedule, record)
    sampled = annual + history.annual.size
    copy_into(history.annual, cells[annual:])
    copy_into(history.sampled, cells[sampled:])
    forward(tape, tape.before, len(tape.runs), cells)
    if result < 0:
        return 1

    start_reverse(bars, result)
    reverse(tape, tape.before, len(tape.runs), cells, bars)
    system = _system(x, shapes, _growth(call, form, bands, ONE))
    # The adjoint skips an array of bars that is empty, and a route whose bar is NaN.
    arrays_bar = np.full(len(arrays), np.nan)
    for place, _ in call.reads:
        arrays_bar[place] = 0.0
    x = _split(call.layout, arrays_bar)
    for array in range(2, 7):
        if not call.layout[array, 2]:
            x[array], shapes[array, 0] = x[array][:0], 0
    bar = reverse_history(
        system, drivers, form, schedule, history,
        bars[tape.writes : annual].reshape(record.trace.shape),
        bars[annual:sampled].reshape(history.annual.shape),
        bars[sampled : sampled + history.sampled.size].reshape(history.sampled.shape),
        _system(x, shapes, _bands(x, shapes)),
    )  # fmt: skip
    copy_into(bar.scalars, x[8])
    copy_into(bar.innovation, x[9])
    copy_into(bar.fishing, x[10])
    copy_into(bar.mortality_multiple, x[11])
    for place, cell in call.reads:
        bars[cell] += arrays_bar[place]
    reverse(tape, ZERO, tape.before, cells, bars)
    return 1
