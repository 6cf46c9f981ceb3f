"""Results as netCDF files.

A result is opened here, brought to the current format by ``formats``, and has its stock rebuilt by
``fits``. It was audited when its stock file was read, so it never passes through ``loading``.
"""

import io
import math
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any

import xarray as xr

from ..disk import Result, is_held, patiently, user_path, write_bytes
from ..errors import InputError, InUseError
from ..fishery import stocks_in
from .fits import inherited, stock_of
from .formats import migrated

_UNREADABLE = (OSError, ValueError, KeyError, RuntimeError)
# The fewest numbers that are worth compressing, and how many are compressed at a time.
_FEWEST, _CHUNK = 8192, 65_536


def stored_labels(path: Path) -> dict[str, Any]:
    """A result's attributes as stored, in any format, or none if it is absent or damaged."""
    try:
        return _read(_labels, path) if path.is_file() else {}
    except InUseError:
        raise
    except InputError:
        return {}


def as_netcdf(result: xr.DataTree | xr.Dataset) -> memoryview:
    """HDF5 does not survive a full disk, so it writes to memory."""
    content: Any = io.BytesIO()
    if isinstance(result, xr.DataTree):
        encoding: Any = {node.path: _compression(node.to_dataset(False)) for node in result.subtree}
    else:
        encoding = _compression(result)
    result.to_netcdf(content, engine="h5netcdf", encoding=encoding)
    return content.getbuffer()


def _compression(dataset: xr.Dataset) -> dict[Any, dict[str, Any]]:
    """The kind that every netCDF library reads. It loses nothing."""
    return {
        name: {"zlib": True, "complevel": 1, "shuffle": True, "chunksizes": _chunk(each.shape)}
        for name, each in dataset.data_vars.items()
        if each.dtype.kind in "fiu" and each.size >= _FEWEST
    }


def _chunk(shape: tuple[int, ...]) -> tuple[int, ...]:
    """Numbers that lie together in memory, and few enough to stay in the processor's cache."""
    return tuple(
        min(size, max(_CHUNK // math.prod(shape[axis + 1 :]), 1)) for axis, size in enumerate(shape)
    )


def save(result: xr.DataTree | xr.Dataset, path: str | PathLike[str]) -> None:
    """Store a fit, or any other result, as netCDF."""
    write_bytes(Path(path), as_netcdf(result), keep=True)


def open_fit(path: str | PathLike[str]) -> xr.DataTree:
    """Read a stored fit into memory."""
    fit = _open(user_path(path))
    if not any("posterior" in node for node in (fit, *fit.children.values())):
        raise InputError(f"{path} holds no posterior. Open a fit.nc here.")
    try:
        for stock in stocks_in(stock_of(fit)):
            if stock.settings.catch and "catch_kg" not in stock.data:
                raise KeyError("constant_data")
        _ = inherited(fit)["seed"], fit.attrs["converged"], fit.attrs["method"]
    except (KeyError, ValueError) as error:
        what = f"it has no {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise InputError(
            f"{path} is damaged, or from a newer penaeus: {what}. Fit it again."
        ) from None
    return fit


def open_result(path: str | PathLike[str]) -> Any:
    """Read any stored result but a fit: a Dataset, or a tree of them."""
    tree = _open(user_path(path))
    return tree if tree.children or "analysis" in tree.attrs else tree.to_dataset()


def _open(path: Path) -> xr.DataTree:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give a file in it, such as {path / 'fit.nc'}.")
    if not path.is_file():
        raise InputError(f"{path} does not exist. Make it with `penaeus run` or `penaeus fit`.")
    return migrated(_read(_whole, path), path)


def _labels(path: Path) -> dict[str, Any]:
    with xr.open_dataset(path, engine="h5netcdf") as stored:
        return dict(stored.attrs)


def _whole(path: Path) -> xr.DataTree:
    # Effort is in "days", which xarray would otherwise turn into a time span.
    with xr.open_datatree(path, engine="h5netcdf", decode_timedelta=False) as stored:
        return stored.load()


def _read(reader: Callable[[Path], Result], path: Path) -> Result:
    """Tell a file that is damaged from one that is only out of reach."""
    try:
        return patiently(reader, path)
    except _UNREADABLE as error:
        fault = error
    if is_held(fault):
        raise InUseError(
            f"{path} is open elsewhere, or you may not read it. Close it in the other program, "
            "and try again."
        )
    try:
        with path.open("rb") as file:
            file.read(1)
    except OSError as error:
        raise InUseError(
            f"{path} cannot be read: {error.strerror}. If it is in a synced folder, see that it "
            "has been downloaded, and try again."
        ) from None
    raise InputError(f"{path} is damaged, or is not netCDF ({fault}). Make it again.")
