"""A log density as a list of scalar instructions, and the compiled loops that run it.

Compiling a model's own code takes a minute or more, and again after every edit to a prior. These
loops are compiled once, and serve every model. Each instruction sets one *cell* from two others.
A compiled routine, such as a stock's history, may run between two of them, on cells too.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ...models.arrays import Array
from ...models.kernel.jit import ZERO, entry, inlined, loop
from .native import arguments_at

(
    ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, LARGER, SMALLER, ARCTAN2, KEEP_IF, LESS, AT_MOST, EQUAL,
    EXP, EXPM1, LOG, LOG1P, SQRT, SIN, COS, SIGMOID, SOFTPLUS, LOG_GAMMA, ERFC, ERFCX, TANH,
    LOG1MEXP,
) = range(26)  # fmt: skip


class Tape(NamedTuple):
    instructions: np.ndarray  # [instruction, (result, first, second)] cells
    runs: np.ndarray  # [run, (operation, start, stop, lone)] see `recording._runs`
    before: int  # how many runs precede the routine
    writes: int  # the first cell of the routine's outputs, which lie end to end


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
        return y if y > x or y != y else x
    if operation == SMALLER:
        return y if y < x or y != y else x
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
    if operation == ERFCX:
        return _erfcx(x)
    if operation == TANH:
        return math.tanh(x)
    if operation == LOG1MEXP:
        return math.log1p(-math.exp(x)) if x < -math.log(2) else math.log(-math.expm1(x))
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
    if operation == ERFCX:
        return 2 * x * z - 2 / math.sqrt(math.pi), 0.0
    if operation == TANH:
        return 1 - z * z, 0.0
    if operation == LOG1MEXP:
        return -1 / math.expm1(-x), 0.0
    return 0.0, 0.0


@inlined
def _digamma(x: float) -> float:
    total = 0.0
    if x < 0:
        total, x = -math.pi / math.tan(math.pi * x), 1 - x
    while 0 < x < 10:
        total -= 1 / x
        x += 1
    s = 1 / (x * x)
    series = s * (1 / 12 - s * (1 / 120 - s * (1 / 252 - s * (1 / 240 - s / 132))))
    return total + math.log(x) - 0.5 / x - series


@inlined
def _erfcx(x: float) -> float:
    """exp(x²) erfc(x), by its asymptotic series where erfc would underflow."""
    if x < 25:
        return math.exp(x * x) * math.erfc(x)
    s = 0.5 / (x * x)
    series = 1 - s * (1 - 3 * s * (1 - 5 * s * (1 - 7 * s * (1 - 9 * s))))
    return series / (x * math.sqrt(math.pi))


@inlined
def _forward_run(operation: int, instructions: Array, cells: Array) -> None:
    for i in range(len(instructions)):
        x, y = cells[instructions[i, 1]], cells[instructions[i, 2]]
        cells[instructions[i, 0]] = _value(operation, x, y)


@inlined
def _reverse_run(
    operation: int, instructions: Array, cells: Array, bars: np.ndarray, lone: bool
) -> None:
    total = 0.0
    for i in range(len(instructions)):
        back = np.uint64(len(instructions) - 1 - i)
        result, first, second = instructions[back, 0], instructions[back, 1], instructions[back, 2]
        bar = bars[result]
        # A branch that was not taken may hold NaN, which must not spread.
        if operation <= SUBTRACT or bar != 0.0:
            by_x, by_y = _slopes(operation, cells[first], cells[second], cells[result])
            bars[first] += bar * by_x
            if lone:
                total += bar * by_y
            else:
                bars[second] += bar * by_y
    if lone:
        bars[instructions[0, 2]] += total


@inlined
def _reverse_either(operation: int, some: Array, cells: Array, bars: Array, lone: int) -> None:
    if lone:
        _reverse_run(operation, some, cells, bars, True)
    else:
        _reverse_run(operation, some, cells, bars, False)


@loop
def forward(tape: Tape, first: int, last: int, cells: np.ndarray) -> None:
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
def reverse(tape: Tape, first: int, last: int, cells: np.ndarray, bars: np.ndarray) -> None:
    for run in range(last - 1, first - 1, -1):
        operation, some = (
            tape.runs[run, 0],
            tape.instructions[tape.runs[run, 1] : tape.runs[run, 2]],
        )
        lone = tape.runs[run, 3]
        if operation == ADD:
            _reverse_either(ADD, some, cells, bars, lone)
        elif operation == SUBTRACT:
            _reverse_either(SUBTRACT, some, cells, bars, lone)
        elif operation == MULTIPLY:
            _reverse_either(MULTIPLY, some, cells, bars, lone)
        else:
            _reverse_either(operation, some, cells, bars, lone)


@inlined
def start_reverse(bars: np.ndarray, result: int) -> None:
    bars.fill(0.0)
    bars[result] = 1.0


@entry
def run(result: int, pointer: Any) -> int:
    """A Runner's entry, for a tape that has no routine."""
    tape, cells, bars = arguments_at(pointer)
    forward(tape, ZERO, len(tape.runs), cells)
    if result >= 0:
        start_reverse(bars, result)
        reverse(tape, ZERO, len(tape.runs), cells, bars)
    return 1
