"""PyTensor's operations, each as instructions on a tape."""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np

from . import tape as t
from .compat import pt, pytensor
from .recording import Cells, Recorder, Routine, UnsupportedError

_INSTRUCTIONS = {
    "Add": t.ADD, "Sub": t.SUBTRACT, "Mul": t.MULTIPLY, "TrueDiv": t.DIVIDE, "Pow": t.POWER,
    "ScalarMaximum": t.LARGER, "Maximum": t.LARGER, "ScalarMinimum": t.SMALLER,
    "Minimum": t.SMALLER, "ArcTan2": t.ARCTAN2, "LT": t.LESS, "LE": t.AT_MOST, "EQ": t.EQUAL,
    "Exp": t.EXP, "Expm1": t.EXPM1, "Log": t.LOG, "Log1p": t.LOG1P, "Sqrt": t.SQRT, "Sin": t.SIN,
    "Cos": t.COS, "Sigmoid": t.SIGMOID, "Softplus": t.SOFTPLUS, "GammaLn": t.LOG_GAMMA,
    "Erfc": t.ERFC, "Erfcx": t.ERFCX, "Tanh": t.TANH, "Log1mexp": t.LOG1MEXP,
}  # fmt: skip
# On whole numbers these act bit by bit, which no instruction does.
_OF_TRUTHS = {"OR": t.LARGER, "AND": t.SMALLER}
# Operations that only move the elements of their first input about.
_MOVES = {
    "DimShuffle", "Subtensor", "AdvancedSubtensor", "AdvancedSubtensor1", "Reshape", "Alloc",
    "SpecifyShape", "Split", "ExtractDiag", "Repeat",
}  # fmt: skip
_UPDATES = {"IncSubtensor", "AdvancedIncSubtensor", "AdvancedIncSubtensor1"}
_UNCHANGED = {"ViewOp", "DeepCopyOp", "ScalarFromTensor", "TensorFromScalar"}


def record(recorder: Recorder, outputs: Sequence[Any], given: dict[Any, Any]) -> list[Any]:
    """Each output, as its value or its ``Cells``, from those of the variables that are given."""
    known = dict(given)

    def value(variable: Any) -> Any:
        if variable in known:
            return known[variable]
        return variable.get_value() if hasattr(variable, "get_value") else variable.data

    for node in pytensor.graph.traversal.toposort(outputs, blockers=list(known)):
        if node.outputs[0] not in known:
            results = _apply(recorder, node, [value(variable) for variable in node.inputs])
            known.update(zip(node.outputs, results, strict=False))
    return [value(variable) for variable in outputs]


def _apply(r: Recorder, node: Any, inputs: list[Any]) -> list[Any]:
    op, name = node.op, type(node.op).__name__
    if isinstance(op, Routine):
        shapes = [each.type.shape for each in node.outputs if hasattr(each.type, "shape")]
        return r.call(op, inputs, shapes)
    if isinstance(op, pytensor.compile.builders.OpFromGraph):
        return record(r, op.inner_outputs, dict(zip(op.inner_inputs, inputs, strict=True)))
    if name == "Scan":
        return _scan(r, node, inputs)
    if name == "AllocEmpty":
        return [np.zeros([int(size) for size in inputs], op.dtype)]
    if not any(isinstance(value, Cells) for value in inputs):
        return _perform(node, inputs)
    if name in ("Shape", "Shape_i"):
        return _perform(node, [inputs[0].numbers])
    if name in _UNCHANGED:
        return inputs[:1]
    if name in ("Assert", "CheckAndRaise"):
        if any(isinstance(test, Cells) or not np.all(test) for test in inputs[1:]):
            raise UnsupportedError("an assertion about its parameters")
        return inputs[:1]
    if name == "Elemwise" and type(op.scalar_op).__name__ == "Second":
        spread = np.broadcast_arrays(*(getattr(x, "numbers", x) for x in inputs))[1].copy()
        return [Cells(spread) if isinstance(inputs[1], Cells) else spread]
    if name == "Blockwise":
        return _blockwise(r, node, inputs)
    if name == "Join":
        return _move(r, node, inputs, [each.type.ndim > 0 for each in node.inputs])
    if name in _UPDATES and not op.set_instead_of_inc:
        return [Cells(_increment(r, node, inputs))]
    if name in _MOVES or name in _UPDATES:
        count = 2 if name in _UPDATES else 1
        return _move(r, node, inputs, [place < count for place in range(len(inputs))])
    return [Cells(_arithmetic(r, node, [r.cells(value) for value in inputs]))]


def _arithmetic(r: Recorder, node: Any, x: list[np.ndarray]) -> np.ndarray:
    op = node.op
    if isinstance(op, pytensor.tensor.elemwise.CAReduce):
        return r.reduce(_instruction(node), x[0], op.axis)
    match type(op).__name__:
        case "Elemwise":
            return _elementwise(r, node, x)
        case "MakeVector":
            return np.stack(x)
        case "CheckParameterValue":
            valid = reduce(lambda a, b: r.emit(t.SMALLER, a, b), x[1:])
            return r.switch(valid, x[0], r.constant(-np.inf))
        case "Dot" if x[0].ndim == x[1].ndim == 2:
            return r.matmul(*x)
        case "CumOp":
            return _cumulative(r, t.ADD if op.mode == "add" else t.MULTIPLY, x[0], op.axis)
        case "Softmax":
            return r.emit(t.EXP, _log_softmax(r, x[0], op.axis))
        case "LogSoftmax":
            return _log_softmax(r, x[0], op.axis)
        case "Cholesky":
            return _cholesky(r, x[0]) if op.lower else _cholesky(r, x[0].T).T
        case "SolveTriangular" if not op.unit_diagonal:
            if op.lower:
                return _solve_lower(r, *x)
            return _solve_lower(r, x[0][::-1, ::-1], x[1][::-1])[::-1]
    raise UnsupportedError(str(op))


def _elementwise(r: Recorder, node: Any, x: list[np.ndarray]) -> np.ndarray:
    emit, zero, one = r.emit, r.zero, r.one
    rewritten: dict[str, Callable[[], Any]] = {
        "Identity": lambda: x[0],
        "Neg": lambda: emit(t.SUBTRACT, zero, x[0]),
        "Sqr": lambda: emit(t.MULTIPLY, x[0], x[0]),
        "Reciprocal": lambda: emit(t.DIVIDE, one, x[0]),
        "Abs": lambda: emit(t.LARGER, x[0], emit(t.SUBTRACT, zero, x[0])),
        "Erf": lambda: emit(t.SUBTRACT, one, emit(t.ERFC, x[0])),
        "Sign": lambda: emit(t.SUBTRACT, emit(t.LESS, zero, x[0]), emit(t.LESS, x[0], zero)),
        "IsNan": lambda: emit(t.EQUAL, emit(t.EQUAL, x[0], x[0]), zero),
        "IsInf": lambda: emit(t.EQUAL, rewritten["Abs"](), r.constant(np.inf)),
        "GT": lambda: emit(t.LESS, x[1], x[0]),
        "GE": lambda: emit(t.AT_MOST, x[1], x[0]),
        "NEQ": lambda: emit(t.EQUAL, emit(t.EQUAL, *x), zero),
        "Switch": lambda: r.switch(*x),
        "Clip": lambda: emit(t.SMALLER, emit(t.LARGER, x[0], x[1]), x[2]),
    }
    name = type(node.op.scalar_op).__name__
    if name in rewritten:
        return rewritten[name]()
    if name == "Cast" and np.can_cast(node.inputs[0].type.dtype, node.outputs[0].type.dtype):
        return x[0]
    if name == "Invert" and _of_truths(node):
        return emit(t.EQUAL, x[0], zero)
    operation = _instruction(node)
    if operation >= t.EXP:
        return emit(operation, x[0])
    return reduce(lambda a, b: emit(operation, a, b), x)


def _of_truths(node: Any) -> bool:
    return all(each.type.dtype == "bool" for each in node.inputs)


def _instruction(node: Any) -> int:
    name = type(node.op.scalar_op).__name__
    if name in _OF_TRUTHS and _of_truths(node):
        return _OF_TRUTHS[name]
    if name not in _INSTRUCTIONS or (node.outputs[0].type.dtype == "bool" and name == "Add"):
        raise UnsupportedError(name)
    return _INSTRUCTIONS[name]


def _move(r: Recorder, node: Any, inputs: list[Any], moved: list[bool]) -> list[Cells]:
    """Perform the operation on cell numbers, as floats whatever the type of the elements."""
    if any(isinstance(x, Cells) and not each for x, each in zip(inputs, moved, strict=True)):
        raise UnsupportedError(f"{node.op} at places that vary")
    pairs = list(zip(node.inputs, moved, strict=True))
    if any(each and variable.type.dtype != "float64" for variable, each in pairs):
        node = node.op.make_node(*(x.astype("float64") if each else x for x, each in pairs))
    numbers = [
        r.cells(x).astype(float) if each else x for x, each in zip(inputs, moved, strict=True)
    ]
    return [Cells(np.asarray(result).astype(int)) for result in _perform(node, numbers)]


def _increment(r: Recorder, node: Any, inputs: list[Any]) -> np.ndarray:
    """x[index] += y, where a place may be indexed more than once."""
    op, name = node.op, type(node.op).__name__.replace("Inc", "")
    if any(isinstance(x, Cells) for x in inputs[2:]) or getattr(op, "ignore_duplicates", False):
        raise UnsupportedError(str(op))
    listed = [op.idx_list] if hasattr(op, "idx_list") and not name.endswith("1") else []
    taking = getattr(pt.subtensor, name)(*listed)
    total = r.cells(inputs[0]).copy()
    take = taking.make_node(node.inputs[0].astype("float64"), *node.inputs[2:])
    everywhere = np.arange(total.size, dtype=float).reshape(total.shape)
    places = np.asarray(_perform(take, [everywhere, *inputs[2:]])[0]).astype(int)
    added = np.broadcast_to(r.cells(inputs[1]), places.shape)
    for place, cell in zip(places.flat, added.flat, strict=True):
        total.flat[place] = r.emit(t.ADD, total.flat[place], cell)
    return total


def _blockwise(r: Recorder, node: Any, inputs: list[Any]) -> list[Cells]:
    """The core operation, at each place in the leading axes."""
    lead = node.op.batch_ndim(node)
    core = node.op.core_op.make_node(
        *(pt.tensor(dtype=x.type.dtype, shape=x.type.shape[lead:]) for x in node.inputs)
    )
    arrays = [np.asarray(getattr(x, "numbers", x)) for x in inputs]
    batch = np.broadcast_shapes(*(x.shape[:lead] for x in arrays))
    arrays = [np.broadcast_to(x, batch + x.shape[lead:]) for x in arrays]
    rows = []
    for place in np.ndindex(batch):
        own = [
            Cells(x[place]) if isinstance(given, Cells) else x[place]
            for x, given in zip(arrays, inputs, strict=True)
        ]
        rows.append([r.cells(result) for result in _apply(r, core, own)])
    return [Cells(np.reshape(each, batch + each[0].shape)) for each in zip(*rows, strict=True)]


def _scan(r: Recorder, node: Any, inputs: list[Any]) -> list[Any]:
    """A loop of known length, written out step by step."""
    op, info, steps = node.op, node.op.info, inputs[0]
    lags = [*info.mit_sot_in_slices, *info.sit_sot_in_slices]
    if isinstance(steps, Cells) or info.as_while or len(lags) + info.n_nit_sot < len(node.outputs):
        raise UnsupportedError(str(op))
    sequences = [_rows(x) for x in op.outer_seqs(inputs)]
    buffers = [_rows(x) for x in (*op.outer_mitsot(inputs), *op.outer_sitsot(inputs))]
    series = [rows[: -min(taps)] for rows, taps in zip(buffers, lags, strict=True)]
    series += [[] for _ in range(info.n_nit_sot)]
    for step in range(int(steps)):
        given = [rows[step] for rows in sequences]
        given += [rows[lag] for rows, taps in zip(series, lags, strict=False) for lag in taps]
        given += op.outer_non_seqs(inputs)
        results = record(r, op.inner_outputs, dict(zip(op.inner_inputs, given, strict=True)))
        for rows, result in zip(series, results, strict=True):
            rows.append(result)
    return [
        Cells(np.stack([r.cells(row) for row in rows]))
        if any(isinstance(row, Cells) for row in rows)
        else np.array(rows, output.type.dtype)
        for rows, output in zip(series, node.outputs, strict=True)
    ]


def _rows(x: Any) -> list[Any]:
    if isinstance(x, Cells):
        return [Cells(np.asarray(row)) for row in x.numbers]
    return [np.asarray(row) for row in x]


def _cumulative(r: Recorder, operation: int, x: np.ndarray, axis: int | None) -> np.ndarray:
    out = x.flatten() if axis is None else x.copy()
    rows = np.moveaxis(out, axis or 0, 0)
    for i in range(1, len(rows)):
        rows[i] = r.emit(operation, rows[i - 1], rows[i])
    return out


def _log_softmax(r: Recorder, x: np.ndarray, axis: Any) -> np.ndarray:
    axes = tuple(range(x.ndim)) if axis is None else tuple(np.atleast_1d(axis) % x.ndim)
    x = r.emit(t.SUBTRACT, x, np.expand_dims(r.reduce(t.LARGER, x, axes), axes))
    total = r.reduce(t.ADD, r.emit(t.EXP, x), axes)
    return r.emit(t.SUBTRACT, x, np.expand_dims(r.emit(t.LOG, total), axes))


def _cholesky(r: Recorder, a: np.ndarray) -> np.ndarray:
    """The lower factor, column by column."""
    low = np.full(a.shape, r.zero)
    for j in range(len(a)):
        taken = r.reduce(t.ADD, r.emit(t.MULTIPLY, low[j:, :j], low[j, :j]), [1])
        left = r.emit(t.SUBTRACT, a[j:, j], taken)
        low[j, j] = r.emit(t.SQRT, left[0])
        low[j + 1 :, j] = r.emit(t.DIVIDE, left[1:], low[j, j])
    return low


def _solve_lower(r: Recorder, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    x = b.reshape(len(b), -1).copy()
    for i in range(len(a)):
        taken = r.reduce(t.ADD, r.emit(t.MULTIPLY, a[i, :i, None], x[:i]), [0])
        x[i] = r.emit(t.DIVIDE, r.emit(t.SUBTRACT, x[i], taken), a[i, i])
    return x.reshape(b.shape)


def _perform(node: Any, inputs: list[Any]) -> list[Any]:
    storage: list[list[Any]] = [[None] for _ in node.outputs]
    with np.errstate(all="ignore"):
        try:
            node.op.perform(node, inputs, storage)
        except NotImplementedError:
            raise UnsupportedError(str(node.op)) from None
    return [cell[0] for cell in storage]
