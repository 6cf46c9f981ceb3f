"""Projections of a fit under scenarios."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ..data.errors import InputError
from ..data.management import Projection, Scenario
from ..data.sections import parse
from ..data.stock import Stock
from ..data.storage import inherited, stock_of
from ..models.draws import fixed_fit
from .outlook import Outlook
from .plans import Planner
from .population import final_population
from .simulator import Outcome, simulate


def project(
    fit: xr.DataTree | Stock,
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
        Trajectories by scenario, chain, draw and year, with risks by scenario and year.
    """
    fit = fixed_fit(fit) if isinstance(fit, Stock) else fit
    seed = int(fit.attrs.get("seed", 0)) if seed is None else seed
    given = {
        key: value
        for key, value in {"years": years, "replicates": replicates}.items()
        if value is not None
    }
    settings = stock_of(fit).settings
    options = parse(Projection, dict(settings.projection) | given, "project")
    outlook = Outlook.of(fit, options.replicates)
    draws, model = outlook.draws, outlook.draws.model

    first = int(model.years[-1]) + 1 if model.years.size else 1
    if start_year is not None and start_year != first and start_year not in model.years:
        raise InputError(f"start_year {start_year} is outside the fitted years. Leave it out.")
    kept = None if start_year in (None, first) else int(np.searchsorted(model.years, start_year))
    ahead = (first if start_year is None else start_year) + np.arange(options.years)
    population = final_population(draws, outlook.effort, kept)
    deviations = outlook.deviations(options, ahead, seed, "")[None]
    planner = Planner(
        model.calendar, options.years, draws.count, seed, outlook.effort, outlook.named_levels(),
        [options.fishing_power_growth], ["all"], np.ones((*outlook.effort.shares.shape, 1)),
    )  # fmt: skip
    chosen = _checked(scenarios or settings.scenario or _usual(planner))
    plans, results = [planner.plan(scenario) for scenario in chosen], []
    for plan in plans:
        outcome = simulate([population], deviations, plan)
        result = outlook.results(outcome, 0, plan, population.unfished_spawners)
        results.append(result.merge(_fishing(outlook, outcome, settings.fishery.effort_unit)))
    future = xr.concat(results, "scenario").assign_coords(
        scenario=[scenario.name for scenario in chosen],
        year=ahead,
        season=model.calendar.season_names(),
        source_draw=("draw", outlook.source),
    )
    if "fleet" in future.dims:
        future.coords["fleet"] = list(outlook.effort.fleets)
    described = json.dumps([scenario.model_dump(exclude_defaults=True) for scenario in chosen])
    future.attrs = inherited(fit) | {"seed": seed, "scenarios": described}
    return future


def _checked(scenarios: Sequence[Scenario | Mapping[str, Any]]) -> list[Scenario]:
    chosen = [parse(Scenario, each, f"scenario {i + 1}") for i, each in enumerate(scenarios)]
    names = [scenario.name for scenario in chosen]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(f"More than one scenario is named '{repeated[0]}'. Rename one.")
    return chosen


def _usual(planner: Planner) -> list[dict[str, Any]]:
    key, word = ("effort", "effort") if planner.effort.basis else ("fishing_mortality", "F")
    names = {"recent": f"recent {word}", "msy": f"{word} at MSY", "mey": f"{word} at MEY"}
    levels = [{"name": names[level], key: level} for level in names if level in planner.named[key]]
    return [{"name": "no fishing", key: 0}, *levels]


def _fishing(outlook: Outlook, outcome: Outcome, unit: str) -> xr.Dataset:
    """Effort and closures, which belong to no one species."""
    label, out = outlook.draws.label, xr.Dataset()
    effort = outcome.effort.swapaxes(0, 1)
    if outlook.effort.basis:
        out["effort"] = label(effort.sum(axis=-1), "year", long_name="Effort", units=unit)
    if effort.shape[-1] > 1:
        out["fleet_effort"] = label(effort, "year", "fleet", long_name="Effort", units=unit)
    never = np.iinfo(np.int16).max
    first = np.where(outcome.fired_in > 0, outcome.fired_in, never).min(axis=-1, initial=never).T
    out["trigger_step"] = label(
        (first % never).astype(np.int16),
        "year",
        long_name="Step of the year, from 1, in which a trigger first fired; 0 if none did",
    )
    long_name = "Chance that a closure is in force for some of the step"
    out["closure_probability"] = (
        ("year", "season"),
        outcome.closed[..., 0],
        {"long_name": long_name},
    )
    return out
