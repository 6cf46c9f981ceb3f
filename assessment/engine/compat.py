"""All that differs between PyMC 5 (PyTensor 2, ArviZ 0) and PyMC 6 (PyTensor 3, ArviZ 1)."""

import inspect
import logging
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Any

import numba
import numpy as np
import xarray as xr

from ...models.parallel.threads import SECONDS_A_WAIT, stop_if_asked
from .library_caches import import_arviz, import_pytensor

# On import, PyTensor warns of having no C compiler, which is not used, and ArviZ 0 of ArviZ 1.
_log = logging.getLogger("pytensor.configdefaults")
_level = _log.level
_log.setLevel(logging.ERROR)
with warnings.catch_warnings():
    warnings.filterwarnings("ignore", category=FutureWarning, module="arviz")
    az: Any = import_arviz()
    pytensor: Any = import_pytensor()
    import nutpie
    import nutpie.compiled_pyfunc
    import pymc
    import pytensor.tensor as _tensor
    from pytensor.graph.op import Op
_log.setLevel(_level)

pm: Any = pymc
pt: Any = _tensor
from_pyfunc: Any = nutpie.compiled_pyfunc.from_pyfunc


class AdjointOp(Op):
    """An Op whose subclasses define ``adjoint(inputs, outputs, cotangents)``."""

    def __init_subclass__(cls) -> None:
        name = "pullback" if hasattr(Op, "pullback") else "L_op"
        setattr(cls, name, vars(cls)["adjoint"])


def for_numba(kind: type, function: Callable[[Any], Any], key: Callable[[Any], str]) -> None:
    """Have PyTensor compile ``function(op)`` for each such Op, and cache it by ``key(op)``.

    Only a private name gives the cache. Without it, the public one compiles on every run.
    """
    try:
        basic = import_module("pytensor.link.numba.dispatch.basic")
        register, jit = basic.register_funcify_and_cache_key, basic.numba_njit
        register(kind)(lambda op, node=None, **_: (jit(function(op)), key(op)))
    except (ImportError, AttributeError):
        register = import_module("pytensor.link.numba.dispatch").numba_funcify.register
        register(kind)(lambda op, node=None, **_: numba.njit(function(op)))


def in_compiled_code(model: Any, density: Any, expand: Any) -> Any:
    """A model from ``from_pyfunc``, with C functions in place of its Python ones.

    nutpie takes them only by private names. Without those, the model is left as it is.
    """
    try:
        lib, size, held = import_module("nutpie._lib"), model.n_dim, (density, expand)
        own = lib.PyMcModel(
            lib.LogpFunc(density.function, density.data, held),
            lib.ExpandFunc(size, size, expand.function, expand.data, held),
            *(model._variables, size, model._dim_sizes, {}, model._make_initial_points, None),
        )
        start = lib.PySampler.from_pymc
    except (ImportError, AttributeError, TypeError):
        return model
    vars(model)["_make_sampler"] = lambda settings, _, cores, *rest: start(
        settings, cores, own, *rest
    )
    return model


def tune_seldom(model: Any) -> None:
    """Have nutpie renew the model's mass matrix only between windows, where it can be told to.

    Its later versions renew it every 20 draws, and for 300 parameters that takes ten times as long
    as the sampling. The setting has no argument.
    """
    if not (make := getattr(model, "_make_sampler", None)):
        return

    def seldom(settings: Any, *rest: Any) -> Any:
        with suppress(AttributeError, KeyError, TypeError, ValueError):
            every = settings.as_dict()["settings"]
            every["adapt_options"]["mass_matrix_update_freq"] = every["num_tune"]
            settings.update_settings(every)
        return make(settings, *rest)

    vars(model)["_make_sampler"] = seldom


def finished(sampler: Any) -> Any:
    """A nutpie sampler's trace. It is stopped by Ctrl-C, on whichever thread it was started."""
    try:
        while True:
            stop_if_asked()
            with suppress(TimeoutError):
                return sampler.wait(timeout=SECONDS_A_WAIT)
    except KeyboardInterrupt:
        sampler.cancel()
        raise


def low_rank() -> dict[str, Any]:
    """The argument that gives nutpie its low-rank mass matrix."""
    if "adaptation" in inspect.signature(nutpie.sample).parameters:
        return {"adaptation": "low_rank"}
    return {"low_rank_modified_mass_matrix": True}


def group(trace: Any, name: str) -> xr.Dataset:
    """One group of an InferenceData or a DataTree."""
    found = trace[name]
    return found.to_dataset() if isinstance(found, xr.DataTree) else found


_OLD_ARVIZ = az.__version__.startswith("0.")


def _inference_data(**groups: xr.Dataset) -> Any:
    return az.InferenceData(**groups) if _OLD_ARVIZ else xr.DataTree.from_dict(groups)


def leave_one_out(pointwise: xr.DataArray) -> Any:
    """ArviZ's PSIS-LOO, of log-likelihoods by chain, draw and observation."""
    groups = {"log_likelihood": pointwise.to_dataset(name="all")}
    groups["posterior"] = pointwise.sum("observation").to_dataset(name="total")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return az.loo(_inference_data(**groups), pointwise=True, reff=1.0)


def loo_parts(loo: Any) -> tuple[np.ndarray, np.ndarray, float]:
    """Each observation's elpd and Pareto k, and the effective number of parameters."""
    elpd, effective = (loo.loo_i, loo.p_loo) if _OLD_ARVIZ else (loo.elpd_i, loo.p)
    return np.asarray(elpd), np.asarray(loo.pareto_k), float(effective)


def stacking_weights(loos: dict[str, Any]) -> dict[str, float]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        table = az.compare(loos, method="stacking", **({} if _OLD_ARVIZ else {"round_to": "none"}))
    return {name: float(table.loc[name, "weight"]) for name in loos}


def power_scaling(values: xr.DataArray, log_density: xr.DataArray) -> np.ndarray:
    """How far each quantity's posterior moves as a prior or a likelihood is raised to a power."""
    given = _inference_data(
        posterior=values.to_dataset(name="x"),
        log_prior=log_density.expand_dims("term", -1).to_dataset(name="all"),
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return np.asarray((az.psens if _OLD_ARVIZ else az.psense)(given)["x"])


@contextmanager
def uncompiled() -> Iterator[None]:
    """Leave in Python the one-off functions that PyTensor would be slow to compile."""
    flags = {"cxx": "", "mode": "FAST_COMPILE", "traceback__limit": 0}
    with pytensor.config.change_flags(**flags), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=".*(Cannot cache compiled|Loop fusion failed)")
        yield
