"""The recording of a PyTensor graph on a tape.

Every shape is known, so a variable is just an array of cell numbers. Indexing, reshaping and
broadcasting are done here, once, on those numbers, and cost nothing when the tape is run.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import groupby
from typing import Any

import numpy as np

from ..models.bands import aligned
from ..models.history import Drivers
from ..models.kernel import packed_growth, record_size
from ..models.system import Form, System
from . import tape as t
from .compat import pytensor
from .history_op import HistoryOp, Layout


class UnsupportedError(Exception):
    """The graph has an operation that no instruction stands for."""


@dataclass(frozen=True, eq=False)
class Cells:
    """A variable that depends on the parameters. Any other is held as its value."""

    numbers: np.ndarray


@dataclass(frozen=True, eq=False)
class Recording:
    tape: t.Tape
    form: Form
    cells: np.ndarray  # the constants, each in its cell
    arrays: np.ndarray  # the same, in the kernel's arrays
    renumbered: np.ndarray  # where each of the recorder's cells has gone

    def run(self, point: np.ndarray, result: int, memory: t.Memory, gradient: bool) -> None:
        runner = t.run if len(self.tape.layout) else t.run_plain
        runner(self.tape, self.form, point, result, memory, gradient)

    def memory(self) -> t.Memory:
        room = aligned(record_size(self.form, self.tape.layout[_FISHING : _FISHING + 1, 3].sum()))
        return t.Memory(self.cells.copy(), np.empty(len(self.cells)), self.arrays.copy(), room)


def _aligned(array: np.ndarray) -> np.ndarray:
    copy = aligned(array.size).reshape(array.shape)
    copy[:] = array
    return copy


_NO_STOCK = Layout(Form(1, 1, 2, 1, 0, 0, 0.0, False, 0, (0,)), 0, 0, 0, (), ())
_GROWTH, _FISHING = map((System._fields + Drivers._fields).index, ("growth", "fishing"))
_INSTRUCTIONS = {
    "Add": t.ADD, "Sub": t.SUBTRACT, "Mul": t.MULTIPLY, "TrueDiv": t.DIVIDE, "Pow": t.POWER,
    "ScalarMaximum": t.LARGER, "Maximum": t.LARGER, "ScalarMinimum": t.SMALLER,
    "Minimum": t.SMALLER, "OR": t.LARGER, "AND": t.SMALLER, "ArcTan2": t.ARCTAN2, "LT": t.LESS,
    "LE": t.AT_MOST, "EQ": t.EQUAL, "Exp": t.EXP, "Expm1": t.EXPM1, "Log": t.LOG,
    "Log1p": t.LOG1P, "Sqrt": t.SQRT, "Sin": t.SIN, "Cos": t.COS, "Sigmoid": t.SIGMOID,
    "Softplus": t.SOFTPLUS, "GammaLn": t.LOG_GAMMA, "Erfc": t.ERFC,
}  # fmt: skip
# What is worked out at once, where an array that varies has elements that do not.
_FOLDED: dict[int, Any] = {
    t.ADD: np.add, t.SUBTRACT: np.subtract, t.MULTIPLY: np.multiply, t.DIVIDE: np.divide,
    t.LARGER: np.maximum,
}  # fmt: skip
# Operations that only move the elements of their floating-point inputs about.
_MOVES = {
    "DimShuffle", "Subtensor", "AdvancedSubtensor", "AdvancedSubtensor1", "Reshape", "Join",
    "Alloc", "SpecifyShape", "Split",
}  # fmt: skip
_SETS = {"IncSubtensor", "AdvancedIncSubtensor", "AdvancedIncSubtensor1"}


class Recorder:
    """Records graphs over ``size`` inputs, which take the first cells."""

    def __init__(self, inputs: Sequence[Any], shapes: Sequence[tuple[int, ...]]) -> None:
        self.start: list[float] = []
        self._known: dict[Any, Any] = {
            variable: Cells(self._new(shape))
            for variable, shape in zip(inputs, shapes, strict=True)
        }
        self._inputs = len(self.start)
        self._constants: dict[float, int] = {}
        self._fixed: set[int] = set()
        self._made: dict[tuple[int, int, int], int] = {}
        self._kernel: tuple[Any, list[Any], list[Cells]] | None = None
        self._zero, self._one, self._two = map(self._constant, (0.0, 1.0, 2.0))

    def record(self, outputs: Sequence[Any]) -> list[np.ndarray]:
        """The cells that will hold each output."""
        return [self._cells(value) for value in self._walk(outputs, self._known)]

    def finish(self, wanted: np.ndarray) -> Recording:
        """A tape with just the instructions that the ``wanted`` cells need."""
        layout, given, outputs = self._kernel or (_NO_STOCK, [], [])
        form, given, growth = layout.form, list(given), np.zeros((2, 0, 0, 0))
        writes = outputs[0].numbers[0] if outputs else 0
        if given and not isinstance(given[_GROWTH], Cells):
            bands, given[_GROWTH] = np.array(given[_GROWTH], order="C"), np.zeros((0, 0, 0, 0))
            growth = _aligned(
                np.array([packed_growth(form, bands, back) for back in (False, True)])
            )
        numbers = [self._cells(value) for value in given]
        reads = np.concatenate([np.arange(0), *(array.ravel() for array in numbers)])
        needed, kept = {*wanted.tolist(), *reads.tolist()}, []
        for (operation, first, second), result in reversed(self._made.items()):
            if result in needed:
                needed.update((first, second))
                kept.append((operation, result, first, second))
        kept.reverse()
        runs, before = [], 0
        for (operation, early), rows in groupby(kept, lambda row: (row[0], row[1] < writes)):
            start = runs[-1][2] if runs else 0
            runs.append((operation, start, start + len(list(rows))))
            before += int(early)
        starts = np.cumsum([0, *(array.size for array in numbers)])
        table = [
            (start, array.size, isinstance(value, Cells), *(*array.shape, 1, 1, 1)[:4])
            for start, array, value in zip(starts, numbers, given, strict=False)
        ]

        # Cells that no instruction sets or reads are dropped, so that the rest lie close together.
        used = np.zeros(len(self.start), dtype=bool)
        used[: self._inputs] = used[[*needed]] = True
        for each in outputs:
            used[each.numbers] = True
        renumbered = (np.cumsum(used) - 1).astype(np.uint32)
        varying = np.flatnonzero(~np.isin(reads, list(self._fixed)))
        tape = t.Tape(
            renumbered[np.array([row[1:] for row in kept], dtype=int).reshape(-1, 3)],
            np.array(runs, dtype=np.int64).reshape(-1, 3), before,
            np.array(table, dtype=np.int64).reshape(-1, 7),
            np.column_stack([varying, renumbered[reads[varying]]]).astype(np.uint32),
            growth, int(renumbered[writes]), layout.lead, layout.catch_from,
        )  # fmt: skip
        start = np.array(self.start)
        return Recording(tape, form, start[used], start[reads], renumbered)

    def _walk(self, outputs: Sequence[Any], known: dict[Any, Any]) -> list[Any]:
        def value(variable: Any) -> Any:
            if variable in known:
                return known[variable]
            if hasattr(variable, "get_value"):
                return variable.get_value()
            return variable.data

        for node in pytensor.graph.traversal.toposort(outputs, blockers=list(known)):
            if node.outputs[0] not in known:
                results = self._apply(node, [value(variable) for variable in node.inputs])
                known.update(zip(node.outputs, results, strict=True))
        return [value(variable) for variable in outputs]

    def _apply(self, node: Any, inputs: list[Any]) -> list[Any]:
        op, name = node.op, type(node.op).__name__
        if isinstance(op, HistoryOp):
            return [*self._history(node, inputs), None]
        if isinstance(op, pytensor.compile.builders.OpFromGraph):
            return self._walk(op.inner_outputs, dict(zip(op.inner_inputs, inputs, strict=True)))
        if not any(isinstance(value, Cells) for value in inputs):
            return _perform(node, inputs)
        if name in ("Shape", "Shape_i"):
            return _perform(node, [inputs[0].numbers])
        if name == "Elemwise" and type(op.scalar_op).__name__ == "Second":
            varies = isinstance(inputs[1], Cells)
            spread = np.broadcast_arrays(*(getattr(x, "numbers", x) for x in inputs))[1].copy()
            return [Cells(spread) if varies else spread]
        if name in _MOVES or (name in _SETS and op.set_instead_of_inc):
            return self._move(node, inputs)
        cells = [self._cells(value) for value in inputs]
        if name == "Elemwise":
            return [Cells(self._elementwise(node, cells))]
        if isinstance(op, pytensor.tensor.elemwise.CAReduce):
            return [Cells(self._reduce(_instruction(op.scalar_op), cells[0], op.axis))]
        if name in ("Dot", "Blockwise") and type(getattr(op, "core_op", op)).__name__ == "Dot":
            return [Cells(self._dot(*cells))]
        if name == "MakeVector":
            return [Cells(np.stack(cells))]
        if name == "CheckParameterValue":
            valid = reduce(lambda a, b: self._emit(t.SMALLER, a, b), cells[1:])
            return [Cells(self._switch(valid, cells[0], self._cells(-np.inf)))]
        if name in ("ViewOp", "ScalarFromTensor", "TensorFromScalar", "Assert", "CheckAndRaise"):
            return inputs[:1]
        raise UnsupportedError(str(op))

    def _history(self, node: Any, inputs: list[Any]) -> list[Cells]:
        if self._kernel is None:
            outputs = [Cells(self._new(output.type.shape)) for output in node.outputs[:3]]
            self._kernel = node.op.layout, inputs, outputs
        layout, first, outputs = self._kernel
        old, new = ([getattr(x, "numbers", x) for x in each] for each in (first, inputs))
        if layout != node.op.layout or not all(map(np.array_equal, old, new)):
            raise UnsupportedError("a second history")
        return outputs

    def _move(self, node: Any, inputs: list[Any]) -> list[Cells]:
        floats = [
            getattr(variable.type, "dtype", "").startswith("float") for variable in node.inputs
        ]
        floats[0] |= type(node.op).__name__ in ("DimShuffle", "Subtensor")
        if any(isinstance(v, Cells) and not moved for v, moved in zip(inputs, floats, strict=True)):
            raise UnsupportedError(f"{node.op} of whole numbers that vary")
        numbers = [
            self._cells(value).astype(float) if moved else value
            for value, moved in zip(inputs, floats, strict=True)
        ]
        return [Cells(np.asarray(result).astype(int)) for result in _perform(node, numbers)]

    def _elementwise(self, node: Any, x: list[np.ndarray]) -> np.ndarray:
        emit, zero, one = self._emit, self._zero, self._one
        rewritten: dict[str, Callable[[], Any]] = {
            "Identity": lambda: x[0],
            "Neg": lambda: emit(t.SUBTRACT, zero, x[0]),
            "Sqr": lambda: emit(t.MULTIPLY, x[0], x[0]),
            "Reciprocal": lambda: emit(t.DIVIDE, one, x[0]),
            "Abs": lambda: emit(t.LARGER, x[0], emit(t.SUBTRACT, zero, x[0])),
            "Erf": lambda: emit(t.SUBTRACT, one, emit(t.ERFC, x[0], zero)),
            "Sign": lambda: emit(t.SUBTRACT, emit(t.LESS, zero, x[0]), emit(t.LESS, x[0], zero)),
            "IsNan": lambda: emit(t.EQUAL, emit(t.EQUAL, x[0], x[0]), zero),
            "IsInf": lambda: emit(t.EQUAL, rewritten["Abs"](), self._constant(np.inf)),
            "GT": lambda: emit(t.LESS, x[1], x[0]),
            "GE": lambda: emit(t.AT_MOST, x[1], x[0]),
            "NEQ": lambda: emit(t.EQUAL, emit(t.EQUAL, *x), zero),
            "Switch": lambda: self._switch(*x),
            "Clip": lambda: emit(t.SMALLER, emit(t.LARGER, x[0], x[1]), x[2]),
        }
        name, kinds = type(node.op.scalar_op).__name__, {v.type.dtype for v in node.inputs}
        if name in rewritten:
            return rewritten[name]()
        if name == "Cast" and (node.outputs[0].type.dtype == "float64" or kinds == {"bool"}):
            return x[0]
        if name == "Invert" and kinds == {"bool"}:
            return emit(t.EQUAL, x[0], zero)
        operation = _instruction(node.op.scalar_op)
        if operation >= t.EXP:
            return emit(operation, x[0], zero)
        return reduce(lambda a, b: emit(operation, a, b), x)

    def _switch(self, test: np.ndarray, yes: np.ndarray, no: np.ndarray) -> np.ndarray:
        otherwise = self._emit(t.KEEP_IF, no, self._emit(t.EQUAL, test, self._zero))
        return self._emit(t.ADD, self._emit(t.KEEP_IF, yes, test), otherwise)

    def _reduce(self, operation: int, x: np.ndarray, axes: Sequence[int] | None) -> np.ndarray:
        """Combine in pairs, so that few instructions wait on the one before."""
        axes = range(x.ndim) if axes is None else axes
        x = np.moveaxis(x, axes, range(len(axes)))
        x = x.reshape(-1, *x.shape[len(axes) :])
        while (half := len(x) // 2) > 0:
            x = np.concatenate([self._emit(operation, x[:half], x[half : 2 * half]), x[2 * half :]])
        if not len(x):
            raise UnsupportedError("a reduction of nothing")
        return np.asarray(x[0])

    def _dot(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        terms = self._emit(t.MULTIPLY, a[..., None], b[..., None, :, :])
        return self._reduce(t.ADD, terms, [terms.ndim - 2])

    def _emit(self, operation: int, first: Any, second: Any) -> np.ndarray:
        first, second = np.broadcast_arrays(first, second)
        pairs = zip(first.ravel().tolist(), second.ravel().tolist(), strict=True)
        cells = [self._emit_one(operation, a, b) for a, b in pairs]
        return np.array(cells, dtype=int).reshape(first.shape)

    def _emit_one(self, operation: int, a: int, b: int) -> int:
        """The cell of a result. No instruction is added if there is one already, or no need."""
        if operation == t.POWER and b == self._two:
            operation, b = t.MULTIPLY, a
        if operation in (t.ADD, t.MULTIPLY) and a in (self._zero, self._one):
            a, b = b, a
        if operation in (t.MULTIPLY, t.KEEP_IF) and b == self._zero:
            return b
        if operation == t.SUBTRACT and a == b:
            return self._zero
        if (
            b == (self._zero if operation in (t.ADD, t.SUBTRACT) else self._one)
            and operation <= t.POWER
        ):
            return a
        if operation in _FOLDED and a in self._fixed and b in self._fixed:
            with np.errstate(all="ignore"):
                return self._constant(float(_FOLDED[operation](self.start[a], self.start[b])))
        if (operation, a, b) not in self._made:
            self._made[operation, a, b] = len(self.start)
            self.start.append(0.0)
        return self._made[operation, a, b]

    def _new(self, shape: tuple[int, ...]) -> np.ndarray:
        first = len(self.start)
        self.start += [0.0] * int(np.prod(shape))
        return np.arange(first, len(self.start)).reshape(shape)

    def _constant(self, value: float) -> int:
        if value not in self._constants:
            self._constants[value] = len(self.start)
            self._fixed.add(len(self.start))
            self.start.append(value)
        return self._constants[value]

    def _cells(self, value: Any) -> np.ndarray:
        if isinstance(value, Cells):
            return value.numbers
        array = np.asarray(value, dtype=float)
        return np.array([self._constant(x) for x in array.ravel().tolist()], int).reshape(
            array.shape
        )


def _instruction(scalar_op: Any) -> int:
    if (name := type(scalar_op).__name__) not in _INSTRUCTIONS:
        raise UnsupportedError(name)
    return _INSTRUCTIONS[name]


def _perform(node: Any, inputs: list[Any]) -> list[Any]:
    storage: list[list[Any]] = [[None] for _ in node.outputs]
    with np.errstate(all="ignore"):
        try:
            node.op.perform(node, inputs, storage)
        except NotImplementedError:
            raise UnsupportedError(str(node.op)) from None
    return [cell[0] for cell in storage]
