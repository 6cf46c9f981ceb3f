"""A PyMC model as a target, for both the optimiser and the sampler."""

import threading
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
import xarray as xr

from ...data.errors import InputError
from ...models.parallel.threads import cores, in_threads
from .compat import pm, pytensor, uncompiled
from .evaluators import Evaluator, Graph, difference, in_numba, in_python, on_tape
from .named_vector import NamedVector
from .recording import UnsupportedError
from .target import Density, Taped, Target

# Neither PyTensor's graphs nor its functions may be used by two threads at once.
ONE_AT_A_TIME = threading.RLock()
_TRIAL_POINTS = 3
# Fewer draws than this are not worth another thread.
_A_THREAD = 1500


class Compiled(NamedVector, Target):
    """``model.logp()`` over the free variables, unconstrained and end to end.

    It runs on a tape, once that has matched PyMC's own density and gradient at a few points.
    Otherwise PyTensor compiles it, which takes far longer, and ``say`` is told why.

    Parameters
    ----------
    variances
        The free variables that scale others, or the data. See :func:`.mode.find_mode`.
    unstored
        The variables to leave out of the posterior.
    volumes
        The potentials to leave out of :meth:`new_mode_density`.
    trusted
        A tape has matched PyMC on this model with other data, so this one is not tried.
    """

    def __init__(
        self,
        built: Any,
        say: Callable[[str], None] = lambda text: None,
        variances: Collection[str] = (),
        unstored: Collection[str] = (),
        volumes: Collection[str] = (),
        trusted: bool = False,
    ) -> None:
        stored = [v for v in (*built.free_RVs, *built.deterministics) if v.name not in unstored]
        self.names = [variable.name for variable in stored]
        self._say, self._variances, self._dims = say, variances, built.named_vars_to_dims
        self._coords = {dim: list(labels) for dim, labels in built.coords.items() if labels}
        self._inputs = [built.rvs_to_values[variable] for variable in built.free_RVs]
        if discrete := built.discrete_value_vars:
            raise InputError(f"NUTS cannot sample the discrete variable {discrete[0].name}.")
        with uncompiled():
            self._jitter = pm.initial_point.make_initial_point_fn(
                model=built, jitter_rvs=set(built.free_RVs), return_transformed=True
            )
            point = self._jitter(0)
            shapes = [point[value.name].shape for value in self._inputs]
            sizes = {v.name: point[built.rvs_to_values[v].name].size for v in built.free_RVs}
            super().__init__(sizes)
            self._graph = Graph.of(built, self._inputs, shapes, stored)
        terms = (*built.basic_RVs, *built.potentials)
        self._volumes = [place for place, term in enumerate(terms) if term.name in volumes]
        self._without_volumes: tuple[Evaluator, Evaluator] | None = None
        self._ways = [on_tape, in_numba]
        self._evaluator: Evaluator | None = None
        self._trials: list[np.ndarray] = []
        self._trusted = trusted
        self.verify([self.jittered(seed) for seed in range(_TRIAL_POINTS)])

    @cached_property
    def _standard(self) -> Evaluator:
        try:
            return in_python(self._graph)
        except (NotImplementedError, pytensor.gradient.NullTypeGradError) as error:
            raise InputError(f"NUTS needs a gradient, and the model has none: {error}") from error

    def verify(self, points: Sequence[np.ndarray]) -> bool:
        """Whether the density was PyMC's at these points. If not, it is from now on."""
        before, self._trials = self._evaluator, [*self._trials, *points]
        with ONE_AT_A_TIME, uncompiled():
            while self._ways and (fault := self._try(points)):
                self._ways.pop(0)
                self._evaluator, points = None if self._ways else self._standard, self._trials
                if self._ways:
                    self._say(f"Compiling with PyTensor, which may take minutes, as {fault}")
                else:
                    self._say(f"Running PyTensor uncompiled, which is very slow, as {fault}")
        self.log_density = self.new_density()
        return self._evaluator is before

    def _try(self, points: Sequence[np.ndarray]) -> str:
        """What is wrong with the first way left, if anything."""
        standard = None if self._trusted and self._ways[0] is on_tape else self._standard
        try:
            self._evaluator = self._evaluator or self._ways[0](self._graph)
            found = difference(self._evaluator, standard, points) if standard else ""
        except UnsupportedError as error:
            return f"the model has {error}"
        # A user's model can fail in any way here, and a slower way may yet serve it.
        except Exception as error:
            first_line = str(error).partition("\n")[0]
            return f"the faster code failed on this model ({type(error).__name__}: {first_line})"
        return found and f"the faster code is wrong for this model: {found}"

    def new_density(self) -> Density:
        assert self._evaluator
        return self._evaluator.new_density()

    @property
    def taped(self) -> Taped | None:
        return self._evaluator and self._evaluator.taped

    def new_mode_density(self) -> Density:
        assert self._evaluator
        if not self._volumes:
            return self.new_density()
        with ONE_AT_A_TIME, uncompiled():
            if not self._without_volumes or self._without_volumes[0] is not self._evaluator:
                way = self._ways[0] if self._ways else in_python
                self._without_volumes = self._evaluator, way(self._graph.without(self._volumes))
        return self._without_volumes[1].new_density()

    @property
    def all_but_variances(self) -> np.ndarray:
        """Which elements of the vector are other than variances; or all, if none is."""
        free = np.ones(self.size, dtype=bool)
        for name in self._variances:
            free[self.place(name)] = False
        return free if free.any() else ~free

    def jittered(self, seed: int) -> np.ndarray:
        with ONE_AT_A_TIME:
            point = self._jitter(seed)
        return np.concatenate([point[value.name].ravel() for value in self._inputs])

    def carried(self, other: Mapping[str, np.ndarray]) -> np.ndarray:
        """A similar model's point ``by_name``, with as much of each variable as both have."""
        return self.overlaid(self.jittered(0), other)

    def expand(self, points: np.ndarray) -> xr.Dataset:
        """The model's variables at ``points[chain, draw]``."""
        chains, draws, _ = points.shape
        assert self._evaluator
        stored, flat = self._evaluator.stored, points.reshape(-1, self.size)
        blocks = np.array_split(flat, min(cores(), len(flat) // _A_THREAD + 1))
        rows = [*chain(*in_threads(lambda block: [stored(x.copy()) for x in block], blocks))]
        out = xr.Dataset(coords={"chain": np.arange(chains), "draw": np.arange(draws)})
        for name, column in zip(self.names, zip(*rows, strict=True), strict=True):
            shape = np.shape(column[0])
            named = self._dims.get(name) or [None] * len(shape)
            dims = [dim or f"{name}_dim_{i}" for i, dim in enumerate(named)]
            out[name] = (("chain", "draw", *dims), np.reshape(column, (chains, draws, *shape)))
            out.coords.update({dim: self._coords[dim] for dim in dims if dim in self._coords})
        return out
