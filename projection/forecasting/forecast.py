"""Forecasts of the rest of the season, under each plan."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from ...data.audit.unmet_needs import misfit_efforts, unmet_by_plans
from ...data.errors import InputError
from ...data.fishery import Fishery, Subject, stocks_in
from ...data.results.ensembles import ensemble_fits, naming, pooled
from ...data.results.fits import UPDATED, inherited, join_fits, stock_of, versions
from ...data.settings.management import Forecast, Projection
from ...data.settings.search import as_json
from ...data.settings.sections import parse
from ...data.stock import Stock
from ...models.draws import fit_of
from ...models.random_streams import stream
from ..simulator.logbooks import Lately, logbook
from ..simulator.population import Population
from ..simulator.setup import fits_of, set_up, shape_of
from ..simulator.stepping import Step, simulate
from ..simulator.usual_fishing import levels
from .plans import plan_of
from .results import as_dataset
from .so_far import EARLIER_YEARS, SoFar
from .surveys import surveyed

_USUAL = (Forecast(name="recent effort"), Forecast(name="no more fishing", effort=0))
_MOST_DRAWS = 10_000


def forecast(
    fit: xr.DataTree | Stock | Fishery,
    plans: Sequence[Mapping[str, Any]] | None = None,
    *,
    replicates: int | None = None,
    seed: int | None = None,
) -> xr.Dataset:
    """Forecast the steps that are left of the fishing year, from the first after the data.

    If the data end with a year, that is all of the next. For rows that came in after the fit, call
    ``assessment.update_fit`` first. All plans meet the same random numbers.

    Parameters
    ----------
    plans
        Each with the keys of a ``[[forecast]]``. By default those of the stock file; failing that,
        the recent effort, and no more fishing.
    replicates
        By default those of ``[projection]``, or as many as the fit has draws; at most 10,000.
    seed
        By default that of the fit.

    Returns
    -------
    xarray.Dataset
        By plan, chain and draw: totals for the steps left, and ``step_`` variables by ``season``.
        The ``past_`` variables are the data of this year and those before. A fishery's also has
        ``species``, and anything with regions has ``region``.
    """
    if isinstance(plans, str | Mapping):
        raise InputError('Give the plans as a list, such as [{"name": "a", "effort": 800}].')
    fit = fit_of(fit)
    subject, seed = stock_of(fit), int(fit.attrs["seed"]) if seed is None else seed
    chosen = checked_plans(subject, plans)
    given = replicates if replicates is not None else subject.settings.projection.replicates
    wanted = parse(Projection, {"replicates": given}, "forecast").replicates
    count = min(np.prod(shape_of(fit, subject, wanted)), _MOST_DRAWS)
    runs, found, basis = ensemble_fits(fit) or {"": fit}, {}, {}
    for name, own in runs.items():
        share = own["posterior"].sizes["draw"] / fit["posterior"].sizes["draw"] if name else 1
        own_seed = int(stream(seed, f"run {name}").integers(2**31)) if name else seed
        with naming(name):
            found[name], about = _of_run(own, chosen, max(round(count * share), 1), own_seed)
        basis = basis or about
    out = found[""] if "" in runs else pooled(found).assign(_past(next(iter(found.values()))))
    calendar, first = subject.calendar, max(each.next_step for each in stocks_in(subject))
    year, season = divmod(first, calendar.steps_per_year)
    out = out.assign_coords(
        plan=[plan.name for plan in chosen],
        season=calendar.season_names()[season:],
        past_year=np.arange(year - EARLIER_YEARS, year + 1),
        past_season=calendar.season_names(),
    )
    if isinstance(subject, Fishery):
        out.coords["species"] = list(subject.stocks)
    if "region" in out.dims:
        out.coords["region"] = list(subject.settings.region_names)
    out.attrs = inherited(fit) | {
        "seed": seed,
        "versions": versions(),
        "notes": json.dumps(subject.notes),
        "plans": as_json(chosen),
        "year": year,
        "first_step": calendar.label(first),
        "last_step_of_data": calendar.label(first - 1),
        "week_starts": json.dumps(calendar.week_starts(year)),
        "basis": json.dumps(basis),
    }
    return out if out.sizes["trigger"] else out.drop_dims("trigger")


def checked_plans(subject: Subject, plans: Sequence[Any] | None = None) -> list[Forecast]:
    """Those given, or the stock's own, or the usual ones. One with a fault is refused."""
    stocks = stocks_in(subject)
    ends = {stock.next_step for stock in stocks if stock.steps.size}
    seasons = {stock.next_step % subject.calendar.steps_per_year for stock in stocks}
    if len(ends) > 1 or len(seasons) > 1:
        assert isinstance(subject, Fishery)
        each = (
            f"'{name}' in {own.calendar.label(own.steps[-1])}"
            if own.steps.size
            else f"'{name}' has none"
            for name, own in subject.stocks.items()
        )
        raise InputError(
            f"The species' data end in different steps: {', '.join(each)}. A forecast starts from "
            "one step, so bring them all up to it."
        )
    listed = plans or subject.settings.forecast or _USUAL
    chosen = [parse(Forecast, each, f"forecast {i + 1}") for i, each in enumerate(listed)]
    problems = [f"{each}." for each in subject.settings.forecast_problems(chosen)]
    if problems := problems or [*unmet_by_plans(subject, chosen), *misfit_efforts(subject, chosen)]:
        raise InputError(*problems)
    return chosen


def _past(result: xr.Dataset) -> dict[Any, xr.DataArray]:
    return {name: each for name, each in result.data_vars.items() if "past_year" in each.dims}


def _of_run(
    fit: xr.DataTree, plans: Sequence[Forecast], count: int, seed: int
) -> tuple[xr.Dataset, dict[str, Any]]:
    """The results, and for each species how its draws came by the season so far."""
    subject = stock_of(fit)
    fits = fits_of(fit, subject)
    chosen = {n: surveyed(own, count, stream(seed, f"survey {n}")) for n, own in fits.items()}
    if isinstance(subject, Fishery):
        subject = replace(subject, fits={name: each.fit for name, each in chosen.items()})
        fit = join_fits(subject, subject.fits, int(fit.attrs["seed"]))
    else:
        fit = chosen[""].fit
    kept = ("recruitment_sigma", "fishing_power_growth", "cost_growth")
    options = {key: getattr(subject.settings.projection, key) for key in kept}
    setup = set_up(
        fit, subject, Projection(years=1, replicates=count, **options), seed, None, at_once=True
    )
    planner, deviations = setup.planner, setup.deviations()
    if setup.starts[0].season:
        # Fishing power and costs grow from one year to the next, and this one is under way.
        steady = Projection(years=1)
        settings = planner.settings.model_copy(update={"projection": steady})
        planner = replace(planner, settings=settings, power_growth=[0.0] * len(fits))

    so_far, logbooks, basis = [], [], {}
    for k, (name, outlook) in enumerate(zip(fits, setup.outlooks, strict=True)):
        lately, rng = Lately.of(outlook.draws), stream(seed, f"logbooks {name}")
        so_far.append(SoFar.of(outlook, lately))
        logbooks.append(logbook(outlook.draws, outlook.effort, lately, rng))
        if (own := chosen[name].deviations) is not None:
            deviations[k, 0] = own
        basis[name] = json.loads(fits[name].attrs.get(UPDATED, '{"how": "fitted"}'))
        basis[name]["logbook_errors"] = logbooks[-1].measured
        estimated = outlook.draws.model.dynamics.deviations.estimated
        if so_far[-1].first and estimated.any() and not estimated[-1]:
            basis[name]["recruitment_fixed"] = True
        if effective := chosen[name].effective:
            basis[name]["survey_effective_draws"] = effective

    populations = setup.populations
    if isinstance(subject, Fishery) and planner.effort.recent is not None:
        scales = levels(planner, populations, deviations)
        populations = [*map(Population.scaled, populations, scales)]

    results = list[xr.Dataset]()
    for given in plans:
        plan, seen = plan_of(planner, given, so_far, logbooks), []
        outcome, ends = simulate(populations, deviations, plan, seen.append)
        steps = Step(*map(np.array, zip(*seen, strict=True)))
        results.append(as_dataset(setup, plan, outcome, ends, steps, so_far))
    out = xr.concat(results, "plan", join="outer", coords="minimal", compat="override")
    dims, unit = ("species", "past_year", "past_season"), subject.settings.fishery.effort_unit
    catch = np.array([each.past_catch_kg / 1000 for each in so_far])
    past = xr.DataArray(catch, dims=dims, attrs={"long_name": "Catch", "units": "t"})
    out["past_catch_t"] = past if isinstance(subject, Fishery) else past[0]
    out["past_effort"] = (dims[1:], so_far[0].past_effort, {"long_name": "Effort", "units": unit})
    return out, basis
