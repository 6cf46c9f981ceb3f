"""``penaeus diagnose``: the fit, its sensitivity runs, every check, and the ensemble."""

from contextlib import suppress
from pathlib import Path

import xarray as xr

from .. import assessment, data
from ..data.diagnostics import BASE
from ..data.ensembles import is_ensemble, naming
from ..data.observations import slug
from ..data.storage import subject_of
from . import folder
from .folder import new_points, new_projection, publish

RUNS, ENSEMBLE = "sensitivities", "ensemble"


def diagnose(name: str, out: Path, seed: int | None, force: bool) -> bool:
    """Return False if the fit, or a run in the ensemble, has not converged."""
    stock = folder.load(name)
    others = data.sensitivity_runs(stock) if isinstance(stock, data.Stock) else {}
    pooling = stock.settings.ensemble if isinstance(stock, data.Stock) else None
    folder.claim_for(out, stock, force)
    for run, own in others.items():
        folder.claim_for(out / RUNS / slug(run), own, force)
    if pooling:
        folder.claim_for(out / ENSEMBLE, stock, force)

    result, runs, known = _fit(stock, out, seed), {}, []
    for run, own in others.items():
        folder.say(f"Sensitivity '{run}'")
        with naming(run):
            place = out / RUNS / slug(run)
            runs[run] = _fit(own, place, seed)
            known.append((runs[run], new_points(runs[run], place)))
            folder.new_diagnosis(runs[run], place, known, refits=False)
    points = new_points(result, out)
    folder.new_diagnosis(result, out, [(result, points), *known], runs=runs)
    converged = publish(out, result, points, new_projection(result, out, None))
    if not pooling:
        return converged

    fits, out = {BASE: result, **runs}, out / ENSEMBLE
    pooled = assessment.ensemble(
        {n: fits[n] for n in pooling.members(list(fits))}, pooling.weights, name=stock.name
    )
    folder.store_fit(pooled, out)
    print()
    return (
        publish(out, pooled, new_points(pooled, out), new_projection(pooled, out, None))
        and converged
    )


def _fit(stock: data.Stock | data.Fishery, out: Path, seed: int | None) -> xr.DataTree:
    """The stored fit, if it was sampled from the same data and model, and else a new one."""
    with suppress(data.InputError):
        stored = data.open_fit(out / folder.FIT)
        if (
            not is_ensemble(stored)
            and "mode" not in stored.attrs["method"]
            and seed in (None, stored.attrs["seed"])
            and subject_of(stored).settings.fit == stock.settings.fit
        ):
            updated = data.update_settings(stored, stock)
            folder.say(f"Using the stored fit in {out}")
            return updated
    return folder.new_fit(stock, out, seed)
