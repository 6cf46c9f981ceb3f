"""The commands that make results. Each returns False if the fit has not converged."""

from pathlib import Path
from typing import Any

import xarray as xr

from .. import data
from ..data.progress import say
from ..data.results.ensembles import is_ensemble
from ..data.results.fits import stock_of
from ..data.results.storage import stored_labels
from ..models.draws import fixed_fit
from .folder import DIAGNOSIS, PROJECTION, Folder, Subject, load, opened
from .ownership import FIT, claim_for


def _fit_of(stock: Subject, folder: Folder) -> xr.DataTree | None:
    """The folder's fit of this stock, however it was made."""
    claim_for(folder.out, stock, folder.force)
    if "ensemble" in stored_labels(folder.out / FIT):
        raise data.InputError(
            f"{folder.out} holds an ensemble. Leave out STOCK to use it as it is, or bring it up "
            "to date with `penaeus diagnose`, which keeps the fits that it can."
        )
    for file, stored in folder.stored_fits():
        if stock_of(stored).fingerprint() == stock.fingerprint():
            return folder.adopt(file, stored, stock)
    return None


def _stored_fit(name: str | None, folder: Folder) -> xr.DataTree:
    """The folder's fit, or the one draw of a stock that needs no fit."""
    if name is None:
        return data.open_fit(folder.out / FIT)
    if (found := _fit_of(stock := load(name), folder)) is not None:
        return found
    if (folder.out / FIT).is_file() and not folder.force:
        stored = data.open_fit(folder.out / FIT)
        if stored.attrs["method"] != "fixed":
            return folder.adopt(FIT, stored, stock)  # It is refused, with the reason.
    return folder.keep(fixed_fit(stock))


def _fitted(
    name: str, folder: Folder, seed: int | None, mode: bool, refit: bool
) -> tuple[xr.DataTree, Any]:
    stock = load(name)
    claim_for(folder.out, stock, folder.force)
    fit = folder.fit(stock, [stock.settings.fit.seed if seed is None else seed], mode, refit)
    return fit, _checked(fit, folder)


def _checked(fit: xr.DataTree, folder: Folder) -> Any:
    """Return a fit's reference points. A sampled one gets the checks that need no refits."""
    points = folder.points(fit)
    if "nuts" in fit.attrs["method"] and not (is_ensemble(fit) or folder.path(DIAGNOSIS)):
        folder.diagnose(fit, [(fit, points)], refits=False)
    return points


def run(
    name: str,
    out: Path,
    seed: int | None,
    mode: bool,
    refit: bool,
    force: bool,
    scheduler: str | None,
) -> bool:
    with opened(out, force, scheduler) as folder:
        result, points = _fitted(name, folder, seed, mode, refit)
        return folder.publish(result, points, folder.project(result, None))


def fit(name: str, out: Path, seed: int | None, mode: bool, refit: bool, force: bool) -> bool:
    with opened(out, force) as folder:
        result, points = _fitted(name, folder, seed, mode, refit)
        return folder.publish(result, points, folder.stored(PROJECTION, result))


def search(
    name: str | None, out: Path, seed: int | None, force: bool, scheduler: str | None
) -> bool:
    """The seed is the search's. A stored fit of the stock is used, whatever its own."""
    with opened(out, force, scheduler) as folder:
        if name is None:
            result = data.open_fit(out / FIT)
        else:
            if (stock := load(name)).settings.search is None:
                raise data.InputError(
                    f"{name} has no [search] section. Add one, to say what to vary."
                )
            if (result := _fit_of(stock, folder)) is None:
                result = folder.fit(stock, [stock.settings.fit.seed], False, False)
        points = _checked(result, folder)
        folder.search(result, seed)
        future = folder.stored(PROJECTION, result) or folder.project(result, None)
        return folder.publish(result, points, future)


def project(
    name: str | None, out: Path, seed: int | None, force: bool, scheduler: str | None
) -> bool:
    with opened(out, force, scheduler) as folder:
        result = _stored_fit(name, folder)
        if name is None:
            say("Using the scenarios stored with the fit. Name the stock file to use its own")
        future = folder.project(result, seed)
        return folder.publish(result, folder.points(result), future)


def reference_points(name: str | None, out: Path, force: bool) -> bool:
    with opened(out, force) as folder:
        result = _stored_fit(name, folder)
        return folder.publish(result, folder.points(result), folder.stored(PROJECTION, result))


def write_report(name: str | None, out: Path, force: bool) -> bool:
    if not (out / FIT).is_file():
        raise data.InputError(f"{out} holds no fit. Make one with `penaeus run` or `penaeus fit`.")
    return reference_points(name, out, force)
