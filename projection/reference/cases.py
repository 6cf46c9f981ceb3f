"""MSY and MEY under other costs, fishing power and patterns of effort.

These are the optimisations of Courtney et al. (2014), Table 17-11.
"""

from dataclasses import replace

import numpy as np
import xarray as xr
from scipy.optimize import minimize
from scipy.special import softmax

from ...data.errors import InputError
from ...data.settings.management import Case
from ...data.settings.priors import Prior
from ...models.arrays import NUMPY, evenly, wave
from ..rules.closures import as_planned, make_routes, make_rules
from .effort import uncertain, uncertain_by_region
from .optima import Assessed, Point

# A best pattern is the best on average over this many draws.
_DRAWS = 16
_NUDGE = 1e-4
# A case's optima are first looked for up to this multiple of the usual F at MSY.
_PAST_MSY = 2.5


def case_points(base: Assessed, seed: int) -> xr.Dataset:
    """Each case's optima by draw, and the spread of effort behind each."""
    settings, label = base.draws.model.settings, base.draws.label
    if not (cases := settings.reference_points.case):
        return xr.Dataset()
    best: dict[str, np.ndarray] = {}
    ceiling = _PAST_MSY * base.states["msy"].f.clip(min=1e-3)
    results, alike, shared = {}, None, base
    for place, case in sorted(enumerate(cases), key=lambda each: _spread(each[1])):
        # Equilibria are large, so they are kept only while cases can share them.
        if _spread(case) != alike:
            alike, shared = _spread(case), replace(base, ceiling=ceiling, found=dict(base.found))
        try:
            changed = _changed(shared, case, seed)
        except InputError as error:
            raise InputError(f"Case '{case.name}': {error}") from None
        points: dict[str, Point] = {}
        patterns = []
        for kind in base.kinds:
            own = changed
            if case.effort_pattern == "best":
                # MSY's best pattern does not depend on costs or on fishing power.
                key = repr(
                    (case.concentration_range, case.closure) if kind == "msy" else (case, kind)
                )
                if key not in best:
                    best[key] = _best_cells(changed, case, kind)
                own = changed.fished_as(best[key])
            points |= own.describe(kind, own.best(kind))
            patterns.append(own.effort.cells.sum(axis=0))
        found = {
            f"case_{k}": label(x, long_name=text, units=unit)
            for k, (x, text, unit) in points.items()
        }
        what = {"long_name": "Share of the year's effort"}
        shares = {"case_effort_share": (("optimum", "season", "region"), patterns, what)}
        results[place] = xr.Dataset(found | shares)
    return xr.concat([results[place] for place in range(len(cases))], "case").assign_coords(
        case=[c.name for c in cases], optimum=base.kinds
    )


def _spread(case: Case) -> str:
    return repr((case.effort_pattern, case.closure))


def _changed(base: Assessed, case: Case, seed: int) -> Assessed:
    model, count, accounts = base.draws.model, base.draws.count, base.accounts

    def grown(rate: float | Prior, name: str) -> np.ndarray:
        return (1 + uncertain(rate, seed, name, count)) ** model.settings.projection.years

    effort = base.with_power(grown(case.fishing_power_growth, "fishing power"), None).effort
    if case.effort_pattern not in (None, "best"):
        effort = effort.with_pattern(case.effort_pattern, model.regions, model.calendar)
    if accounts:
        days = accounts.days
        if case.days_per_vessel is not None:
            given = case.days_per_vessel
            days = uncertain_by_region(given, model.regions, seed, "days_per_vessel", count)
        accounts = replace(accounts, days=days * case.days_multiple)
        accounts = accounts.dearer(grown(case.cost_growth, "costs"))
    changed = replace(base, effort=effort, accounts=accounts)
    return changed.fished_as(_closed(changed, case, effort.cells)) if case.closure else changed


def _closed(assessed: Assessed, case: Case, cells: np.ndarray) -> np.ndarray:
    if not case.closure:
        return cells
    model = assessed.draws.model
    rules = make_rules(case.closure, model.calendar, model.regions)
    routes = make_routes(model.settings.fishery.effort_movement, rules, assessed.effort.reach)
    cells = as_planned(cells, rules, routes)
    if not cells.any():
        raise InputError("its closures leave no fishing. Open something.")
    return cells


def _best_cells(whole: Assessed, case: Case, kind: str) -> np.ndarray:
    """The spread of effort with the most expected gain. Each region keeps its share of the year's.

    Within a region, effort follows exp(κ cos(2π (month − peak) / 12)). Managers set one pattern
    whichever draw is true, so it is the best on average, and not each draw's own.
    """
    count, model = whole.draws.count, whole.draws.model
    few = whole.take(evenly(count, _DRAWS))
    shares, regions = few.effort.cells.sum(axis=1, keepdims=True), len(model.regions)
    # Where nothing pays under the usual pattern, the search starts from a little effort.
    levels = [few.effort_at(few.best(each)).sum(axis=1) for each in (kind, "msy")]
    usual, rows = np.maximum(levels[0], 0.01 * levels[1]), np.arange(few.draws.count)

    def cells(x: np.ndarray) -> np.ndarray:
        log = wave(NUMPY, model.calendar.mid_months(), x[:regions], x[regions:-1])
        return _closed(few, case, shares * softmax(log, axis=-1).T)

    def gains(points: np.ndarray) -> np.ndarray:
        effort = np.array([cells(x) * np.exp(x[-1]) for x in points])
        f = np.einsum("dfsr,lfsr,d->dlsr", few.effort.catchability, effort, usual)
        found = {name: x.swapaxes(0, 1) for name, x in few.cycles.run(lambda some: f[some]).items()}
        recruits = few.cycles.recruits(found["spawners"])[..., None]
        by_region = effort.sum(axis=(1, 2))[:, None] * usual[:, None]
        catch, value = found["catch"] * recruits, found["value"] * recruits
        kg = catch.sum(axis=2) / f.sum(axis=(2, 3)).T
        by_region = by_region / few.effort.at_equilibrium(kg, rows)[..., None]
        return few.gain(kind, rows, catch, value, by_region).mean(axis=1)

    middle = np.mean(case.concentration_range)
    starts = np.array([[peak] * regions + [middle] * regions + [0] for peak in range(1, 13)])
    scores = gains(starts)
    scale = max(abs(scores).max(), 1e-300) / 100

    def loss(x: np.ndarray) -> tuple[float, np.ndarray]:
        found = -gains(np.vstack([x, x + _NUDGE * np.eye(len(x))])) / scale
        return found[0], (found[1:] - found[0]) / _NUDGE

    bounds = [(None, None)] * regions + [case.concentration_range] * regions + [(-5, 3)]
    options = {"ftol": 1e-7, "maxiter": 100}
    start = starts[scores.argmax()]
    return cells(
        minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x
    )
