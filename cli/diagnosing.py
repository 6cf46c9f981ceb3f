"""``penaeus diagnose``: the fit, its sensitivity runs, every check, and the ensemble."""

from pathlib import Path

from .. import assessment, data
from ..data.settings.diagnostics import BASE
from .folder import DIAGNOSIS, ENSEMBLE
from .inputs import load
from .runs import fit_with_runs
from .steps import steps_in


def diagnose(
    name: str, out: Path, seed: int | None, refit: bool, force: bool, scheduler: str | None
) -> bool:
    """Return False if the fit, or a run in the ensemble, has not converged."""
    stock = load(name)
    pooling = stock.settings.ensemble if isinstance(stock, data.Stock) else None
    with steps_in(out, force, scheduler) as steps:
        outer = steps.folder
        fit, runs, known, diagnoses = fit_with_runs(stock, steps, seed, refit, bool(pooling))
        future = steps.project(fit, None, kobe=True)
        steps.diagnose(fit, known, runs=runs, project=steps.projector(fit, future))
        diagnoses[BASE] = outer.read(DIAGNOSIS)
        converged = steps.publish(fit, known[0][1], future)
    if not pooling:
        return converged

    fits = {BASE: fit, **runs}
    members = {run: fits[run] for run in pooling.members(list(fits))}
    with steps_in(out / ENSEMBLE, force, scheduler) as steps:
        steps.folder.outer = outer if outer.kept else None
        pooled = assessment.ensemble(members, pooling.weights, name=stock.name, diagnoses=diagnoses)
        steps.folder.keep(pooled)
        print()
        return (
            steps.publish(pooled, steps.points(pooled), steps.project(pooled, None)) and converged
        )
