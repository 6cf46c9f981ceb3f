"""One run of nutpie's No-U-Turn Sampler, on any target."""

import threading
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from ...models.parallel.threads import cores
from .callbacks import callbacks
from .compat import finished, from_pyfunc, group, in_compiled_code, low_rank, nutpie, tune_seldom
from .mode import Mode
from .target import Density

# Past so many parameters, renewing the mass matrix often costs more than it saves.
_LARGE = 200


@threadpool_limits.wrap(limits=1)
def run_nuts(mode: Mode, **options: Any) -> tuple[xr.Dataset, xr.Dataset]:
    """The posterior and the sampler's statistics. The ``options`` are ``nutpie.sample``'s.

    It moves x, where the point is ``mode.point + mode.spread @ x``, so that tuning has less to
    learn. Each chain starts near the mode.
    """
    mode = replace(mode, spread=mode.spread.astype(np.float32).astype(float))
    target, centre, axes, lock = mode.target, mode.point, mode.spread, threading.Lock()

    def first_point(seed: int) -> np.ndarray:
        with lock:
            return np.linalg.solve(axes, mode.near(seed) - centre)

    threads = min(cores(), options["chains"])
    ready = from_pyfunc(
        target.size,
        partial(_new_density, mode),
        lambda *_: lambda x: {"x": x.copy()},
        [np.dtype("float64")],
        [(target.size,)],
        ["x"],
        make_initial_point_fn=first_point,
    )
    if target.taped:
        # nutpie has one thread more than it is given cores, and any of them may run a chain.
        new_runner, cell = target.taped
        ready = in_compiled_code(ready, *callbacks(new_runner, cell, centre, axes, threads + 1))
    if target.size > _LARGE:
        tune_seldom(ready)
    options |= {"cores": threads, "save_warmup": False, **low_rank()}
    # A blocking run would swallow Ctrl-C, and return its unfinished chains as if whole.
    trace = finished(nutpie.sample(ready, blocking=False, **options))
    points = centre + group(trace, "posterior")["x"].values @ axes.T
    return target.expand(points), group(trace, "sample_stats")


def _new_density(mode: Mode) -> Density:
    own = mode.target.new_density()

    def density(x: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = own(mode.point + mode.spread @ x)
        # Far out the gradient may be infinite, which the sampler takes as a divergence.
        with np.errstate(invalid="ignore"):
            return value, gradient @ mode.spread

    return density
