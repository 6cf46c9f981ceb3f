"""Keeping a command's peak memory down."""

import ctypes
import sys
from contextlib import suppress

import xarray as xr

from ..models.parallel.forks import fork_no_more

_LARGE_FIT_BYTES = 120e6


def allow_for(fit: xr.DataTree) -> None:
    """With a large fit, other processes would add hundreds of megabytes, and save few seconds."""
    if fit.nbytes > _LARGE_FIT_BYTES:
        fork_no_more()


def release_memory() -> None:
    """Give back what the last stage used."""
    # Linux's allocator keeps what each thread has freed, and later threads may not use it.
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):
            ctypes.CDLL(None).malloc_trim(0)
