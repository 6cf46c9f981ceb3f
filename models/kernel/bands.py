"""Growth matrices, packed so that a product reads just their entries, once and in order.

A packed matrix is one row of floats, and gives its classes a vector at a time. The row's head
holds, for each vector, where its first diagonal starts in a *padded* state and how many diagonals
it has. The diagonals follow. A padded state has a vector of zeros at each end.

Large matrices are read faster if they fit the processor's cache. So where single precision loses
nothing, they are kept in it, and the head's first number says so. Sums are always in double.

The smallest system's row is just the two columns of its matrix.
"""

import numpy as np

from ..arrays import Array
from .jit import compiled, inlined, inner
from .lanes import load_whole as _at
from .lanes import splat
from .system import SMALLEST, Form, sizes
from .vectors import fused, put


@inlined
def _head(form: Form) -> int:
    _, classes, lanes = sizes(form)
    return -((2 * (-classes // lanes) - 1) // lanes) * lanes


@compiled
def aligned(size: int) -> np.ndarray:
    """Zeros that start a cache line, so that no vector straddles two."""
    spare = np.zeros(size + 8)
    start = (8 - np.int64(spare.ctypes.data) // 8 % 8) % 8
    return spare[start : start + size]


@inlined
def _entry(form: Form, growth: np.ndarray, row: int, offset: int, backward: bool) -> float:
    """The share that joins class ``row`` of a product to class ``row + offset`` of a state."""
    if not (row < form.classes and 0 <= row + offset < form.classes):
        return 0.0
    band, source = (offset, row) if backward else (-offset, row + offset)
    band -= form.first_band
    return growth[band, source] if 0 <= band < form.bands else 0.0


@inner
def pack(form: Form, growth: np.ndarray, backward: bool) -> np.ndarray:
    """Pack ``growth[matrix, band, class]``, or with ``backward`` its transposes."""
    _, classes, lanes = sizes(form)
    if len(form.variant) == SMALLEST:
        columns = np.empty((len(growth), 4))
        for matrix in range(len(growth)):
            for place in range(4):
                row, offset = place % 2, place // 2 - place % 2
                columns[matrix, place] = _entry(form, growth[matrix], row, offset, backward)
        return columns
    width = _head(form) - (-classes // lanes) * form.bands * lanes
    packed = aligned(len(growth) * width).reshape(len(growth), width)
    least = form.first_band if backward else 1 - form.first_band - form.bands
    singles = True
    for share in growth.flat:
        singles &= np.float32(share) == share
    for matrix in range(len(growth)):
        own, head, end = growth[matrix], packed[matrix], 0
        doubles = head[_head(form) :]
        halves = doubles.view(np.float32)
        head[0] = singles
        for block, c in enumerate(range(0, classes, lanes)):
            low, high = least + form.bands, least
            for offset in range(least, least + form.bands):
                for lane in range(lanes):
                    if _entry(form, own, c + lane, offset, backward) != 0:
                        low, high = min(low, offset), offset + 1
            head[2 * block + 1], head[2 * block + 2] = lanes + c + low, max(high - low, 0)
            for offset in range(low, high):
                for lane in range(lanes):
                    if singles:
                        halves[end + lane] = _entry(form, own, c + lane, offset, backward)
                    else:
                        doubles[end + lane] = _entry(form, own, c + lane, offset, backward)
                end += lanes
    return packed


@inlined
def _product(form: Form, packed: Array, padded: Array, target: Array, singles: bool) -> None:
    _, classes, lanes = sizes(form)
    at, stride = _head(form), lanes // 2 if singles else lanes
    for block, c in enumerate(range(0, classes, lanes)):
        source = int(packed[np.uint64(2 * block + 1)])
        stop = source + int(packed[np.uint64(2 * block + 2)])
        # Two running sums, so that each addition need not wait for the one before.
        even = odd = splat(form, 0.0)
        while source + 1 < stop:
            even = fused(_at(form, packed, at, singles), _at(form, padded, source, False), even)
            at, source = at + stride, source + 1
            odd = fused(_at(form, packed, at, singles), _at(form, padded, source, False), odd)
            at, source = at + stride, source + 1
        if source < stop:
            even = fused(_at(form, packed, at, singles), _at(form, padded, source, False), even)
            at += stride
        put(target, c, even + odd)


@inlined
def product(form: Form, packed: np.ndarray, padded: np.ndarray, target: np.ndarray) -> None:
    """``target = matrix × state``, where the target is filled out to whole vectors."""
    if len(form.variant) == SMALLEST:
        first = _at(form, packed, 0, False) * splat(form, padded[2])
        put(target, 0, fused(_at(form, packed, 2, False), splat(form, padded[3]), first))
    # Naming the precision gives each its own loop, with no branch in it.
    elif packed[0]:
        _product(form, packed, padded, target, True)
    else:
        _product(form, packed, padded, target, False)
