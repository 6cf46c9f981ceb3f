"""Numba decorators that share one set of options and one disk cache."""

import re
from collections.abc import Callable
from contextlib import suppress
from hashlib import sha256
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

from .code_cache import keep_compiled

Function = TypeVar("Function", bound=Callable[..., Any])
# A literal 0 or 1 as an argument makes Numba compile another copy of the function.
ZERO, ONE = cast(int, np.int64(0)), cast(int, np.int64(1))


# The folders that may hold compiled code, and the marks of a module that does.
COMPILING = ("models", "assessment")
_MARKS = re.compile(
    rb"^@(compiled|loop|inlined|entry|part|inner)\b|^(from|import) numba\b", re.MULTILINE
)


def compiled_sources(folder: Path) -> dict[Path, bytes]:
    """The modules at any depth whose code Numba compiles."""
    texts = {path: path.read_bytes().replace(b"\r", b"") for path in sorted(folder.rglob("*.py"))}
    return {path: text for path, text in texts.items() if _MARKS.search(text)}


def fingerprint(root: Path) -> str:
    texts = (text for name in COMPILING for text in compiled_sources(root / name).values())
    return sha256(b"".join(texts)).hexdigest()[:12]


# Numba checks only the file that defines a function, not the files of those that it calls. Cache
# names carry this digest of every compiled module, so that an edit never leaves stale code in use.
FINGERPRINT = fingerprint(Path(__file__).parents[2])


def _known(options: dict[str, Any]) -> dict[str, Any]:
    """Those that this Numba has. They are not in its manual, and only save time."""
    try:
        known = import_module("numba.core.cpu").CPUTargetOptions
    except (ImportError, AttributeError):
        return {}
    return {name: value for name, value in options.items() if hasattr(known, name)}


def _optimise_once() -> None:
    """Numba optimises each function alone, and then twice in its module. Spare ours the first."""
    with suppress(ImportError, AttributeError):
        kind = import_module("numba.core.codegen").CPUCodeLibrary
        usual = kind._optimize_functions

        def optimise(library: Any, module: Any) -> None:
            layout = getattr(library.codegen, "_data_layout", None)
            if layout and library.name.endswith(FINGERPRINT):
                module.data_layout = layout
            else:
                usual(library, module)

        kind._optimize_functions = optimise


_optimise_once()


def _compile(function: Function, **options: Any) -> Function:
    function.__qualname__ += f"_{FINGERPRINT}"
    # No fastmath: it lets a cached kernel round differently from a fresh one, and a seed's
    # draws would then change between the first run and the second.
    known = _known({"no_cfunc_wrapper": True} | options)
    dispatcher = numba.njit(nogil=True, error_model="numpy", **known)(function)
    keep_compiled(dispatcher, apart="forceinline" not in options)
    return cast(Function, dispatcher)


def compiled(function: Function) -> Function:
    """Compile a function that Python calls, and that may allocate arrays."""
    return _compile(function)


def inner(function: Function) -> Function:
    """Compile a function that may allocate arrays, and that only compiled code calls."""
    return _compile(function, no_cpython_wrapper=True)


def part(function: Function) -> Function:
    """Compile a small function that may allocate arrays, to be merged into its compiled caller."""
    return _compile(function, no_cpython_wrapper=True, forceinline=True)


def loop(function: Function) -> Function:
    """Compile an inner loop. It counts no references, so it may not make or return an array."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True)


def inlined(function: Function) -> Function:
    """Compile a piece of an inner loop, under the same rule, to be merged into its caller."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True, forceinline=True)


def entry(function: Function) -> Function:
    """Compile a function that is called as C's are, at :func:`address_of` it."""
    return _compile(function, no_cpython_wrapper=True, no_cfunc_wrapper=False)


def address_of(function: Any, signature: Any) -> int:
    function.compile(signature)
    result = function.overloads[signature.args]
    return result.library.get_pointer_to_function(result.fndesc.llvm_cfunc_wrapper_name)
