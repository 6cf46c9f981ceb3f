"""Numba decorators that share one set of options and one disk cache."""

from collections.abc import Callable
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import IndexDataCacheFile

Function = TypeVar("Function", bound=Callable[..., Any])
# A literal 0 or 1 as an argument makes Numba compile another copy of the function.
ZERO, ONE = cast(int, np.int64(0)), cast(int, np.int64(1))


def _fingerprint() -> str:
    sources = (
        path.read_bytes().replace(b"\r", b"") for path in sorted(Path(__file__).parent.glob("*.py"))
    )
    return sha256(b"".join(text for text in sources if b".jit import" in text)).hexdigest()[:12]


# Numba checks only the file that defines a function, not the files of those that it calls. Cache
# names carry this digest of every compiled module, so that an edit never leaves stale code in use.
FINGERPRINT = _fingerprint()


class _CacheFiles(IndexDataCacheFile):
    """Numba numbers a function's versions, so two runs at once can give two of them one file."""

    def save(self, key: Any, data: Any) -> None:
        name = self._data_name(int(sha256(repr(key).encode()).hexdigest()[:8], 16))
        # A cache that cannot be written only costs time.
        with suppress(OSError):
            self._save_data(name, data)
            self._save_index(self._load_index() | {key: name})


def _compile(function: Function, **options: Any) -> Function:
    function.__qualname__ += f"_{FINGERPRINT}"
    # No fastmath: it lets a cached kernel round differently from a fresh one, and a seed's
    # draws would then change between the first run and the second.
    decorate = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)
    dispatcher: Any = decorate(function)
    # Numba caches beside the source, or else in the user's folder. With neither, it would raise.
    with suppress(RuntimeError, AttributeError):
        dispatcher.enable_caching()
        dispatcher._cache._cache_file.__class__ = _CacheFiles
    return cast(Function, dispatcher)


def compiled(function: Function) -> Function:
    """Compile a function that may allocate arrays."""
    return _compile(function)


def loop(function: Function) -> Function:
    """Compile an inner loop. It counts no references, so it may not make or return an array."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True)


def inlined(function: Function) -> Function:
    """Compile a piece of an inner loop, under the same rule, to be merged into its caller."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True, forceinline=True)
