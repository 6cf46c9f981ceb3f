"""Compiled functions that are called by address, with arguments that were laid out beforehand.

Python takes longer to check a tape's arguments than a small model takes to run. So they are written
once, as a row of 64-bit words, and an *entry* reads them back from a pointer to that row. Nothing
then needs Python, and a sampler's threads do not wait for its lock.
"""

import ctypes
from collections.abc import Iterator
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ...models.kernel.jit import address_of

_WORD = ir.IntType(64)
_THREAD_ID = ctypes.cast(ctypes.pythonapi.PyThread_get_thread_ident, ctypes.c_void_p).value or 0


class Bound:
    """An entry, and the arguments that it will find behind its pointer.

    Its signature is ``(*leading, pointer) -> int64``. The arguments are numbers, contiguous arrays
    and tuples of them, and the entry works on these very arrays.
    """

    def __init__(self, entry: Any, leading: tuple[Any, ...], arguments: tuple[Any, ...]) -> None:
        self._arguments, self._words = arguments, np.array([*_words(arguments)], dtype=np.int64)
        pointer = types.CPointer(numba.typeof(arguments))
        self.function = address_of(entry, types.int64(*leading, pointer))
        self.data: int = self._words.ctypes.data


class Runner(Bound):
    """A tape with memory for one thread. Its entry is given the cell to take derivatives of."""

    def __init__(self, entry: Any, arguments: tuple[Any, ...], cells: np.ndarray) -> None:
        self.cells, self.bars = cells.copy(), np.empty(len(cells))
        super().__init__(entry, (types.int64,), (*arguments, self.cells, self.bars))
        self._call = ctypes.CFUNCTYPE(*[ctypes.c_int64] * 3)(self.function)

    def run(self, point: np.ndarray, result: int = -1) -> None:
        """Put ``point`` in the first cells, and work out the rest.

        Given a ``result``, ``bars`` gets the derivative of that cell by each cell.
        """
        self.cells[: len(point)] = point
        if not self._call(result, self.data):
            raise MemoryError("The model's compiled code could not finish.")


def thread_ids() -> int:
    """The address that :func:`own_slot` needs."""
    return _THREAD_ID


def _words(value: Any) -> Iterator[int]:
    if isinstance(value, tuple):
        for each in value:
            yield from _words(each)
    elif isinstance(value, np.ndarray):
        assert value.flags.c_contiguous
        yield from (value.ctypes.data, *value.shape, *value.strides)
    else:
        yield np.float64(value).view(np.int64).item() if isinstance(value, float) else int(value)


def _read(context: Any, builder: Any, kind: Any, words: Iterator[Any]) -> Any:
    if isinstance(kind, types.BaseTuple):
        return context.make_tuple(builder, kind, [_read(context, builder, x, words) for x in kind])
    if isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder)
        data = builder.inttoptr(next(words), array.data.type)
        shape, strides = ([next(words) for _ in range(kind.ndim)] for _ in range(2))
        size = context.get_abi_sizeof(context.get_data_type(kind.dtype))
        # With no owner, no reference to it is counted.
        context.populate_array(
            array, data=data, shape=shape, strides=strides, itemsize=size, meminfo=None
        )
        return array._getvalue()
    if isinstance(kind, types.Float):
        return builder.bitcast(next(words), ir.DoubleType())
    return context.cast(builder, next(words), types.int64, kind)


@intrinsic
def _arguments(_: Any, pointer: Any) -> Any:
    def build(context: Any, builder: Any, _: Any, given: Any) -> Any:
        row = builder.bitcast(given[0], _WORD.as_pointer())
        words = (builder.load(builder.gep(row, [_WORD(place)])) for place in range(2**31))
        return _read(context, builder, pointer.dtype, words)

    return pointer.dtype(pointer), build


@intrinsic
def _run_at(_: Any, function: Any, result: Any, data: Any) -> Any:
    def build(_: Any, builder: Any, __: Any, given: Any) -> Any:
        kind = ir.FunctionType(_WORD, [_WORD, _WORD])
        return builder.call(builder.inttoptr(given[0], kind.as_pointer()), given[1:])

    return types.int64(*[types.int64] * 3), build


@intrinsic
def _floats_at(_: Any, address: Any) -> Any:
    def build(_: Any, builder: Any, __: Any, given: Any) -> Any:
        return builder.inttoptr(given[0], ir.DoubleType().as_pointer())

    return types.CPointer(types.float64)(types.int64), build


@intrinsic
def _own_slot(_: Any, owners: Any, place: Any, ids: Any) -> Any:
    def build(context: Any, builder: Any, _: Any, given: Any) -> Any:
        kind = ir.FunctionType(ir.IntType(8 * ctypes.sizeof(ctypes.c_ulong)), [])
        thread = builder.zext(
            builder.call(builder.inttoptr(given[2], kind.as_pointer()), []), _WORD
        )
        slot = builder.gep(context.make_array(owners)(context, builder, given[0]).data, [given[1]])
        with builder.if_then(builder.icmp_signed("==", builder.load(slot), _WORD(0))):
            builder.cmpxchg(slot, _WORD(0), thread, "seq_cst")
        return builder.icmp_signed("==", builder.load_atomic(slot, "acquire", 8), thread)

    return types.boolean(owners, types.int64, types.int64), build


# An intrinsic's callers leave out its first argument, which a type checker cannot know.
_intrinsics: Any = (_arguments, _run_at, _floats_at, _own_slot)
arguments_at, run_at, floats_at, own_slot = _intrinsics
# arguments_at(pointer) are those of a Bound; run_at(function, result, data) calls a Runner's entry;
# floats_at(address) is a pointer; own_slot(owners, place, thread_ids()) says whether that place is
# this thread's, and takes it if it is nobody's.
