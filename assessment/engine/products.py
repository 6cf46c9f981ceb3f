"""Large constant matrices times a vector, as one operation that a tape hands to compiled loops.

Written out as scalar instructions, a Gaussian process's basis would take millions of them.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ...models.kernel.jit import ZERO, entry, inlined
from .callbacks import add_product
from .compat import AdjointOp, pt
from .native import Runner, arguments_at
from .recording import Argument
from .tape import Tape, forward, reverse, start_reverse

# isort: split
from pytensor.graph.basic import Apply


class Products(AdjointOp):
    """``concatenate([matrix @ part])``, where the input is the parts end to end.

    The matrices are rounded to single precision.
    """

    def __init__(self, matrices: Sequence[np.ndarray]) -> None:
        self.matrices = [each.astype(np.float32).astype(float) for each in matrices]
        self._ends = np.cumsum([(0, 0), *(each.shape for each in matrices)], axis=0)

    def make_node(self, *inputs: Any) -> Apply:
        result = pt.tensor(dtype="float64", shape=(int(self._ends[-1, 0]),))
        return Apply(self, [pt.as_tensor(inputs[0])], [result])

    def perform(self, node: Any, inputs: Any, output_storage: Any) -> None:
        parts = np.split(inputs[0], self._ends[1:-1, 1])
        output_storage[0][0] = np.concatenate([*map(np.matmul, self.matrices, parts)])

    def adjoint(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Any]:
        return [Products([each.T for each in self.matrices])(cotangents[0])]

    def on_tape(self, tape: Tape, arguments: Sequence[Argument]) -> Callable[[np.ndarray], Runner]:
        (given,) = arguments
        both = [
            np.concatenate([(x.T if turned else x).ravel() for x in self.matrices]).astype("f4")
            for turned in (True, False)
        ]
        fixed = tape, *both, self._ends, given.cells
        return lambda cells: Runner(_run, (*fixed, given.values.copy(), given.values.copy()), cells)


@inlined
def _multiply(flat: np.ndarray, ends: np.ndarray, side: int, x: Any, target: Any) -> None:
    """``target = x @ matrix`` for each matrix, whose rows are counted in ``ends[:, side]``."""
    target[: ends[-1, 1 - side]].fill(0.0)
    at = 0
    for i in range(len(ends) - 1):
        own, out = x[ends[i, side] : ends[i + 1, side]], target[ends[i, 1 - side] :]
        columns = ends[i + 1, 1 - side] - ends[i, 1 - side]
        add_product(own, flat[at:], len(own), columns, out)
        at += len(own) * columns


@entry
def _run(result: int, pointer: Any) -> int:
    tape, turned, plain, ends, reads, x, x_bar, cells, bars = arguments_at(pointer)
    forward(tape, ZERO, tape.before, cells)
    for place, cell in enumerate(reads):
        if cell >= 0:
            x[place] = cells[cell]
    _multiply(turned, ends, 1, x, cells[tape.writes :])
    forward(tape, tape.before, len(tape.runs), cells)
    if result >= 0:
        start_reverse(bars, result)
        reverse(tape, tape.before, len(tape.runs), cells, bars)
        _multiply(plain, ends, 0, bars[tape.writes :], x_bar)
        for place, cell in enumerate(reads):
            if cell >= 0:
                bars[cell] += x_bar[place]
        reverse(tape, ZERO, tape.before, cells, bars)
    return 1
