"""A tape's instructions, cut into runs that each have one operation and one kind of loop.

Instructions are rows of (operation, result, first, second). A *stretch* is rows that follow on.
"""

import numpy as np

from ...models.kernel.vectors import LANES
from .tape import ALIGNED, CONSTANT, DIVIDE, LONE

# Fewer instructions than this are not worth a run of their own.
_SHORTEST = LANES


def _stretches(*columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each stretch begins in which no column changes, and its length."""
    table = np.column_stack(columns)
    first = np.flatnonzero(np.diff(table, axis=0, prepend=table[:1] - 1).any(axis=1))
    return first, np.diff(first, append=len(table))


def _in_long(*columns: np.ndarray) -> np.ndarray:
    lengths = _stretches(*columns)[1]
    return np.repeat(lengths >= _SHORTEST, lengths)


def spread_constants(rows: np.ndarray, constant: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """Give constants cells of their own, in the order that they are read, so that they align.

    ``constant`` is [row, operand]. The rows are changed, and the longer cells are returned.
    """
    shared = _in_long(rows[:, 0], rows[:, 3])
    for column, own in ((2, constant[:, 0]), (3, constant[:, 1] & ~shared)):
        own = own & (rows[:, 0] <= DIVIDE)
        values = cells[rows[own, column]]
        rows[own, column] = len(cells) + np.arange(len(values))
        cells = np.append(cells, values)
    return cells


def cut(rows: np.ndarray, constant: np.ndarray, writes: int) -> tuple[np.ndarray, int]:
    """[run, (operation, start, stop, kind)], and how many runs set cells before ``writes``.

    ``constant`` says whether each second operand is.
    """
    (operation, result, first, second), place = rows.T, np.arange(len(rows))
    early, lone = result < writes, _in_long(operation, second)
    slide = second - place * ~lone
    starts, lengths = _stretches(
        operation, early, lone, constant, result - place, first - place, slide
    )
    # In a chain, an instruction reads what another of the same vector sets.
    apart = (abs(result - first) >= LANES) & (lone | (abs(result - second) >= LANES))
    whole = np.repeat(starts + lengths // LANES * LANES, lengths)
    aligned = (place < whole) & np.repeat(apart[starts], lengths) & (operation <= DIVIDE)
    stretch = np.repeat(starts, lengths)
    constant = constant & (aligned | _in_long(operation, constant))
    kind = ALIGNED * aligned + LONE * lone + CONSTANT * constant
    scalar = np.where(lone & ~constant, second, 0)
    starts, lengths = _stretches(operation, early, kind, scalar, np.where(aligned, stretch, -1))
    table = np.column_stack([operation[starts], starts, starts + lengths, kind[starts]])
    return table, int(early[starts].sum())
