"""The commands that make results. Each returns False if the fit has not converged."""

from pathlib import Path
from typing import Any

import xarray as xr

from .. import data
from ..data.fishery import Subject
from ..data.progress import say
from ..data.results.ensembles import is_ensemble
from ..models.draws import fixed_fit
from .folder import DIAGNOSIS, PROJECTION, Folder
from .inputs import load
from .ownership import FIT, claim_for
from .reuse import adopt, any_fit, current_result
from .steps import Steps, steps_in


def _stored_fit(name: str | None, folder: Folder) -> xr.DataTree:
    """The folder's fit, or the one draw of a stock that needs no fit."""
    if name is None:
        return data.open_fit(folder.out / FIT)
    if (found := any_fit(folder, stock := load(name))) is not None:
        return found
    if (folder.out / FIT).is_file() and not folder.force:
        stored = data.open_fit(folder.out / FIT)
        if stored.attrs["method"] != "fixed":
            return adopt(folder, FIT, stored, stock)  # It is refused, with the reason.
    return folder.keep(fixed_fit(stock))


def fitted(
    stock: Subject, steps: Steps, seed: int | None, mode: bool, refit: bool
) -> tuple[xr.DataTree, Any]:
    claim_for(steps.folder.out, stock, steps.folder.force)
    fit = steps.fit(stock, [stock.settings.fit.seed if seed is None else seed], mode, refit)
    return fit, _checked(fit, steps)


def _checked(fit: xr.DataTree, steps: Steps) -> Any:
    """Return a fit's reference points. A sampled one gets the checks that need no refits."""
    points = steps.points(fit)
    if "nuts" in fit.attrs["method"] and not (is_ensemble(fit) or steps.folder.path(DIAGNOSIS)):
        steps.diagnose(fit, [(fit, points)], refits=False)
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
    with steps_in(out, force, scheduler) as steps:
        result, points = fitted(load(name), steps, seed, mode, refit)
        return steps.publish(result, points, steps.project(result, None))


def fit(name: str, out: Path, seed: int | None, mode: bool, refit: bool, force: bool) -> bool:
    with steps_in(out, force) as steps:
        result, points = fitted(load(name), steps, seed, mode, refit)
        return steps.publish(result, points, current_result(steps.folder, PROJECTION, result))


def search(
    name: str | None, out: Path, seed: int | None, force: bool, scheduler: str | None
) -> bool:
    """The seed is the search's. A stored fit of the stock is used, whatever its own."""
    with steps_in(out, force, scheduler) as steps:
        if name is None:
            result = data.open_fit(out / FIT)
        else:
            if (stock := load(name)).settings.search is None:
                raise data.InputError(
                    f"{name} has no [search] section. Add one, to say what to vary."
                )
            if (result := any_fit(steps.folder, stock)) is None:
                result = steps.fit(stock, [stock.settings.fit.seed], False, False)
        points = _checked(result, steps)
        steps.search(result, seed)
        future = current_result(steps.folder, PROJECTION, result) or steps.project(result, None)
        return steps.publish(result, points, future)


def project(
    name: str | None, out: Path, seed: int | None, force: bool, scheduler: str | None
) -> bool:
    with steps_in(out, force, scheduler) as steps:
        result = _stored_fit(name, steps.folder)
        if name is None:
            say("Using the scenarios stored with the fit. Name the stock file to use its own")
        future = steps.project(result, seed)
        return steps.publish(result, steps.points(result), future)


def reference_points(name: str | None, out: Path, force: bool) -> bool:
    with steps_in(out, force) as steps:
        result = _stored_fit(name, steps.folder)
        points = steps.points(result)
        return steps.publish(result, points, current_result(steps.folder, PROJECTION, result))


def write_report(name: str | None, out: Path, force: bool) -> bool:
    if not (out / FIT).is_file():
        raise data.InputError(f"{out} holds no fit. Make one with `penaeus run` or `penaeus fit`.")
    return reference_points(name, out, force)
