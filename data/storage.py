"""Results as netCDF files."""

import io
from contextlib import suppress
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any

import xarray as xr

from .disk import replacing
from .errors import InputError
from .fits import FORMAT, inherited, stock_of
from .stock import Stock

_UNREADABLE = (OSError, ValueError, KeyError, RuntimeError)


def stored_labels(path: Path) -> dict[str, Any]:
    """A stored result's attributes, or none if it is absent or damaged."""
    with suppress(*_UNREADABLE), xr.open_dataset(path, engine="h5netcdf") as stored:
        return dict(stored.attrs)
    return {}


def save(result: xr.DataTree | xr.Dataset, path: str | PathLike[str]) -> None:
    """Store a fit, or any other result, as netCDF."""
    # HDF5 does not survive a full disk, so it writes to memory.
    content: Any = io.BytesIO()
    result.to_netcdf(content, engine="h5netcdf")
    with replacing(Path(path)) as temporary:
        temporary.write_bytes(content.getbuffer())


def open_fit(path: str | PathLike[str]) -> xr.DataTree:
    """Read a stored fit into memory."""
    fit = _open(Path(path))
    if not any("posterior" in node for node in (fit, *fit.children.values())):
        raise InputError(f"{path} holds no posterior. Open a fit.nc here.")
    try:
        subject = stock_of(fit)
        for stock in [subject] if isinstance(subject, Stock) else subject.stocks.values():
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
    tree = _open(Path(path))
    return tree if tree.children or "analysis" in tree.attrs else tree.to_dataset()


def _open(path: Path) -> xr.DataTree:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give a file in it, such as {path / 'fit.nc'}.")
    if not path.is_file():
        raise InputError(f"{path} does not exist. Make it with `penaeus run` or `penaeus fit`.")
    try:
        # Effort is in "days", which xarray would otherwise turn into a time span.
        with xr.open_datatree(path, engine="h5netcdf", decode_timedelta=False) as stored:
            tree = stored.load()
    except _UNREADABLE as error:
        raise InputError(f"{path} is damaged, or is not netCDF ({error}). Make it again.") from None
    if "penaeus_format" not in tree.attrs:
        raise InputError(f"{path} was not written by penaeus.")
    if not isinstance(found := tree.attrs["penaeus_format"], Integral) or int(found) > FORMAT:
        raise InputError(f"{path} has format {found}, from a newer penaeus. Upgrade to open it.")
    return tree
