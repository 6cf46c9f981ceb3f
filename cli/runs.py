"""A fit and its sensitivity runs, each in its own folder."""

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, cast

import xarray as xr

from .. import data
from ..data.fishery import Subject
from ..data.progress import say
from ..data.results.ensembles import naming
from ..data.results.reuse import is_fit_of
from ..data.results.stage import staged
from ..data.results.storage import stored_labels
from ..data.settings.diagnostics import BASE
from ..data.words import folder_name, slug
from .folder import DIAGNOSIS, ENSEMBLE, RUNS
from .ownership import FIT, claim_for
from .steps import Steps, steps_in


class Fits(NamedTuple):
    fit: xr.DataTree
    runs: dict[str, xr.DataTree]
    # Each with its reference points, the base first.
    known: list[tuple[xr.DataTree, Any]]
    # The runs' own.
    diagnoses: dict[str, xr.DataTree]


def fit_with_runs(
    stock: Subject, steps: Steps, seed: int | None, refit: bool, pooled: bool = False
) -> Fits:
    """If they are to be ``pooled``, the ensemble's folder is claimed too."""
    outer, others = steps.folder, data.sensitivity_runs(cast(Any, stock))
    out, force = outer.out, outer.force
    places = {run: _place(out / RUNS, slug(run, [BASE, *others])) for run in others}
    inner_claims = {places[run]: own for run, own in others.items()}
    inner_claims |= {out / ENSEMBLE: stock} if pooled else {}
    outer.renewing = list(inner_claims)
    claim_for(out, stock, force)
    for place, own in inner_claims.items():
        with staged(place):
            claim_for(place, own, force)
    fit, runs, diagnoses = _fit(stock, steps, seed, refit), {}, {}
    known = [(fit, steps.points(fit))]
    for run, own in others.items():
        say(f"Sensitivity '{run}'")
        with naming(run), steps_in(places[run], force) as inner:
            inner.folder.outer = outer
            runs[run] = _fit(_sharing(own, fit), inner, seed, refit)
            known.append((runs[run], inner.points(runs[run])))
            if not inner.folder.path(DIAGNOSIS):
                inner.diagnose(runs[run], known, refits=False)
            diagnoses[run] = inner.folder.read(DIAGNOSIS)
            inner.folder.commit()
    return Fits(fit, runs, known, diagnoses)


def _sharing(run: Subject, base: xr.DataTree) -> Subject:
    """A fishery's run takes the base's fit of each species whose model and data it leaves alone."""
    if isinstance(run, data.Stock):
        return run
    fits = {
        name: data.update_settings(fit, run.stocks[name])
        for name, fit in data.species_fits(base).items()
        if name in run.stocks and is_fit_of(fit, run.stocks[name])
    }
    return replace(run, fits=fits | run.fits)


def _place(runs: Path, stem: str) -> Path:
    """A run stays in a folder that it already has, though Windows would not allow the name."""
    return runs / (stem if stem in {path.name for path in runs.glob("*")} else folder_name(stem))


def _fit(stock: Subject, steps: Steps, seed: int | None, refit: bool) -> xr.DataTree:
    """Unless a seed is asked for, it is the stored fit that is to be checked, whatever its seed."""
    if seed is not None:
        return steps.fit(stock, [seed], False, refit)
    usual = stock.settings.fit.seed
    stored = stored_labels(steps.folder.out / FIT).get("seed", usual)
    return steps.fit(stock, [usual, stored], False, refit)
