"""Projections of a fit under scenarios."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache, partial
from typing import Any

import numpy as np
import xarray as xr

from ..data.errors import InputError
from ..data.fishery import Fishery
from ..data.results.fits import inherited, stock_of
from ..data.settings.management import BEST_NPV, Projection, Scenario
from ..data.settings.search import as_json
from ..data.settings.sections import parse
from ..data.stock import Stock
from ..models.draws import fit_of
from ..models.observations.managers_data import Estimator
from ..models.parallel.workers import Workers, connected
from ..models.random_streams import stream
from .advising.levels import Resolved, at_fractile, reaching
from .kobe import kobe_matrix, usual_levels
from .searching.best_path import BestPath
from .simulator.plans import Planner
from .simulator.runs import Runs


def project(
    fit: xr.DataTree | Stock | Fishery,
    scenarios: Sequence[Scenario | Mapping[str, Any]] | None = None,
    *,
    years: int | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    start_year: int | None = None,
    kobe: bool = False,
    estimator: Estimator | None = None,
    client: Any = None,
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
    estimator
        For a procedure with ``estimate = "refit"``: ``assessment.estimator(fit)``, or your own.
    client
        A ``dask.distributed.Client``, or a scheduler's address. By default the work is shared
        among this machine's cores. The results are the same.

    Returns
    -------
    xarray.Dataset
        Trajectories by scenario, chain, draw and year, with risks by scenario and year. A
        fishery's also has ``species``, and anything with regions has ``region``. Beyond
        10,000, or the fit's draws, replicates count only in the risks and other means. The
        ``path_`` variables are of the scenarios with ``effort = "best_npv"``.
    """
    if isinstance(scenarios, str | Mapping | Scenario):
        raise InputError('Give the scenarios as a list, such as [{"name": "a", "effort": 8000}].')
    with connected(client) as cluster:
        given = {"years": years, "replicates": replicates}
        own = Projector(fit_of(fit), seed, start_year, estimator, cluster, given, scenarios)
        runs, workers, settings = own.runs, own.workers, own.subject.settings
        listed = scenarios or settings.scenario or _usual(runs.planner)
        chosen = [parse(Scenario, each, f"scenario {i + 1}") for i, each in enumerate(listed)]
        if problems := settings.problems(chosen):
            raise InputError(*problems)
        fished = [own.resolved(each).scenario for each in chosen]
        results = runs.results(workers, fished)
        shape = results[0].sizes["chain"], results[0].sizes["draw"]
        best = [xr.concat([x.results(shape) for x in own.paths], "path")] if own.paths else []
        curve = _risk_curve(runs, workers, fished, own.options.risk_curve_effort)
        matrices = list(_kobe_matrices(runs, workers, own.options, kobe))
    return own.labelled(chosen, results, [curve, *matrices, *best])


class Projector:
    """A fit, ready to be run under any scenario. ``given`` overrides keys of ``[projection]``."""

    def __init__(
        self,
        fit: xr.DataTree,
        seed: int | None,
        start_year: int | None = None,
        estimator: Estimator | None = None,
        client: Any = None,
        given: Mapping[str, int | None] | None = None,
        scenarios: Sequence[Any] | None = None,
    ) -> None:
        self.fit, self.subject, self._client = fit, stock_of(fit), client
        self.seed, settings = (
            int(fit.attrs["seed"]) if seed is None else seed,
            self.subject.settings,
        )
        given = {key: value for key, value in (given or {}).items() if value is not None}
        self.options = parse(Projection, dict(settings.projection) | given, "project")
        self._start, count = (start_year, estimator), len(scenarios or settings.scenario)
        self.runs = Runs.of(fit, self.subject, self.options, self.seed, *self._start, count)
        self.workers, self.paths = Workers(client, self.runs), list[BestPath]()
        self._others = cache(self._with_other_numbers)

    def _with_other_numbers(self, count: int, years: int = 0) -> Runs:
        """The runs on which a level or a path is chosen."""
        changes = {"replicates": count, "years": years or self.options.years}
        own, seed = self.options.model_copy(update=changes), stream(self.seed, "best path")
        fresh = int(seed.integers(2**63))
        return Runs.of(self.fit, self.subject, own, fresh, *self._start, like=self.runs)

    def resolved(self, scenario: Scenario) -> Resolved:
        if scenario.effort == BEST_NPV:
            self.paths.append(BestPath(scenario, self.runs, self._others, self._client))
            return Resolved(self.paths[-1].resolved())
        if scenario.reach:
            return reaching(scenario, self._others, self._client)
        return at_fractile(scenario, self.runs) if scenario.fractile else Resolved(scenario)

    def labelled(
        self, chosen: Sequence[Scenario], results: list[xr.Dataset], more: Sequence[xr.Dataset] = ()
    ) -> xr.Dataset:
        """Each scenario's results as one dataset, with ``more`` that are not by scenario."""
        names, subject = [scenario.name for scenario in chosen], self.subject
        baseline = self.options.baseline if self.options.baseline in names else names[0]
        future = xr.concat(results, "scenario", join="outer", coords="minimal", compat="override")
        if future.sizes.get("trigger") == 0:
            future = future.drop_dims("trigger")
        future = xr.merge([future, *more], join="exact", compat="override").assign_coords(
            scenario=names,
            baseline=("scenario", [scenario.baseline or baseline for scenario in chosen]),
            year=self.runs.first.years,
            season=subject.calendar.season_names(),
        )
        if isinstance(subject, Fishery):
            future.coords["species"] = list(subject.stocks)
        if subject.settings.region:
            future.coords["region"] = list(subject.settings.region_names)
        made = {"seed": self.seed, "scenarios": as_json(chosen), "replicates": self.runs.replicates}
        future.attrs = inherited(self.fit) | made | {"baseline": baseline}
        return future


def _kobe_matrices(
    runs: Runs, workers: Workers, options: Projection, wanted: bool
) -> Iterator[xr.Dataset]:
    planner, effort_unit = runs.planner, runs.first.subject.settings.fishery.effort_unit
    for key, levels, unit in (
        ("effort", options.kobe_effort, effort_unit),
        ("catch_t", options.kobe_catch_t, "t"),
    ):
        if levels is None:
            possible = key != "effort" or planner.effort.basis
            levels = usual_levels(planner.named.get(key, {})) if wanted and possible else ()
        yield kobe_matrix(partial(runs.results, workers), key, levels, unit)


def _risk_curve(
    runs: Runs, workers: Workers, chosen: Sequence[Scenario], levels: Sequence[float] | None
) -> xr.Dataset:
    """The last year's risks at constant efforts, with only the standing closures."""
    setup = runs.first
    if levels is None and isinstance(setup.subject, Fishery):
        every = (plan for each in chosen for plan in runs.sample_plans(each).values())
        efforts = [plan.effort.sum(axis=(2, 3)).max() for plan in every if plan.catch is None]
        most = max([*efforts, 1.5 * setup.planner.named["effort"].get("recent", 0)])
        levels = np.linspace(0, 1.25 * most, 11).tolist() if most else ()
    if not levels:
        return xr.Dataset()
    levels, risks = sorted(set(levels)), ["risk_below_bmsy", "risk_below_limit"]
    scenarios = [Scenario(name="risk curve", effort=level) for level in levels]
    curve = runs.results(workers, scenarios, lambda result: result[risks].isel(year=-1))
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
    known = {*planner.named[key], *(("msy", "mey") if planner.settings.fleet_costs else ())}
    levels = [{"name": names[level], key: level} for level in names if level in known]
    return [{"name": "no fishing", key: 0}, *levels]
