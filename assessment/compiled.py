"""A PyMC model as a function of one flat vector, for both the optimiser and the sampler."""

import threading
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from ..models.threads import cores
from .compat import from_pyfunc, group, low_rank, nutpie, pm, pt, pytensor, uncompiled
from .recording import Recorder, UnsupportedError

Density = Callable[[np.ndarray], tuple[float, np.ndarray]]
# Series that a fit works out afterwards, and that need not come from the model.
_NOT_STORED = {"recruitment", "step_biomass_t"}
# Neither PyTensor's graphs nor its functions may be used by two threads at once.
ONE_AT_A_TIME = threading.RLock()


def _log_density(built: Any) -> Any:
    """``built.logp()``, without its rewrites, which leave two copies of the history."""
    terms = list(built.potentials)
    for variable in built.basic_RVs:
        value, inputs = built.rvs_to_values[variable], variable.owner.inputs
        if transform := built.rvs_to_transforms.get(variable):
            terms.append(transform.log_jac_det(value, *inputs))
            value = transform.backward(value, *inputs)
        terms.append(pm.logp(variable, value, warn_rvs=False))
    return pt.add(*(pt.sum(term) for term in terms))


class Compiled:
    """The log density over the free variables, unconstrained and end to end.

    It runs on a tape. A model that has been extended with an operation that the tape lacks is
    compiled by PyTensor instead, which takes far longer; ``say`` is told so.
    """

    def __init__(self, built: Any, say: Callable[[str], None] = lambda text: None) -> None:
        stored = [v for v in (*built.free_RVs, *built.deterministics) if v.name not in _NOT_STORED]
        self.names = [variable.name for variable in stored]
        self._dims = built.named_vars_to_dims
        self._coords = {dim: list(labels) for dim, labels in built.coords.items() if labels}
        self._inputs = [built.rvs_to_values[variable] for variable in built.free_RVs]
        if discrete := built.discrete_value_vars:
            raise ValueError(f"NUTS cannot sample the discrete variable {discrete[0].name}.")
        with uncompiled():
            self._jitter = pm.initial_point.make_initial_point_fn(
                model=built, jitter_rvs=set(built.free_RVs), return_transformed=True
            )
            point = self._jitter(0)
            self._shapes = [point[value.name].shape for value in self._inputs]
            ends = np.cumsum([0, *(point[value.name].size for value in self._inputs)]).tolist()
            self._places = {v.name: slice(*ends[i : i + 2]) for i, v in enumerate(built.free_RVs)}
            self.size = ends[-1]
            graphs = built.replace_rvs_by_values([_log_density(built), *stored])
            try:
                self.new_density, self._expand = self._on_tape(graphs)
            except UnsupportedError as error:
                say(f"Compiling with PyTensor, which may take minutes, as the model has {error}")
                self.new_density, self._expand = self._by_pytensor(graphs)
        self.log_density = self.new_density()

    def _on_tape(self, graphs: list[Any]) -> tuple[Callable[[], Density], Callable[..., Any]]:
        recorder, size = Recorder(self._inputs, self._shapes), self.size
        result, *stored = recorder.record(graphs)
        short = recorder.finish(result.ravel())
        longer = recorder.finish(np.concatenate([cells.ravel() for cells in stored]))
        last, spare = int(short.renumbered[result]), longer.memory()

        def new_density() -> Density:
            memory = short.memory()

            def density(point: np.ndarray) -> tuple[float, np.ndarray]:
                short.run(point, last, memory, True)
                return memory.cells[last], memory.bars[:size].copy()

            return density

        def expand(point: np.ndarray) -> list[np.ndarray]:
            longer.run(point, last, spare, False)
            return [spare.cells[longer.renumbered[each]] for each in stored]

        return new_density, expand

    def _by_pytensor(self, graphs: list[Any]) -> tuple[Callable[[], Density], Callable[..., Any]]:
        flat = pt.tensor(dtype="float64", shape=(self.size,))
        pieces = zip(self._inputs, self._places.values(), self._shapes, strict=True)
        given = {value: flat[place].reshape(shape) for value, place, shape in pieces}
        logp, *stored = pytensor.graph.graph_replace(graphs, given, strict=False)
        logp = pytensor.graph.rewrite_graph(logp, include=["canonicalize", "stabilize"])
        function = pm.compile([flat], [logp, pt.grad(logp, flat)], mode="NUMBA")
        lock = threading.Lock()

        def density(point: np.ndarray) -> tuple[float, np.ndarray]:
            with lock:
                value, gradient = function(point)
            return float(value), gradient

        return lambda: density, pm.compile([flat], stored, mode="FAST_COMPILE")

    def place(self, name: str) -> slice:
        """Where a free variable lies in the vector. The slice is empty if there is none."""
        return self._places.get(name, slice(0))

    def places(self, prefix: str) -> list[slice]:
        """The places of the free variables whose names start so."""
        return [place for name, place in self._places.items() if name.startswith(prefix)]

    def jittered(self, seed: int) -> np.ndarray:
        with ONE_AT_A_TIME:
            point = self._jitter(seed)
        return np.concatenate([point[value.name].ravel() for value in self._inputs])

    def by_name(self, point: np.ndarray) -> dict[str, np.ndarray]:
        return {name: point[place] for name, place in self._places.items()}

    def carried(self, other: Mapping[str, np.ndarray]) -> np.ndarray:
        """A similar model's point ``by_name``, with as much of each variable as both have."""
        own = self.jittered(0)
        for name, place in self._places.items():
            given = other.get(name, own[:0])[: place.stop - place.start]
            own[place][: len(given)] = given
        return own

    def expand(self, points: np.ndarray) -> xr.Dataset:
        """The model's variables at ``points[chain, draw]``."""
        chains, draws, _ = points.shape
        rows = [self._expand(point.copy()) for point in points.reshape(-1, self.size)]
        out = xr.Dataset(coords={"chain": np.arange(chains), "draw": np.arange(draws)})
        for name, column in zip(self.names, zip(*rows, strict=True), strict=True):
            shape = np.shape(column[0])
            named = self._dims.get(name) or [None] * len(shape)
            dims = [dim or f"{name}_dim_{i}" for i, dim in enumerate(named)]
            out[name] = (("chain", "draw", *dims), np.reshape(column, (chains, draws, *shape)))
            out.coords.update({dim: self._coords[dim] for dim in dims if dim in self._coords})
        return out

    @threadpool_limits.wrap(limits=1)
    def sample(
        self,
        start: Callable[[int], np.ndarray],
        centre: np.ndarray,
        axes: np.ndarray,
        **options: Any,
    ) -> tuple[xr.Dataset, xr.Dataset]:
        """Run NUTS from ``start(seed)``. Return the posterior and the sampler's statistics.

        It moves x, where the point is ``centre + axes @ x``, so that tuning has less to learn.
        """
        lock = threading.Lock()

        def first_point(seed: int) -> np.ndarray:
            with lock:
                return np.linalg.solve(axes, start(seed) - centre)

        def new_density() -> Density:
            own = self.new_density()

            def density(x: np.ndarray) -> tuple[float, np.ndarray]:
                value, gradient = own(centre + axes @ x)
                return value, gradient @ axes

            return density

        ready = from_pyfunc(
            self.size,
            new_density,
            lambda *_: lambda point: {"point": centre + axes @ point},
            [np.dtype("float64")],
            [(self.size,)],
            ["point"],
            make_initial_point_fn=first_point,
        )
        # A blocking run would swallow Ctrl-C, and return its unfinished chains as if whole.
        options |= {"cores": min(cores(), options["chains"]), "save_warmup": False, **low_rank()}
        sampler = nutpie.sample(ready, blocking=False, **options)
        try:
            trace = sampler.wait()
        except KeyboardInterrupt:
            sampler.cancel()
            raise
        return self.expand(group(trace, "posterior")["point"].values), group(trace, "sample_stats")
