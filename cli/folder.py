"""A folder of results: what it stores, and the report that is written from that."""

import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from .. import data, projection, report
from ..data.loading import find_stock_file
from ..data.storage import stored_labels
from ..models.draws import fixed_fit
from .analyses import check_owner, claim

FIT, POINTS = "fit.nc", "reference_points.nc"
PROJECTION, DIAGNOSIS = "projection.nc", "diagnosis.nc"


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def load(name: str) -> data.Stock | data.Fishery:
    stock = data.load_stock(find_stock_file(name))
    for note in stock.notes:
        say(f"Note: {note}")
    return stock


def claim_for(out: Path, stock: data.Stock | data.Fishery, force: bool) -> None:
    claim(out, "fit", force)
    check_owner(out / FIT, stock.name, force)


def store_fit(result: xr.DataTree, out: Path) -> None:
    """Store a fit, and remove what was made from the one before it."""
    data.save(result, out / FIT)
    report.remove_outputs(out)
    for name in (POINTS, PROJECTION, DIAGNOSIS):
        (out / name).unlink(missing_ok=True)


def new_fit(
    stock: data.Stock | data.Fishery, out: Path, seed: int | None, mode: bool = False
) -> xr.DataTree:
    if stock.needs_fit:
        from .. import assessment

        with warnings.catch_warnings():
            warnings.simplefilter("ignore", assessment.ConvergenceWarning)
            result = assessment.fit(stock, seed=seed, method="mode" if mode else "nuts")
    else:
        result = fixed_fit(stock, seed)
    store_fit(result, out)
    return result


def new_points(result: xr.DataTree, out: Path) -> Any:
    say("Finding reference points")
    points = projection.reference_points(result)
    data.save(points, out / POINTS)
    return points


def new_diagnosis(
    result: xr.DataTree, out: Path, known: Sequence[tuple[xr.DataTree, Any]], **options: Any
) -> None:
    """``known`` has fits with their reference points, which then need not be found again."""
    from .. import assessment

    def reference_points(fit: xr.DataTree) -> Any:
        found = [points for each, points in known if each is fit]
        return found[0] if found else projection.reference_points(fit)

    data.save(assessment.diagnose(result, reference_points, **options), out / DIAGNOSIS)


def new_projection(result: xr.DataTree, out: Path, seed: int | None) -> xr.Dataset:
    """An ensemble's has the Kobe matrices, as has that of a fit that has been diagnosed in full."""
    say("Projecting")
    kobe = "ensemble" in result.attrs or stored_labels(out / DIAGNOSIS).get("checks") == "all"
    future = projection.project(result, seed=seed, kobe=kobe)
    data.save(future, out / PROJECTION)
    return future


def publish(out: Path, result: xr.DataTree, points: Any, future: xr.Dataset | None) -> bool:
    """Write the report and the tables. Return False if the fit has not converged."""
    say("Writing the report")
    diagnosis = data.open_result(out / DIAGNOSIS) if (out / DIAGNOSIS).exists() else None
    report.write_tables(out, result, points, future, diagnosis)
    report.write(out / "report.html", result, points, future, diagnosis)
    print(report.brief(result, points, future, diagnosis))
    print(f"\nReport: {(out / 'report.html').resolve()}")
    return result.attrs["converged"] != "no"
