"""One run of nutpie's No-U-Turn Sampler, on any target."""

import threading
from typing import Any

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from ...models.parallel.threads import cores
from .compat import finished, from_pyfunc, group, low_rank, nutpie
from .mode import Mode
from .target import Density


@threadpool_limits.wrap(limits=1)
def run_nuts(mode: Mode, **options: Any) -> tuple[xr.Dataset, xr.Dataset]:
    """The posterior and the sampler's statistics. The ``options`` are ``nutpie.sample``'s.

    It moves x, where the point is ``mode.point + mode.spread @ x``, so that tuning has less to
    learn. Each chain starts near the mode.
    """
    target, centre, axes, lock = mode.target, mode.point, mode.spread, threading.Lock()

    def first_point(seed: int) -> np.ndarray:
        with lock:
            return np.linalg.solve(axes, mode.near(seed) - centre)

    def new_density() -> Density:
        own = target.new_density()

        def density(x: np.ndarray) -> tuple[float, np.ndarray]:
            value, gradient = own(centre + axes @ x)
            # Far out the gradient may be infinite, which the sampler takes as a divergence.
            with np.errstate(invalid="ignore"):
                return value, gradient @ axes

        return density

    ready = from_pyfunc(
        target.size,
        new_density,
        lambda *_: lambda point: {"point": centre + axes @ point},
        [np.dtype("float64")],
        [(target.size,)],
        ["point"],
        make_initial_point_fn=first_point,
    )
    options |= {"cores": min(cores(), options["chains"]), "save_warmup": False, **low_rank()}
    # A blocking run would swallow Ctrl-C, and return its unfinished chains as if whole.
    trace = finished(nutpie.sample(ready, blocking=False, **options))
    return target.expand(group(trace, "posterior")["point"].values), group(trace, "sample_stats")
