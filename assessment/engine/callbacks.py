"""The two C functions that nutpie calls, for a density that is on a tape."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, cast

import numpy as np
from numba import typeof, types

from ...models.kernel.jit import entry, loop
from .native import Bound, Runner, arguments_at, floats_at, own_slot, run_at, thread_ids
from .tape import Tape, reverse

_FLOATS = types.CPointer(types.float64)
# What nutpie takes as a failure, and as a divergence.
_FAILED, _NOT_FINITE = -1, 3
# The columns of a thread's row, which are all addresses.
_FUNCTION, _DATA, _CELLS, _BARS = range(4)


def callbacks(
    new_runner: Callable[[], Runner],
    result: int,
    centre: np.ndarray,
    axes: np.ndarray,
    threads: int,
) -> tuple[Bound, Bound]:
    """The density in cell ``result`` as a function of x, at ``centre + axes @ x``; and x itself.

    The axes must lose nothing in single precision.
    """
    runners = [new_runner() for _ in range(threads)]
    rows = np.array(
        [(x.function, x.data, x.cells.ctypes.data, x.bars.ctypes.data) for x in runners]
    )
    both = (each.astype(np.float32).flatten() for each in (axes.T, axes))
    shared = centre.copy(), *both, np.zeros(threads, np.int64), rows
    density: Any = Bound(
        _log_density, (types.int64, *[_FLOATS] * 3), (*shared, result, thread_ids())
    )
    density.runners = runners
    return density, Bound(_copy, (types.int64, types.int64, _FLOATS, _FLOATS), (result,))


def compile_shared() -> None:
    """Compile these, and the tape's way back, which are the same for every model."""
    cells, tape = np.zeros(1), Tape(np.zeros((1, 3), np.uint32), np.zeros((1, 4), np.int64), 0, 0)
    cast(Any, reverse).compile(tuple(map(typeof, (tape, 0, 0, cells, cells))))
    idle: Any = SimpleNamespace(function=0, data=0, cells=cells, bars=cells)
    callbacks(lambda: idle, 0, cells, np.eye(1), 1)


@loop
def add_product(x: Any, matrix: np.ndarray, rows: int, columns: int, target: Any) -> None:
    """``target += x @ matrix``, for a flat matrix. Single precision is read twice as fast."""
    for i in range(0, rows - 3, 4):
        a, b, c, d, p = x[i], x[i + 1], x[i + 2], x[i + 3], matrix[i * columns :]
        q, r, s = p[columns:], p[2 * columns :], p[3 * columns :]
        for j in range(columns):
            target[j] += (a * p[j] + b * q[j]) + (c * r[j] + d * s[j])
    for i in range(rows - rows % 4, rows):
        a, p = x[i], matrix[i * columns :]
        for j in range(columns):
            target[j] += a * p[j]


@entry
def _log_density(size: int, x: Any, slope: Any, value: Any, pointer: Any) -> int:
    centre, out, back, owners, rows, result, ids = arguments_at(pointer)
    own = 0
    while own < len(owners) and not own_slot(owners, own, ids):
        own += 1
    if own == len(owners):
        return _FAILED
    cells = floats_at(rows[own, _CELLS])
    for i in range(size):
        cells[i], slope[i] = centre[i], 0.0
    add_product(x, out, size, size, cells)
    if not run_at(rows[own, _FUNCTION], result, rows[own, _DATA]):
        return _FAILED
    add_product(floats_at(rows[own, _BARS]), back, size, size, slope)
    value[0] = total = cells[result]
    for i in range(size):
        total += slope[i]
    return 0 if np.isfinite(total) else _NOT_FINITE


@entry
def _copy(size: int, _: int, x: Any, out: Any, pointer: Any) -> int:
    for i in range(size):
        out[i] = x[i]
    return 0
