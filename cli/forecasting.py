"""``penaeus forecast``. New rows update a copy of the fit, and the assessment stays as it is."""

import warnings
from pathlib import Path

import xarray as xr

from .. import data, projection
from ..data.differences import differences
from ..data.fishery import Subject
from ..data.progress import say
from ..data.results.earlier import keep_earlier, read_summary
from ..data.results.ensembles import is_ensemble
from ..data.results.fits import UPDATED
from ..data.results.reuse import is_fit_of, same_model
from ..data.results.storage import stored_labels
from ..projection.forecasting.forecast import checked_plans
from ..report.files.tables import SUMMARY
from ..report.forecast import writing
from .assessing import fitted
from .folder import DIAGNOSIS, FORECAST, FORECAST_FIT, PROJECTION, Folder
from .inputs import load
from .ownership import FIT, claim_for
from .reuse import current_result
from .steps import steps_in


def forecast(name: str, out: Path, seed: int | None, mode: bool, refit: bool, force: bool) -> bool:
    """Return False if the fit has not converged."""
    stock = load(name, checked_plans)
    with steps_in(out, force) as steps:
        folder = steps.folder
        claim_for(out, stock, force)
        if refit or (fit := _brought_up_to_date(folder, stock, mode)) is None:
            fit, points = fitted(stock, steps, seed, mode, refit)
            future = current_result(folder, PROJECTION, fit)
            if future is None and (out / PROJECTION).exists():
                future = steps.project(fit, None)
            steps.publish(fit, points, future)
            folder = Folder(out, folder.stage, force, saving=folder.saving)
            print()
        say("Forecasting")
        result = folder.save(FORECAST, projection.forecast(fit, seed=seed))
        diagnosis = folder.read(DIAGNOSIS)
        folder.wait()
        writing.stage_forecast(folder.stage, result, diagnosis, force)
        earlier = [out / FORECAST, *writing.forecast_outputs(out)]
        old, new = (
            read_summary(each / SUMMARY).get("forecast") for each in (out, folder.stage.folder)
        )
        if old != new and (files := [path for path in earlier if path.is_file()]):
            files += filter(Path.is_file, (out / SUMMARY, out / FORECAST_FIT))
            kept = keep_earlier(out, files, "-forecast")
            print(f"The earlier forecast is kept in {kept}")
        folder.stage.commit(earlier)
    print(writing.forecast_text(result, diagnosis))
    print(f"\nForecast: {(out / writing.PAGE).resolve()}")
    return result.attrs["converged"] != "no"


def _brought_up_to_date(folder: Folder, stock: Subject, mode: bool) -> xr.DataTree | None:
    """From the folder's fit, if that is of this model and has its results."""
    out = folder.out
    if not (stored_labels(out / FIT).get("stock") == stock.name and (out / SUMMARY).is_file()):
        return None
    fit = data.open_fit(out / FIT)
    if is_ensemble(fit):
        raise data.InputError(
            f"{out} holds an ensemble. Forecast from the folder of its base run, or in Python."
        )
    if not same_model(stored := data.stock_of(fit), stock):
        say(f"Assessing the stock again, as {differences(stored, stock)[0]}")
        return None
    if mode and "nuts" in fit.attrs["method"]:
        say("Note: the folder has a full fit, so that is used in place of --mode.")
    if is_fit_of(fit, stock):
        return data.update_settings(fit, stock)
    if stored_labels(out / FORECAST_FIT):
        fit = data.open_fit(out / FORECAST_FIT)
    from .. import assessment

    with warnings.catch_warnings(action="ignore", category=assessment.ConvergenceWarning):
        updated = assessment.update_fit(fit, stock)
    refitted = any("refitted" in each.attrs.get(UPDATED, "") for each in updated.subtree)
    if refitted and not is_fit_of(fit, stock):
        folder.save(FORECAST_FIT, updated)
    return updated
