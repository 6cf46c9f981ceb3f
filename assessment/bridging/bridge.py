"""The bridge from one assessment to the next: a fit after each change, and what it did."""

import json
import warnings
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ...data.errors import InputError
from ...data.fishery import stocks_in
from ...data.progress import say
from ...data.results.fits import (
    UPDATED,
    combined_labels,
    is_fishery,
    labels,
    single_stock,
    species_fits,
    stock_of,
    versions,
)
from ...data.results.formats import FORMAT
from ...data.stock import WARNING, labelled
from ...models.draws import SAMPLE
from ..checks.run_estimates import ReferencePoints
from ..checks.verdicts import QUANTILES
from ..engine.convergence import error_of_median
from ..engine.sampling import ConvergenceWarning
from ..updating import update_fit
from .follow_up import Project, follow_up
from .revisions import revisions
from .stages import Stage, stages

SHOWN = ("b_over_bmsy", "msy_t")
_KEYS = ("q05", "median", "q95")
# Today's reference points from the old draws are the published ones, if they are this near.
_UNCHANGED = 1e-3
_METHODS = {"nuts": "a full fit", "mode": "a quick look", "fixed": "fixed parameters"}
_METHODS["imported"] = "imported draws"


class _Step(NamedTuple):
    name: str
    kind: str
    how: str
    labels: Mapping[Any, Any]
    measured: xr.Dataset


def bridge(
    old: xr.DataTree,
    new: xr.DataTree,
    reference_points: ReferencePoints,
    *,
    project: Project | None = None,
    future: xr.Dataset | None = None,
    published: tuple[Mapping[str, Any], Mapping[str, Any]] | None = None,
    progress: bool = True,
) -> xr.DataTree:
    """Go from one fit of a stock or fishery to another, one change at a time.

    The changes are those between the data and settings that the two fits carry. Each takes a fit,
    by :func:`update_fit`. Write the result with ``report.write_analysis``.

    Parameters
    ----------
    reference_points, project
        Those of ``projection``. With ``project``, ``old`` is run on under the fishing since.
    future
        The projection of ``old``, to set against what then happened.
    published
        The two summaries. The bridge then starts and ends with their numbers.

    Returns
    -------
    xarray.DataTree
        ``steps``; and where there are any, the ``revisions`` and the ``follow_up``.
    """
    subjects = stock_of(old), stock_of(new)
    if is_fishery(old) != is_fishery(new):
        raise InputError("One is a fishery, and the other a single stock. Compare like with like.")
    before, after = (species_fits(each) or {"": each} for each in (old, new))
    if not (shared := [name for name in after if name in before]):
        raise InputError("The two fisheries have no species in common, so there is no bridge.")
    notes = list(_doubts(old, new))
    for note in notes:
        say(labelled(note), progress)
    notes += [
        f"Species '{n}' is in only one of the two." for n in before | after if n not in shared
    ]
    steps, tables = list[tuple[str, _Step]](), {"revisions": [], "follow_up": []}
    for name in shared:
        ends = [x.get("species", {}).get(name, {}) if name else x for x in published or ({}, {})]
        fits, points = (before[name], after[name]), reference_points(after[name])
        say(f"Species '{name}'", progress and bool(name))
        walked = _steps(*fits, points, reference_points, ends, progress)
        steps += [(name, each) for each in walked]
        own = future.sel(species=name) if name and future is not None else future
        found = revisions(*map(single_stock, fits)), follow_up(*fits, points, own, project)
        for frames, frame in zip(tables.values(), found, strict=True):
            frames += [frame.assign(species=name)] if len(frame) else []

    groups = {"steps": _as_dataset(steps)}
    for key, frames in ((key, frames) for key, frames in tables.items() if frames):
        frame = pd.concat(frames)
        groups[key] = xr.Dataset(
            {column: (f"{key}_row", frame[column].tolist()) for column in frame}
        )
    result = xr.DataTree.from_dict(groups)
    every = {f"{species} {each.name}".strip(): each for species, each in steps}
    verdicts = combined_labels(
        {k: xr.DataTree(xr.Dataset(attrs=x.labels)) for k, x in every.items()}
    )
    result.attrs = {
        "penaeus_format": FORMAT,
        "analysis": "compare",
        **labels(subjects[1].name, any(each.simulated for each in subjects), None),
        **{key: verdicts[key] for key in ("method", "converged")},
        "seed": int(new.attrs["seed"]),
        "versions": versions(),
        "settings": json.dumps({"assumed": subjects[1].settings.assumed}),
        "effort_unit": subjects[1].settings.fishery.effort_unit,
        "notes": json.dumps(notes),
        "faults": json.dumps(
            [f"at '{k}'" for k, x in every.items() if x.labels["converged"] == "no"]
        ),
    }
    return result


def _doubts(old: xr.DataTree, new: xr.DataTree) -> Iterator[str]:
    before, after = (stocks_in(stock_of(each))[0] for each in (old, new))
    if (name := old.attrs["stock"]) != new.attrs["stock"]:
        yield f"{WARNING}The earlier result is of '{name}'. Check that this is the same stock."
    if before.calendar == after.calendar and after.next_step < before.next_step:
        yield f"{WARNING}The later result's data end before the earlier one's. Give the old first."
    releases = [json.loads(x).get("penaeus") for x in (old.attrs["versions"], versions())]
    if releases[0] != releases[1]:
        yield (
            f"The old fit is from penaeus {releases[0]}. Any correction to the model since then is "
            "part of the first step that was fitted again."
        )


def _steps(
    old: xr.DataTree,
    new: xr.DataTree,
    last_points: xr.Dataset,
    reference_points: ReferencePoints,
    published: list[Mapping[str, Any]],
    progress: bool,
) -> Iterator[_Step]:
    today = _measured(old, reference_points(old))
    yield _Step(
        "As published before", "start", "published", old.attrs, first := _as_in(published[0], today)
    )
    if not np.allclose(first["estimate"], today["estimate"], _UNCHANGED, 0, equal_nan=True):
        yield _Step("Corrections in this release", "release", "the same draws", old.attrs, today)

    every = stages(single_stock(old), stock := single_stock(new))
    if old.attrs["method"] != new.attrs["method"]:
        was, now = (_METHODS.get(x.attrs["method"], "pooled runs") for x in (old, new))
        every.append(Stage(f"From {was} to {now}", "method", stock))
    *between, last = every or [Stage("The same data and model, fitted again", "method", stock)]
    source, waiting = old, list[str]()
    for name, kind, stock in between:
        say(f"Bridging: {name}", progress)
        try:
            with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
                fit = update_fit(source, stock, progress=progress)
            measured = _measured(fit, reference_points(fit))
        except InputError as error:
            say(f"That cannot be fitted alone, so it joins the next step. {error}", progress)
            waiting.append(name)
            continue
        how = json.loads(fit.attrs.get(UPDATED, "{}")).get("how", "the same draws")
        yield _Step(
            "; ".join([*waiting, name]), "several" if waiting else kind, how, fit.attrs, measured
        )
        # Weights are always put on sampled draws, so that they do not thin out from step to step.
        source, waiting = source if how == "reweighted" else fit, []
    measured, kind = (
        _as_in(published[1], _measured(new, last_points)),
        "several" if waiting else last.kind,
    )
    yield _Step("; ".join([*waiting, last.name]), kind, "published", new.attrs, measured)


def _measured(fit: xr.DataTree, points: xr.Dataset) -> xr.Dataset:
    """Quantiles: an ``estimate`` of each quantity, with its Monte Carlo ``error``, and by year."""
    out, draws = xr.Dataset(coords={"quantile": list(QUANTILES)}), {"msy_t": points["msy_t"]}
    draws["b_over_bmsy"], out["status_year"] = points["msy_t"] * np.nan, np.nan
    if "b_over_bmsy" in points:
        status = points["b_over_bmsy"].dropna("year", how="all")
        draws["b_over_bmsy"], out["status_year"] = status.isel(year=-1), float(status["year"][-1])
        biomass = fit["posterior"].to_dataset()["biomass_t"].sel(year=status["year"])
        for name, each in (("b_over_bmsy_by_year", status), ("biomass_t_by_year", biomass)):
            out[name] = each.quantile(QUANTILES, SAMPLE).drop_attrs()
    values = [draws[name].transpose(*SAMPLE).values for name in SHOWN]
    out["estimate"] = (("quantity", "quantile"), [np.quantile(each, QUANTILES) for each in values])
    out["error"] = ("quantity", [error_of_median(each) for each in values])
    return out.assign_coords(quantity=list(SHOWN))


def _as_in(summary: Mapping[str, Any], measured: xr.Dataset) -> xr.Dataset:
    out = measured.copy(deep=True)
    for name, given in summary.get("estimates", {}).items():
        if name in SHOWN:
            out["estimate"].loc[name] = [given[key] for key in _KEYS]
    return out


def _as_dataset(steps: list[tuple[str, _Step]]) -> xr.Dataset:
    measured = [each.measured for _, each in steps]
    out = xr.concat(measured, "step", "all", join="outer", coords="minimal", compat="override")
    for key in ("name", "kind", "how"):
        out[key] = ("step", [getattr(each, key) for _, each in steps])
    out["converged"] = ("step", [str(each.labels["converged"]) for _, each in steps])
    return out.assign(species=("step", [species for species, _ in steps]))
