"""The commands that make results. Each returns False if the fit has not converged."""

from pathlib import Path
from typing import Any

import xarray as xr

from .. import data
from ..data.ensembles import is_ensemble
from ..data.storage import stored_labels, subject_of
from ..models.draws import fixed_fit
from . import folder
from .folder import FIT, PROJECTION, new_points, new_projection, publish


def _stored_fit(name: str | None, out: Path, force: bool) -> xr.DataTree:
    """The fit in ``out``, or the one draw of a stock that needs no fit."""
    if name is None:
        return _as_last_projected(data.open_fit(out / FIT), out)
    stock = folder.load(name)
    folder.claim_for(out, stock, force)
    if (out / FIT).is_file():
        stored = data.open_fit(out / FIT)
        if is_ensemble(stored):
            raise data.InputError(
                f"{out} holds an ensemble. Leave out STOCK to use it as it is, or bring it up to "
                "date with `penaeus diagnose`, which keeps the fits that it can."
            )
        same = subject_of(stored).fingerprint() == stock.fingerprint()
        if same or not (force or stored.attrs["method"] == "fixed"):
            return data.update_settings(stored, stock)
    result = fixed_fit(stock)
    folder.store_fit(result, out)
    return result


def _as_last_projected(result: xr.DataTree, out: Path) -> xr.DataTree:
    """The projection may have come from a later edit of the stock file than the fit did."""
    labels = stored_labels(out / PROJECTION)
    result.attrs.update({key: labels[key] for key in ("settings", "stock") if key in labels})
    return result


def _fitted(
    name: str, out: Path, seed: int | None, mode: bool, force: bool
) -> tuple[xr.DataTree, Any]:
    """A new fit and its reference points. A sampled one gets the checks that need no refits."""
    stock = folder.load(name)
    folder.claim_for(out, stock, force)
    result = folder.new_fit(stock, out, seed, mode)
    points = new_points(result, out)
    if stock.needs_fit and not mode:
        folder.new_diagnosis(result, out, [(result, points)], refits=False)
    return result, points


def run(name: str, out: Path, seed: int | None, mode: bool, force: bool) -> bool:
    result, points = _fitted(name, out, seed, mode, force)
    return publish(out, result, points, new_projection(result, out, None))


def fit(name: str, out: Path, seed: int | None, mode: bool, force: bool) -> bool:
    return publish(out, *_fitted(name, out, seed, mode, force), None)


def project(name: str | None, out: Path, seed: int | None, force: bool) -> bool:
    result = _stored_fit(name, out, force)
    future = new_projection(result, out, seed)
    return publish(out, result, new_points(result, out), future)


def reference_points(name: str | None, out: Path, force: bool) -> bool:
    result = _stored_fit(name, out, force)
    future = data.open_result(out / PROJECTION) if (out / PROJECTION).exists() else None
    if future is not None and future.attrs["settings"] != result.attrs["settings"]:
        folder.say(
            "Note: the stored projection had other settings. `penaeus project` will renew it."
        )
        future = None
    return publish(out, result, new_points(result, out), future)


def write_report(name: str | None, out: Path) -> bool:
    if not (out / FIT).is_file():
        raise data.InputError(f"{out} holds no fit. Make one with `penaeus run` or `penaeus fit`.")
    return reference_points(name, out, False)
