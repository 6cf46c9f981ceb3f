"""The writing of a tape, from arithmetic on arrays of cell numbers.

Every shape is known, so indexing, reshaping and broadcasting are done once, on those numbers, and
cost nothing when the tape is run.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np

from . import tape as t
from .native import Runner
from .runs import cut, spread_constants


class UnsupportedError(Exception):
    """The graph has an operation that no instruction stands for."""


@dataclass(frozen=True, eq=False)
class Cells:
    """An array that depends on the parameters. Any other is held as its value."""

    numbers: np.ndarray


class Argument(NamedTuple):
    """An input of a routine. An element is read from its cell, or is constant if that is −1."""

    values: np.ndarray
    cells: np.ndarray
    varies: bool

    @classmethod
    def constant(cls, values: Any) -> "Argument":
        return cls(np.asarray(values, dtype=float), np.full(np.shape(values), -1), False)


@runtime_checkable
class Routine(Protocol):
    """An operation that has compiled code of its own, for its value and its adjoint."""

    def on_tape(
        self, tape: t.Tape, arguments: Sequence[Argument]
    ) -> Callable[[np.ndarray], Runner]:
        """From the cells, it makes a runner of the whole tape with this routine in its place."""
        ...


@dataclass(frozen=True, eq=False)
class Recording:
    new_runner: Callable[[], Runner]
    renumbered: np.ndarray  # where each of the recorder's cells has gone


# What is worked out at once, where an array that varies has elements that do not.
_FOLDED: dict[int, Any] = {
    t.ADD: np.add, t.SUBTRACT: np.subtract, t.MULTIPLY: np.multiply, t.DIVIDE: np.divide,
    t.LARGER: np.maximum, t.SMALLER: np.minimum, t.LESS: np.less, t.AT_MOST: np.less_equal,
    t.EQUAL: np.equal,
}  # fmt: skip


class Recorder:
    """Collects instructions. The ``inputs`` take the first cells."""

    def __init__(self, shapes: Sequence[tuple[int, ...]]) -> None:
        self._start: list[float] = []
        self.inputs = [self._new(shape) for shape in shapes]
        self._size = len(self._start)
        self._constants: dict[float, int] = {}
        self._fixed: set[int] = set()
        self._made: dict[tuple[int, ...], int] = {}
        self._products: dict[tuple[Any, ...], np.ndarray] = {}
        self._call: tuple[Routine, list[Any], list[Cells]] | None = None
        self.zero, self.one, self._two = map(self.constant, (0.0, 1.0, 2.0))

    def call(
        self, routine: Routine, inputs: list[Any], shapes: Sequence[tuple[int, ...]]
    ) -> list[Cells]:
        """The outputs of the tape's one routine.

        PyMC copies a graph for each term of a density, and rewrites the copies apart. So a second
        call of the same routine is taken to repeat the first, which the caller must verify.
        """
        if self._call is None:
            self._call = routine, inputs, [self._new(shape) for shape in shapes]
        if routine is not self._call[0]:
            raise UnsupportedError("a second compiled routine")
        return self._call[2]

    def finish(self, wanted: np.ndarray) -> Recording:
        """A tape with just the instructions that the ``wanted`` cells need."""
        routine, inputs, outputs = self._call or (None, [], [])
        needed, kept = set(wanted.tolist()), []
        for each in inputs:
            needed.update(each.numbers.ravel().tolist() if isinstance(each, Cells) else ())
        for (operation, first, second, *_), result in reversed(self._made.items()):
            if result in needed:
                needed.update((first, second))
                kept.append((operation, result, first, second))
        kept.reverse()
        writes = outputs[0].numbers.flat[0] if outputs else 0
        rows = np.array(kept, dtype=int).reshape(-1, 4)
        constant = np.isin(rows[:, 2:], [*self._fixed])

        # Cells that no instruction sets or reads are dropped, so that the rest lie close together.
        used = np.zeros(len(self._start), dtype=bool)
        used[: self._size] = used[[*needed]] = True
        for each in outputs:
            used[each.numbers] = True
        renumbered = (np.cumsum(used) - 1).astype(np.uint32)
        start, read = np.array(self._start), renumbered.astype(int)
        rows[:, 1:], writes = read[rows[:, 1:]], int(read[writes])
        cells = spread_constants(rows, constant, start[used])
        tape = t.Tape(rows[:, 1:].astype(np.uint32), *cut(rows, constant[:, 1], writes), writes)
        if routine is None:
            return Recording(partial(Runner, t.run, (tape,), cells), renumbered)
        read[[*self._fixed]] = -1
        arguments = [
            Argument(start[x.numbers], read[x.numbers], True)
            if isinstance(x, Cells)
            else Argument.constant(x)
            for x in inputs
        ]
        return Recording(partial(routine.on_tape(tape, arguments), cells), renumbered)

    def cells(self, value: Any) -> np.ndarray:
        """The cell numbers of an array, whether or not it varies."""
        if isinstance(value, Cells):
            return value.numbers
        array = np.asarray(value, dtype=float)
        numbers = [self.constant(x) for x in array.ravel().tolist()]
        return np.array(numbers, dtype=int).reshape(array.shape)

    def constant(self, value: float) -> int:
        if value not in self._constants:
            self._constants[value] = len(self._start)
            self._fixed.add(len(self._start))
            self._start.append(value)
            return len(self._start) - 1
        return self._constants[value]

    def emit(self, operation: int, first: Any, second: Any = None) -> np.ndarray:
        """The cells of an operation on one or two arrays of cells, element by element."""
        first, second = np.broadcast_arrays(first, self.zero if second is None else second)
        cells, left = first.copy(), np.ones(first.shape, dtype=bool)
        # Most of a large array can be zeros, which are too many to take one at a time.
        if operation in (t.ADD, t.MULTIPLY):
            left = np.asarray((first != self.zero) & (second != self.zero))
            other = first + second - self.zero if operation == t.ADD else self.zero
            cells = np.where(left, first, other)
        pairs = zip(first[left].tolist(), second[left].tolist(), strict=True)
        cells[left] = [self._emit_one(operation, a, b) for a, b in pairs]
        return cells

    def matmul(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The product of two matrices of cells. Each sum grows in its own cell."""
        if (key := (x.shape, x.tobytes(), y.tobytes())) in self._products:
            return self._products[key]
        rank = np.cumsum(present := (x != self.zero)[:, :, None] & (y != self.zero), axis=1)
        cells, some = np.full((len(x), y.shape[1]), self.zero), present.any(axis=1)
        cells[some] = self._new((int(some.sum()),)).numbers
        i, k, j = np.nonzero(present)
        # Each sum's first term comes before any second, so that none waits on the one before.
        terms = np.column_stack([rank[i, k, j], x[i, k], y[k, j], cells[i, j]])
        for place, a, b, cell in terms[np.argsort(terms[:, 0], kind="stable")].tolist():
            self._made[t.MULTIPLY if place == 1 else t.ADD_PRODUCT, a, b, cell, place] = cell
        return self._products.setdefault(key, cells)

    def switch(self, test: Any, yes: Any, no: Any) -> np.ndarray:
        otherwise = self.emit(t.KEEP_IF, no, self.emit(t.EQUAL, test))
        return self.emit(t.ADD, self.emit(t.KEEP_IF, yes, test), otherwise)

    def reduce(self, operation: int, x: np.ndarray, axes: Sequence[int] | None) -> np.ndarray:
        """Combine in pairs, so that few instructions wait on the one before."""
        axes = range(x.ndim) if axes is None else axes
        x = np.moveaxis(x, axes, range(len(axes)))
        x = x.reshape(int(np.prod(x.shape[: len(axes)])), *x.shape[len(axes) :])
        if not len(x):
            if operation != t.ADD:
                raise UnsupportedError("a reduction of nothing")
            return np.full(x.shape[1:], self.zero)
        while (half := len(x) // 2) > 0:
            x = np.concatenate([self.emit(operation, x[:half], x[half : 2 * half]), x[2 * half :]])
        return np.asarray(x[0])

    def _emit_one(self, operation: int, a: int, b: int) -> int:
        """The cell of a result. No instruction is added if there is one already, or no need."""
        if operation == t.POWER and b == self._two:
            operation, b = t.MULTIPLY, a
        # A constant goes second, or else the earlier cell, which is the likelier to be shared.
        if operation in (t.ADD, t.MULTIPLY) and (a not in self._fixed, a) < (
            b not in self._fixed,
            b,
        ):
            a, b = b, a
        if operation in (t.MULTIPLY, t.KEEP_IF) and b == self.zero:
            return b
        if operation == t.KEEP_IF and (b in self._fixed or a == self.zero):
            return a
        if operation == t.SUBTRACT and a == b:
            return self.zero
        neutral = self.zero if operation in (t.ADD, t.SUBTRACT) else self.one
        if b == neutral and operation <= t.POWER:
            return a
        if operation in _FOLDED and a in self._fixed and b in self._fixed:
            with np.errstate(all="ignore"):
                return self.constant(float(_FOLDED[operation](self._start[a], self._start[b])))
        if (operation, a, b) not in self._made:
            self._made[operation, a, b] = len(self._start)
            self._start.append(0.0)
        return self._made[operation, a, b]

    def _new(self, shape: tuple[int, ...]) -> Cells:
        first = len(self._start)
        self._start += [0.0] * int(np.prod(shape))
        return Cells(np.arange(first, len(self._start)).reshape(shape))
