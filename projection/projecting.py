"""Projections of a fit under scenarios."""

import json
from collections.abc import Mapping, Sequence
from functools import partial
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
from .plans import Planner
from .results import as_dataset
from .simulator import Plan, simulate
from .start import Setup, set_up


def project(
    fit: xr.DataTree | Stock | Fishery,
    scenarios: Sequence[Scenario | Mapping[str, Any]] | None = None,
    *,
    years: int | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    start_year: int | None = None,
) -> xr.Dataset:
    """Project every draw from its own final state, under each scenario.

    All scenarios meet the same random numbers, so they can be compared draw by draw.

    Parameters
    ----------
    fit
        A fit, or a stock whose parameters are all fixed.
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
    setup = set_up(fit, subject, options, seed, start_year)
    listed = scenarios or settings.scenario or _usual(setup.planner)
    chosen = [parse(Scenario, each, f"scenario {i + 1}") for i, each in enumerate(listed)]
    if problems := settings.problems(chosen):
        raise InputError(*problems)
    names = [scenario.name for scenario in chosen]
    baseline = options.baseline if options.baseline in names else names[0]

    plans = [setup.planner.plan(scenario) for scenario in chosen]
    future = xr.concat(in_threads(partial(_run, setup), plans), "scenario", join="outer")
    if not future.sizes["trigger"]:
        future = future.drop_dims("trigger")
    future = future.merge(_risk_curve(setup, plans, options.risk_curve))
    future = future.assign_coords(
        scenario=names,
        baseline=("scenario", [scenario.baseline or baseline for scenario in chosen]),
        year=setup.years,
        season=subject.calendar.season_names(),
    )
    if isinstance(subject, Fishery):
        future.coords["species"] = list(subject.stocks)
    if settings.region:
        future.coords["region"] = list(settings.region_names)
    described = json.dumps([scenario.model_dump(exclude_defaults=True) for scenario in chosen])
    future.attrs = inherited(fit) | {"seed": seed, "scenarios": described, "baseline": baseline}
    return future


def _run(setup: Setup, plan: Plan) -> xr.Dataset:
    return as_dataset(setup, plan, simulate(setup.populations, setup.deviations, plan))


def _risk_curve(setup: Setup, plans: Sequence[Plan], levels: Sequence[float] | None) -> xr.Dataset:
    """The last year's risks at constant efforts, with only the standing closures."""
    if levels is None and isinstance(setup.subject, Fishery):
        most = max(plan.effort.sum(axis=(2, 3)).max() * (plan.catch is None) for plan in plans)
        most = max(most, 1.5 * setup.planner.named["effort"].get("recent", 0))
        levels = np.linspace(0, 1.25 * most, 11).tolist() if most else ()
    if not levels:
        return xr.Dataset()
    levels, risks = sorted(set(levels)), ["risk_below_bmsy", "risk_below_limit"]
    plans = [setup.planner.plan(Scenario(name="risk curve", effort=level)) for level in levels]
    curve = in_threads(lambda plan: _run(setup, plan)[risks].isel(year=-1), plans)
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
