"""All that differs between PyMC 5 (PyTensor 2, ArviZ 0) and PyMC 6 (PyTensor 3, ArviZ 1)."""

import inspect
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import xarray as xr

# On import, PyTensor warns of having no C compiler, which is not used, and ArviZ 0 of ArviZ 1.
_log = logging.getLogger("pytensor.configdefaults")
_level = _log.level
_log.setLevel(logging.ERROR)
with warnings.catch_warnings():
    warnings.filterwarnings("ignore", category=FutureWarning, module="arviz")
    import arviz
    import nutpie
    import nutpie.compiled_pyfunc
    import pymc
    import pytensor as _pytensor
    import pytensor.tensor as _tensor
    from pytensor.graph.op import Op
_log.setLevel(_level)

az: Any = arviz
pm: Any = pymc
pt: Any = _tensor
pytensor: Any = _pytensor
from_pyfunc: Any = nutpie.compiled_pyfunc.from_pyfunc


class AdjointOp(Op):
    """An Op whose subclasses define ``adjoint(inputs, outputs, cotangents)``."""

    def __init_subclass__(cls) -> None:
        name = "pullback" if hasattr(Op, "pullback") else "L_op"
        setattr(cls, name, vars(cls)["adjoint"])


def low_rank() -> dict[str, Any]:
    """The argument that gives nutpie its low-rank mass matrix."""
    if "adaptation" in inspect.signature(nutpie.sample).parameters:
        return {"adaptation": "low_rank"}
    return {"low_rank_modified_mass_matrix": True}


def group(trace: Any, name: str) -> xr.Dataset:
    """One group of an InferenceData or a DataTree."""
    found = trace[name]
    return found.to_dataset() if isinstance(found, xr.DataTree) else found


@contextmanager
def uncompiled() -> Iterator[None]:
    """Leave in Python the one-off functions that PyTensor would be slow to compile."""
    flags = {"cxx": "", "mode": "FAST_COMPILE"}
    with pytensor.config.change_flags(**flags), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=".*(Cannot cache compiled|Loop fusion failed)")
        yield
