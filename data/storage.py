"""Stored results: what a fit carries with it, and netCDF files that are whole or absent."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.metadata import PackageNotFoundError, version
from os import PathLike
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

import xarray as xr

from .errors import InputError
from .schema import Settings
from .sections import parse
from .stock import Stock

FORMAT = 1
_UNREADABLE = (OSError, ValueError, KeyError, RuntimeError)
_LIBRARIES = ("penaeus", "pymc", "pytensor", "nutpie", "arviz", "numba", "numpy", "xarray")


def provenance(stock: Stock, seed: int, method: str) -> dict[str, Any]:
    """The attributes from which, with its ``constant_data``, a fit's stock can be rebuilt."""
    versions = {}
    for library in _LIBRARIES:
        with suppress(PackageNotFoundError):
            versions[library] = version(library)
    return {
        "penaeus_format": FORMAT,
        "method": method,
        "seed": seed,
        "settings": stock.settings.model_dump_json(exclude_none=True),
        "notes": json.dumps(stock.notes),
        "versions": json.dumps(versions),
        **labels(stock.name, stock.settings.simulated, None),
    }


def labels(name: str, simulated: bool, converged: bool | None) -> dict[str, str]:
    """What every result says of itself. netCDF attributes cannot be booleans."""
    verdict = {True: "yes", False: "no", None: "not sampled"}[converged]
    return {"stock": name, "data": "simulated" if simulated else "observed", "converged": verdict}


def inherited(fit: xr.DataTree) -> dict[str, Any]:
    """The attributes that a result takes over from its fit."""
    keys = ("penaeus_format", "stock", "data", "converged", "method", "seed", "settings")
    return {key: fit.attrs[key] for key in keys}


def stock_of(fit: xr.DataTree) -> Stock:
    """The stock, settings and data both, that a fit was made from."""
    if not isinstance(fit, xr.DataTree) or "settings" not in fit.attrs:
        raise InputError(
            "This is not a penaeus fit. Pass the result of assessment.fit or data.open_fit, or "
            "wrap draws made elsewhere with projection.import_draws."
        )
    settings = parse(Settings, json.loads(fit.attrs["settings"]), "the stored settings")
    data = fit["constant_data"].to_dataset() if "constant_data" in fit else xr.Dataset()
    return Stock(settings, data, tuple(json.loads(fit.attrs["notes"])))


def update_settings(fit: xr.DataTree, stock: Stock) -> xr.DataTree:
    """The same fit, with the economics, reference points and scenarios of an edited stock."""
    if stock_of(fit).fingerprint() != stock.fingerprint():
        raise InputError(
            f"The data or the model settings of '{stock.name}' are not those that the stored fit "
            f"of '{fit.attrs['stock']}' was made from. Fit it again."
        )
    updated = fit.copy()
    settings = stock.settings.model_copy(update={"fit": stock_of(fit).settings.fit})
    updated.attrs = fit.attrs | {
        "settings": settings.model_dump_json(exclude_none=True),
        "stock": stock.name,
    }
    return updated


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path, which takes the place of ``path`` only if all goes well."""
    temporary = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        temporary.replace(path)
    except OSError as error:
        raise InputError(
            f"{path} cannot be written: {error.strerror or error}. Close it if it is open in "
            "another program, or choose another folder."
        ) from None
    finally:
        with suppress(OSError):
            temporary.unlink()


def check_writable(folder: Path) -> None:
    """Fail now, and not after a long fit, if results cannot be stored."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(
            f"{folder} cannot hold results: {error.strerror}. Choose another."
        ) from None


def stored_labels(path: Path) -> dict[str, Any]:
    """A stored result's attributes, or none if it is absent or damaged."""
    with suppress(*_UNREADABLE), xr.open_dataset(path, engine="h5netcdf") as stored:
        return dict(stored.attrs)
    return {}


def write_text(path: Path, text: str, encoding: str = "utf-8") -> None:
    with replacing(path) as temporary:
        temporary.write_text(text, encoding=encoding, newline="")


def save(result: xr.DataTree | xr.Dataset, path: str | PathLike[str]) -> None:
    """Store a fit, reference points or a projection as netCDF."""
    with replacing(Path(path)) as temporary:
        result.to_netcdf(temporary, engine="h5netcdf")


def open_fit(path: str | PathLike[str]) -> xr.DataTree:
    """Read a stored fit into memory."""
    fit = _open(Path(path))
    if "posterior" not in fit:
        raise InputError(f"{path} holds no posterior. Open a fit.nc here.")
    return fit


def open_result(path: str | PathLike[str]) -> xr.Dataset:
    """Read stored reference points or a stored projection into memory."""
    return _open(Path(path)).to_dataset()


def _open(path: Path) -> xr.DataTree:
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
    if (found := tree.attrs["penaeus_format"]) > FORMAT:
        raise InputError(f"{path} has format {found}, from a newer penaeus. Upgrade to open it.")
    return tree
