"""The CSV tables of a diagnosis."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import xarray as xr

from ..files.frames import stack
from ..page.wording import unit_of
from ..quantities import INTERVAL
from .checklist import lines
from .evidence import UNCONVERGED, approximate, group, peels_converged, profiles, run_verdicts

_RENAMED = {"label": "description", "of": "series", "low": "chance_low", "high": "chance_high"}
_TEST = ("statistic", "low", "high", "p")


def _long(found: xr.Dataset, dims: tuple[str, ...], *columns: str) -> pd.DataFrame:
    frame = found[list(columns)].to_dataframe(dims).reset_index()
    return frame.loc[:, [*dims, *columns]].rename(columns=_RENAMED)


def _levels(values: xr.DataArray) -> dict[str, xr.DataArray]:
    return {name: values.sel(quantile=level, drop=True) for name, level in INTERVAL.items()}


def _residual_tests(found: xr.Dataset) -> pd.DataFrame:
    return _long(found, ("series", "test"), "observations", *_TEST).dropna(subset="p")


def _composition_tests(found: xr.Dataset) -> pd.DataFrame:
    return _long(found, ("composition", "test"), *_TEST).dropna(subset="p")


def _by_observation(found: xr.Dataset, *columns: str) -> pd.DataFrame:
    return _long(found, ("observation",), "of", "time", *columns).drop(columns="observation")


def _priors(found: xr.Dataset) -> pd.DataFrame:
    figures = ("contraction", "shift", "prior_sensitivity", "likelihood_sensitivity")
    return _long(found, ("parameter",), "label", "reading", *figures)


def _estimates(found: xr.Dataset, *more: str) -> pd.DataFrame:
    columns = ("label", "unit", *INTERVAL, *more, "converged")
    frame = _long(found.assign(_levels(found["estimate"])), ("run", "quantity"), *columns)
    return frame.dropna(subset="median")


def _history(found: xr.Dataset) -> pd.DataFrame:
    frames = []
    for name, array in found.data_vars.items():
        if "year" in array.dims:
            frame = _long(found.assign(_levels(array)), ("run", "year"), *INTERVAL, "converged")
            frame.insert(2, "quantity", str(name))
            frame.insert(3, "unit", unit_of(array.attrs))
            frames.append(frame.dropna(subset="median"))
    return stack(frames)


def _risks(found: xr.Dataset) -> pd.DataFrame:
    frame = _long(found, ("run", "risk"), "scenario", "event", "label", "probability", "converged")
    return frame.drop(columns="risk").dropna(subset="probability")


def _mohns_rho(found: xr.Dataset) -> pd.DataFrame:
    found = found.assign(peels=found.sizes["run"] - 1, converged=found["converged"].all())
    frame = _long(found, ("measure",), "mohns_rho", "peels", "converged")
    return frame.rename(columns={"measure": "quantity"})


def _hindcast(found: xr.Dataset) -> pd.DataFrame:
    frame = _by_observation(found, "peel", "observed", "forecast", "naive")
    mase = found["mase"].sel(series=found["of"].values).values
    return frame.assign(series_mase=mase, overall_mase=found.attrs["mase"])


def _profile(name: str, found: xr.Dataset) -> pd.DataFrame:
    parts = _long(found, ("component", "value"), "is_data", "change")
    total = {"component": "total", "is_data": False, "change": found["total"].values}
    frame = stack([parts, pd.DataFrame({"value": found["value"].values} | total)])
    frame.insert(0, "parameter", name)
    frame.insert(3, "unit", unit_of(found["value"].attrs))
    return frame.assign(fitted=found.attrs["fitted"], estimated=found.attrs["estimated"])


def _jitter(found: xr.Dataset) -> pd.DataFrame:
    found = found.assign_coords(start=np.arange(found.sizes["start"]) + 1)
    frame = _long(found, ("start", "quantity"), "label", "unit", "estimate", "at_mode", "gap")
    return frame.rename(columns={"gap": "log_density_gap"})


# Each table's group of evidence, and how it is made from that.
_MADE: dict[str, tuple[str, Callable[[xr.Dataset], pd.DataFrame]]] = {
    "residual_tests": ("residuals", _residual_tests),
    "recruitment_tests": ("recruitment", lambda found: _long(found, ("test",), *_TEST)),
    "composition_tests": ("compositions", _composition_tests),
    "pareto_k": ("loo", lambda found: _by_observation(found, "elpd", "pareto_k")),
    "prior_predictive": (
        "prior_predictive",
        lambda found: _long(found, ("series", "feature"), "p").dropna(),
    ),
    "prior_influence": ("priors", _priors),
    "retrospective": ("retrospective", _history),
    "mohns_rho": ("retrospective", _mohns_rho),
    "hindcast": ("hindcast", _hindcast),
    "jitter": ("jitter", _jitter),
    "leave_out": ("leave_out", _estimates),
    "leave_out_history": ("leave_out", _history),
    "self_test": (
        "self_test",
        lambda found: _estimates(found, "truth", "error", "bias", "coverage"),
    ),
    "sensitivity": ("sensitivity", lambda found: _estimates(found, "change")),
    "sensitivity_risks": ("sensitivity_risks", _risks),
    "sensitivity_history": ("sensitivity", _history),
    "model_comparison": ("comparison", lambda found: _long(found, ("run",), *map(str, found))),
}
DIAGNOSIS_TABLES = ("checklist", "profiles", *_MADE)


def diagnosis_tables(diagnosis: xr.DataTree) -> dict[str, pd.DataFrame]:
    """For one stock or species. A check that was not run has no table."""
    frames = {
        "checklist": pd.DataFrame(lines(diagnosis)),
        "profiles": stack(_profile(*each) for each in profiles(diagnosis).items()),
    }
    for table, (name, make) in _MADE.items():
        if found := group(diagnosis, name):
            frames[table] = _marked(make(found), diagnosis, name)
    return {name: frame.reset_index(drop=True) for name, frame in frames.items() if len(frame)}


def _marked(frame: pd.DataFrame, diagnosis: xr.DataTree, name: str) -> pd.DataFrame:
    """A run's own verdict and cautions, under names apart from those of the fit's."""
    if name == "hindcast":
        frame["converged"] = peels_converged(diagnosis, frame["peel"].to_numpy())
    if "converged" not in frame:
        return frame
    shared = ["SIMULATED DATA"] * (name == "self_test")
    shared += ["NORMAL APPROXIMATION"] * approximate(diagnosis, name)
    converged = frame["converged"].to_numpy(bool)
    verdicts = np.where(converged, "yes", "no")
    if name.startswith("sensitivity"):
        verdicts = frame["run"].replace(run_verdicts(group(diagnosis, name)))
    return frame.drop(columns="converged").assign(
        run_converged=verdicts,
        run_caution=np.where(converged, "; ".join(shared), "; ".join([UNCONVERGED, *shared])),
    )
