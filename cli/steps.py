"""The commands that make results. Each returns False if the fit has not converged."""

import sys
import warnings
from pathlib import Path
from typing import Any

import xarray as xr

from .. import data, projection, report
from ..data.loading import find_stock_file
from ..data.storage import stored_labels, subject_of
from ..models.draws import fixed_fit
from .analyses import check_owner, claim

FIT, POINTS, PROJECTION = "fit.nc", "reference_points.nc", "projection.nc"


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def _load(name: str) -> data.Stock | data.Fishery:
    stock = data.load_stock(find_stock_file(name))
    for note in stock.notes:
        _say(f"Note: {note}")
    return stock


def _claim(out: Path, stock: data.Stock | data.Fishery, force: bool) -> None:
    claim(out, "fit", force)
    check_owner(out / FIT, stock.name, force)


def _store_fit(result: xr.DataTree, out: Path) -> None:
    """Store a fit, and remove what was made from the one before it."""
    data.save(result, out / FIT)
    report.remove_outputs(out)
    for name in (POINTS, PROJECTION):
        (out / name).unlink(missing_ok=True)


def _new_fit(
    stock: data.Stock | data.Fishery, out: Path, seed: int | None, mode: bool
) -> xr.DataTree:
    if stock.needs_fit:
        from .. import assessment

        with warnings.catch_warnings():
            warnings.simplefilter("ignore", assessment.ConvergenceWarning)
            result = assessment.fit(stock, seed=seed, method="mode" if mode else "nuts")
    else:
        result = fixed_fit(stock, seed)
    _store_fit(result, out)
    return result


def _stored_fit(name: str | None, out: Path, force: bool) -> xr.DataTree:
    """The fit in ``out``, or the one draw of a stock that needs no fit."""
    if name is None:
        return _as_last_projected(data.open_fit(out / FIT), out)
    stock = _load(name)
    _claim(out, stock, force)
    if (out / FIT).is_file():
        stored = data.open_fit(out / FIT)
        same = subject_of(stored).fingerprint() == stock.fingerprint()
        if same or not (force or stored.attrs["method"] == "fixed"):
            return data.update_settings(stored, stock)
    result = fixed_fit(stock)
    _store_fit(result, out)
    return result


def _as_last_projected(result: xr.DataTree, out: Path) -> xr.DataTree:
    """The projection may have come from a later edit of the stock file than the fit did."""
    labels = stored_labels(out / PROJECTION)
    result.attrs.update({key: labels[key] for key in ("settings", "stock") if key in labels})
    return result


def _publish(out: Path, result: xr.DataTree, points: Any, future: xr.Dataset | None) -> bool:
    _say("Writing the report")
    report.write_tables(out, result, points, future)
    report.write(out / "report.html", result, points, future)
    print(report.brief(result, points, future))
    print(f"\nReport: {(out / 'report.html').resolve()}")
    return result.attrs["converged"] != "no"


def _points(result: xr.DataTree, out: Path) -> Any:
    _say("Finding reference points")
    points = projection.reference_points(result)
    data.save(points, out / POINTS)
    return points


def _advise(result: xr.DataTree, out: Path, seed: int | None) -> bool:
    _say("Projecting")
    future = projection.project(result, seed=seed)
    data.save(future, out / PROJECTION)
    return _publish(out, result, _points(result, out), future)


def run(name: str, out: Path, seed: int | None, mode: bool, force: bool) -> bool:
    stock = _load(name)
    _claim(out, stock, force)
    return _advise(_new_fit(stock, out, seed, mode), out, None)


def fit(name: str, out: Path, seed: int | None, mode: bool, force: bool) -> bool:
    stock = _load(name)
    _claim(out, stock, force)
    result = _new_fit(stock, out, seed, mode)
    return _publish(out, result, _points(result, out), None)


def project(name: str | None, out: Path, seed: int | None, force: bool) -> bool:
    return _advise(_stored_fit(name, out, force), out, seed)


def reference_points(name: str | None, out: Path, force: bool) -> bool:
    result = _stored_fit(name, out, force)
    future = data.open_result(out / PROJECTION) if (out / PROJECTION).exists() else None
    if future is not None and future.attrs["settings"] != result.attrs["settings"]:
        _say("Note: the stored projection had other settings. `penaeus project` will renew it.")
        future = None
    return _publish(out, result, _points(result, out), future)


def write_report(name: str | None, out: Path) -> bool:
    if not (out / FIT).is_file():
        raise data.InputError(f"{out} holds no fit. Make one with `penaeus run` or `penaeus fit`.")
    return reference_points(name, out, False)
