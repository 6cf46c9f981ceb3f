"""Stored results: what a fit carries with it, and netCDF files that are whole or absent."""

import errno
import io
import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from importlib.metadata import PackageNotFoundError, version
from numbers import Integral
from os import PathLike
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

import xarray as xr

from .errors import InputError
from .fishery import Fishery, FisherySettings
from .observations import slug
from .schema import Settings
from .sections import parse
from .stock import Stock

FORMAT = 1
_UNREADABLE = (OSError, ValueError, KeyError, RuntimeError)
_LIBRARIES = ("penaeus", "pymc", "pytensor", "nutpie", "arviz", "numba", "numpy", "xarray")


def versions() -> str:
    found = {}
    for library in _LIBRARIES:
        with suppress(PackageNotFoundError):
            found[library] = version(library)
    return json.dumps(found)


def provenance(stock: Stock | Fishery, seed: int, method: str) -> dict[str, Any]:
    """The attributes from which, with its ``constant_data``, a fit's stock can be rebuilt."""
    return {
        "penaeus_format": FORMAT,
        "method": method,
        "seed": seed,
        "settings": stock.settings.model_dump_json(exclude_none=True),
        "notes": json.dumps(stock.notes),
        "versions": versions(),
        **labels(stock.name, stock.simulated, None),
    }


def labels(name: str, simulated: bool, converged: bool | None) -> dict[str, str]:
    """What every result says of itself. netCDF attributes cannot be booleans."""
    verdict = {True: "yes", False: "no", None: "not sampled"}[converged]
    return {"stock": name, "data": "simulated" if simulated else "observed", "converged": verdict}


def inherited(fit: xr.DataTree) -> dict[str, Any]:
    """The attributes that a result takes over from its fit."""
    keys = ("penaeus_format", "stock", "data", "converged", "method", "seed", "settings")
    return {key: fit.attrs[key] for key in (*keys, "verdicts", "ensemble") if key in fit.attrs}


def settings_of(result: xr.DataTree | xr.Dataset) -> Settings | FisherySettings:
    """The settings that a result was made with. A key that is newer than it has its default."""
    kind = FisherySettings if is_fishery(result) else Settings
    return parse(kind, json.loads(result.attrs["settings"]), "the stored settings")


def stock_of(fit: xr.DataTree) -> Stock:
    """The stock, settings and data both, that a fit was made from."""
    if not isinstance(fit, xr.DataTree) or "settings" not in fit.attrs:
        raise InputError(
            "This is not a penaeus fit. Pass the result of assessment.fit or data.open_fit, or "
            "wrap draws made elsewhere with projection.import_draws."
        )
    if is_fishery(fit):
        raise InputError("This is a fishery's fit. Take one species' from data.species_fits(fit).")
    settings = settings_of(fit)
    assert isinstance(settings, Settings)
    data = fit["constant_data"].to_dataset() if "constant_data" in fit else xr.Dataset()
    return Stock(settings, data, tuple(json.loads(fit.attrs["notes"])))


def join_fits(fishery: Fishery, fits: Mapping[str, xr.DataTree], seed: int) -> xr.DataTree:
    """A fishery's fit: its settings at the root, and each species' fit as a child."""
    joined = xr.DataTree(children={slug(name): fit.copy() for name, fit in fits.items()})
    joined.attrs = provenance(fishery, seed, "") | combined_labels(fits)
    return joined


def combined_labels(fits: Mapping[str, xr.DataTree]) -> dict[str, str]:
    """What a result of several fits says of their methods and convergence."""
    each = {name: {k: fit.attrs[k] for k in ("method", "converged")} for name, fit in fits.items()}
    methods, verdicts = ({own[k] for own in each.values()} for k in ("method", "converged"))
    return {
        "method": " and ".join(sorted(methods)),
        "converged": next(v for v in ("no", "yes", "not sampled") if v in verdicts),
        "verdicts": json.dumps(each),
    }


def is_fishery(result: xr.DataTree | xr.Dataset) -> bool:
    return "species" in json.loads(getattr(result, "attrs", {}).get("settings", "{}"))


def species_fits(fit: xr.DataTree) -> dict[str, xr.DataTree]:
    """Each species' own fit, by name, from a fishery's. It is empty for a single stock's."""
    listed = json.loads(fit.attrs["settings"])["species"] if is_fishery(fit) else []
    return {each["name"]: fit.children[slug(each["name"])].copy() for each in listed}


def subject_of(fit: xr.DataTree) -> Stock | Fishery:
    """The stock or the fishery that a fit was made from."""
    if not is_fishery(fit):
        return stock_of(fit)
    settings = settings_of(fit)
    assert isinstance(settings, FisherySettings)
    fits = species_fits(fit)
    return Fishery(settings, {name: stock_of(each) for name, each in fits.items()}, fits)


def update_settings(fit: xr.DataTree, stock: Stock | Fishery) -> xr.DataTree:
    """The same draws, with the advice settings of an edited stock or fishery."""
    if "ensemble" in fit.attrs:
        raise InputError("This is an ensemble. Update its runs' fits, and pool them again.")
    if subject_of(fit).fingerprint() != stock.fingerprint():
        raise InputError(
            f"The data or the model settings of '{stock.name}' are not those that the stored fit "
            f"of '{fit.attrs['stock']}' was made from. Fit it again."
        )
    if isinstance(stock, Fishery):
        old = species_fits(fit)
        fits = {name: update_settings(old[name], each) for name, each in stock.stocks.items()}
        return join_fits(stock, fits | stock.fits, int(fit.attrs["seed"]))
    updated = fit.copy()
    settings = stock.settings.model_copy(update={"fit": stock_of(fit).settings.fit})
    text = settings.model_dump_json(exclude_none=True)
    updated.attrs = fit.attrs | {"settings": text, "stock": stock.name}
    updated.attrs["notes"] = json.dumps(stock.notes)
    return updated


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path, which takes the place of ``path`` only if all goes well."""
    temporary = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        # Otherwise a power cut could leave the new name on a file that was never written.
        with temporary.open("r+b") as written:
            os.fsync(written.fileno())
        temporary.replace(path)
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        remedy = "Free some space" if full else "Close it if it is open in another program"
        raise InputError(
            f"{path} cannot be written: {error.strerror or error}. {remedy}, or choose another "
            "folder."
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
        subject = subject_of(fit)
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
