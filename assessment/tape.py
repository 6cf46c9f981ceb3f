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
from ..models.jit import ZERO, compiled, inlined, loop
from ..models.system import Form, System

(
    ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, LARGER, SMALLER, ARCTAN2, KEEP_IF, LESS, AT_MOST, EQUAL,
    EXP, EXPM1, LOG, LOG1P, SQRT, SIN, COS, SIGMOID, SOFTPLUS, LOG_GAMMA, ERFC,
) = range(23)  # fmt: skip


class Tape(NamedTuple):
    instructions: np.ndarray  # [instruction, (result, first, second)] cells
    runs: np.ndarray  # [run, (operation, start, stop)] instructions with one operation
    kernel_run: int  # how many runs precede the kernel
    reads: np.ndarray  # the cells that the kernel reads: System, Drivers, Schedule, end to end
    layout: np.ndarray  # [array, (start in reads, size, varies, shape padded to four)]
    writes: int  # the first cell of the kernel's trace, which its annual table follows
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


@compiled
def _read(tape: Tape, array: int, cells: np.ndarray) -> np.ndarray:
    start, size = tape.layout[array, 0], tape.layout[array, 1]
    values = np.empty(size)
    for i in range(size):
        values[i] = cells[tape.reads[np.uint64(start + i)]]
    return values


@compiled
def _add(tape: Tape, array: int, bar: np.ndarray, bars: np.ndarray) -> None:
    if tape.layout[array, 2]:
        for i in range(len(bar)):
            bars[tape.reads[tape.layout[array, 0] + i]] += bar[i]


@compiled
def _system(arrays: list[np.ndarray], shapes: np.ndarray) -> System:
    return System(
        arrays[0],
        arrays[1].reshape(shapes[1, 0], shapes[1, 1]),
        arrays[2],
        arrays[3],
        arrays[4].reshape(shapes[4, 0], shapes[4, 1]),
        arrays[5].reshape(shapes[5, 0], shapes[5, 1], shapes[5, 2]),
        arrays[6].reshape(shapes[6, 0], shapes[6, 1], shapes[6, 2], shapes[6, 3]),
        arrays[7].reshape(shapes[7, 0], shapes[7, 1], shapes[7, 2]),
    )


@compiled
def run(
    tape: Tape, form: Form, point: np.ndarray, result: int, cells: np.ndarray, bars: np.ndarray
) -> None:
    """Put ``point`` in the first cells, and work out the rest.

    Then, unless ``bars`` is empty, fill it with the derivative of cell ``result`` by each cell.
    """
    copy_into(point, cells)
    _forward(tape, ZERO, tape.kernel_run, cells)
    x, shapes = [_read(tape, array, cells) for array in range(13)], tape.layout[:, 3:].copy()
    system = _system(x, shapes)
    drivers = Drivers(x[8], x[9], x[10].reshape(shapes[10, 0], shapes[10, 1]))
    pattern = x[12].reshape(shapes[12, 0], shapes[12, 1])
    schedule = Schedule(x[11], pattern, tape.lead, tape.catch_from)
    history = run_history(system, drivers, form, schedule)
    trace, annual = history.record.trace, history.annual
    middle = tape.writes + trace.size
    copy_into(trace, cells[tape.writes :])
    copy_into(annual, cells[middle:])
    _forward(tape, tape.kernel_run, len(tape.runs), cells)
    if not len(bars):
        return

    bars.fill(0.0)
    bars[result] = 1.0
    _reverse(tape, tape.kernel_run, len(tape.runs), cells, bars)
    for array in range(8):
        if array >= 2 and not tape.layout[array, 2]:
            shapes[array, 0] = 0
        x[array] = np.zeros(len(x[array]) if shapes[array, 0] else 0)
    trace_bar = bars[tape.writes : middle].reshape(trace.shape)
    annual_bar = bars[middle : middle + annual.size].reshape(annual.shape)
    bar = reverse_history(
        system, drivers, form, schedule, history, trace_bar, annual_bar, _system(x, shapes)
    )
    x[8], x[9], x[10] = bar.scalars, bar.innovation, bar.fishing.ravel()
    for array in range(11):
        _add(tape, array, x[array], bars)
    _reverse(tape, ZERO, tape.kernel_run, cells, bars)
