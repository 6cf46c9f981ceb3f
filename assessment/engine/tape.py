"""A log density as a list of scalar instructions, and the compiled loops that run it.

Compiling a model's own code takes a minute or more, and again after every edit to a prior. These
loops are compiled once, and serve every model. Each instruction sets one *cell* from two others,
but for ADD_PRODUCT, which adds to it. A compiled routine, such as a stock's history, may run
between two of them, on cells too.
"""

import math
from typing import Any, NamedTuple, cast

import numpy as np

from ...models.arrays import Array
from ...models.kernel.jit import ZERO, entry, inlined, loop
from ...models.kernel.vectors import LANES, put, repeated, total, unless_zero, vector_at
from .native import arguments_at

(
    ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, LARGER, SMALLER, ARCTAN2, KEEP_IF, LESS, AT_MOST, EQUAL,
    EXP, EXPM1, LOG, LOG1P, SQRT, SIN, COS, SIGMOID, SOFTPLUS, LOG_GAMMA, ERFC, ERFCX, TANH,
    LOG1MEXP, ADD_PRODUCT,
) = range(27)  # fmt: skip
# As literals, each would have Numba compile the rules of every operation again.
_ADD, _MULTIPLY, _ADD_PRODUCT = (cast(int, np.int64(x)) for x in (ADD, MULTIPLY, ADD_PRODUCT))
# The flags of a run's kind. Its second operands are all one cell; or all are constants; or its
# cells lie side by side, so that it is worked a vector at a time.
LONE, CONSTANT, ALIGNED = 1, 2, 4


class Tape(NamedTuple):
    instructions: np.ndarray  # [instruction, (result, first, second)] cells
    runs: np.ndarray  # [run, (operation, start, stop, kind)] see `runs.py`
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
    # The sum of 1 / x is kept as one fraction, as division is slow.
    above, below = 0.0, 1.0
    while 0 < x < 10:
        above, below, x = above * x + below, below * x, x + 1
    total -= above / below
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
        if operation == ADD_PRODUCT:
            cells[instructions[i, 0]] += x * y
        else:
            cells[instructions[i, 0]] = _value(operation, x, y)


@inlined
def _reverse_run(operation: int, kind: int, instructions: Array, cells: Array, bars: Array) -> None:
    """Derivatives by a lone operand are summed in a register, so that none waits on the last."""
    lone_bar = 0.0
    for i in range(len(instructions)):
        back = np.uint64(len(instructions) - 1 - i)
        result, first, second = instructions[back, 0], instructions[back, 1], instructions[back, 2]
        bar = bars[result]
        # A branch that was not taken may hold NaN, which must not spread.
        if operation <= SUBTRACT or bar != 0.0:
            by_x, by_y = _slopes(operation, cells[first], cells[second], cells[result])
            bars[first] += bar * by_x
            if kind:
                lone_bar += bar * by_y
            else:
                bars[second] += bar * by_y
    if kind == LONE:
        bars[instructions[0, 2]] += lone_bar


@inlined
def _forward_vectors(operation: int, kind: int, instructions: Array, cells: Array) -> None:
    result, first, second = instructions[0, 0], instructions[0, 1], instructions[0, 2]
    lone = repeated(cells[second])
    for i in range(0, len(instructions), LANES):
        x, y = vector_at(cells, first + i), lone if kind & LONE else vector_at(cells, second + i)
        if operation <= SUBTRACT:
            put(cells, result + i, x + y if operation == ADD else x - y)
        else:
            put(cells, result + i, x * y if operation == MULTIPLY else x / y)


@inlined
def _reverse_vectors(
    operation: int, kind: int, instructions: Array, cells: Array, bars: Array
) -> None:
    result, first, second = instructions[0, 0], instructions[0, 1], instructions[0, 2]
    lone, lone_bar, zero = repeated(cells[second]), repeated(0.0), repeated(0.0)
    for i in range(len(instructions) - LANES, -1, -LANES):
        bar, y = vector_at(bars, result + i), lone if kind & LONE else vector_at(cells, second + i)
        if operation <= SUBTRACT:
            x_bar, y_bar = bar, bar if operation == ADD else zero - bar
        elif operation == MULTIPLY:
            x_bar = unless_zero(bar, bar * y)
            y_bar = unless_zero(bar, bar * vector_at(cells, first + i))
        else:
            x_bar = unless_zero(bar, bar / y)
            y_bar = unless_zero(bar, zero - x_bar * vector_at(cells, result + i))
        put(bars, first + i, vector_at(bars, first + i) + x_bar)
        if kind == ALIGNED:
            put(bars, second + i, vector_at(bars, second + i) + y_bar)
        lone_bar = lone_bar + y_bar
    if kind == ALIGNED + LONE:
        bars[second] += total(lone_bar)


@loop
def forward(tape: Tape, first: int, last: int, cells: np.ndarray) -> None:
    for run in range(first, last):
        operation, kind = tape.runs[run, 0], tape.runs[run, 3]
        some = tape.instructions[tape.runs[run, 1] : tape.runs[run, 2]]
        if kind & ALIGNED:
            _forward_vectors(operation, kind, some, cells)
        # Naming the commonest operations gives each a loop with no branch in it.
        elif operation == ADD:
            _forward_run(_ADD, some, cells)
        elif operation == MULTIPLY:
            _forward_run(_MULTIPLY, some, cells)
        elif operation == ADD_PRODUCT:
            _forward_run(_ADD_PRODUCT, some, cells)
        else:
            _forward_run(operation, some, cells)


@loop
def reverse(tape: Tape, first: int, last: int, cells: np.ndarray, bars: np.ndarray) -> None:
    for run in range(last - 1, first - 1, -1):
        operation, kind = tape.runs[run, 0], tape.runs[run, 3]
        some = tape.instructions[tape.runs[run, 1] : tape.runs[run, 2]]
        if kind & ALIGNED:
            _reverse_vectors(operation, kind, some, cells, bars)
        elif operation == ADD:
            _reverse_run(_ADD, kind, some, cells, bars)
        elif operation in (MULTIPLY, ADD_PRODUCT):
            _reverse_run(_MULTIPLY, kind, some, cells, bars)
        else:
            _reverse_run(operation, kind, some, cells, bars)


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
