"""Short vectors of numbers, which the processor works on at once.

Numba vectorises a sum only under fastmath. These spell out the order of every addition, and LLVM
maps them to whatever vector instructions the machine has.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.datamodel import models, register_default
from numba.extending import intrinsic, overload

from .jit import inlined

Lanes = Any
LANES = 8
# Given a tuple of this length as its `variant`, an intrinsic works on vectors of two.
NARROW = 2
_INDEX, _LANE = ir.IntType(64), ir.IntType(32)


class _Vector(types.Type):
    def __init__(self, width: int) -> None:
        self.width, self.llvm = width, ir.VectorType(ir.DoubleType(), width)
        super().__init__(name=f"lanes{width}")


@register_default(_Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        super().__init__(manager, vector, vector.llvm)


def _for(variant: Any) -> _Vector:
    return _Vector(2 if len(variant) == NARROW else LANES)


def _repeat(builder: Any, value: Any, width: int) -> Any:
    blank = ir.Constant(ir.VectorType(value.type, width), ir.Undefined)
    first = builder.insert_element(blank, value, _LANE(0))
    return builder.shuffle_vector(first, blank, ir.VectorType(_LANE, width)([0] * width))


def _below(builder: Any, count: Any, width: int) -> Any:
    places = ir.VectorType(_INDEX, width)(list(range(width)))
    return builder.icmp_signed("<", places, _repeat(builder, count, width))


def _address(context: Any, builder: Any, kind: Any, array: Any, at: Any, vector: _Vector) -> Any:
    if kind.layout != "C" or kind.dtype != types.float64:
        raise TypeError(f"Vectors need a contiguous array of floats, not {kind}.")
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [at]), vector.llvm.as_pointer())


def _call(builder: Any, name: str, result: Any, arguments: list[Any]) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


@intrinsic
def _load(_: Any, variant: Any, array: Any, at: Any, count: Any) -> Any:
    vector = _for(variant)

    def build(context: Any, builder: Any, _: Any, given: Any) -> Any:
        address = _address(context, builder, array, given[1], given[2], vector)
        if count == types.none:
            return builder.load(address, align=8)
        arguments = [address, _LANE(8), _below(builder, given[3], vector.width), vector.llvm(None)]
        return _call(builder, f"llvm.masked.load.v{vector.width}f64.p0", vector.llvm, arguments)

    return vector(variant, array, types.int64, count), build


@intrinsic
def _widen(_: Any, variant: Any, array: Any, at: Any) -> Any:
    vector = _for(variant)
    short = ir.VectorType(ir.FloatType(), vector.width)

    def build(context: Any, builder: Any, _: Any, given: Any) -> Any:
        address = _address(context, builder, array, given[1], given[2], vector)
        values = builder.load(builder.bitcast(address, short.as_pointer()), align=4)
        return builder.fpext(values, vector.llvm)

    return vector(variant, array, types.int64), build


@intrinsic
def _store(_: Any, array: Any, at: Any, count: Any, vector: Any) -> Any:
    def build(context: Any, builder: Any, _: Any, given: Any) -> Any:
        address = _address(context, builder, array, given[0], given[1], vector)
        if count == types.none:
            builder.store(given[3], address, align=8)
        else:
            arguments = [given[3], address, _LANE(8), _below(builder, given[2], vector.width)]
            _call(builder, f"llvm.masked.store.v{vector.width}f64.p0", ir.VoidType(), arguments)
        return context.get_dummy_value()

    return types.none(array, types.int64, count, vector), build


@intrinsic
def _splat(_: Any, variant: Any, value: Any) -> Any:
    vector = _for(variant)
    return vector(variant, types.float64), lambda _, b, __, x: _repeat(b, x[1], vector.width)


@intrinsic
def _first(_: Any, vector: Any, count: Any) -> Any:
    def build(_: Any, builder: Any, __: Any, given: Any) -> Any:
        return builder.select(_below(builder, given[1], vector.width), given[0], vector.llvm(None))

    return vector(vector, types.int64), build


@intrinsic
def _unless_zero(_: Any, test: Any, vector: Any) -> Any:
    def build(_: Any, builder: Any, __: Any, given: Any) -> Any:
        zeros = vector.llvm(None)
        return builder.select(builder.fcmp_unordered("!=", given[0], zeros), given[1], zeros)

    return vector(test, vector), build


@intrinsic
def _prefetch(_: Any, array: Any, at: Any) -> Any:
    def build(context: Any, builder: Any, _: Any, given: Any) -> Any:
        data = context.make_array(array)(context, builder, given[0]).data
        address = builder.bitcast(builder.gep(data, [given[1]]), ir.IntType(8).as_pointer())
        _call(builder, "llvm.prefetch.p0", ir.VoidType(), [address, _LANE(0), _LANE(3), _LANE(1)])
        return context.get_dummy_value()

    return types.none(array, types.int64), build


@intrinsic
def _fused(_: Any, vector: Any, b: Any, c: Any) -> Any:
    name = f"llvm.fmuladd.v{vector.width}f64"
    return vector(vector, b, c), lambda _, builder, __, x: _call(builder, name, vector.llvm, [*x])


@intrinsic
def _total(_: Any, vector: Any) -> Any:
    def build(_: Any, builder: Any, __: Any, given: Any) -> Any:
        value, width = given[0], vector.width
        while width := width // 2:
            halves = [ir.VectorType(_LANE, width)([*range(i, i + width)]) for i in (0, width)]
            value = builder.fadd(*(builder.shuffle_vector(value, value, half) for half in halves))
        return builder.extract_element(value, _LANE(0))

    return types.float64(vector), build


def _define(symbol: Any, instruction: str) -> None:
    @intrinsic
    def apply(_: Any, a: Any, b: Any) -> Any:
        return a(a, b), lambda _, builder, __, x: getattr(builder, instruction)(*x)

    call: Any = apply
    overload(symbol, jit_options={"forceinline": True, "_nrt": False})(
        lambda a, b: (lambda a, b: call(a, b)) if isinstance(a, _Vector) and a == b else None
    )


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")

# An intrinsic's callers leave out its first argument, which a type checker cannot know.
_intrinsics: Any = (_load, _widen, _store, _splat, _first, _fused, _total, _unless_zero, _prefetch)
read, read_singles, write, spread, first, fused, total, unless_zero, prefetch = _intrinsics
# first(v, count) zeroes the lanes from `count` on; fused(a, b, c) is a b + c; total(v) sums lanes;
# unless_zero(test, v) zeroes the lanes that are zero in `test`; prefetch(array, at) starts to fetch
# that place from memory, and is harmless outside the array.


@inlined
def repeated(value: float) -> Lanes:
    return spread((), value)


@inlined
def vector_at(array: Any, at: int) -> Lanes:
    return read((), array, at, None)


@inlined
def put(filled: Any, at: int, values: Lanes) -> None:
    """A part-filled store holds up the next load of it. This does not."""
    write(filled, at, None, values)
