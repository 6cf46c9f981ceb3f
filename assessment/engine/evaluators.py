"""Three ways to evaluate a PyMC model's density, and a test that two of them agree.

The tape is ready at once and fast. PyTensor's Numba back end is nearly as fast, and slow to make
ready. PyTensor's own Python is slow to run, and is the standard that the others are held to.
"""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .compat import pm, pt, pytensor
from .operations import record
from .recording import Recorder, Routine
from .target import Density, Taped


class Evaluator(NamedTuple):
    """Functions of one flat vector. Each thread needs a density, with its gradient, of its own."""

    new_density: Callable[[], Density]
    stored: Callable[[np.ndarray], Sequence[np.ndarray]]
    taped: Taped | None = None


@dataclass(frozen=True, eq=False)
class Graph:
    """The terms of ``model.logp()`` and the variables to store, from the unconstrained inputs."""

    inputs: list[Any]
    shapes: list[tuple[int, ...]]
    terms: list[Any]
    stored: list[Any]

    @classmethod
    def of(
        cls, built: Any, inputs: list[Any], shapes: list[tuple[int, ...]], stored: list[Any]
    ) -> "Graph":
        # The terms are kept apart, as PyTensor's Python cannot add more than 31 things at once.
        terms = [pt.sum(term) for term in built.logp(sum=False)]
        # PyMC makes these rewrites before it takes a gradient. They keep the tails finite.
        graphs = pm.pytensorf.rewrite_pregrad([*terms, *built.replace_rvs_by_values(stored)])
        return cls(inputs, shapes, graphs[: len(terms)], graphs[len(terms) :])

    def without(self, places: Sequence[int]) -> "Graph":
        """With some terms left out, and next to nothing to store."""
        terms = [term for place, term in enumerate(self.terms) if place not in places]
        return replace(self, terms=terms, stored=terms[:1])

    def logp_and_slopes(self) -> tuple[Any, list[Any]]:
        logp = pt.stack(self.terms).sum()
        return logp, pt.grad(logp, self.inputs, disconnected_inputs="ignore")


def on_tape(graph: Graph) -> Evaluator:
    recorder = Recorder(graph.shapes)
    given = dict(zip(graph.inputs, recorder.inputs, strict=True))
    outputs = record(recorder, [pt.stack(graph.terms).sum(), *graph.stored], given)
    result, *stored = map(recorder.cells, outputs)
    short = recorder.finish(result.ravel())
    longer = recorder.finish(np.concatenate([cells.ravel() for cells in stored]))
    last = int(short.renumbered[result])

    def new_density() -> Density:
        # Memory that is new to each call would cost more than the arithmetic.
        runner = short.new_runner()

        def density(point: np.ndarray) -> tuple[float, np.ndarray]:
            runner.run(point, last)
            return runner.cells[last], runner.bars[: len(point)].copy()

        return density

    places, threads = [longer.renumbered[each] for each in stored], threading.local()

    def values(point: np.ndarray) -> list[np.ndarray]:
        if not (runner := getattr(threads, "runner", None)):
            runner = threads.runner = longer.new_runner()
        runner.run(point)
        return [runner.cells[each] for each in places]

    return Evaluator(new_density, values, Taped(short.new_runner, last))


def without_repeats(graph: Graph) -> Graph:
    """The graph with one call of a routine in place of all that have its inputs at a random point.

    PyMC copies a graph for each term of a density, and rewrites the copies apart, so that PyTensor
    cannot see that they are the same.
    """
    outputs, rng = [*graph.terms, *graph.stored], np.random.default_rng(0)
    point = [rng.uniform(0, 1, shape) for shape in graph.shapes]
    distinct, repeats, same = [], {}, partial(np.allclose, rtol=1e-10, atol=0)
    for node in pytensor.graph.traversal.toposort(outputs):
        if isinstance(node.op, Routine):
            given = _uncompiled(graph, node.inputs)(*point)
            for first, its in distinct:
                if first.op == node.op and all(map(same, given, its)):
                    repeats.update(zip(node.outputs, first.outputs, strict=True))
                    break
            else:
                distinct.append((node, given))
    if repeats:
        outputs = pytensor.graph.graph_replace(outputs, repeats, strict=False)
    return replace(graph, terms=outputs[: len(graph.terms)], stored=outputs[len(graph.terms) :])


def in_numba(graph: Graph) -> Evaluator:
    """One compiled function gives the density, its gradient and the stored variables."""
    graph = without_repeats(graph)
    sizes = [int(np.prod(shape)) for shape in graph.shapes]
    point, ends = pt.vector(shape=(sum(sizes),), dtype="float64"), np.cumsum([0, *sizes]).tolist()
    parts = {
        each: point[ends[i] : ends[i + 1]].reshape(shape).astype(each.dtype)
        for i, (each, shape) in enumerate(zip(graph.inputs, graph.shapes, strict=True))
    }
    logp, slopes = graph.logp_and_slopes()
    outputs = [logp, pt.concatenate([slope.ravel() for slope in slopes]), *graph.stored]
    function = pm.compile([point], outputs, givens=parts, mode="NUMBA", on_unused_input="ignore")
    # Unlike PyTensor's wrapper, the function within keeps no state, so threads can run it at once.
    run, shared = function.vm.jit_fn, [each.storage[0] for each in function.input_storage[1:]]
    run.targetoptions["nogil"] = True

    def density(point: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient, *_ = run(np.ascontiguousarray(point), *shared)
        return float(value), gradient

    return Evaluator(lambda: density, lambda point: run(point.copy(), *shared)[2:])


def in_python(graph: Graph) -> Evaluator:
    (logp, slopes), lock = graph.logp_and_slopes(), threading.Lock()
    function, stored = _uncompiled(graph, [logp, *slopes]), _uncompiled(graph, graph.stored)
    ends = np.cumsum([int(np.prod(shape)) for shape in graph.shapes])[:-1]

    def call(which: Any, point: np.ndarray) -> list[np.ndarray]:
        parts = zip(np.split(point, ends), graph.shapes, strict=True)
        with lock, np.errstate(all="ignore"):
            return which(*(part.reshape(shape) for part, shape in parts))

    def density(point: np.ndarray) -> tuple[float, np.ndarray]:
        try:
            value, *gradient = call(function, point)
        except pm.logprob.utils.ParameterValueError:
            return -np.inf, np.full(len(point), np.nan)
        return float(value), np.concatenate([part.ravel() for part in gradient])

    return Evaluator(lambda: density, lambda point: call(stored, point))


def _uncompiled(graph: Graph, outputs: Sequence[Any]) -> Any:
    mode = pytensor.compile.Mode(linker="py", optimizer="merge")
    return pm.compile(graph.inputs, outputs, mode=mode, on_unused_input="ignore")


def difference(fast: Evaluator, standard: Evaluator, points: Sequence[np.ndarray]) -> str:
    """What differs by more than rounding at any of the points, in words; or nothing."""
    density, standard_density = fast.new_density(), standard.new_density()
    for point in points:
        (value, slope), (wanted, wanted_slope) = density(point), standard_density(point)
        if not (np.isfinite(value) or np.isfinite(wanted)):
            continue
        if not np.isclose(value, wanted, rtol=1e-9, atol=1e-5):
            return f"its density is {value:.10g} where PyMC's is {wanted:.10g}"
        # PyTensor's gradient is NaN where a branch that was not taken overflows.
        known = np.isfinite(wanted_slope)
        slack = 1e-5 + 1e-9 * np.abs(wanted_slope[known]).max(initial=0)
        if not np.allclose(slope[known], wanted_slope[known], rtol=1e-6, atol=slack):
            return "its gradient is not PyMC's"
        for own, other in zip(fast.stored(point), standard.stored(point), strict=True):
            same = np.shape(own) == np.shape(other)
            if not (same and np.allclose(own, other, rtol=1e-6, atol=1e-9, equal_nan=True)):
                return "a stored variable's value is not PyMC's"
    return ""
