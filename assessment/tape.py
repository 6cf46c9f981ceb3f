"""A log density as a list of scalar instructions, and the compiled loops that run it.

Compiling a model's own code takes a minute or more, and again after every edit to a prior. These
loops are compiled once, and serve every model. Each instruction sets one *cell* from two others.
The history kernel runs between two of them, and reads and writes cells too.
"""

import math
from typing import NamedTuple

import numpy as np

from ..models.arrays import Array
from ..models.batch import copy_into
from ..models.history import Drivers, Schedule, reverse_history, run_history
from ..models.jit import ONE, ZERO, compiled, inlined, loop
from ..models.kernel import packed_growth, record_in
from ..models.system import COLUMNS, Form, System

(
    ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, LARGER, SMALLER, ARCTAN2, KEEP_IF, LESS, AT_MOST, EQUAL,
    EXP, EXPM1, LOG, LOG1P, SQRT, SIN, COS, SIGMOID, SOFTPLUS, LOG_GAMMA, ERFC,
) = range(23)  # fmt: skip


class Tape(NamedTuple):
    instructions: np.ndarray  # [instruction, (result, first, second)] cells
    runs: np.ndarray  # [run, (operation, start, stop)] instructions with one operation
    kernel_run: int  # how many runs precede the kernel
    # The kernel's arrays lie end to end: those of System, Drivers and Schedule.
    layout: np.ndarray  # [array, (start, size, varies, shape padded to four)]
    reads: np.ndarray  # [(place in the arrays, cell)] for each element that varies
    growth: np.ndarray  # [(forward, backward), season, region, packed], unless growth varies
    writes: int  # the first cell of the kernel's trace; the annual table and the states follow
    lead: int
    catch_from: int


@inlined
def _value(operation: int, x: float, y: float) -> float:
    if operation == ADD:
        return x + y
    if operation == SUBTRACT:
        return x - y
    if operation == MULTIPLY:
        return x * y
    if operation == DIVIDE:
        return x / y
    if operation == POWER:
        return x**y
    if operation == LARGER:
        return y if y > x else x
    if operation == SMALLER:
        return y if y < x else x
    if operation == ARCTAN2:
        return math.atan2(x, y)
    if operation == KEEP_IF:
        return x if y != 0 else 0.0
    if operation == LESS:
        return 1.0 if x < y else 0.0
    if operation == AT_MOST:
        return 1.0 if x <= y else 0.0
    if operation == EQUAL:
        return 1.0 if x == y else 0.0
    if operation == EXP:
        return math.exp(x)
    if operation == EXPM1:
        return math.expm1(x)
    if operation == LOG:
        return math.log(x)
    if operation == LOG1P:
        return math.log1p(x)
    if operation == SQRT:
        return math.sqrt(x)
    if operation == SIN:
        return math.sin(x)
    if operation == COS:
        return math.cos(x)
    if operation == SIGMOID:
        return 1 / (1 + math.exp(-x))
    if operation == SOFTPLUS:
        return max(x, 0.0) + math.log1p(math.exp(-abs(x)))
    if operation == LOG_GAMMA:
        return math.lgamma(x)
    if operation == ERFC:
        return math.erfc(x)
    return math.nan


@inlined
def _slopes(operation: int, x: float, y: float, z: float) -> tuple[float, float]:
    """The derivatives of the result z by x and by y."""
    if operation == ADD:
        return 1.0, 1.0
    if operation == SUBTRACT:
        return 1.0, -1.0
    if operation == MULTIPLY:
        return y, x
    if operation == DIVIDE:
        return 1 / y, -z / y
    if operation == POWER:
        return y * x ** (y - 1), z * math.log(x) if x > 0 else 0.0
    if operation == LARGER:
        return (0.0, 1.0) if y > x else (1.0, 0.0)
    if operation == SMALLER:
        return (0.0, 1.0) if y < x else (1.0, 0.0)
    if operation == ARCTAN2:
        return y / (x * x + y * y), -x / (x * x + y * y)
    if operation == KEEP_IF:
        return 1.0 if y != 0 else 0.0, 0.0
    if operation == EXP:
        return z, 0.0
    if operation == EXPM1:
        return z + 1, 0.0
    if operation == LOG:
        return 1 / x, 0.0
    if operation == LOG1P:
        return 1 / (1 + x), 0.0
    if operation == SQRT:
        return 0.5 / z, 0.0
    if operation == SIN:
        return math.cos(x), 0.0
    if operation == COS:
        return -math.sin(x), 0.0
    if operation == SIGMOID:
        return z * (1 - z), 0.0
    if operation == SOFTPLUS:
        return 1 / (1 + math.exp(-x)), 0.0
    if operation == LOG_GAMMA:
        return _digamma(x), 0.0
    if operation == ERFC:
        return -2 / math.sqrt(math.pi) * math.exp(-x * x), 0.0
    return 0.0, 0.0


@inlined
def _digamma(x: float) -> float:
    total = 0.0
    while 0 < x < 10:
        total -= 1 / x
        x += 1
    s = 1 / (x * x)
    series = s * (1 / 12 - s * (1 / 120 - s * (1 / 252 - s * (1 / 240 - s / 132))))
    return total + math.log(x) - 0.5 / x - series


@inlined
def _forward_run(operation: int, instructions: Array, cells: Array) -> None:
    for i in range(len(instructions)):
        x, y = cells[instructions[i, 1]], cells[instructions[i, 2]]
        cells[instructions[i, 0]] = _value(operation, x, y)


@inlined
def _reverse_run(operation: int, instructions: Array, cells: Array, bars: np.ndarray) -> None:
    for i in range(len(instructions)):
        back = np.uint64(len(instructions) - 1 - i)
        result, first, second = instructions[back, 0], instructions[back, 1], instructions[back, 2]
        bar = bars[result]
        # A branch that was not taken may hold NaN, which must not spread.
        if bar != 0.0:
            by_x, by_y = _slopes(operation, cells[first], cells[second], cells[result])
            bars[first] += bar * by_x
            bars[second] += bar * by_y


@loop
def _forward(tape: Tape, first: int, last: int, cells: np.ndarray) -> None:
    for run in range(first, last):
        operation, some = (
            tape.runs[run, 0],
            tape.instructions[tape.runs[run, 1] : tape.runs[run, 2]],
        )
        # Naming the commonest operations gives each a loop with no branch in it.
        if operation == ADD:
            _forward_run(ADD, some, cells)
        elif operation == SUBTRACT:
            _forward_run(SUBTRACT, some, cells)
        elif operation == MULTIPLY:
            _forward_run(MULTIPLY, some, cells)
        else:
            _forward_run(operation, some, cells)


@loop
def _reverse(tape: Tape, first: int, last: int, cells: np.ndarray, bars: np.ndarray) -> None:
    for run in range(last - 1, first - 1, -1):
        operation, some = (
            tape.runs[run, 0],
            tape.instructions[tape.runs[run, 1] : tape.runs[run, 2]],
        )
        if operation == ADD:
            _reverse_run(ADD, some, cells, bars)
        elif operation == SUBTRACT:
            _reverse_run(SUBTRACT, some, cells, bars)
        elif operation == MULTIPLY:
            _reverse_run(MULTIPLY, some, cells, bars)
        else:
            _reverse_run(operation, some, cells, bars)


class Memory(NamedTuple):
    """What one thread works in. Memory that is new to each call costs more than the arithmetic."""

    cells: np.ndarray
    bars: np.ndarray  # the derivative by each cell
    arrays: np.ndarray  # the kernel's
    room: np.ndarray  # for its record


@compiled
def _split(layout: np.ndarray, flat: np.ndarray) -> list[np.ndarray]:
    return [flat[layout[i, 0] : layout[i, 0] + layout[i, 1]] for i in range(len(layout))]


@compiled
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


@compiled
def _bands(x: list[np.ndarray], shapes: np.ndarray) -> np.ndarray:
    return x[6].reshape(shapes[6, 0], shapes[6, 1], shapes[6, 2], shapes[6, 3])


@compiled
def _growth(tape: Tape, form: Form, bands: np.ndarray, backward: int) -> np.ndarray:
    return packed_growth(form, bands, backward > 0) if bands.size else tape.growth[backward]


@compiled
def run_plain(
    tape: Tape, form: Form, point: np.ndarray, result: int, memory: Memory, gradient: bool
) -> None:
    """The same as :func:`run`, for a model that has no stock in it."""
    copy_into(point, memory.cells)
    _forward(tape, ZERO, len(tape.runs), memory.cells)
    if gradient:
        memory.bars.fill(0.0)
        memory.bars[result] = 1.0
        _reverse(tape, ZERO, len(tape.runs), memory.cells, memory.bars)


@compiled
def run(
    tape: Tape, form: Form, point: np.ndarray, result: int, memory: Memory, gradient: bool
) -> None:
    """Put ``point`` in the first cells and work out the rest, and then perhaps the bars too."""
    cells, bars, arrays, room = memory
    copy_into(point, cells)
    _forward(tape, ZERO, tape.kernel_run, cells)
    for place, cell in tape.reads:
        arrays[place] = cells[cell]
    x, shapes = _split(tape.layout, arrays), tape.layout[:, 3:].copy()
    steps, regions, bands = shapes[10, 0], shapes[10, 1], _bands(x, shapes)
    drivers = Drivers(x[8], x[9], x[10].reshape(steps, regions))
    pattern = x[12].reshape(shapes[12, 0], regions)
    schedule = Schedule(x[11], pattern, x[13], tape.lead, tape.catch_from)
    annual = tape.writes + steps * regions * COLUMNS
    record = record_in(form, cells[tape.writes : annual].reshape(steps, regions, COLUMNS), room)
    system = _system(x, shapes, _growth(tape, form, bands, ZERO))
    history = run_history(system, drivers, form, schedule, record)
    sampled = annual + history.annual.size
    copy_into(history.annual, cells[annual:])
    copy_into(history.sampled, cells[sampled:])
    _forward(tape, tape.kernel_run, len(tape.runs), cells)
    if not gradient:
        return

    bars.fill(0.0)
    bars[result] = 1.0
    _reverse(tape, tape.kernel_run, len(tape.runs), cells, bars)
    system = _system(x, shapes, _growth(tape, form, bands, ONE))
    # The adjoint skips an array of bars that is empty, and a route whose bar is NaN.
    arrays_bar = np.full(len(arrays), np.nan)
    for place, _ in tape.reads:
        arrays_bar[place] = 0.0
    x = _split(tape.layout, arrays_bar)
    for array in range(2, 7):
        if not tape.layout[array, 2]:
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
    for place, cell in tape.reads:
        bars[cell] += arrays_bar[place]
    _reverse(tape, ZERO, tape.kernel_run, cells, bars)
