"""Projections of a fit under scenarios."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ..data.errors import InputError
from ..data.fishery import Fishery
from ..data.management import Projection, Scenario
from ..data.sections import parse
from ..data.stock import Stock
from ..data.storage import inherited, subject_of
from ..models.draws import fixed_fit
from ..models.threads import in_threads
from .kobe import kobe_matrix, usual_levels
from .plans import Planner
from .runs import Plans, Runs


def project(
    fit: xr.DataTree | Stock | Fishery,
    scenarios: Sequence[Scenario | Mapping[str, Any]] | None = None,
    *,
    years: int | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    start_year: int | None = None,
    kobe: bool = False,
) -> xr.Dataset:
    """Project every draw from its own final state, under each scenario.

    All scenarios meet the same random numbers, so they can be compared draw by draw.

    Parameters
    ----------
    fit
        A fit or an ensemble, or a stock whose parameters are all fixed.
    scenarios
        By default those of the stock file; failing that, no fishing, and fishing at the recent
        level, at MSY and at MEY.
    years, replicates
        Override the stock file's ``[projection]``.
    seed
        By default that of the fit.
    start_year
        Start in an earlier fishing year, to ask what other management would have done. The years
        that the fit covers keep their estimated recruitment deviations.
    kobe
        Add the Kobe strategy matrices, by effort and by catch, even if ``[projection]`` gives no
        levels for them.

    Returns
    -------
    xarray.Dataset
        Trajectories by scenario, chain, draw and year, with risks by scenario and year. A
        fishery's also has ``species``, and anything with regions has ``region``.
    """
    fit = fixed_fit(fit) if isinstance(fit, Stock | Fishery) else fit
    subject = subject_of(fit)
    settings, seed = subject.settings, int(fit.attrs["seed"]) if seed is None else seed
    given = {"years": years, "replicates": replicates}
    given = {key: value for key, value in given.items() if value is not None}
    options = parse(Projection, dict(settings.projection) | given, "project")
    runs = Runs.of(fit, subject, options, seed, start_year)
    listed = scenarios or settings.scenario or _usual(runs.planner)
    chosen = [parse(Scenario, each, f"scenario {i + 1}") for i, each in enumerate(listed)]
    if problems := settings.problems(chosen):
        raise InputError(*problems)
    names = [scenario.name for scenario in chosen]
    baseline = options.baseline if options.baseline in names else names[0]

    plans = [runs.plan(scenario) for scenario in chosen]
    results = in_threads(runs.run, plans)
    future = xr.concat(results, "scenario", join="outer", coords="minimal", compat="override")
    if future.sizes.get("trigger") == 0:
        future = future.drop_dims("trigger")
    future = future.merge(_risk_curve(runs, plans, options.risk_curve))
    future = xr.merge(
        [future, *_kobe_matrices(runs, options, kobe)], join="exact", compat="override"
    )
    future = future.assign_coords(
        scenario=names,
        baseline=("scenario", [scenario.baseline or baseline for scenario in chosen]),
        year=runs.first.years,
        season=subject.calendar.season_names(),
    )
    if isinstance(subject, Fishery):
        future.coords["species"] = list(subject.stocks)
    if settings.region:
        future.coords["region"] = list(settings.region_names)
    described = json.dumps([scenario.model_dump(exclude_defaults=True) for scenario in chosen])
    future.attrs = inherited(fit) | {"seed": seed, "scenarios": described, "baseline": baseline}
    return future


def _kobe_matrices(runs: Runs, options: Projection, wanted: bool) -> Iterator[xr.Dataset]:
    planner, effort_unit = runs.planner, runs.first.subject.settings.fishery.effort_unit
    for key, levels, unit in (
        ("effort", options.kobe_effort, effort_unit),
        ("catch_t", options.kobe_catch_t, "t"),
    ):
        if levels is None:
            possible = key != "effort" or planner.effort.basis
            levels = usual_levels(planner.named.get(key, {})) if wanted and possible else ()
        yield kobe_matrix(lambda scenario: runs.run(runs.plan(scenario)), key, levels, unit)


def _risk_curve(runs: Runs, plans: Sequence[Plans], levels: Sequence[float] | None) -> xr.Dataset:
    """The last year's risks at constant efforts, with only the standing closures."""
    setup = runs.first
    if levels is None and isinstance(setup.subject, Fishery):
        every = (plan for each in plans for plan in each.values())
        most = max(plan.effort.sum(axis=(2, 3)).max() * (plan.catch is None) for plan in every)
        most = max(most, 1.5 * setup.planner.named["effort"].get("recent", 0))
        levels = np.linspace(0, 1.25 * most, 11).tolist() if most else ()
    if not levels:
        return xr.Dataset()
    levels, risks = sorted(set(levels)), ["risk_below_bmsy", "risk_below_limit"]
    plans = [runs.plan(Scenario(name="risk curve", effort=level)) for level in levels]
    curve = in_threads(lambda plan: runs.run(plan)[risks].isel(year=-1), plans)
    unit = {"long_name": "Effort", "units": f"{setup.subject.settings.fishery.effort_unit} a year"}
    out = xr.concat(curve, "effort_level").assign_coords(
        effort_level=("effort_level", levels, unit)
    )
    return out.rename({name: f"curve_{name}" for name in risks})


def _usual(planner: Planner) -> list[dict[str, Any]]:
    key, word = ("effort", "effort") if planner.effort.basis else ("fishing_mortality", "F")
    if key not in planner.named:
        key, word = "catch_t", "catch"
    names = {"recent": f"recent {word}", "msy": f"{word} at MSY", "mey": f"{word} at MEY"}
    levels = [{"name": names[level], key: level} for level in names if level in planner.named[key]]
    return [{"name": "no fishing", key: 0}, *levels]
